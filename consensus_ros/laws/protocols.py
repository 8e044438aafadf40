"""What a law can do besides `step`. It declares each ability by inheriting its protocol."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from consensus_ros.laws.view import Goal
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Indices, Mask, Selection

Reframe = Callable[[Indices, Array], Array]
"""Takes some vectors and the agent of each, and turns each as that agent's attitude has jumped."""


class Ability(ABC):  # noqa: B024
    """The base of every protocol here."""


class Talks(Ability):
    """The agents send `memory.estimators` to their neighbours, and `view.heard` holds theirs.

    Under any other law they send nothing, and `view.heard` holds the neighbours' measured points.
    """


class Sees(Talks):
    """Besides the neighbours' estimators, the law uses their points: `view.sender_points`."""


class KeepsFlows(Talks):
    """To balance, the two ends of each link also tell each other a vector, the link's flow."""

    @abstractmethod
    def link_flows(self, memory: Any) -> Array:
        """(links, *shape). The other end gets each as `link_info.reverse_flows`."""


class Screened(Ability):
    """The law is for real sensors, so the controller cleans its inputs.

    The controller then drops wild attitudes and makes up for late ones. It also has the two ends of
    a link agree on the rotation between their frames. The paper's laws get none of this.
    """

    def jump(self, memory: Any, agents: Indices, goal: Goal, reframe: Reframe) -> None:
        """Take note that these agents' attitudes have jumped, as when a sensor is reset."""

    def open_loops(self, memory: Any) -> Array:
        """For each link, the angle by which a loop through it fails to close. It may be empty."""
        return np.zeros(0)


class SharesNumbers(Talks, Screened):
    """Each report also carries some numbers of the law's own, which no change of frame affects."""

    shared_size: ClassVar[int]

    @abstractmethod
    def shared_numbers(self, memory: Any, agents: Selection) -> Array:
        """(agents, shared_size). The neighbours get them as `link_info.shared`."""

    def breaches(self, memory: Any) -> Mapping[int, str]:
        """For each link whose sender is left out for breaking the law's rules, what it did."""
        return {}


class Elects(Ability):
    """The agents elect one of themselves, the anchor, for the others to turn to."""

    @abstractmethod
    def anchors(self, memory: Any, goal: Goal) -> Indices:
        """The agents that take themselves for the anchor. The live view marks them."""


class Proportional(Ability):
    """The law's speed is about a gain times the angle that is left to turn.

    The controller can then tell that angle from a command, and brake a slow body in time.
    """

    @abstractmethod
    def loop_gain(self, dt: float, max_degree: float) -> float:
        """That gain in 1/s, or an upper bound on it. Too high a value only brakes early."""


class Tracking(Proportional):
    """The law's velocity is exactly a gain times the shortest turn to a target."""

    @abstractmethod
    def tracking_gain(self, dt: float) -> float:
        """That gain, in 1/s."""

    def loop_gain(self, dt: float, max_degree: float) -> float:
        return self.tracking_gain(dt)


class Claim(NamedTuple):
    """What a leader with a fresh reference asks of the swarm."""

    priority: int
    """It is 1 or more, and the highest wins."""
    point: Array
    velocity: Array
    """How fast the point moves, in the embedding space."""
    stepped: bool
    """Whether the reference has strayed from its `velocity` by enough to count as a step."""


class FollowsLeaders(Tracking, Talks):
    """The law can make a swarm follow a reference, and hold a formation."""

    @abstractmethod
    def take_claims(self, memory: Any, claims: Mapping[int, Claim]) -> None:
        """Take in this tick's claims, each under its leader's row."""

    @abstractmethod
    def coast(self, memory: Any, manifold: Manifold, dt: float) -> None:
        """Advance each estimator for `dt` seconds, at the reference's last known rate."""

    @abstractmethod
    def rejoin(self, memory: Any, agents: Indices) -> Mask:
        """Make newcomers of those agents that have followed a reference, but let them keep it.

        Returns which they are. The controller starts the others anew.
        """

    @abstractmethod
    def estimator_velocities(self, memory: Any) -> Array:
        """(agents, *shape): ẋ_k. The neighbours get it as `link_info.velocities`."""

    @abstractmethod
    def overruled(self, memory: Any) -> Mapping[int, int]:
        """For the row of each leader whose reference is not followed, the priority that is."""
