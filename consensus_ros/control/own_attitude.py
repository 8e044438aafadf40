"""A robot's own attitude: stamped on our clock, screened for jumps, and remembered for a while."""

import numpy as np

from consensus_ros.control.history import MAX_LATENESS, AttitudeHistory
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Selection, columns, copy_rows
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise
from consensus_ros.numerics.quaternions import IDENTITY, separation_of

NEGLIGIBLE_LATENESS = 0.09  # s
_LEAST_JUMP = 0.1  # rad
_ODOMETER_STEP = 0.05  # rad; smaller turns are not told from noise until they add up

# The columns of a robot's state.
_SAMPLE = slice(0, 5)
_CLOCK_OFFSET = 5
_JUMPED = 6
_ARRIVED = 7
_USUAL_STEP = 8
_SUSPECT = slice(9, 13)  # the last attitude to come, believed or not
_UNUSUAL = 13
_BLANK = np.array([0.0, *IDENTITY, 0.0, 0.0, -1e9, 0.05, *IDENTITY, 0.0])


class OwnAttitude:
    """The attitudes of a batch of robots."""

    def __init__(self, settings: ControlSettings, count: int) -> None:
        self.clock_slack = 2 / settings.rate + 0.02
        """Seconds by which a stamp may be ahead of the tick that takes it."""
        # Without screening, no step is too large.
        speed = 2 * settings.max_angular_velocity if settings.law.screens else 1e12
        self._limits = columns([0.0, self.clock_slack, speed], count)
        self._states = columns(_BLANK, count)
        self.is_ordinary = False
        """Whether the last update was believed in full, with no jump, and none of it was late."""
        self.samples = self._states[:, _SAMPLE]
        """The stamp and the quaternion of the last attitude that was believed."""
        self.attitudes = self.samples[:, 1:]
        self.clock_offsets = self._states[:, _CLOCK_OFFSET]
        """What was added to each stamp, where it cannot be from our clock."""
        self.arrived = self._states[:, _ARRIVED]
        self.usual_steps = self._states[:, _USUAL_STEP]
        """About the median angle between two attitudes in a row."""
        self.epochs = np.zeros(count)
        """When each robot's frame began. Neighbours drop their offsets when it changes."""
        self.odometers = np.zeros(count)
        """The angle that each robot has turned in all."""
        self.history = AttitudeHistory(count, MAX_LATENESS + settings.link_delay)
        self._marks = columns(IDENTITY, count)

    def update(self, now: float, robots: Selection, rows: Array) -> tuple[Indices, Array] | None:
        """Take in new attitudes. If some have jumped: those robots, and the turn of each jump."""
        self.is_ordinary = False
        if not len(rows):
            return None
        self._limits[:, 0] = now
        before = self._states[robots]
        after = _screen(before, rows, self._limits[robots])
        jumps = None
        self.is_ordinary = not np.count_nonzero(after[:, _UNUSUAL])
        if not self.is_ordinary and np.count_nonzero(after[:, _JUMPED]):
            jumped = after[:, _JUMPED] > 0
            turns = quaternions.multiply(
                after[jumped, 1:5], quaternions.inverse(before[jumped, 1:5])
            )
            jumps = np.arange(len(self._states))[robots][jumped], turns
        self._states[robots] = after
        return jumps

    def remember(self) -> None:
        """Call it once every `INTERVAL`."""
        self.history.record(self.samples)
        turns = quaternions.separation(self._marks, self.samples[:, 1:])[:, 0]
        turned = turns > _ODOMETER_STEP + 3 * self.usual_steps
        if np.count_nonzero(turned):
            self.odometers[turned] += turns[turned]
            self._marks[turned] = self.samples[turned, 1:]

    def begin_frame(self, now: float, robots: Indices) -> None:
        self.epochs[robots] = now
        self._marks[robots] = self.samples[robots, 1:]
        self.history.clear(robots)

    def forget(self, robots: Selection) -> None:
        self._states[robots, _ARRIVED] = _BLANK[_ARRIVED]

    def adopt(self, rows: Indices, old: "OwnAttitude", old_rows: Indices) -> None:
        copy_rows(self, rows, old, old_rows, "_states", "epochs", "odometers", "_marks")
        self.history.adopt(rows, old.history, old_rows)


@componentwise
def _screen(m: Maths, state: Parts, row: Parts, limits: Parts) -> Parts:
    """An attitude that no robot could have turned to is believed only when the next agrees."""
    now, slack, speed = limits
    age = now - row[0]
    clock_offset = m.where((age < -slack) | (age > MAX_LATENESS), age, 0.0)
    stamp = row[0] + clock_offset
    attitude = row[1:]
    elapsed = m.maximum(now - state[_ARRIVED], stamp - state[0])
    usual = state[_USUAL_STEP]
    reach = _LEAST_JUMP + speed * elapsed + 4 * usual
    step = separation_of(m, state[1:5], attitude)
    last_step = separation_of(m, state[_SUSPECT], attitude)
    believed = m.minimum(step, last_step) < reach
    sample = [stamp, *attitude]
    if not m.all(believed):
        sample = [m.where(believed, new, old) for new, old in zip(sample, state, strict=False)]
    return (
        *sample,
        clock_offset,
        (believed & (step >= reach)) * 1.0,
        m.where(believed, now, state[_ARRIVED]),
        m.maximum(usual * m.where(last_step > usual, 1.05, 0.95), 1e-4),
        *attitude,
        ((step >= reach) | (now - stamp > NEGLIGIBLE_LATENESS)) * 1.0,
    )
