"""The latest value from each of several sources."""

import math

import numpy as np

from consensus_ros.arrays import Array, Mask, Selection


class Inbox:
    """One row for each source. Column 0 is the sender's stamp, and the rest is the value.

    Freshness goes by the time of arrival on our own clock, because senders' clocks may differ.
    """

    def __init__(self, sources: int, blank: Array) -> None:
        """`blank` is the value of a source that has not been heard."""
        self.rows = np.tile(np.append(0.0, blank), (sources, 1))
        self.arrived = np.full(sources, -math.inf)
        self.stamps, self.values = self.rows[:, 0], self.rows[:, 1:]

    def put(self, sources: Selection, rows: Array, now: float) -> None:
        self.rows[sources] = rows
        self.arrived[sources] = now

    def put_in_order(self, sources: Selection, rows: Array, now: float, window: float) -> None:
        """As `put`, but drop what was overtaken on the way.

        A stamp further back than `window` is a clock that jumped, and a held row that is older
        than `window` has no say. So one wrong stamp cannot shut a sender out.
        """
        back = self.stamps[sources] - rows[:, 0]
        if back.size and back.max() > 0:
            keep = (back <= 0) | (back > window) | ~self.since(now - window, sources)
            sources, rows = np.arange(len(self.rows))[sources][keep], rows[keep]
        self.put(sources, rows, now)

    def since(self, time: float, sources: Selection) -> Mask:
        return self.arrived[sources] >= time

    def forget(self, sources: Selection) -> None:
        self.arrived[sources] = -math.inf
