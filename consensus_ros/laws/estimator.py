"""The estimator laws (Sarlette and Sepulchre, section 7)."""

from dataclasses import dataclass

import numpy as np

from consensus_ros.laws.base import MAX_STEP, Conditions, Law, stable
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.protocols import Proportional, Talks
from consensus_ros.laws.view import Goal, View
from consensus_ros.numerics.arrays import TINY, Array, Selection, scaled


class EstimatorMemory(Memory):
    """Also keeps each link's last estimator, to correct for a report that comes a tick late."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.last_heard = self.per_link("last_heard", shape)


@dataclass(frozen=True)
class Estimator(Law, Talks, Proportional):
    """Agree on an estimator x in the embedding space, and turn towards it or away from it.

    To synchronize:  ẋ_k = β Σ_j a_jk (x_j − x_k)          ẏ_k = +γ Proj_k(x_k)
    To balance:      ẋ_k = β Σ_j a_jk (x_j − x_k) + ẏ_k    ẏ_k = −γ Proj_k(x_k)
    """

    kind = "estimator"
    memory_type = EstimatorMemory

    beta: float = 1.0
    gamma: float = 4.0
    perturbation: float = 0.5

    def start(self, memory: Memory, agents: Selection, goal: Goal, noise: Array) -> None:
        if goal is Goal.SYNCHRONIZE:
            memory.estimators[agents] += self.perturbation * noise

    def sense(self, memory: Memory, goal: Goal, points: Array) -> None:
        if goal is Goal.BALANCE:
            # The measured increment, not the commanded one, keeps Σx = Σy.
            memory.estimators = memory.estimators + (points - memory.points)

    def step(self, memory: EstimatorMemory, view: View) -> Array:
        x = memory.estimators
        manifold = view.manifold

        # Σx is conserved only if both ends of a link use one gain, so all agents lower β alike.
        beta_dt = np.minimum(self.beta * view.dt, MAX_STEP / (view.max_degree + TINY))
        pull = view.pull - scaled(view.degrees, x) + _missed_pull(memory, view)
        memory.estimators = x + scaled(beta_dt, pull)

        gamma = view.goal * stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, view.dt)
        return scaled(gamma, manifold.to_tangent(view.points, x))

    def loop_gain(self, dt: float, max_degree: float) -> float:
        return min(self.gamma, MAX_STEP / dt)

    def lowest_gains(self, conditions: Conditions) -> dict[str, float]:
        """γ is lowest while an estimator is as long as a point, as each is at the start."""
        most = MAX_STEP / conditions.dt
        beta = min(self.beta, most / (conditions.max_degree + TINY))
        return {"beta": beta, "gamma": min(self.gamma, most / 2)}


def _missed_pull(memory: EstimatorMemory, view: View) -> Array | float:
    """What earlier steps would have added, had each report that just missed its tick been on time.

    With it, both ends of a link have used the same pairs of values, which conserves Σx.
    """
    unused, late = view.link_info.lateness()
    missed: Array | float = 0.0
    if np.count_nonzero(late):
        used = memory.last_heard[view.on]
        used[unused] = memory.estimators[view.edge_sum.receivers[unused]]
        missed = view.edge_sum.sum(scaled(view.weights * late / view.dt, view.heard - used))
    memory.last_heard[view.on] = view.heard
    return missed
