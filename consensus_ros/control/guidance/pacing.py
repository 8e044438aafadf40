"""When robots talk: a few times a second, and at once when they have something new to say."""

import math

import numpy as np

from consensus_ros.control.clock import INTERVAL, Period, Tick
from consensus_ros.control.reports import NEWS, REQUEST
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.laws import TwoRateLaw
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices, Mask, Selection

BURST = 0.09
"""Seconds of reports at every tick, from which a neighbour can learn its first offset."""


class Pacing:
    """Decides which robots' reports are due. Under a law with one rate, all are at every tick."""

    def __init__(self, settings: ControlSettings, store: Store) -> None:
        self._has_one_rate = not isinstance(settings.law, TwoRateLaw)
        self._period = 1 / settings.rate
        # One lost report must not make a link stale.
        self._routine = Period(min(INTERVAL, settings.timeout / 2.5))
        self._all_are_due = True
        self._now = -math.inf
        self._quiet_after = -math.inf  # no robot has news after this time
        state = store.per_robot("pacing")
        self._news_until: Array = state.array(-math.inf)
        self._requests_until: Array = state.array(-math.inf)

    def advance(self, tick: Tick) -> None:
        now = tick.now
        if now > self._now + 1.5 * self._period:
            # What was to be sent at a tick that was missed goes out at this one.
            unsent = (self._news_until > self._now) & (self._news_until < now)
            self._news_until[unsent] = now
            self._quiet_after = float(self._news_until.max(initial=-math.inf))
        self._now = now
        self._all_are_due = self._routine.begins(now) or self._has_one_rate

    def keep_rhythm(self, old: "Pacing") -> None:
        self._routine, self._now, self._quiet_after = old._routine, old._now, old._quiet_after

    def due(self, talking: Mask) -> Indices:
        """The rows of those that should talk at this tick, among the robots that may."""
        if self._all_are_due:
            return np.flatnonzero(talking)
        if self._now > self._quiet_after:
            return NO_ROWS
        return np.flatnonzero(talking & (self._news_until >= self._now))

    def urgencies(self, rows: Selection) -> Array:
        news = self._news_until[rows] >= self._now
        requests = self._requests_until[rows] >= self._now
        urgencies: Array = NEWS * news + (REQUEST - NEWS) * requests
        return urgencies

    def hurry(self, rows: Indices, seconds: float = 0.0, *, request: bool = False) -> None:
        """Have these robots send at every tick for so long, and at least at the next.

        With `request`, their neighbours answer each of those reports.
        """
        if len(rows):
            until = self._now + max(seconds, self._period) + self._period / 2
            self._news_until[rows] = np.maximum(self._news_until[rows], until)
            self._quiet_after = max(self._quiet_after, until)
            if request:
                self._requests_until[rows] = until
