"""What a run's references have done, which one frame does not show."""

import math
from collections import deque

import numpy as np

from consensus_ros.evaluation.result import Frame
from consensus_ros.laws import Goal
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace
from consensus_ros.spaces.formations import deviations

_NEAR = 0.1  # rad beyond the tolerance; a swarm that comes this near has had the reference
_TURN_TIME = 1.0  # s; a reference that changes twice in this time turns, and does not just step


class ReferenceTrail:
    """A swarm rests at its last reference, so it must come to that even once it has gone stale."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._last: Array | None = None
        self._changes = deque([-math.inf] * 2, maxlen=2)
        self.is_turning = False
        """Whether the reference turns, or did as it ended."""
        self.is_missed = False
        """Whether the swarm has yet to come near the last reference."""

    def add(self, frame: Frame) -> None:
        scenario = self._scenario
        if frame.reference is not None:
            if self._last is not None and not np.array_equal(frame.reference, self._last):
                self._changes.append(frame.time)
            self._last = frame.reference
            self.is_turning = frame.time - self._changes[0] < _TURN_TIME + scenario.timeout
            self.is_missed = not frame.error <= scenario.tolerance + _NEAR
        elif self.is_missed:
            self.is_missed = frame.goal is Goal.SYNCHRONIZE and not self._is_near(frame)

    def _is_near(self, frame: Frame) -> bool:
        scenario = self._scenario
        assert isinstance(scenario.space, RobotSpace)  # only robots follow references
        angles = deviations(scenario.space, frame.states, frame.formation, self._last)
        carried_on = self.is_turning * scenario.max_angular_velocity * scenario.timeout
        allowed = scenario.tolerance + _NEAR + carried_on
        return bool(frame.working.any() and angles[frame.working].max() <= allowed)
