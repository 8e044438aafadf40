"""The resilient law's equations, and the calls by which the controller runs it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from consensus_ros.laws.base import MAX_STEP, Conditions, TwoRateLaw, stable
from consensus_ros.laws.protocols import (
    Claim,
    Elects,
    FollowsLeaders,
    KeepsFlows,
    Reframe,
    SharesNumbers,
)
from consensus_ros.laws.resilient import balancing, invariants, leading, synchronizing, wire
from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.resilient.ranks import NEVER_LED
from consensus_ros.laws.view import Goal, View
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Indices, Mask, Selection, all_true, scaled

_CALM_GAIN = 0.5  # the share of γ with which a robot answers an estimator that is only noise


@dataclass(frozen=True)
class Resilient(TwoRateLaw, KeepsFlows, SharesNumbers, FollowsLeaders, Elects):
    """Each robot has a point y_k, and an estimator x_k that it exchanges with its neighbours.

    To synchronize, x follows the robot's parents in an elected tree, and y takes the shortest way:

        ẋ_k = β Σ_{parents j} a_jk (x_j − x_k)                ẏ_k = γ log_k(project(x_k))

    To balance, x tracks the swarm's centroid by a flow f on each link, and y turns away from it:

        x_k = y_k + Σ_j f_kj                                  ẏ_k = −γ Proj_k(x_k)
        ḟ_kj = β a_jk (x_j − x_k) − ρ (f_kj + f_jk)
    """

    kind = "resilient"
    shared_size = wire.SIZE
    memory_type = ResilientMemory

    beta: float = 10.0
    gamma: float = 3.5
    perturbation: float = 0.05

    def start(self, memory: ResilientMemory, agents: Selection, goal: Goal, noise: Array) -> None:
        memory.perturbations[agents] = self.perturbation * noise
        memory.ranks.reference_age[agents] = NEVER_LED

    def sense(self, memory: ResilientMemory, goal: Goal, points: Array) -> None:
        if goal is Goal.BALANCE:
            balancing.estimate(memory, points)
        elif not all_true(memory.met):
            # A robot that has heard nobody stays still, so others must be led to where it is.
            memory.estimators[~memory.met] = points[~memory.met]

    def exchange(self, memory: ResilientMemory, view: View) -> Mask:
        """Update the estimators by ẋ_k, or the flows by ḟ_kj."""
        if view.goal is Goal.BALANCE:
            _count_links(memory, view)
            return balancing.update_flows(memory, view, self.beta)
        heard = wire.unpack(view.link_info.shared)
        view = invariants.without_offenders(memory, view, heard)
        _count_links(memory, view)
        return synchronizing.agree(memory, view, heard, self.beta)

    def steer(self, memory: ResilientMemory, manifold: Manifold, goal: Goal, dt: float) -> Array:
        """The velocity ẏ_k."""
        y = memory.points
        if goal is Goal.SYNCHRONIZE:
            velocities = self.tracking_gain(dt) * manifold.log(y, memory.projected(manifold))
            return velocities if all_true(memory.met) else scaled(memory.met, velocities)
        x = memory.estimators + memory.noise
        balancing.average_recent(memory, manifold, x, dt)
        gamma = stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, dt)
        gamma = gamma * memory.met * np.where(memory.calm, _CALM_GAIN, 1.0)
        return scaled(-gamma, manifold.to_tangent(y, x))

    def tracking_gain(self, dt: float) -> float:
        return min(self.gamma, MAX_STEP / dt)

    def lowest_gains(self, conditions: Conditions) -> dict[str, float]:
        """To synchronize, the estimators' equation is integrated exactly, so β needs no cap."""
        if conditions.goal is Goal.SYNCHRONIZE:
            return {"beta": self.beta, "gamma": self.tracking_gain(conditions.dt)}
        most = MAX_STEP / conditions.dt
        beta = min(self.beta, most / max(conditions.max_degree, 1e-9))
        return {"beta": beta, "gamma": min(self.gamma, most / 2)}

    def link_flows(self, memory: ResilientMemory) -> Array:
        return memory.flows

    def shared_numbers(self, memory: ResilientMemory, agents: Selection) -> Array:
        return wire.pack(memory.ranks[agents])

    def jump(self, memory: ResilientMemory, agents: Indices, goal: Goal, reframe: Reframe) -> None:
        """To synchronize, the robot joins the swarm anew.

        To balance, it assumes that its sensor was reset. If that is wrong, the links mend it.
        """
        if goal is Goal.SYNCHRONIZE:
            memory.met[agents] = False
            memory.drop_ranks(agents)
            memory.ranks.reference_age[agents] = NEVER_LED
            return
        owners = memory.owners.receivers
        links = np.isin(owners, agents)
        memory.flows[links] = reframe(owners[links], memory.flows[links])

    def open_loops(self, memory: ResilientMemory) -> Array:
        return synchronizing.open_loops(memory)

    def breaches(self, memory: ResilientMemory) -> Mapping[int, str]:
        return invariants.breaches(memory)

    def anchors(self, memory: ResilientMemory, goal: Goal) -> Indices:
        return np.flatnonzero(memory.is_anchor & memory.met & (goal is Goal.SYNCHRONIZE))

    def take_claims(self, memory: ResilientMemory, claims: Mapping[int, Claim]) -> None:
        memory.claims[:] = 0
        for row, claim in claims.items():
            memory.claims[row] = claim.priority
            memory.wanted[row] = claim.point
            memory.wanted_velocities[row] = claim.velocity
            memory.stepped[row] |= claim.stepped

    def coast(self, memory: ResilientMemory, manifold: Manifold, dt: float) -> None:
        leading.coast(memory, manifold, dt)

    def rejoin(self, memory: ResilientMemory, agents: Indices) -> Mask:
        return leading.rejoin(memory, agents)

    def estimator_velocities(self, memory: ResilientMemory) -> Array:
        return memory.velocities

    def overruled(self, memory: ResilientMemory) -> Mapping[int, int]:
        rows = np.flatnonzero(memory.protests).tolist()
        return {row: int(memory.ranks.claim[row]) for row in rows}


def _count_links(memory: ResilientMemory, view: View) -> None:
    degrees = view.degrees
    counts = view.edge_sum.degrees(np.sign(view.weights))
    memory.met |= degrees > 0
    if view.is_complete:
        memory.degrees = degrees
        memory.link_counts = counts
    else:  # an agent may have more links than those that brought news
        memory.degrees = np.maximum(degrees, memory.degrees)
        memory.link_counts = np.maximum(counts, memory.link_counts)
