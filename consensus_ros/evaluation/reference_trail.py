"""What a run's references have done, which one frame does not show."""

import math
from collections import deque

import numpy as np

from consensus_ros.evaluation.result import Frame
from consensus_ros.laws import Goal
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace
from consensus_ros.spaces.formations import deviations

_TURN_TIME = 1.0  # s; a reference that changes twice in this time turns, and does not just step
_COASTING = 1.0  # s for which a swarm may go on turning after its reference is stale
_FAR = 0.5  # rad; skewed mounts do not take a swarm this far from a reference that it had reached


class ReferenceTrail:
    """A swarm rests at its last reference, so it must come to that even once it has gone stale."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._last: Array | None = None
        self._time = 0.0  # when that was last in force
        self._frame_generation = 0  # of the states, when that was last in force
        self._changes = deque([-math.inf] * 2, maxlen=2)  # the times of its last two changes
        self._speed = 0.0  # over the time between those
        self.is_turning = False
        """Whether the reference turns, or did as it ended."""
        self.is_missed = False
        """Whether the swarm has yet to come to the last reference, or has left it again."""
        self.is_lost = False
        """Whether it is missed, and where it lies is no longer known. It then stays missed."""

    def add(self, frame: Frame) -> None:
        self.is_lost = False
        # The error is NaN if fewer than two robots work, or they cannot be compared.
        # The swarm can then be seen to be away from the reference, but not to have arrived.
        has_error = not math.isnan(frame.error)
        if frame.reference is not None:
            self._take(frame.time, frame.reference)
            self._frame_generation = frame.frame_generation
            if has_error:
                self.is_missed = frame.error > self._reach
            else:
                self.is_missed |= not self._is_near(frame)
        elif frame.goal is not Goal.SYNCHRONIZE:
            self._last, self.is_missed = None, False
        elif self.is_missed:
            self.is_lost = frame.frame_generation != self._frame_generation
            self.is_missed = self.is_lost or not (has_error and self._is_near(frame))
        elif self._last is not None and self._scenario.body.kind != "external":
            # Real robots' frames drift by an unknown angle, so this is known only in a simulation.
            drifted = 2 * self._scenario.sensor_drift * (frame.time - self._time)
            self.is_missed = self._distance(frame) > self._reach + _FAR + drifted

    def _take(self, time: float, reference: Array) -> None:
        if self._last is not None and not np.array_equal(reference, self._last):
            angle = float(quaternions.separation(self._last[None], reference[None])[0, 0])
            self._speed = angle / (time - self._changes[-1] + 1e-9)
            self._changes.append(time)
        self._last, self._time = reference, time
        self.is_turning = time - self._changes[0] < _TURN_TIME + self._scenario.timeout

    def _is_near(self, frame: Frame) -> bool:
        return self._distance(frame) <= self._reach

    def _distance(self, frame: Frame) -> float:
        """The largest angle from the last reference, or NaN if no robot works."""
        space = self._scenario.space
        assert isinstance(space, RobotSpace)  # only robots follow references
        angles = deviations(space, frame.states, frame.formation, self._last)[frame.working]
        return float(angles.max()) if len(angles) else math.nan

    @property
    def _reach(self) -> float:
        """How near counts, in rad. Robots within the tolerance of their mean are twice that apart.

        A reference that turns is carried on for a while, so the swarm rests further on.
        """
        scenario = self._scenario
        speed = min(self._speed, scenario.max_angular_velocity) if self.is_turning else 0.0
        return 2 * scenario.tolerance + speed * (scenario.timeout + _COASTING)
