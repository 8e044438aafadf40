"""The time of each tick, and the slower rhythm of routine work."""

import math
from typing import NamedTuple

from consensus_ros.control.settings import ControlSettings

INTERVAL = 0.2
"""Seconds between routine ticks, which update the offsets, the estimators and the histories."""
_MARGIN = 1e-4  # s; it keeps a rounded time from falling just short of its period


class Tick(NamedTuple):
    """The time of one tick, in seconds."""

    now: float
    previous: float
    """The time of the last tick, or −∞."""
    elapsed: float
    """The time since then, up to the timeout."""
    dt: float
    """The same in whole periods, and at least one. A late tick stands for those that it missed."""
    is_routine: bool
    """Whether it is the first tick of an `INTERVAL`, or the first under its settings."""

    def begins(self, seconds: float) -> bool:
        """Whether it is the first tick in its period of that length."""
        return (self.now + _MARGIN) // seconds != (self.previous + _MARGIN) // seconds


class Period:
    """Picks the first tick of each period of the clock. Robots whose clocks agree pick the same."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._count = math.nan

    def begins(self, now: float) -> bool:
        last = self._count
        self._count = (now + _MARGIN) // self._seconds
        return self._count != last


class Clock:
    """Turns the time of each call into a `Tick`."""

    def __init__(self, settings: ControlSettings) -> None:
        self.now = -math.inf
        self._rate = settings.rate
        self._timeout = settings.timeout
        self._routine = Period(INTERVAL)

    def advance(self, now: float) -> Tick:
        previous = self.now
        self.now = now
        elapsed = seconds_since(previous, now, self._timeout)
        dt = whole_periods(elapsed, self._rate)
        return Tick(now, previous, elapsed, dt, self._routine.begins(now))


def seconds_since(then: float, now: float, most: float) -> float:
    """It is zero if `then` is never."""
    return min(now - then, most) if then > -math.inf else 0.0


def whole_periods(seconds: float, rate: float) -> float:
    return max(round(seconds * rate), 1) / rate
