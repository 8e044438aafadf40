"""Whether each robot turns as it is commanded. This is evidence for the supervisor."""

import numpy as np

from consensus_ros.control.clock import INTERVAL, Tick
from consensus_ros.control.estimation.command_log import LastCommands
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.control.supervision import symptoms
from consensus_ros.control.supervision.evidence import NO_EVIDENCE, Evidence, Finding
from consensus_ros.control.supervision.symptoms import Unfollowed
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import TINY, Array, Indices, Mask, dots, lengths

MAX_UNFOLLOWED = 1.4
"""Stop a robot once it has failed to follow this much commanded rotation, in rad.

The limit is low enough that a robot which turns 1.5 times too fast still stops within half a turn.
"""

# A turn was followed if at least this share of it was measured, about an axis this near.
_LEAST_SHARE = 0.2
_LEAST_COSINE = 0.55
# Once this share is measured, a lagging body has got going, and the axis must be within 25°.
# With more skew than that, a robot whose axes are turned would spiral on past half a turn.
_FULL_SHARE = 0.45
_MAX_SKEW = 0.47
_LEAST_TURN = 0.03  # rad; smaller commands are added up until they can be told from noise
_LONGEST_TURN = 0.3  # rad; a faster robot is checked more often
_FORGIVENESS = 0.5  # what each radian that is followed takes off the count of unfollowed ones
_FAR = 1.0  # rad/s; a law that asks for more is far from its goal, whatever the noise
_CREEP = 0.03  # rad/s; below it, holding still against a drift looks the same as a fault
_DRIFT = 0.003  # rad/s; a private frame that drifts no faster is not worth a test turn
_MAX_JUMPS = 3.5  # of the attitude, in a count that fades over _JUMP_MEMORY seconds
_JUMP_MEMORY = 10.0
_FRD = np.array([1.0, -1.0, -1.0])


