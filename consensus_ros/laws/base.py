"""What a law is given, what it remembers, and what it must provide."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import ClassVar, Protocol

import numpy as np

from consensus_ros.arrays import Array, Indices, Mask, Selection, scaled
from consensus_ros.manifolds import Manifold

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


class Fan:
    """Sums values on links into the agents that receive them."""

    def __init__(self, receivers: Indices, agents: int, size: int) -> None:
        """receivers: (links,), each below `agents`; size: how many numbers a value has."""
        self.receivers = receivers
        self._agents, self._cell_count = agents, agents * size
        self._cells = (receivers[:, None] * size + np.arange(size)).ravel()

    def degrees(self, weights: Array) -> Array:
        return np.bincount(self.receivers, weights, self._agents).astype(float, copy=False)

    def sum(self, values: Array) -> Array:
        shape = (self._agents, *values.shape[1:])
        if not len(values):  # bincount would answer in integers
            return np.zeros(shape)
        return np.bincount(self._cells, values.ravel(), self._cell_count).reshape(shape)  # type: ignore[return-value]


class News(Protocol):
    """More about each link that is on. It is worked out only for a law that asks."""

    @property
    def fresh(self) -> Mask:
        """Whether what was heard came since the last step."""

    def arrears(self) -> tuple[Mask, Array]:
        """Whether each link went unused in the last step; and by how many seconds what was heard
        just missed an earlier step, or else zero. A law calls this at every step, or never."""

    @property
    def echoes(self) -> Array:
        """(links, *shape): f_jk, the sender's flow for the link that goes the other way."""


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
    fan: Fan
    weights: Array
    """(links,): a_jk, or zero where the sender is silent."""
    heard: Array
    """(links, *shape): the sender's x_j if the law talks, and otherwise its y_j."""
    news: News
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
        return self.fan.degrees(self.weights)

    @property
    def pull(self) -> Array:
        """Σ_j a_jk (what was heard from j)."""
        return self.fan.sum(scaled(self.weights, self.heard))


class Memory:
    """What a batch of agents keeps between steps.

    The paper keeps Z_k = Q_kᵀ X_k in the body frame, and turns it back as the body turns (section
    7.4). We keep X_k in the frame of the robot's own attitude sensor. That is the same equation,
    with the term Ω_kᵀ Z_k integrated exactly and from the measured rotation.
    """

    PER_AGENT = ("estimators", "points", "nudges", "met")
    PER_LINK = ("links", "silences")

    def __init__(self, agents: int, shape: tuple[int, ...], owners: Fan) -> None:
        self.estimators: Array = np.zeros((agents, *shape))
        """x_k."""
        self.points: Array = np.zeros((agents, *shape))
        """y_k as it was last measured."""
        self.nudges: Array = np.zeros((agents, *shape))
        """What is left of the perturbation."""
        self.met: Mask = np.zeros(agents, dtype=bool)
        """Whether it has heard a neighbour."""
        self.owners = owners
        """Every link into these agents, on or off, if the law talks."""
        self.links: Array = np.zeros((len(owners.receivers), *shape))
        """One vector for each link, of the law's choosing."""
        self.silences: Array = np.zeros(len(owners.receivers))
        """Seconds for which each link has been on but stale."""

    def reset(self, agents: Indices, points: Array) -> None:
        self.points[agents] = self.estimators[agents] = points
        self.nudges[agents] = self.met[agents] = False
        links = np.isin(self.owners.receivers, agents)
        self.links[links] = self.silences[links] = 0


class Law(ABC):
    """One step of a control law, for any number of agents on any manifold.

    A law is a frozen dataclass whose fields are its gains. A step has two halves: `sense` takes in
    the agent's own motion and leaves the estimator to send, and `step` takes in the neighbours.
    """

    kind: ClassVar[str]
    talks: ClassVar[bool] = False
    """Whether agents exchange estimators."""
    keeps_flows: ClassVar[bool] = False
    """Whether, to balance, they also exchange `Memory.links`."""
    balances: ClassVar[bool] = True

    def start(self, memory: Memory, agents: Selection, goal: Goal, noise: Array) -> None:  # noqa: B027
        """Perturb the memory of agents that have just woken with x_k = y_k."""

    def sense(self, memory: Memory, goal: Goal, points: Array) -> None:  # noqa: B027
        """Bring `memory.estimators` up to date with newly measured points."""

    @abstractmethod
    def step(self, memory: Memory, view: View) -> Array:
        """Advance the memory by `view.dt`, and return each agent's velocity: a tangent vector."""


def stable(gain: float, stiffness: Array | float, dt: float) -> Array:
    """`gain`, lowered for each agent whose gain × stiffness × dt would pass MAX_STEP."""
    gains: Array = gain / np.maximum(1.0, stiffness * (gain * dt / MAX_STEP))
    return gains
