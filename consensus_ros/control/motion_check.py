"""Whether each robot turns as it is commanded. One that does not is stopped, until it would."""

import math

import numpy as np

from consensus_ros.control.command_log import CommandLog
from consensus_ros.control.history import INTERVAL
from consensus_ros.control.own_attitude import OwnAttitude
from consensus_ros.control.pacing import Period
from consensus_ros.control.probe import Probe
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import TINY, Array, Indices, Mask, copy_rows, dots, lengths

MAX_UNFOLLOWED = 1.4
"""rad of commands that were not followed. A body that gives 1.5 times that is still short of π."""

_LEAST_SHARE = 0.2  # of a commanded turn that must be measured
_LEAST_COSINE = 0.55  # between the two turns' axes
_FULL_SHARE = 0.45  # a turn this large is past a lagging body's start, and its axis is held closer
_MAX_SKEW = 0.47  # tan 25°; with more, a robot with turned axes spirals on past half a turn
_LEAST_TURN = 0.03  # rad; smaller commands are added up until they can be told from noise
_LONGEST_TURN = 0.3
_FORGIVENESS = 0.5  # what a turn that is followed takes off the count, for each radian
_FAR = 1.0  # rad/s; a law that asks for more is far from its goal, whatever the noise
_CREEP = 0.03  # rad/s; below it, holding still against a drift looks the same as a fault
_DRIFT = 0.003  # rad/s; a private frame that drifts no faster is not worth a test turn
_MAX_JUMPS = 3.5
_JUMP_MEMORY = 10.0  # s
_FRD = np.array([1.0, -1.0, -1.0])

# The columns of the evidence, which is summed over the turns that were not followed.
_COMMANDED, _MEASURED, _FITS_FRD, _SECONDS = range(4)
_STATE = (
    "_marks",
    "_efforts",
    "_totals",
    "_times",
    "_patience",
    "_unfollowed",
    "_evidence",
    "_jumps",
)


