"""What a law is given and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable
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


Reframe = Callable[[Indices, Array], Array]
"""Given each vector's agent, it turns the vectors as that agent's attitude has jumped."""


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

    @property
    def urgent(self) -> Mask:
        """Whether the sender had something new to say, if the law screens."""

    @property
    def shared(self) -> Array:
        """(links, shared_size): the sender's `Memory.shared`, if the law screens."""

    @property
    def velocities(self) -> Array:
        """(links, *shape): ẋ_j, if the swarm has leaders."""

    @property
    def older(self) -> Mask:
        """Whether the sender is of a release whose reports have no `shared` numbers."""

    @property
    def reach_all(self) -> Mask:
        """(agents,): whether it can reach every agent that any can, if all its links come on."""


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
    period: float = 0.0
    """Seconds from one tick to the next."""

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
    screens: ClassVar[bool] = False
    """Whether the controller drops wild attitudes for it, makes up for late ones, and has the two
    ends of a link agree on their offset. The paper's laws take their measurements as they come."""
    shared_size: ClassVar[int] = 0
    """If it screens: how many numbers of its memory's `shared` each report carries."""
    balances: ClassVar[bool] = True
    memory_type: ClassVar[type[Memory]] = Memory

    @property
    def has_two_rates(self) -> bool:
        return False

    def start(self, memory: Any, agents: Selection, goal: Goal, noise: Array) -> None:  # noqa: B027
        """Perturb the memory of agents that have just woken with x_k = y_k."""

    def sense(self, memory: Any, goal: Goal, points: Array) -> None:  # noqa: B027
        """Bring `memory.estimators` up to date with newly measured points."""

    def jump(self, memory: Any, agents: Indices, goal: Goal, reframe: Reframe) -> None:  # noqa: B027
        """These agents' attitudes have jumped, which is noticed only if the law screens."""

    def open_loops(self, memory: Any) -> Array:
        """For each link, or for none: the angle by which a loop through it fails to close."""
        return np.zeros(0)

    def tracking_gain(self, dt: float) -> float:
        """If a velocity is a gain times the angle left to turn, that gain: the law then brakes."""
        return 0.0

    @abstractmethod
    def step(self, memory: Any, view: View) -> Array:
        """Advance the memory by `view.dt`, and return each agent's velocity: a tangent vector.

        `memory` is of this law's `memory_type`. On so3 a tangent vector is three body rates.
        """


class TwoRateLaw(Law):
    """A law whose estimators need far fewer steps than its body needs commands. It screens."""

    talks = True
    screens = True

    @property
    def has_two_rates(self) -> bool:
        """A subclass with a `step` of its own has that called at every tick."""
        return type(self).step is TwoRateLaw.step

    def step(self, memory: Any, view: View) -> Array:
        self.exchange(memory, view)
        return self.steer(memory, view.manifold, view.goal, view.dt)

    @abstractmethod
    def exchange(self, memory: Any, view: View) -> Mask:
        """Take in what was heard, and return which agents now have something new to say.

        It is called five times a second for all links that are on. In between, it is called for
        the links that have just brought news, with a `view.dt` of zero.
        """

    @abstractmethod
    def steer(self, memory: Any, manifold: Manifold, goal: Goal, dt: float) -> Array:
        """Each agent's velocity, at every tick."""


def stable(gain: float, stiffness: Array | float, dt: float) -> Array:
    """`gain`, lowered for each agent whose gain × stiffness × dt would pass MAX_STEP."""
    gains: Array = gain / np.maximum(1.0, stiffness * (gain * dt / MAX_STEP))
    return gains


__getattr__ = released_attributes(__name__)
