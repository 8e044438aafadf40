"""The estimator laws (section 7)."""

from dataclasses import dataclass

import numpy as np

from consensus_ros.arrays import TINY, Array, Selection, scaled
from consensus_ros.laws.base import MAX_STEP, Goal, Law, Memory, View, stable


@dataclass(frozen=True)
class Estimator(Law):
    """Agree on x in the embedding space, and turn towards it or away from it.

    To synchronize:  ẋ_k = β Σ_j a_jk (x_j − x_k)          ẏ_k = +γ Proj_k(x_k)
    To balance:      ẋ_k = β Σ_j a_jk (x_j − x_k) + ẏ_k    ẏ_k = −γ Proj_k(x_k)
    """

    kind = "estimator"
    talks = True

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

    def step(self, memory: Memory, view: View) -> Array:
        x, manifold = memory.estimators, view.manifold

        # Σx is conserved if both ends of a link use the same gain and the same pairs of values. So
        # the whole swarm lowers β alike, and a report that just missed a tick makes up for it.
        share = min(self.beta * view.dt, MAX_STEP / (view.max_degree + TINY))
        pull = view.pull - scaled(view.degrees, x)
        first, late = view.news.arrears()
        if np.count_nonzero(late):
            used = memory.links[view.on]
            used[first] = x[view.fan.receivers[first]]
            pull += view.fan.sum(scaled(view.weights * late / view.dt, view.heard - used))
        memory.links[view.on] = view.heard
        memory.estimators = x + share * pull

        gain = view.goal * stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, view.dt)
        return scaled(gain, manifold.to_tangent(view.points, x))
