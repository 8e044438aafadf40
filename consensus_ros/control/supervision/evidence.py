"""What the motion check tells the supervisor."""

from collections.abc import Sequence
from typing import NamedTuple

from consensus_ros.numerics.arrays import Array, lengths


class Doubt(NamedTuple):
    """A robot has not turned as commanded. Only a test turn can tell whether it is faulty."""

    row: int
    axis: Array
    """The body axis about which it has missed the most."""
    command: Array
    """Its mean command over the last second, in rad/s."""
    stood_still: bool
    """Whether most of what it missed brought no visible motion, and not a wrong one."""
    fell_short: bool = False
    """Whether its last turn was about the commanded axis, but too small."""
    has_followed: bool = True
    """Whether it has followed any turn since its last test turn."""

    @property
    def speed(self) -> float:
        return float(lengths(self.command))


class Evidence(NamedTuple):
    """What the motion check has seen at one tick."""

    doubts: Sequence[Doubt] = ()
    jumping: Sequence[int] = ()
    """The rows of the robots whose attitudes keep jumping, which no healthy sensor's does."""


NO_EVIDENCE = Evidence()
