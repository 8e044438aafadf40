"""The test turn: a small turn out and back, which shows whether a robot follows its commands."""

import math

import numpy as np

from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array

_REST = 2.5  # s from a turn that failed to the next try
_SHORTEST = 1.6  # s that a turn takes at least
_LAG = 0.15  # s by which the body is expected to lag: the middle of what a rate loop may have
_LEAST_ANGLE = 0.03  # rad; a noisy sensor gets more
# A turn was followed if at least this share of it was measured, about an axis this near, while the
# attitude drifted no faster than this, in rad/s.
_LEAST_RESPONSE = 0.2
_LEAST_COSINE = 0.8
_MAX_DRIFT = 0.03


class Probe:
    """Tests one robot. It tries two axes in turn, since a sensor may be mounted askew about one."""

    def __init__(self, settings: ControlSettings, start: float, noise: float) -> None:
        assert settings.body_space
        self._axes = axes = settings.body_space.axes
        self._untried = min(len(axes), 2)
        self._axis = len(axes) - 1
        self._angle = _LEAST_ANGLE + noise
        self._period = max(
            _SHORTEST,
            6 / settings.rate,
            math.pi * self._angle / settings.max_angular_velocity,
            math.pi * math.sqrt(4 * self._angle / settings.max_angular_acceleration),
        )
        self._tick = 1 / settings.rate
        self._noise = noise
        self.failures = 0
        self._begin(start)

    @property
    def passed(self) -> bool:
        return not self._untried

    def command(self, now: float) -> Array:
        """The rate of the angle A (1 − cos(2πt / T)) / 2."""
        phase = 2 * math.pi * (now + self._tick / 2 - self._start) / self._period
        speed = math.pi * self._angle / self._period * math.sin(phase) * (0 < phase < 2 * math.pi)
        command: Array = speed * self._axes[self._axis]
        return command

    def observe(self, now: float, stamp: float, attitude: Array) -> None:
        time = stamp - self._start - _LAG
        if time > self._period:
            self._judge(now)
        elif time >= 0:
            self._samples.append([time, *attitude])

    def fail(self, now: float) -> None:
        self.failures += 1
        self._untried = min(len(self._axes), 2)
        self._begin(now + _REST)

    def postpone(self, now: float) -> None:
        """The robot takes no commands now, so begin the turn again as soon as it does."""
        self._begin(now)

    def _begin(self, start: float) -> None:
        self._start = start
        self._samples: list[list[float]] = []

    def _judge(self, now: float) -> None:
        if len(self._samples) < 4 or not self._followed(np.array(self._samples)):
            self.fail(now)
            return
        self._untried -= 1
        self._axis = (self._axis - 1) % len(self._axes)
        self._begin(now)

    def _followed(self, samples: Array) -> bool:
        """Fit the measured turn with the commanded one and a drift."""
        times = samples[:, 0]
        attitudes = samples[:, 1:]
        first = np.broadcast_to(attitudes[0], attitudes.shape)
        turns = quaternions.between(first, attitudes) @ self._axes.T
        commanded = -self._angle / 2 * np.cos(2 * math.pi * times / self._period)
        model = np.column_stack([commanded, times, np.ones_like(times)])
        response, drift, _ = np.linalg.lstsq(model, turns, rcond=None)[0]
        least = max(_LEAST_RESPONSE, _LEAST_COSINE * float(np.linalg.norm(response)))
        most_drift = _MAX_DRIFT + (self._noise + self._angle) / self._period
        return bool(response[self._axis] > least and np.linalg.norm(drift) < most_drift)
