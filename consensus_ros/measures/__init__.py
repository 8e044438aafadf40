"""How near a swarm is to its goal (sections 4 and 5). Points are (agents, *manifold.shape)."""

from collections.abc import Callable

import numpy as np

from consensus_ros.graphs import Digraph
from consensus_ros.laws import EdgeSum, Goal
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, scaled


def consensus_cost(manifold: Manifold, points: Array, graph: Digraph) -> float:
    """P_L = Σ a_jk ⟨y_j, y_k⟩ / 2N²."""
    _check_size(graph, points)
    products = manifold.inner(points[graph.senders], points[graph.receivers])
    return float(graph.weights @ products) / (2 * len(points) ** 2)


def order_parameter(manifold: Manifold, points: Array) -> float:
    """P = ‖C_e‖² / 2."""
    return float(manifold.norm(manifold.centroid(points))) ** 2 / 2


def angles_to_mean(manifold: Manifold, points: Array) -> Array:
    return manifold.angle(points, manifold.project(np.mean(points, axis=0)))


def synchronization_error(manifold: Manifold, points: Array) -> float:
    """The largest angle from an agent to the swarm's mean."""
    return float(angles_to_mean(manifold, points).max())


def balance_error(manifold: Manifold, points: Array) -> float:
    """From the centroid to the manifold's centre: 0 when balanced, and 1 when synchronized."""
    return float(goal_errors(manifold, points, Goal.BALANCE))


def goal_error(manifold: Manifold, points: Array, goal: Goal) -> float:
    return float(goal_errors(manifold, points, goal))


def goal_errors(manifold: Manifold, points: Array, goal: Goal) -> Array:
    """The same for many swarms. points: (agents, *swarms, *manifold.shape)."""
    if goal is Goal.SYNCHRONIZE:
        return np.asarray(angles_to_mean(manifold, points).max(axis=0))
    centre = manifold.centre
    return manifold.norm(np.mean(points, axis=0) - centre) / manifold.norm(points[0] - centre)


def is_synchronized(manifold: Manifold, points: Array, tolerance: float = 1e-6) -> bool:
    """Definition 3."""
    return synchronization_error(manifold, points) <= tolerance


def is_balanced(manifold: Manifold, points: Array, tolerance: float = 1e-6) -> bool:
    """Definition 5."""
    return balance_error(manifold, points) <= tolerance


def is_consensus(
    manifold: Manifold, points: Array, graph: Digraph | None = None, tolerance: float = 1e-6
) -> bool:
    """Definition 4: each agent is at a mean of its in-neighbours, by default of all the others."""
    return _at_optimum(manifold, points, _pull(manifold, points, graph), tolerance)


def is_anti_consensus(
    manifold: Manifold, points: Array, graph: Digraph | None = None, tolerance: float = 1e-6
) -> bool:
    """Definition 4: each agent is at an anti-mean of its in-neighbours."""
    return _at_optimum(manifold, points, -_pull(manifold, points, graph), tolerance)


def configuration(
    manifold: Manifold, points: Array, graph: Digraph, goal: Goal, tolerance: float
) -> str:
    """The paper's name for this state, or "none". Where several fit, the goal's comes first."""
    tests: dict[str, Callable[[], bool]] = {
        "synchronized": lambda: is_synchronized(manifold, points, tolerance),
        "consensus": lambda: is_consensus(manifold, points, graph, tolerance),
        "balanced": lambda: is_balanced(manifold, points, tolerance),
        # Balancing with estimators aims at the anti-consensus of the complete graph (section 7).
        "anti-consensus": lambda: (
            is_anti_consensus(manifold, points, graph, tolerance)
            or (goal is Goal.BALANCE and is_anti_consensus(manifold, points, None, tolerance))
        ),
    }
    balancing = ["balanced", "synchronized", "anti-consensus", "consensus"]
    names = balancing if goal is Goal.BALANCE else list(tests)
    return next((name for name in names if tests[name]()), "none")


def _pull(manifold: Manifold, points: Array, graph: Digraph | None) -> Array:
    """The centroid of each agent's in-neighbours, from the centre; zero if it has none."""
    centred = np.asarray(points) - manifold.centre
    if graph is None:
        others: Array = (centred.sum(0) - centred) / max(len(points) - 1, 1)
        return others
    _check_size(graph, points)
    shares = graph.weights / graph.in_degrees[graph.receivers]
    return EdgeSum(graph.receivers, graph.size, manifold.size).sum(
        scaled(shares, centred[graph.senders])
    )


def _at_optimum(manifold: Manifold, points: Array, pull: Array, tolerance: float) -> bool:
    """Whether each point maximizes ⟨c, pull⟩, even where other points do too.

    A slight pull towards the point itself picks it out from among the maximizers.
    """
    best = manifold.project(pull + tolerance * np.asarray(points))
    return bool((manifold.angle(np.asarray(points), best) <= tolerance).all())


def _check_size(graph: Digraph, points: Array) -> None:
    if graph.size != len(points):
        raise ValueError(f"the graph has {graph.size} agents, but there are {len(points)} points")
