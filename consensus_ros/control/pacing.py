"""When robots talk: a few times a second, and at once when they have something new to say."""

import math

import numpy as np

from consensus_ros.control.history import INTERVAL
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics.arrays import Array, Indices, Mask, Selection, copy_rows

ROUTINE, NEWS, REQUEST = range(3)
"""A report's urgency. News is used as soon as it comes, and a request is also answered."""

BURST = 0.09
"""Seconds of reports at every tick, from which a neighbour can learn its first offset."""


class Period:
    """Tells the first tick of each period of the clock, so robots whose clocks agree do too."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._count = math.nan

    def begins(self, now: float) -> bool:
        last = self._count
        self._count = (now + 1e-4) // self._seconds
        return self._count != last


class Pacing:
    """Which robots of a batch send a report at each tick."""

    def __init__(self, settings: ControlSettings, count: int) -> None:
        self._always = not settings.law.has_two_rates
        self._tick = 1 / settings.rate
        # One lost report must not make a link stale.
        self._routine = Period(min(INTERVAL, settings.timeout / 2.5))
        self._news_until = np.full(count, -math.inf)
        self._requests_until = np.full(count, -math.inf)
        self._quiet_after = -math.inf
        self._now = -math.inf
        self._is_routine = True

    def advance(self, now: float) -> None:
        if now < self._now:
            self._news_until[:] = self._requests_until[:] = self._quiet_after = -math.inf
        elif now > self._now + 1.5 * self._tick and self._quiet_after > self._now:
            # What was to be sent at a tick that was missed goes out at this one.
            unsent = (self._news_until > self._now) & (self._news_until < now)
            self._news_until[unsent] = now
            self._quiet_after = max(self._quiet_after, now)
        self._now = now
        self._is_routine = self._routine.begins(now) or self._always

    def senders(self, awake: Mask) -> Indices | None:
        if self._is_routine:
            return np.flatnonzero(awake)
        if self._now > self._quiet_after:
            return None
        return np.flatnonzero(awake & (self._news_until >= self._now))

    def urgencies(self, robots: Selection) -> Array:
        news = self._news_until[robots] >= self._now
        urgencies: Array = 1.0 * news + (self._requests_until[robots] >= self._now)
        return urgencies

    def hurry(self, robots: Indices, seconds: float = 0.0, *, request: bool = False) -> None:
        """Have these robots send at every tick for so long, and at least at the next."""
        if len(robots):
            until = self._now + max(seconds, self._tick) + self._tick / 2
            self._news_until[robots] = np.maximum(self._news_until[robots], until)
            self._quiet_after = max(self._quiet_after, until)
            if request:
                self._requests_until[robots] = until

    def adopt(self, rows: Indices, old: "Pacing", old_rows: Indices) -> None:
        copy_rows(self, rows, old, old_rows, "_news_until", "_requests_until")
        self._quiet_after = max(self._quiet_after, old._quiet_after)
