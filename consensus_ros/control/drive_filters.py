"""The filters for a drive that is late, pushed, or ignores small commands."""

import numpy as np

from consensus_ros.control.drives import Drives
from consensus_ros.control.filters import CommandFilter, FilterContext
from consensus_ros.control.state import Store
from consensus_ros.numerics.arrays import Array, lengths, scaled

_TRIM_TIME = 4.0  # time constants of the law; an integrator this slow is critically damped
_OWED_TIME = 1.5
"""What a robot is owed fades over this many time constants of the law.

So no pulse comes for an error under two thirds of a pulse's angle, and the robot rests there.
"""
_MARGIN = 1 + 1e-6  # so that rounding cannot put a pulse just inside the dead band


class Adaptation(CommandFilter):
    """Steers a late or slow robot more gently, and holds a pushed one against the push."""

    def __init__(self, drives: Drives) -> None:
        self._drives = drives

    def apply(self, commands: Array, context: FilterContext) -> Array:
        if self._drives.are_all_perfect:
            return commands
        feedback, feedforward = context.split(commands)
        feedback = self._calmed(feedback, context)
        return feedback + feedforward + self._trim(feedback, context)

    def _calmed(self, feedback: Array, context: FilterContext) -> Array:
        """The law's gain tells the angle that is left. Without one, only the speed is limited."""
        drives = self._drives
        speeds = lengths(feedback)
        allowed = np.minimum(speeds, drives.highest_speeds())
        gain = context.demand.gain
        if gain:
            angles = np.nan_to_num(lengths(context.demand.feedback)) / gain + 1e-30
            braked = np.sqrt(drives.decelerations * angles)  # with half of what it can do
            # Only pulses could move a robot that has been slowed into its dead band.
            least = drives.misses_pulses * drives.least_speeds()
            allowed = np.maximum(np.minimum(braked, allowed), least)
            allowed = np.minimum(drives.gains_under(gain) * angles, allowed)
        return scaled(allowed / (speeds + 1e-30), feedback)

    def _trim(self, feedback: Array, context: FilterContext) -> Array:
        """Correct the holding command by the integral of the feedback near the goal."""
        drives = self._drives
        limits = drives.max_trims
        rates = drives.gains_under(context.demand.gain or 1.0) / _TRIM_TIME
        is_steered = context.previous.any(axis=1)  # and not paused, say
        is_tuned = is_steered & (lengths(feedback) < limits)
        trims = drives.trims + scaled(is_tuned * rates * context.dt, feedback)
        drives.trims[:] = scaled(np.minimum(limits / (lengths(trims) + 1e-30), 1), trims)
        return drives.trims


class DeadBand(CommandFilter):
    """Sends a command that is too small to move the robot as pulses of the least speed that does.

    It adds up the angle that the robot is owed, and pays that as soon as it makes a whole pulse.
    So the robot turns on average as it is commanded. Simply raising a small command would raise
    the loop's gain, and make a late robot hunt. Zero stays zero, so this can follow the supervisor.

    A drive that smooths its commands does not feel such pulses. It gets each command as it is,
    unless it is known to ignore that. Zero is then sent, which the motion check does not count.
    """

    def __init__(self, store: Store, drives: Drives) -> None:
        self._drives = drives
        self._max_speeds = np.array([each.max_speed for each in drives.limits])
        state = store.per_robot("dead band")
        self._owed: Array = state.array(np.zeros(3))

    def apply(self, commands: Array, context: FilterContext) -> Array:
        drives = self._drives
        if drives.are_all_perfect:
            return commands
        least = drives.least_speeds()
        speeds = lengths(commands)
        small = (speeds > 0) & (speeds < least) & ~drives.misses_pulses
        is_dropped = drives.misses_pulses & (speeds < np.minimum(drives.ignored, 0.99 * least))
        fading = np.exp(-context.dt * drives.gains_under(context.demand.gain or 1.0) / _OWED_TIME)
        fading[drives.max_trims > 0] = 1  # a robot that is pushed never rests without pulses
        owed = scaled(small, scaled(fading, self._owed) + commands * context.dt)
        angles = lengths(owed)
        is_due = angles >= least * context.dt
        pulse_speeds = np.minimum(_MARGIN * least, self._max_speeds)
        pulses = scaled(is_due * pulse_speeds / (angles + 1e-30), owed)
        self._owed[:] = owed - pulses * context.dt
        return scaled(~is_dropped, np.where(small[:, None], pulses, commands))
