"""What a law is given and what it must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Protocol

import numpy as np

from consensus_ros.compatibility.members import with_released_keywords, with_released_names
from consensus_ros.compatibility.modules import released_attributes
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Indices, Mask, Selection, scaled

MAX_STEP = 0.25
"""The largest share of an error that one step may correct.

Gains are lowered to respect it. That keeps every step stable at any gain, degree and step length,
even though over ROS a command takes up to two ticks to show in a measurement.
"""


class Goal(IntEnum):
    """The sign that the paper gives to α and γ."""

    SYNCHRONIZE = 1
    BALANCE = -1

    def __str__(self) -> str:
        return self.name.lower()


class LinkInfo(Protocol):
    """More about each link that is on. It is worked out only for a law that asks."""

    @property
    def fresh(self) -> Mask:
        """Whether what was heard came since the last step."""

    def lateness(self) -> tuple[Mask, Array]:
        """Whether each link went unused in the last step; and by how many seconds what was heard
        just missed an earlier step, or else zero. A law calls this at every step, or never."""

    @property
    def reverse_flows(self) -> Array:
        """(links, *shape): f_jk, the sender's flow for the link that goes the other way."""


@with_released_names
@with_released_keywords
@dataclass(slots=True)
class View:
    """All that a batch of agents knows at one step. Every array is in its agent's own frame."""

    manifold: Manifold
    goal: Goal
    dt: float
    points: Array
    """(agents, *shape): y_k."""
    on: Selection
    """The links that the schedule has on, among those that the memory has."""
    edge_sum: EdgeSum
    weights: Array
    """(links,): a_jk, or zero where the sender is silent."""
    heard: Array
    """(links, *shape): the sender's x_j if the law talks, and otherwise its y_j."""
    link_info: LinkInfo
    max_degree: float
    """The largest in-degree in the whole graph, which each agent knows from the schedule."""
    agents: Indices
    """(agents,): their indices in the swarm."""
    turn: int
    """The index of the agent whose turn it is, if they take one step each in order."""
    jumps: bool
    """Whether agents are bare points, which can go anywhere in one step."""

    @property
    def degrees(self) -> Array:
        return self.edge_sum.degrees(self.weights)

    @property
    def pull(self) -> Array:
        """Σ_j a_jk (what was heard from j)."""
        return self.edge_sum.sum(scaled(self.weights, self.heard))


class Law(ABC):
    """One step of a control law, for any number of agents on any manifold.

    A law is a frozen dataclass whose fields are its gains. A step has two halves: `sense` takes in
    the agent's own motion and leaves the estimator to send, and `step` takes in the neighbours.
    """

    kind: ClassVar[str]
    talks: ClassVar[bool] = False
    """Whether agents exchange estimators."""
    keeps_flows: ClassVar[bool] = False
    """Whether, to balance, they also exchange their memory's `flows`."""
    balances: ClassVar[bool] = True
    memory_type: ClassVar[type[Memory]] = Memory

    def start(self, memory: Any, agents: Selection, goal: Goal, noise: Array) -> None:  # noqa: B027
        """Perturb the memory of agents that have just woken with x_k = y_k."""

    def sense(self, memory: Any, goal: Goal, points: Array) -> None:  # noqa: B027
        """Bring `memory.estimators` up to date with newly measured points."""

    @abstractmethod
    def step(self, memory: Any, view: View) -> Array:
        """Advance the memory by `view.dt`, and return each agent's velocity: a tangent vector.

        `memory` is of this law's `memory_type`. On so3 a tangent vector is three body rates.
        """


def stable(gain: float, stiffness: Array | float, dt: float) -> Array:
    """`gain`, lowered for each agent whose gain × stiffness × dt would pass MAX_STEP."""
    gains: Array = gain / np.maximum(1.0, stiffness * (gain * dt / MAX_STEP))
    return gains


__getattr__ = released_attributes(__name__)
