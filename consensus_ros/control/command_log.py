"""What a batch of robots was told to do, to make up for an attitude that comes late."""

import math

import numpy as np

from consensus_ros.control.history import INTERVAL, MAX_LATENESS, NEVER
from consensus_ros.numerics.arrays import Array, Indices, copy_rows


class CommandLog:
    """The integral of each robot's commands, now and in the recent past."""

    def __init__(self, count: int) -> None:
        self.latest: Array = np.zeros((count, 3), order="F")
        self.total: Array = np.zeros((count, 3), order="F")
        self._time = NEVER
        depth = math.ceil(MAX_LATENESS / INTERVAL) + 8
        self._times = np.full(depth, NEVER)
        self._totals = np.zeros((depth, count, 3))
        self._next = 0

    def advance(self, now: float, timeout: float) -> None:
        """A robot follows its latest command until the next, or until that is stale."""
        if now < self._time:
            self._times[:] = NEVER
        self.total += self.latest * min(max(now - self._time, 0.0), timeout)
        self._time = now

    def remember(self) -> None:
        """Call it once every `INTERVAL`."""
        self._times[self._next] = self._time
        self._totals[self._next] = self.total
        self._next = (self._next + 1) % len(self._times)

    def turns_since(self, rows: Indices, times: Array) -> Array:
        """The rotation vector that each of these robots has been commanded since its time."""
        order = np.argsort(self._times)
        known = np.append(self._times[order], self._time + 1e-6)
        totals = np.concatenate([self._totals[order[:, None], rows], self.total[None, rows]])
        after = np.clip(np.searchsorted(known, times), 1, len(known) - 1)
        spans = known[after] - known[after - 1] + 1e-9
        back = np.clip((known[after] - times) / spans, 0, 1)[:, None]
        each = np.arange(len(rows))
        then = back * totals[after - 1, each] + (1 - back) * totals[after, each]
        turns: Array = self.total[rows] - then
        return turns

    def adopt(self, rows: Indices, old: "CommandLog", old_rows: Indices) -> None:
        if len(rows):
            copy_rows(self, rows, old, old_rows, "latest", "total")
            self._totals[:, rows] = old._totals[:, old_rows]
            self._times[:] = old._times
            self._time = old._time
            self._next = old._next
