"""Recent samples, to be looked up by the stamp of a measurement that comes late."""

import math

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.control.clock import INTERVAL
from consensus_ros.control.state import State
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices
from consensus_ros.numerics.componentwise import Maths, Parts

MAX_LATENESS = 2.1
"""Seconds by which a measurement may be late: two, and the wait for the next tick."""
NEVER = -1e18
"""The stamp of no sample. It is finite, so that arithmetic on it gives no NaN."""
MAX_EXTRAPOLATION = 0.03
"""Seconds past the latest sample for which an attitude is still known well."""

_USUAL_SPEED = 1.0  # rad/s at which a robot is assumed to turn, beyond that time
_SAME_TIME = 1e-5  # s
_MAX_SAMPLES = 4_000_000  # in all; a graph with more links looks less far back


class History:
    """For each row of a state, one sample from each routine tick of the last `seconds`.

    A sample is a stamp, and then a value that is like `blank`.
    """

    def __init__(self, state: State, seconds: float, blank: ArrayLike) -> None:
        depth = min(math.ceil(seconds / INTERVAL) + 4, max(_MAX_SAMPLES // max(state.count, 1), 2))
        layers = state.array(np.tile(np.append(NEVER, blank)[:, None], depth))
        self.samples: Array = layers.swapaxes(1, 2)
        """(rows, depth, 1 + size), with the newest first."""
        # In memory, all the samples of one tick lie together, so one move shifts them all back.
        self._numbers = layers.reshape(-1, order="F")

    def record(self, samples: Array) -> None:
        if samples.size:
            self._numbers[samples.size :] = self._numbers[: -samples.size]
            self.samples[:, 0] = samples

    def around(self, rows: Indices, stamps: Array, latest: Array) -> tuple[Array, Array]:
        """The samples before and after each stamp, or the last two if it is after `latest`."""
        if not np.count_nonzero(np.abs(stamps - latest[:, 0]) > _SAME_TIME):
            return latest, latest
        times = self.samples[rows, :, 0]
        limits = np.minimum(stamps, latest[:, 0])[:, None]
        earlier = np.where(times < limits - _SAME_TIME, times, NEVER)
        before = self.samples[rows, earlier.argmax(axis=1)]
        before[:, 0] = earlier.max(axis=1)
        later = np.where(times >= stamps[:, None] - _SAME_TIME, times, math.inf)
        after = self.samples[rows, later.argmin(axis=1)]
        return before, np.where((later.min(axis=1) < math.inf)[:, None], after, latest)


def interpolate_of(m: Maths, before: Parts, after: Parts, stamp: float) -> tuple[Parts, float]:
    """The attitude at `stamp` on the line through two samples, and how wrong it may be, in rad."""
    if m.all(abs(after[0] - stamp) <= _SAME_TIME):
        return after[1:], 0.0
    span = m.maximum(after[0] - before[0], _SAME_TIME)
    back = (after[0] - stamp) / span * (after[0] - before[0] > _SAME_TIME)
    chord = quaternions.separation_of(m, before[1:], after[1:])
    unseen = m.maximum(stamp - after[0] - MAX_EXTRAPOLATION, 0.0)
    doubt = chord * m.minimum(abs(back), abs(1 - back)) / 2 + _USUAL_SPEED * unseen
    too_early = (before[0] == NEVER) & (after[0] - stamp > 1e-3)
    attitude = quaternions.blend_of(m, after[1:], before[1:], m.maximum(back, -3.0))
    return attitude, m.where(too_early, math.pi, doubt)
