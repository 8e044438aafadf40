"""What goes into a control tick, and what comes out of it."""

from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.control.health import Health
from consensus_ros.control.reports import Reports
from consensus_ros.control.supervision.modes import Cause, Mode
from consensus_ros.control.supervision.supervisor import Flags
from consensus_ros.numerics.arrays import Array, Selection


def _nothing(_: object) -> None:
    return None


class Inputs(NamedTuple):
    """What has come to a batch of robots since the last tick.

    A measurement is a row of numbers: its stamp in seconds, and then a quaternion xyzw.
    `Messages` pairs such rows with the robots' rows, or the links' numbers, that they belong to.
    `Controller.links` numbers the links.
    """

    attitudes: Messages | None = None
    """Each robot's own attitude, if a new one has come."""
    reports: Callable[[Reports | None], Messages | None] = _nothing
    """Gives the neighbours' reports that have arrived, laid out as `Controller.layout` says.

    It is a function of the batch's own reports of this tick, since one robot of a simulated batch
    hears another within the tick. A real radio ignores them, and sends `Outputs.reports` later.
    """
    relatives: Callable[[Selection], Messages | None] = _nothing
    """Gives what was measured of the senders of these links: Q_kᵀ Q_j, or in a shared frame Q_j.

    It is a function because most ticks need none, and reading them is costly.
    """
    references: Mapping[int, Sequence[float]] = MappingProxyType({})
    """By a leader's row: its new reference, in the frame of its own attitude."""
    paused: Flags = False
    """Which robots the user has paused."""
    causes: Sequence[Cause] = ()
    """For each robot, or for none: what else keeps it still, such as the fleet's stop."""
    report_at_every_tick: bool = False
    """Whether someone listens who needs a report at every tick, and not only when one is due."""
    resumed: Sequence[int] = ()
    """The rows of the robots that the user has just resumed, whether or not they were paused."""
    positions: Messages | None = None
    """In a shared frame, each robot's own position if a new one has come: a stamp, x, y and z."""
    sightings: Messages | None = None
    """The others' new positions: in the shared frame, or else in each observer's body frame.

    `Controller.surroundings` numbers the pairs. Only `cruise` and a range graph need these two.
    """


class Outputs(NamedTuple):
    """What a batch of robots does at one tick, and why. Each sequence has a row for each robot."""

    commands: Array
    """Body rates in rad/s, which are finite and within the limits. Bare points get velocities."""
    reports: Reports | None
    """What to send to the neighbours, if anything."""
    modes: Sequence[Mode]
    stops: Mapping[int, str]
    """By its row: what is wrong with each stopped robot, and how to mend it."""
    health: Health
    """The state of the links, and the faults. It is renewed five times a second."""
    forward: Array | None = None
    """Under `cruise`: the speed along each robot's x axis, in m/s."""
