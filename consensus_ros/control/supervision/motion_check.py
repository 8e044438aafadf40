"""Whether each robot turns as it is commanded. This is evidence for the supervisor.

It cannot tell a faulty robot from one that is pushed, slow or late. So it only raises a doubt,
which a test turn then settles. It counts radians, and so does not depend on the law's gain.
"""

import math

import numpy as np

from consensus_ros.control.clock import INTERVAL, Tick
from consensus_ros.control.drives import Drives
from consensus_ros.control.estimation.command_log import LastCommands
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.estimation.stamp_pace import SLOW
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.control.supervision.evidence import NO_EVIDENCE, Doubt, Evidence
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, dots, lengths, scaled

MAX_UNFOLLOWED = 0.6
"""Doubt a robot once it has failed to follow this much commanded rotation, in rad.

With its test turn, a robot that turns 1.5 times too fast then still stops within half a turn.
"""
MAX_SKEW = math.radians(35)
"""A turn is about the commanded axis if it is this near. Axes 3 : 1 in strength differ by 30°."""
_FIRST_SKEW = math.radians(25)  # the same, until a test turn has shown that its axes are true
DRIFT = 0.003
"""rad/s. A robot that needs no more than this to hold its place is not worth a test turn."""

# A slowly commanded robot is doubted sooner: after missing this many seconds' worth of commands in
# a row, if that is at least this angle.
_PATIENCE = 4.0
_LEAST_UNFOLLOWED = 0.2
_LEAST_SHARE = 0.2  # of a command; what a smaller turn leaves of it counts as missed
_LEAST_PACE = 0.1  # stamps that advance more slowly than this excuse no more
_LEAST_TURN = 0.02  # rad; a smaller turn cannot be told from the play in a drive
_LONGEST_TURN = 0.2  # rad; a faster robot is checked more often
_FORGIVENESS = 0.5  # what each radian that is followed takes off the count of unfollowed ones
_MEMORY = 30.0  # s over which that count fades
_FAR = 0.5  # rad; no noise makes a robot believe that it is this far from its goal
_MAX_JUMPS = 3.5  # of the attitude, in a count that fades over _JUMP_MEMORY seconds
_JUMP_MEMORY = 10.0


