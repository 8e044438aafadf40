"""What guidance asks of the bodies."""

from typing import NamedTuple

from consensus_ros.numerics.arrays import Array


class Demand(NamedTuple):
    """Each robot's body rates, before any limit."""

    feedback: Array
    """The part that closes the robot's error."""
    feedforward: Array | None
    """The part that keeps up with a reference that turns, if the swarm has leaders."""
    gain: float | None
    """The feedback's speed for each radian of error, in 1/s, if the law is `Proportional`."""

    @property
    def total(self) -> Array:
        return self.feedback if self.feedforward is None else self.feedback + self.feedforward
