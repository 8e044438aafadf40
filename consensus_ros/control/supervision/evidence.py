"""What the motion check tells the supervisor."""

from collections.abc import Sequence
from typing import NamedTuple


class Finding(NamedTuple):
    """A sign that one robot does not turn as it is commanded."""

    row: int
    text: str
    """What was seen, and what may mend it."""
    is_certain: bool
    """If it is not, a healthy robot could show the same, and a test turn must tell."""
    noise: float
    """The noise of the robot's attitude in rad, which a test turn must stand out from."""


class Evidence(NamedTuple):
    """What the motion check has seen at one tick."""

    findings: Sequence[Finding] = ()
    jumped: Sequence[int] = ()
    """The rows of the robots whose attitudes have jumped, which spoils a test turn."""


NO_EVIDENCE = Evidence()