class MotionCheck:
    """Divides each robot's motion into turns, and adds up the commands that were not followed.

    A turn lasts until the attitude has changed by more than its noise. It was followed if that
    change is about the commanded axis, and is at least `_LEAST_SHARE` of the command.
    """

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        axes: Array,
        own: OwnAttitude,
        last: LastCommands,
        drives: Drives,
    ) -> None:
        """`axes` are the body axes about which a robot is ever commanded."""
        self._axes = axes
        self._own = own
        self._last = last
        self._drives = drives
        self._seconds = min(INTERVAL, _LONGEST_TURN / settings.top_speed)

        state = store.per_robot("motion check")
        # Where the present turn began: the attitude, the integral of the commands, and the time.
        self._marks: Array = state.array(quaternions.IDENTITY)
        self._totals: Array = state.array(np.zeros(3))
        self._times: Array = state.array(0.0)
        self._efforts: Array = state.array(0.0)  # the path commanded since, while far from the goal
        self._unfollowed: Array = state.array(0.0)  # the count that MAX_UNFOLLOWED limits
        self._in_a_row: Array = state.array(0.0)  # the part of it since the last followed turn
        self._misses: Array = state.array(np.zeros(3))  # by how much those missed, about each axis
        self._fell_short: Mask = state.array(False)
        self._has_followed: Mask = state.array(False)
        self._jump_counts: Array = state.array(0.0)
        self._jump_times: Array = state.array(0.0)

    def update(self, tick: Tick) -> Evidence:
        """Look at this tick's attitudes."""
        jumped = self._own.leapt
        jumping = self._count_jumps(tick, jumped) if len(jumped) else []
        doubts = self._compare(tick) if tick.begins(self._seconds) else []
        return Evidence(doubts, jumping) if doubts or jumping else NO_EVIDENCE

    def restart(self, tick: Tick, rows: Indices, acquitted: Indices) -> None:
        """These robots start anew. The earlier turns of the `acquitted` no longer count."""
        self._clear(tick, acquitted)
        self._begin_turns(tick, rows)

    def excuse(self, tick: Tick, rows: Indices) -> None:
        """Someone else moves these robots, so nothing that they have done counts."""
        self._clear(tick, rows)
        self._jump_counts[rows] = 0

    def _clear(self, tick: Tick, rows: Indices) -> None:
        self._unfollowed[rows] = self._in_a_row[rows] = self._misses[rows] = 0
        self._fell_short[rows] = self._has_followed[rows] = False
        self._begin_turns(tick, rows)

    def _begin_turns(self, tick: Tick, rows: Indices) -> None:
        """From here on, measure these robots' turns from their present attitudes."""
        self._marks[rows] = self._own.believed[rows]
        self._totals[rows] = self._own.commands.total[rows]
        self._times[rows] = tick.now
        self._efforts[rows] = 0

    def _count_jumps(self, tick: Tick, rows: Indices) -> list[int]:
        fading = np.exp(-abs(tick.now - self._jump_times[rows]) / _JUMP_MEMORY)
        self._jump_counts[rows] = counts = self._jump_counts[rows] * fading + 1
        self._jump_times[rows] = tick.now
        self._begin_turns(tick, rows)
        jumping: list[int] = rows[counts > _MAX_JUMPS].tolist()
        return jumping

    def _compare(self, tick: Tick) -> list[Doubt]:
        """Judge each robot that has been commanded enough for its turn to show."""
        own = self._own
        last = self._last
        if self._drives.responses:  # what holds a robot against a push does not turn it
            sent = np.where(last.smooth.any(axis=1, keepdims=True), self._drives.trims, 0)
            self._totals += sent * max(self._seconds, tick.elapsed)
        commanded = own.commands.total - self._totals
        # With its axes reversed, a robot ends opposite its goal, and is commanded to and fro there.
        far = lengths(last.demanded) > _FAR * last.gain
        self._efforts += far * lengths(last.sent) * self._seconds
        angles = np.maximum(lengths(commanded), self._efforts - _LONGEST_TURN)
        visible = np.minimum(_LEAST_TURN + 2.5 * own.sensors.usual_step, MAX_UNFOLLOWED / 2)
        rows = np.flatnonzero((angles > visible) & (own.sensors.arrived > self._times))
        return (
            self._judge(tick, rows, commanded[rows], angles[rows], visible[rows])
            if len(rows)
            else []
        )

    def _judge(
        self, tick: Tick, rows: Indices, commanded: Array, angles: Array, visible: Array
    ) -> list[Doubt]:
        """End the turn of each of these robots that has moved, and doubt those that miss too much.

        `angles` are the sizes of the `commanded` turns, and `visible` the least that would show.
        """
        believed = self._own.believed[rows]
        turns = quaternions.between(self._marks[rows], believed)
        measured = turns @ self._axes.T @ self._axes
        # Neither a slow clock nor a drift keeps an attitude the same to the last digit.
        is_alive = (self._marks[rows] != believed).any(axis=1)
        # In a simulator that runs slower than our clock, a robot has had less time to turn.
        paces = self._own.stamp_pace.paces[rows]
        paces = np.where(is_alive & (paces < SLOW), np.maximum(paces, _LEAST_PACE), 1)
        commanded, angles = scaled(paces, commanded), paces * angles

        moved = lengths(measured) > visible
        is_along = moved & self._is_along(rows, commanded, measured)
        is_along &= 2 * lengths(measured) > lengths(turns)  # not mostly about an axis that is free
        shortfalls = lengths(commanded) - lengths(measured) / _LEAST_SHARE
        is_short = is_along & (shortfalls > 0)
        self._fell_short[rows[moved]] = is_short[moved]
        misses = commanded - measured
        is_drift = is_alive & (lengths(misses) <= DRIFT * (tick.now - self._times[rows]))
        followed = (is_along & ~is_short) | (is_drift & (self._efforts[rows] == 0))
        ended = moved | followed
        counted = np.where(is_short, shortfalls, angles)
        self._add_up(tick, rows[ended], counted[ended], followed[ended], misses[ended])

        pending = angles * ~ended  # what has been commanded with no answer so far
        least = np.maximum(4 * visible, _LEAST_UNFOLLOWED)
        patience = np.maximum(_PATIENCE * lengths(self._last.smooth[rows]), least)
        is_doubtful = self._unfollowed[rows] + pending >= MAX_UNFOLLOWED
        is_doubtful |= self._in_a_row[rows] + pending >= patience
        return [self._doubt(tick, rows[k], pending[k]) for k in np.flatnonzero(is_doubtful)]

    def _is_along(self, rows: Indices, commanded: Array, measured: Array) -> Mask:
        """Whether each measured turn is about the commanded axis, as far as its noise shows."""
        along = dots(measured, commanded) / (lengths(commanded) + 1e-30)
        across = np.sqrt(np.maximum(lengths(measured) ** 2 - along**2, 0))
        noise = np.minimum(self._own.sensors.usual_step[rows], _LEAST_TURN)
        is_tested = np.array([row in self._drives.responses for row in rows.tolist()])
        slopes = np.where(is_tested, math.tan(MAX_SKEW), math.tan(_FIRST_SKEW))
        is_along: Mask = (along > 0) & (across - noise < slopes * along)
        return is_along

    def _add_up(
        self, tick: Tick, rows: Indices, angles: Array, followed: Mask, misses: Array
    ) -> None:
        """Count the turns that were missed against their robots, and the others in their favour."""
        fading = np.exp((self._times[rows] - tick.now) / _MEMORY)
        # A robot that swings misses every other turn, so only the second in a row is to its credit.
        change = angles * np.where(followed, -_FORGIVENESS * (self._in_a_row[rows] == 0), 1)
        self._unfollowed[rows] = np.maximum(fading * self._unfollowed[rows] + change, 0)
        self._in_a_row[rows] = (fading * self._in_a_row[rows] + angles) * ~followed
        self._has_followed[rows] |= followed
        misses = self._misses[rows] + scaled(~followed, np.abs(misses))
        self._misses[rows] = scaled(self._unfollowed[rows] > 0, misses)
        self._begin_turns(tick, rows)

    def _doubt(self, tick: Tick, row: int, pending: float) -> Doubt:
        rows = np.array([row])
        command = self._own.commands.turns_since(tick, rows, np.array([tick.now - 1.0]))[0]
        smooth = self._last.smooth[row]
        misses = self._misses[row] + pending * np.abs(smooth) / (np.linalg.norm(smooth) + 1e-30)
        axis = self._axes[np.argmax(np.abs(self._axes) @ misses)]
        stood_still = bool(pending > self._in_a_row[row])
        fell_short, has_followed = bool(self._fell_short[row]), bool(self._has_followed[row])
        doubt = Doubt(int(row), axis, command, stood_still, fell_short, has_followed)
        self._clear(tick, rows)
        return doubt


def motion_check(
    settings: ControlSettings, store: Store, own: OwnPoint, last: LastCommands, drives: Drives
) -> MotionCheck | None:
    """There is none for bare points, or if the scenario turns it off."""
    if settings.motion_check and settings.body_space and isinstance(own, OwnAttitude):
        return MotionCheck(settings, store, settings.body_space.axes, own, last, drives)
    return None