class MotionCheck:
    """Compares each short commanded turn with the measured one, and counts those that differ."""

    def __init__(
        self, settings: ControlSettings, axes: Array, own: OwnAttitude, commands: CommandLog
    ) -> None:
        self._commands = commands
        count = len(own.samples)
        self._settings = settings
        self._axes = axes
        self._own = own
        self._seconds = min(INTERVAL, _LONGEST_TURN / settings.max_angular_velocity)
        self._period = Period(self._seconds)
        self.demands: Array = np.zeros((count, 3))
        """What the law last asked for, before any limit."""
        self.causes: dict[int, str] = {}
        """By its row: why each robot is stopped. The dict is replaced when it changes."""
        self.probes: dict[int, Probe] = {}
        """For those robots, and for any that is only in doubt."""
        self._doubts: dict[int, str] = {}
        # Where the present turn began: the attitude, the integral of the commands, and the time.
        self._marks = np.tile(quaternions.IDENTITY, (count, 1))
        self._totals = np.zeros((count, 3))
        self._times = np.zeros(count)
        self._efforts = np.zeros(count)  # the path commanded since, while far from the goal
        self._patience = np.zeros(count)
        self._unfollowed = np.zeros(count)
        self._evidence = np.zeros((count, 4))
        self._jumps = np.zeros((count, 2))  # a fading count, and the time of the last

    def restart(self, now: float, rows: Indices, attitudes: Array) -> None:
        """These robots' attitudes have no past to be compared with."""
        self._marks[rows] = attitudes[rows]
        self._totals[rows] = self._commands.total[rows]
        self._times[rows] = now
        self._efforts[rows] = 0

    def note_jumps(self, now: float, rows: Indices) -> None:
        counts, times = self._jumps[rows].T
        counts = counts * np.exp(-abs(now - times) / _JUMP_MEMORY) + 1
        self._jumps[rows] = np.column_stack([counts, np.full(len(rows), now)])
        for row, count in zip(rows.tolist(), counts, strict=True):
            if row in self.probes:
                self.probes[row].fail(now)
            elif count > _MAX_JUMPS:
                self._stop(now, row, _JUMPS, certain=True)

    def update(self, now: float, attitudes: Array, awake: Mask, paused: Mask) -> list[int]:
        """Returns the robots that may go on again."""
        if self._period.begins(now):
            self._compare(now, attitudes)
        return [
            row for row in list(self.probes) if self._try(now, row, awake[row] and not paused[row])
        ]

    def clock_was_reset(self, now: float) -> None:
        for probe in self.probes.values():
            probe.fail(now)

    def adopt(self, rows: Indices, old: "MotionCheck", old_rows: Indices) -> None:
        copy_rows(self, rows, old, old_rows, *_STATE)
        for row, old_row in zip(rows.tolist(), old_rows.tolist(), strict=True):
            if old_row in old.probes:
                self.probes[row] = old.probes[old_row]
                self._doubts[row] = old._doubts[old_row]
            if old_row in old.causes:
                self.causes[row] = old.causes[old_row]

    def _compare(self, now: float, attitudes: Array) -> None:
        commanded = self._commands.total - self._totals
        angles = lengths(commanded)
        enough = np.minimum(_LEAST_TURN + 4 * self._own.usual_steps, _LONGEST_TURN)
        far = lengths(self.demands) > _FAR
        self._efforts += far * lengths(self._commands.latest) * self._seconds
        # With its axes reversed, a robot ends opposite its goal, and is commanded to and fro.
        dithers = (angles <= enough) & (self._efforts > 2 * enough)
        rows = np.flatnonzero(((angles > enough) | dithers) & (self._own.arrived > self._times))
        if not len(rows):
            return
        commanded = commanded[rows]
        dithers = dithers[rows]
        angles = np.where(dithers, self._efforts[rows], angles[rows])
        turns = quaternions.between(self._marks[rows], attitudes[rows])
        measured = turns @ self._axes.T @ self._axes
        sizes = lengths(measured)
        along = dots(measured, commanded) / angles
        missed = dithers | (along < np.maximum(_LEAST_SHARE * angles, _LEAST_COSINE * sizes))
        across = np.sqrt(np.maximum(sizes**2 - along**2, 0)) - self._own.usual_steps[rows]
        missed |= far[rows] & (sizes > _FULL_SHARE * angles) & (across > _MAX_SKEW * along)
        seconds = now - self._times[rows]
        if not self._settings.sensing.has_common_frame:
            frozen = (self._marks[rows] == attitudes[rows]).all(axis=1)
            missed &= dithers | frozen | (lengths(commanded - measured) > _DRIFT * seconds)
        # A robot that has rested in between was only pushed.
        before = self._unfollowed[rows] * (seconds < self._patience[rows])
        at_full_speed = _LONGEST_TURN / self._settings.max_angular_velocity
        self._patience[rows] = 1 + 4 * np.where(missed, seconds, np.minimum(seconds, at_full_speed))
        unfollowed = np.maximum(before + angles * np.where(missed, 1, -_FORGIVENESS), 0)
        self._unfollowed[rows] = unfollowed
        evidence = np.column_stack(
            [angles, sizes, dots(measured * _FRD, commanded) / angles, seconds]
        )
        evidence[dithers, :_SECONDS] = angles[dithers, None]
        evidence[before == 0, _SECONDS] = 0
        self._evidence[rows] = (
            self._evidence[rows] * (before > 0)[:, None] + evidence * missed[:, None]
        )
        self.restart(now, rows, attitudes)
        for row in rows[unfollowed >= MAX_UNFOLLOWED].tolist():
            speed = self._evidence[row, _COMMANDED] / (self._evidence[row, _SECONDS] + TINY)
            if row not in self.probes:
                self._stop(now, row, self._cause(row), certain=speed > _CREEP)

    def _stop(self, now: float, row: int, cause: str, *, certain: bool) -> None:
        noise = min(float(self._own.usual_steps[row]), _LEAST_TURN)
        self.probes[row] = Probe(self._settings, self._axes, now, noise)
        self._doubts[row] = cause
        if certain:
            self.probes[row].fail(now)
            self.causes = self.causes | {row: cause}

    def _try(self, now: float, row: int, active: bool) -> bool:
        probe = self.probes[row]
        stamp, *attitude = self._own.samples[row].tolist()
        if not active:
            probe.postpone(now)
            return False
        # Only a law that makes up for a late attitude can be trusted with one.
        probe.observe(now, stamp if self._settings.law.screens else now, np.array(attitude))
        if probe.failures and row not in self.causes:
            self.causes = self.causes | {row: self._doubts[row]}
        if probe.passed:
            del self.probes[row], self._doubts[row]
            self.causes = {other: text for other, text in self.causes.items() if other != row}
            self._unfollowed[row] = 0
        return probe.passed

    def _cause(self, row: int) -> str:
        commanded, measured, fits_frd, _ = self._evidence[row]
        own = self._own
        lateness = own.arrived[row] - own.samples[row, 0] + own.clock_offsets[row]
        made_up = self._settings.law.screens and not own.clock_offsets[row]
        if 0.25 < lateness < 30 and not made_up:
            return _LATE.format(lateness)
        if measured < 1e-6:
            return _FROZEN
        if measured < 0.35 * commanded:
            slow = math.isinf(self._settings.max_angular_acceleration)
            return _IGNORED + _SLOW * slow
        return _FLIPPED if fits_frd > 0.9 * measured else _TURNED


_LATE = (
    "its attitude comes {:.1f} s late, by the stamps. The default law makes up for 2 s at most, "
    "and the others for none. Mend the sensor's delay or its clock."
)
_FROZEN = (
    "its attitude did not change at all while it was commanded to turn. Either the pose on "
    "interface.attitude_topic is frozen, or the robot is not armed or does not listen on "
    "interface.command_topic."
)
_IGNORED = (
    "it turned far less than it was commanded. It may not be armed, may not listen on "
    "interface.command_topic, may be held, or its gyro may be running away."
)
_SLOW = " If it is only slow, set max_angular_acceleration."
_FLIPPED = (
    "it turned the other way about y and z, as if its attitude were NED and FRD. Set "
    "interface.world_axes: ned and interface.body_axes: frd."
)
_TURNED = (
    "it turned about other axes than it was commanded. If its sensor is mounted otherwise, set "
    "interface.body_axes or interface.attitude_mount, which `consensus-ros calibrate` finds. If it "
    "swings, set max_angular_acceleration."
)
_JUMPS = (
    "the attitude on interface.attitude_topic keeps jumping. The tracker may confuse two poses."
)
