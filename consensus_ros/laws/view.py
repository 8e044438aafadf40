"""What a law is told at each step."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np

from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Indices, Mask, Selection, scaled


class Goal(IntEnum):
    """What the swarm is to do. Its value is the sign that the paper gives to α and γ."""

    SYNCHRONIZE = 1
    BALANCE = -1

    def __str__(self) -> str:
        return self.name.lower()


class LinkInfo(Protocol):
    """More about each link of a view. Each field is worked out only when a law asks for it."""

    @property
    def fresh(self) -> Mask:
        """Whether the link's message has arrived since the law last saw the link."""

    def sender_points(self, points: Array) -> Array:
        """What `View.sender_points` gives, for agents at these points."""

    def lateness(self) -> tuple[Mask, Array]:
        """Two things for each link. A law must call this at every step, or never.

        The first is whether the link went unused in the last step.
        The second is by how many seconds its message just missed an earlier step, or else zero.
        """

    @property
    def reverse_flows(self) -> Array:
        """(links, *shape): f_jk, the sender's flow on the opposite link. See `KeepsFlows`."""

    @property
    def urgent(self) -> Mask:
        """Whether the sender had something new to say. See `TwoRateLaw`."""

    @property
    def shared(self) -> Array:
        """(links, shared_size): the sender's shared numbers. See `SharesNumbers`."""

    @property
    def velocities(self) -> Array:
        """(links, *shape): ẋ_j, how fast the sender's estimator turns. See `FollowsLeaders`."""

    @property
    def plain(self) -> Mask:
        """Whether the sender sends a bare estimator, and neither shares numbers nor reads any."""

    @property
    def reach_all(self) -> Mask:
        """(agents,): whether the agent has a path to every other, if all links come on.

        Where no agent has, it is true of each that no other part of the graph can reach.
        """

    @property
    def senders(self) -> Indices:
        """The sender's index in the swarm."""

    @property
    def as_sent(self) -> tuple[Array, Array]:
        """The sender's estimator and the quaternion of its attitude, both in its own frame."""


@dataclass(slots=True)
class View:
    """All that a batch of agents knows at one step. Every array is in its agent's own frame."""

    manifold: Manifold
    goal: Goal
    dt: float
    """Seconds by which this step advances the law."""
    points: Array
    """(agents, *shape): y_k, each agent's own point."""
    on: Selection
    """The view's links, as rows of the arrays that `Memory.per_link` gives."""
    edge_sum: EdgeSum
    weights: Array
    """(links,): a_jk, or zero where the sender is silent."""
    heard: Array
    """(links, *shape): the sender's estimator x_j if the law talks, and otherwise its point y_j."""
    link_info: LinkInfo
    max_degree: float
    """The largest in-degree in the whole graph, which each agent knows from the schedule.

    In a batch of trials on a random graph, it is an array (agents,).
    """
    agents: Indices
    """(agents,): their indices in the swarm."""
    turn: int
    """The index of the agent whose turn it is, if they take one step each in order."""
    jumps: bool
    """Whether agents are bare points, which can go anywhere in one step."""
    period: float = 0.0
    """Seconds from one tick to the next."""
    is_complete: bool = True
    """Whether the view has every link that is on. If not, it has those that just brought news."""
    has_leaders: bool = False
    """Whether any robot of the swarm listens for a reference."""
    leaders: tuple[int, ...] = ()
    """The indices of those robots."""
    swarm_size: int = 0
    gap: float = 0.0
    """For how many seconds the graph's schedule may keep news from an agent."""

    @property
    def degrees(self) -> Array:
        """(agents,): Σ_j a_jk."""
        return self.edge_sum.degrees(self.weights)

    @property
    def pull(self) -> Array:
        """(agents, *shape): Σ_j a_jk times what was heard from j."""
        return self.edge_sum.sum(scaled(self.weights, self.heard))

    @property
    def receiver_points(self) -> Array:
        """(links, *shape): y_k, the point of the agent that each link leads to."""
        return self.points[self.edge_sum.receivers]

    @property
    def sender_points(self) -> Array:
        """(links, *shape): y_j, the point of each link's sender. See `Sees`."""
        return self.link_info.sender_points(self.points)

    def sum(self, values: Array) -> Array:
        """(agents, ...): Σ_j a_jk values_jk, of values (links, ...) with any further shape.

        A silent link adds nothing, even if its value is not finite.
        """
        values = np.asarray(values)
        if values.shape[:1] != self.weights.shape:
            raise ValueError(f"view.sum needs a row for each link, but got shape {values.shape}")
        terms = scaled(self.weights, values)
        terms[self.weights == 0] = 0
        return self.edge_sum.sum(terms)
