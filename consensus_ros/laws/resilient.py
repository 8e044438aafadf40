"""The estimator laws, made to survive loss, delay and robots that fail. docs/laws.md says why."""

import math
from dataclasses import dataclass

import numpy as np

from consensus_ros.laws.base import MAX_STEP, Goal, Law, View, stable
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.numerics.arrays import Array, Selection, scaled

LEAK = 0.002
"""1/s. It undoes the fading that noise causes. It can hold a twist in place only on a graph whose
estimators agree more slowly still."""
RECONCILE = 5.0
"""1/s: how fast the two ends of a link come to agree on its flow."""
SILENCE = 2.0
"""Seconds that a link may be on but stale, before its flow is dropped."""


class ResilientMemory(Memory):
    """With the flows, and what tells a robot when to let them go."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.perturbations = self.per_agent("perturbations", shape)
        """What is left of each."""
        self.met = self.per_agent("met", fill=False)
        """Whether it has heard a neighbour."""
        self.flows = self.per_link("flows", shape)
        self.silences = self.per_link("silences")
        """Seconds for which each link has been on but stale."""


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
    memory_type = ResilientMemory

    beta: float = 10.0
    gamma: float = 2.5
    perturbation: float = 0.05

    def start(self, memory: ResilientMemory, agents: Selection, goal: Goal, noise: Array) -> None:
        memory.perturbations[agents] = self.perturbation * noise

    def sense(self, memory: ResilientMemory, goal: Goal, points: Array) -> None:
        if goal is Goal.BALANCE:
            memory.estimators = points + memory.perturbations + memory.owners.sum(memory.flows)

    def step(self, memory: ResilientMemory, view: View) -> Array:
        if view.goal is Goal.SYNCHRONIZE:
            return self._synchronize(memory, view)
        return self._balance(memory, view)

    def _synchronize(self, memory: ResilientMemory, view: View) -> Array:
        x = memory.estimators
        y = view.points
        degrees = view.degrees
        alone = ~memory.met
        if np.count_nonzero(alone):
            # A robot that has heard nobody stays still, so others must be led to where it is.
            memory.met |= degrees > 0
            x[alone] = (y + scaled(memory.met, memory.perturbations))[alone]
        shares = view.dt * stable(self.beta, degrees, view.dt)
        x = x + scaled(shares, view.pull - scaled(degrees, x)) + LEAK * view.dt * (y - x)
        memory.estimators = x
        return scaled(memory.met * min(self.gamma, MAX_STEP / view.dt), view.manifold.toward(y, x))

    def _balance(self, memory: ResilientMemory, view: View) -> Array:
        x = memory.estimators
        manifold = view.manifold
        receivers = view.edge_sum.receivers
        fresh_weights = view.link_info.fresh * view.weights
        flows = memory.flows[view.on]
        shares = view.dt * stable(self.beta, view.degrees, view.dt)[receivers]
        # The mending of all a robot's links adds up in its x, so a hub goes gently on each.
        links = np.maximum(view.edge_sum.degrees(np.sign(view.weights)), 2)[receivers]
        mending = min(RECONCILE * view.dt, MAX_STEP) * (2 / links) * (fresh_weights > 0)
        flows += scaled(shares * fresh_weights, view.heard - x[receivers]) - scaled(
            mending, flows + view.link_info.reverse_flows
        )

        silences = (memory.silences[view.on] + view.dt) * (view.weights == 0)
        memory.silences[view.on] = silences
        memory.flows[view.on] = scaled(silences < SILENCE, flows)
        # The perturbation only has to tip a swarm out of a tie, and must then leave Σx = Σy.
        memory.perturbations = scaled(1 - memory.met * -math.expm1(-view.dt), memory.perturbations)
        memory.met |= view.degrees > 0

        gain = stable(self.gamma, 1 + manifold.norm(x) / manifold.radius, view.dt)
        return scaled(-gain * memory.met, manifold.to_tangent(view.points, x))