class MotionCheck:
    """Compares each short commanded turn with the measured one, and adds up those that differ."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        axes: Array,
        own: OwnAttitude,
        last: LastCommands,
    ) -> None:
        """`axes` are the body axes about which a robot is ever commanded."""
        self._settings = settings
        self._axes = axes
        self._own = own
        self._last = last
        self._shortest_time = _LONGEST_TURN / settings.max_angular_velocity
        self._seconds = min(INTERVAL, self._shortest_time)

        state = store.per_robot("motion check")
        # Where the present turn began: the attitude, the integral of the commands, and the time.
        self._marks: Array = state.array(quaternions.IDENTITY)
        self._totals: Array = state.array(np.zeros(3))
        self._times: Array = state.array(0.0)
        self._efforts: Array = state.array(0.0)  # the path commanded since, while far from the goal
        self._unfollowed: Array = state.array(0.0)  # the count that MAX_UNFOLLOWED limits
        self._patience: Array = state.array(0.0)  # seconds of rest after which that is dropped
        self._sums: Array = state.array(Unfollowed.blank)
        self._jump_counts: Array = state.array(0.0)
        self._jump_times: Array = state.array(0.0)

    def update(self, tick: Tick) -> Evidence:
        """Look at this tick's attitudes."""
        jumped = self._own.jumps.rows
        findings = self._count_jumps(tick, jumped) if len(jumped) else []
        if tick.begins(self._seconds):
            findings += self._compare(tick)
        return Evidence(findings, jumped.tolist()) if findings or len(jumped) else NO_EVIDENCE

    def restart(self, tick: Tick, rows: Indices, acquitted: Indices) -> None:
        """These robots start anew. The earlier turns of the `acquitted` no longer count."""
        self._unfollowed[acquitted] = 0
        self._begin_turns(tick, rows)

    def _begin_turns(self, tick: Tick, rows: Indices) -> None:
        """From here on, measure these robots' turns from their present attitudes."""
        self._marks[rows] = self._own.believed[rows]
        self._totals[rows] = self._own.commands.total[rows]
        self._times[rows] = tick.now
        self._efforts[rows] = 0

    def _count_jumps(self, tick: Tick, rows: Indices) -> list[Finding]:
        fading = np.exp(-abs(tick.now - self._jump_times[rows]) / _JUMP_MEMORY)
        self._jump_counts[rows] = counts = self._jump_counts[rows] * fading + 1
        self._jump_times[rows] = tick.now
        self._begin_turns(tick, rows)
        return [
            self._finding(row, symptoms.JUMPS, is_certain=True)
            for row in rows[counts > _MAX_JUMPS].tolist()
        ]

    def _compare(self, tick: Tick) -> list[Finding]:
        """Judge each turn that has grown large enough to be told from noise."""
        own = self._own
        commanded = own.commands.total - self._totals
        angles = lengths(commanded)
        enough = np.minimum(_LEAST_TURN + 4 * own.sensors.usual_step, _LONGEST_TURN)
        far = lengths(self._last.demanded) > _FAR
        self._efforts += far * lengths(self._last.sent) * self._seconds
        # With its axes reversed, a robot ends opposite its goal, and is commanded to and fro there.
        dithers = (angles <= enough) & (self._efforts > 2 * enough)
        rows = np.flatnonzero(((angles > enough) | dithers) & (own.sensors.arrived > self._times))
        if not len(rows):
            return []

        commanded = commanded[rows]
        dithers = dithers[rows]
        angles = np.where(dithers, self._efforts[rows], angles[rows])
        seconds = tick.now - self._times[rows]
        turns = quaternions.between(self._marks[rows], own.believed[rows])
        measured = turns @ self._axes.T @ self._axes
        missed = self._is_missed(rows, commanded, angles, measured, far[rows])
        missed &= ~self._may_be_drift(rows, commanded - measured, seconds)
        missed |= dithers

        latest = Unfollowed.new(len(rows))
        latest.commanded = angles
        latest.measured = np.where(dithers, angles, lengths(measured))
        latest.fits_frd = np.where(dithers, angles, dots(measured * _FRD, commanded) / angles)
        latest.seconds = seconds
        self._add_up(rows, latest, missed)
        self._begin_turns(tick, rows)
        return [self._explained(row) for row in rows[self._unfollowed[rows] >= MAX_UNFOLLOWED]]

    def _is_missed(
        self, rows: Indices, commanded: Array, angles: Array, measured: Array, far: Mask
    ) -> Mask:
        """Whether each measured turn is too small, or is about the wrong axis."""
        sizes = lengths(measured)
        along = dots(measured, commanded) / angles
        across = np.sqrt(np.maximum(sizes**2 - along**2, 0)) - self._own.sensors.usual_step[rows]
        skewed = far & (sizes > _FULL_SHARE * angles) & (across > _MAX_SKEW * along)
        # In a simulator that runs slower than our clock, a robot has had less time to turn.
        least = _LEAST_SHARE * angles * np.minimum(self._own.stamp_pace.paces[rows], 1)
        missed: Mask = skewed | (along < np.maximum(least, _LEAST_COSINE * sizes))
        return missed

    def _may_be_drift(self, rows: Indices, differences: Array, seconds: Array) -> Mask:
        """Whether a private frame's slow drift can explain each difference."""
        if self._settings.sensing.has_common_frame:
            return np.zeros(len(rows), dtype=bool)
        # No drift keeps an attitude the same to the last digit.
        frozen = (self._marks[rows] == self._own.believed[rows]).all(axis=1)
        drifting: Mask = ~frozen & (lengths(differences) <= _DRIFT * seconds)
        return drifting

    def _add_up(self, rows: Indices, latest: Unfollowed, missed: Mask) -> None:
        """Count the turns that were missed against their robots, and the others in their favour."""
        seconds = latest.seconds.copy()
        # A robot that has rested since its last missed turn was only pushed, and starts from zero.
        before = self._unfollowed[rows] * (seconds < self._patience[rows])
        usual = np.where(missed, seconds, np.minimum(seconds, self._shortest_time))
        self._patience[rows] = 1 + 4 * usual
        change = latest.commanded * np.where(missed, 1, -_FORGIVENESS)
        self._unfollowed[rows] = np.maximum(before + change, 0)
        latest.seconds[before == 0] = 0  # a first turn's time includes the rest before it
        self._sums[rows] = self._sums[rows] * (before > 0)[:, None] + latest.table * missed[:, None]

    def _explained(self, row: int) -> Finding:
        turns = Unfollowed(self._sums[row])
        text = symptoms.likely_cause(self._settings, self._own, row, turns)
        speed = turns.commanded / (turns.seconds + TINY)
        return self._finding(int(row), text, is_certain=bool(speed > _CREEP))

    def _finding(self, row: int, text: str, *, is_certain: bool) -> Finding:
        noise = min(float(self._own.sensors.usual_step[row]), _LEAST_TURN)
        return Finding(row, text, is_certain, noise)


def motion_check(
    settings: ControlSettings, store: Store, own: OwnPoint, last: LastCommands
) -> MotionCheck | None:
    """There is none for bare points, or if the scenario turns it off."""
    if settings.motion_check and settings.body_space and isinstance(own, OwnAttitude):
        return MotionCheck(settings, store, settings.body_space.axes, own, last)
    return None
