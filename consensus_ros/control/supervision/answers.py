"""What a robot's answers to the pulses of a test turn say of it."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from consensus_ros.control.supervision.motion_check import MAX_SKEW
from consensus_ros.control.supervision.track import LONGEST_DELAY, Fit
from consensus_ros.numerics.arrays import Array

MAX_SCALE = 3.0
"""A robot that turns more than this many times as far as it is commanded fails."""

_LEAST_ANSWER = 0.004  # rad; a smaller turn counts as none, even from a sensor without noise
_LEAST_SCALE = 0.03  # nor does a smaller share of the pulse, as from a sensor in other units
_STILL = 0.012  # rad; an attitude that wanders no further from a line has not moved
_FREE_SCALE = 0.3  # an answer about an axis that is never commanded counts from this scale on
_LEAST_DRIFT = 0.002  # rad/s
_SIGNIFICANT = 4  # standard errors
# As shares of the turn that answers a pulse: how well one delay and one scale must explain all the
# answers, and by how much the first may differ from the rest. A robot's own sway comes on top.
_MAX_MISFIT = 0.08
_MAX_CHANGE = 0.4
_SWAY = 0.005  # rad


class Symptom(Enum):
    """What a robot that fails its test turn was seen to do. `symptoms` has the words for each."""

    FROZEN = auto()
    STILL = auto()
    REVERSED = auto()
    SKEWED = auto()
    TOO_FAR = auto()
    RESTLESS = auto()
    RUNAWAY = auto()
    OUT_OF_STEP = auto()

    @property
    def is_unmoved(self) -> bool:
        return self in (Symptom.FROZEN, Symptom.STILL)

    @property
    def is_conclusive(self) -> bool:
        """If it is not, the pulses may only have been too gentle, or have been disturbed."""
        return not self.is_unmoved and self is not Symptom.OUT_OF_STEP


class Failure(NamedTuple):
    """`figure` is a speed in rad/s, a skew in rad, or a scale, as the symptom's text says."""

    symptom: Symptom
    figure: float = 0.0


class Answers(NamedTuple):
    """The answers to a round of equal pulses, so far."""

    fit: Fit
    axis: Array
    """The axis of the pulses."""
    axes: Array
    """All those about which the robot is ever commanded."""
    speed: float
    angle: float
    """These two are those of each pulse."""
    is_weak: bool
    """Whether the scenario limits its acceleration, which may explain however small an answer."""

    @property
    def scale(self) -> float:
        """The turn about the pulses' axis, for each radian commanded."""
        return float(self.fit.response @ self.axis)

    @property
    def least_drift(self) -> float:
        """The slowest drift that these answers could have shown, in rad/s."""
        return _LEAST_DRIFT + _SIGNIFICANT * self.fit.drift_error

    def failure(self) -> Failure | None:
        """It is None if the robot has followed the pulses."""
        fit = self.fit
        size = self._size(fit.response)
        turn = size * self.angle
        least = _LEAST_ANSWER / self.angle + _SIGNIFICANT * fit.error
        least = least if self.is_weak else max(least, _LEAST_SCALE)
        if size < least and np.linalg.norm(fit.response) > max(_FREE_SCALE, 2 * least):
            return Failure(Symptom.SKEWED, math.pi / 2)
        if size < least and fit.misfit < _STILL:
            return Failure(Symptom.STILL if fit.has_changed else Symptom.FROZEN, self.speed)
        is_explained = fit.misfit < _MAX_MISFIT * turn + min(_SWAY, turn / 5)
        if size < least or not is_explained or fit.delay > LONGEST_DELAY:
            return Failure(Symptom.OUT_OF_STEP)
        skew = math.acos(min(max(self.scale / size, -1), 1))
        if skew <= MAX_SKEW + 2 * fit.error / size:
            return Failure(Symptom.TOO_FAR, size) if size > MAX_SCALE else None
        if size > MAX_SCALE:  # a push is far likelier than two faults at once
            return Failure(Symptom.OUT_OF_STEP)
        return Failure(Symptom.REVERSED if skew > math.pi - MAX_SKEW else Symptom.SKEWED, skew)

    def are_like(self, first: "Answers") -> bool:
        """Whether the first pulse alone had given the same picture."""
        change = self._size(self.fit.response - first.fit.response)
        slack = _SIGNIFICANT * first.fit.error + 2 * _SWAY / self.angle
        has_same_verdict = (self.failure() is None) == (first.failure() is None)
        return has_same_verdict and change < _MAX_CHANGE * self._size(self.fit.response) + slack

    def holding_command(self, held: Array) -> Array:
        """The command that would cancel the robot's drift, or zero if that is lost in the noise.

        `held` is what it was commanded throughout, besides the pulses.
        """
        # A weak or slow body follows a small steady command better than it follows a pulse.
        scale = min(max(self.scale, 1), MAX_SCALE)
        command: Array = held - self.fit.drift @ self.axes.T @ self.axes / scale
        return command if np.linalg.norm(command) * scale > self.least_drift else np.zeros(3)

    def _size(self, vector: Array) -> float:
        return float(np.linalg.norm(self.axes @ vector))
