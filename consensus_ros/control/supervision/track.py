"""What one robot's attitude does during a test turn: when it rests, and how it answers pulses."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array

LONGEST_DELAY = 1.5
"""Seconds for which an answer to a command is awaited. Robots' owners report up to 1 s."""
WINDOW = 1.0
"""Seconds over which a robot must turn steadily, or not at all, to count as resting."""

_LEAST_SAMPLES = 10  # in that window, which is longer for a slow sensor
# The answers that are tried: by how much the middle of each is delayed, and over how long it is
# spread, in seconds. A late drive only delays an answer, while a slow body also spreads it.
_TIMINGS = np.transpose(
    [
        (delay, spread)
        for delay in np.arange(0, LONGEST_DELAY + 0.5, 0.05)
        for spread in (0.02, 0.3, 0.6, 1.0, 1.5)
        if spread / 2 <= delay + 0.02
    ]
)


class Rest(NamedTuple):
    """The straight line that fits one second of a track. Angles are in rad."""

    start: float
    time: float
    """The middle of that second."""
    turn: Array
    """The track's value at that time."""
    rate: Array
    rate_error: float
    """The standard error of `rate`, about each axis."""
    scatter: float
    """The deviation of the samples from the line, about each axis."""
    misfit: float
    """The part of that which the sensor's noise does not explain."""


class Fit(NamedTuple):
    """The best explanation of a track: a steady drift, and the commands scaled and delayed."""

    response: Array
    """The rotation vector that is measured for each radian that is commanded."""
    error: float
    """The standard error of that, about each axis."""
    delay: float
    spread: float
    """These two are in seconds, as for `_TIMINGS`."""
    drift: Array
    """In rad/s."""
    drift_error: float
    misfit: float
    """The deviation from this explanation that the sensor's noise does not explain, in rad."""
    has_changed: bool
    """Whether any attitude of the track has differed from the first, even in its last digit."""


class Track:
    """How far a robot has turned since its test began, and how far it has been commanded to.

    The turn is the sum of the steps between its attitudes, each in the body frame.
    Only the turns about `axes` count towards a misfit, since the others are left free.
    """

    def __init__(self, axes: Array) -> None:
        self._axes = axes
        self._times: list[float] = []
        self._turns: list[Array] = []
        self._attitude = quaternions.IDENTITY
        self._ticks: list[float] = []
        self._commanded: list[float] = []
        self._has_changed = False

    @property
    def time(self) -> float:
        """When the latest attitude was measured."""
        return self._times[-1]

    @property
    def turn(self) -> Array:
        return self._turns[-1]

    def add(self, now: float, commanded: float, stamp: float, attitude: Array) -> None:
        """Call it at every tick, with the angle commanded so far and the latest attitude."""
        self._ticks.append(now)
        self._commanded.append(commanded)
        if not self._times:
            self._turns.append(np.zeros(3))
        elif stamp > self.time:
            step = quaternions.between(self._attitude[None], attitude[None])[0]
            self._turns.append(self.turn + step)
            self._has_changed |= bool((attitude != self._attitude).any())
        else:
            return
        self._times.append(stamp)
        self._attitude = attitude.copy()

    def rest(self, ago: float = 0.0) -> Rest | None:
        """That of the second which ended so long ago. It is None until there are samples enough."""
        end = bisect_right(self._times, self.time - ago)
        first = min(bisect_left(self._times, self.time - ago - WINDOW), end - _LEAST_SAMPLES)
        if first < 0:
            return None
        times = np.array(self._times[first:end])
        turns = np.array(self._turns[first:end])
        rate, residuals = _without_line(times, turns)
        scatter, misfit = self._deviations(residuals)
        rate_error = scatter / float(np.linalg.norm(times - times.mean()))
        return Rest(times[0], times.mean(), turns.mean(axis=0), rate, rate_error, scatter, misfit)

    def fit(self, start: float, first_pulse: float, timing: Array = _TIMINGS) -> Fit:
        """Explain the track since `start` by the commands since `first_pulse`, by least squares.

        `timing` has a row of the delays, and a row of the spreads, of the answers to try.
        """
        first = bisect_left(self._times, start)
        times = np.array(self._times[first:])
        slope, turns = _without_line(times, np.array(self._turns[first:]))
        slopes, answers = _without_line(times, self._answers(times, first_pulse, *timing))
        powers = np.sum(answers**2, axis=0) + 1e-30
        responses = answers.T @ turns / powers[:, None]
        is_seen = powers >= 0.1 * powers.max()  # an answer that has hardly begun fits anything
        best = int(np.argmax(np.sum(responses**2, axis=1) * powers * is_seen))
        response = responses[best]
        scatter, misfit = self._deviations(turns - np.outer(answers[:, best], response))
        error = scatter / math.sqrt(powers[best])
        # A misfit is no noise that averages out, so it counts in full against the drift.
        drift_error = scatter / float(np.linalg.norm(times - times.mean()))
        drift_error += error * abs(slopes[best]) + misfit / (times[-1] - times[0])
        drift = slope - slopes[best] * response
        delay, spread = timing[:, best].tolist()
        return Fit(response, error, delay, spread, drift, drift_error, misfit, self._has_changed)

    def _answers(self, times: Array, first_pulse: float, delays: Array, spreads: Array) -> Array:
        """(times, answers): the commanded angle, averaged over each spread and then delayed."""
        first = bisect_left(self._ticks, first_pulse)
        ticks = np.array([*self._ticks[first:], self._ticks[-1] + 1])
        angles = np.array([*self._commanded[first:], self._commanded[-1]]) - self._commanded[first]
        integral = np.append(0, np.cumsum(np.diff(ticks) * (angles[1:] + angles[:-1]) / 2))
        middles = times[:, None] - delays
        ends, starts = (np.interp(middles + s * spreads / 2, ticks, integral) for s in (1, -1))
        answers: Array = (ends - starts) / spreads
        return answers

    def _deviations(self, residuals: Array) -> tuple[float, float]:
        """Their deviation about each axis, and that of the part which is no white noise."""
        residuals = residuals @ self._axes.T
        variance = float(np.mean(residuals**2))
        # Noise is new in each sample, so it adds nothing to the product of two samples in a row.
        shared = float(np.mean(np.sum(residuals[1:] * residuals[:-1], axis=1)))
        chance = 2.5 * variance * math.sqrt(len(self._axes) / len(residuals))
        return math.sqrt(variance), math.sqrt(max(shared - chance, 0))


def _without_line(times: Array, columns: Array) -> tuple[Array, Array]:
    """The slope of each column against time, and what is left of the column without its line."""
    offsets = times - times.mean()
    slopes = offsets @ columns / (offsets @ offsets)
    return slopes, columns - columns.mean(axis=0) - np.outer(offsets, slopes)
