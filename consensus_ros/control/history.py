"""Recent attitudes, to be looked up by the stamp of a measurement that comes late."""

import math

import numpy as np

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Selection
from consensus_ros.numerics.componentwise import Maths, Parts

INTERVAL = 0.2
"""Seconds between samples, and between routine updates of the offsets and the estimators."""
MAX_LATENESS = 2.1
"""Seconds by which a measurement may be late: two, and the wait for the next tick."""
NEVER = -1e18
"""The stamp of no sample. It is finite, so that arithmetic on it gives no NaN."""

MAX_EXTRAPOLATION = 0.03
"""Seconds past the latest sample for which an attitude is still known well."""

_USUAL_SPEED = 1.0  # rad/s
_SAME_TIME = 1e-5
_MAX_SAMPLES = 4_000_000  # in all; a graph with more links looks less far back


class AttitudeHistory:
    """A ring of samples for each of several robots. A sample is a stamp and a quaternion."""

    def __init__(self, count: int, seconds: float) -> None:
        depth = min(math.ceil(seconds / INTERVAL) + 4, max(_MAX_SAMPLES // max(count, 1), 2))
        blank = np.append(NEVER, quaternions.IDENTITY)[:, None]
        self._samples = np.tile(blank, (depth, 1, count)).swapaxes(1, 2)  # column by column
        self._next = 0

    def record(self, samples: Array) -> None:
        self._samples[self._next] = samples
        self._next = (self._next + 1) % len(self._samples)

    def clear(self, rows: Selection) -> None:
        self._samples[:, rows, 0] = NEVER

    def adopt(self, rows: Indices, old: "AttitudeHistory", old_rows: Indices) -> None:
        back = np.arange(1, min(len(self._samples), len(old._samples)) + 1)[:, None]
        self._samples[self._next - back, rows] = old._samples[old._next - back, old_rows]

    def around(self, rows: Indices, stamps: Array, latest: Array) -> tuple[Array, Array]:
        """The samples before and after each stamp, or the last two if it is after `latest`."""
        if not np.count_nonzero(np.abs(stamps - latest[:, 0]) > _SAME_TIME):
            return latest, latest
        times = self._samples[:, rows, 0]
        earlier = np.where(times < np.minimum(stamps, latest[:, 0]) - _SAME_TIME, times, NEVER)
        before = self._samples[earlier.argmax(axis=0), rows]
        before[:, 0] = earlier.max(axis=0)
        later = np.where(times >= stamps - _SAME_TIME, times, math.inf)
        after = self._samples[later.argmin(axis=0), rows]
        return before, np.where((later.min(axis=0) < math.inf)[:, None], after, latest)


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
