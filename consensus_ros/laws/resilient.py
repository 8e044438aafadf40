"""The estimator laws, made to survive loss, delay and robots that fail. docs/laws.md says why."""

import math
from dataclasses import dataclass

import numpy as np

from consensus_ros.arrays import Array, Selection, scaled
from consensus_ros.laws.base import MAX_STEP, Goal, Law, Memory, View, stable

LEAK = 0.002
"""1/s. It undoes the fading that noise causes. It can hold a twist in place only on a graph whose
estimators agree more slowly still."""
RECONCILE = 5.0
"""1/s: how fast the two ends of a link come to agree on its flow."""
SILENCE = 2.0
"""Seconds that a link may be on but stale, before its flow is dropped."""


@dataclass(frozen=True)
class Resilient(Law):
    """To synchronize, agree on x and turn along the geodesic to the point nearest to it:

        ẋ_k = β Σ_j a_jk (x_j − x_k) + ε (y_k − x_k)          ẏ_k = γ log_k(project(x_k))

    To balance, keep what each link has added to x as a flow (Flow Updating, by Jesus, Baquero and
    Almeida). A link's ends pull its flows to f_kj = −f_jk, which restores Σx = Σy after a loss:

        x_k = y_k + Σ_j f_kj                                  ẏ_k = −γ Proj_k(x_k)
        ḟ_kj = β a_jk (x_j − x_k) − ρ (f_kj + f_jk)
    """

    kind = "resilient"
    talks = True
    keeps_flows = True

    beta: float = 10.0
    gamma: float = 2.5
    perturbation: float = 0.05

    def start(self, memory: Memory, agents: Selection, goal: Goal, noise: Array) -> None:
        memory.nudges[agents] = self.perturbation * noise

    def sense(self, memory: Memory, goal: Goal, points: Array) -> None:
        if goal is Goal.BALANCE:
            memory.estimators = points + memory.nudges + memory.owners.sum(memory.links)

    def step(self, memory: Memory, view: View) -> Array:
        if view.goal is Goal.SYNCHRONIZE:
            return self._synchronize(memory, view)
        return self._balance(memory, view)

    def _synchronize(self, memory: Memory, view: View) -> Array:
        x, y, degrees = memory.estimators, view.points, view.degrees
        if np.count_nonzero(alone := ~memory.met):
            # A robot that has heard nobody stays still, so others must be led to where it is.
            memory.met |= degrees > 0
            x[alone] = (y + scaled(memory.met, memory.nudges))[alone]
        shares = view.dt * stable(self.beta, degrees, view.dt)
        x = x + scaled(shares, view.pull - scaled(degrees, x)) + LEAK * view.dt * (y - x)
        memory.estimators = x
        return scaled(memory.met * min(self.gamma, MAX_STEP / view.dt), view.manifold.toward(y, x))

    def _balance(self, memory: Memory, view: View) -> Array:
        x, manifold, receivers = memory.estimators, view.manifold, view.fan.receivers
        news, flows = view.news.fresh * view.weights, memory.links[view.on]
        shares = view.dt * stable(self.beta, view.degrees, view.dt)[receivers]
        # The mending of all a robot's links adds up in its x, so a hub goes gently on each.
        links = np.maximum(view.fan.degrees(np.sign(view.weights)), 2)[receivers]
        mending = min(RECONCILE * view.dt, MAX_STEP) * (2 / links) * (news > 0)
        flows += scaled(shares * news, view.heard - x[receivers]) - scaled(
            mending, flows + view.news.echoes
        )

        silences = (memory.silences[view.on] + view.dt) * (view.weights == 0)
        memory.silences[view.on] = silences
        memory.links[view.on] = scaled(silences < SILENCE, flows)
        # The perturbation only has to tip a swarm out of a tie, and must then leave Σx = Σy.
        memory.nudges = scaled(1 - memory.met * -math.expm1(-view.dt), memory.nudges)
        memory.met |= view.degrees > 0

        gain = stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, view.dt)
        return scaled(-gain * memory.met, manifold.to_tangent(view.points, x))
