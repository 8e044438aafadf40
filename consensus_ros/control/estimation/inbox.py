"""The latest value from each of several sources."""

import math

import numpy as np

from consensus_ros.control.state import State
from consensus_ros.numerics.arrays import Array, Mask, Selection

Messages = tuple[Selection, Array]
"""Some sources, and a row for each: a stamp, and then a value."""


class Inbox:
    """One row for each source. Column 0 is the sender's stamp, and the rest is the value.

    Freshness goes by the time of arrival on our own clock, because senders' clocks may differ.
    """

    def __init__(self, state: State, blank: Array, window: float = 0.0) -> None:
        """`blank` is the value of a source that has not been heard.

        With a `window`, a row is dropped if its stamp is up to that many seconds behind a fresh
        one's: it was overtaken. DDS does that itself, so only a simulated radio needs it.
        """
        self.rows: Array = state.array(np.append(0.0, blank))
        self.stamps = self.rows[:, 0]
        self.values = self.rows[:, 1:]
        self.arrived: Array = state.array(-math.inf)
        self._read: Array = state.array(-math.inf)  # the arrival of the row that was last read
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
        """Whether each of these sources has been heard since that time."""
        return self.arrived[sources] >= time

    def unread(self, sources: Selection) -> Mask:
        return self.arrived[sources] > self._read[sources]

    def mark_read(self, sources: Selection) -> None:
        self._read[sources] = self.arrived[sources]

    def expire(self, sources: Selection) -> None:
        """What these sources last sent no longer counts as having arrived."""
        self.arrived[sources] = self._read[sources] = -math.inf
