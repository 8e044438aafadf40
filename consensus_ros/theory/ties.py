"""Starts so symmetric that the paper's laws cannot leave them."""

from collections.abc import Iterator

import numpy as np

from consensus_ros import measures
from consensus_ros.laws import Estimator, Goal, Gradient, Vicsek
from consensus_ros.scenario.model import Scenario

_MAX_CHECKED = 2000  # robots
_TIE = 1e-6


def tie_hazards(scenario: Scenario) -> Iterator[str]:
    law = scenario.law
    balancing = scenario.goal is Goal.BALANCE
    perturbed = isinstance(law, Estimator) and not balancing
    if not isinstance(law, Estimator | Gradient | Vicsek) or perturbed or scenario.sensor_noise:
        return
    manifold = scenario.space.manifold
    points = scenario.space.points(scenario.initial)
    reached = measures.goal_error(manifold, points, scenario.goal) <= scenario.tolerance
    if reached or len(points) > _MAX_CHECKED:
        return
    centred = (points - manifold.centre).reshape(len(points), -1)
    cosines = centred @ centred.T / (centred[0] @ centred[0])
    # Random points have no two pairs at the same angle, and span all that they can.
    pairs = np.sort(cosines[np.triu_indices(len(points), 1)])
    farthest = float(manifold.angle(points[0], points).max()) > np.pi - 1e-3
    generic = manifold.random(np.random.default_rng(0), len(points)) - manifold.centre
    ranks = [np.linalg.matrix_rank(x.reshape(len(points), -1), _TIE) for x in (centred, generic)]
    repeated = len(points) <= 20 and bool((np.diff(pairs) < 1e-12).any())
    spread = measures.synchronization_error(manifold, points) > np.pi / 2 - 1e-3
    if (ranks[0] < ranks[1] or repeated) if balancing else (spread and (farthest or repeated)):
        yield (
            "The swarm may never leave its start, which is symmetric: the propositions promise "
            "only an equilibrium, and nothing here breaks a tie. Move a robot a little, or use the "
            "default law."
        )
