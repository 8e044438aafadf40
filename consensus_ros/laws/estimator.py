"""The estimator laws (section 7)."""

from dataclasses import dataclass

import numpy as np

from consensus_ros.compatibility.members import with_released_names
from consensus_ros.laws.base import MAX_STEP, Goal, Law, View, stable
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.numerics.arrays import TINY, Array, Selection, scaled


@with_released_names
class EstimatorMemory(Memory):
    """With what each link last gave, so that a report that missed a tick can make up for it."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.last_heard = self.per_link("last_heard", shape)


@dataclass(frozen=True)
class Estimator(Law):
    """Agree on x in the embedding space, and turn towards it or away from it.

    To synchronize:  ẋ_k = β Σ_j a_jk (x_j − x_k)          ẏ_k = +γ Proj_k(x_k)
    To balance:      ẋ_k = β Σ_j a_jk (x_j − x_k) + ẏ_k    ẏ_k = −γ Proj_k(x_k)
    """

    kind = "estimator"
    talks = True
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

        # Σx is conserved if both ends of a link use the same gain and the same pairs of values. So
        # the whole swarm lowers β alike, and a report that just missed a tick makes up for it.
        share = min(self.beta * view.dt, MAX_STEP / (view.max_degree + TINY))
        pull = view.pull - scaled(view.degrees, x)
        first, late = view.link_info.lateness()
        if np.count_nonzero(late):
            used = memory.last_heard[view.on]
            used[first] = x[view.edge_sum.receivers[first]]
            pull += view.edge_sum.sum(scaled(view.weights * late / view.dt, view.heard - used))
        memory.last_heard[view.on] = view.heard
        memory.estimators = x + share * pull

        gain = view.goal * stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, view.dt)
        return scaled(gain, manifold.to_tangent(view.points, x))
