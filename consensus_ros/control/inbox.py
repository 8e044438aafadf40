"""The latest value from each of several sources."""

import math

import numpy as np

from consensus_ros.numerics.arrays import Array, Mask, Selection, columns


class Inbox:
    """One row for each source. Column 0 is the sender's stamp, and the rest is the value.

    Freshness goes by the time of arrival on our own clock, because senders' clocks may differ.
    """

    def __init__(self, sources: int, blank: Array, window: float = 0.0) -> None:
        """`blank` is the value of a source that has not been heard.

        With a `window`, a row is dropped if its stamp is up to that many seconds behind a fresh
        one's: it was overtaken. DDS does that itself, so only a simulated radio needs it.
        """
        self.rows = columns(np.append(0.0, blank), sources)
        self.arrived = np.full(sources, -math.inf)
        self.stamps = self.rows[:, 0]
        self.values = self.rows[:, 1:]
        self._window = window

    def put(self, sources: Selection, rows: Array, now: float) -> None:
        if self._window:
            back = self.stamps[sources] - rows[:, 0]
            keep = (back <= 0) | (back > self._window) | ~self.since(now - self._window, sources)
            sources = np.arange(len(self.rows))[sources][keep]
            rows = rows[keep]
        self.rows[sources] = rows
        self.arrived[sources] = now

    def since(self, time: float, sources: Selection) -> Mask:
        return self.arrived[sources] >= time

    def forget(self, sources: Selection) -> None:
        self.arrived[sources] = -math.inf
