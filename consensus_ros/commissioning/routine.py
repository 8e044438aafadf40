"""The turns that `calibrate` commands, and what it keeps of the answers."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from consensus_ros.control.estimation.stamp_pace import MAX_DELAY
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.spaces import RobotSpace

ANGLE = 0.45
"""rad, out and then back. A camera should still see its neighbours."""
SPEED = 0.3
"""rad/s, unless the scenario's limit is lower."""
STILL = 1.0
"""Seconds of measurements that are averaged between two turns."""
_SETTLE = 0.4  # s
_LONGEST_WAIT = 60.0  # s, for a robot to come to rest


class Move(NamedTuple):
    """One turn of one robot. It was still for `STILL` before `began`, and before `ended`."""

    robot: int
    rates: Array
    began: float
    stopped: float
    ended: float


class Routine:
    """Turns one robot at a time. Give it all measurements, and send its commands at every tick."""

    def __init__(self, scenario: Scenario) -> None:
        space = scenario.space
        if not isinstance(space, RobotSpace):
            raise ScenarioError(f"{scenario.source}: space {space} has no robots to calibrate.")
        self.scenario = scenario
        self.axes = space.axes
        self.speed = min(SPEED, scenario.max_angular_velocity)
        self.moves: list[Move] = []
        self.attitudes: dict[int, list[Sequence[float]]] = defaultdict(list)
        self.relatives: dict[tuple[int, int], list[Sequence[float]]] = defaultdict(list)
        """By sender and receiver. Each row is the arrival, the stamp and the quaternion."""
        self.robot = 0
        self._now = 0.0
        self._steps = self._run()

    @property
    def seconds(self) -> float:
        """About how long it takes."""
        each = 2 * len(self.axes) * (ANGLE / self.speed + _SETTLE + STILL) + STILL
        return each * len(self.scenario.robots)

    def commands(self, now: float) -> Array | None:
        """For every robot, or None once it is over."""
        self._now = now
        rates = next(self._steps, None)
        if rates is None:
            return None
        commands = np.zeros((len(self.scenario.robots), 3))
        commands[self.robot] = rates
        return commands

    def _run(self) -> Iterator[Array]:
        for robot in range(len(self.scenario.robots)):
            self.robot = robot
            yield from self._rest()
            for rates in [sign * self.speed * axis for axis in self.axes for sign in (1, -1)]:
                began = self._now
                while self._now < began + ANGLE / self.speed:
                    self._require_attitude()
                    yield rates
                stopped = self._now
                yield from self._rest()
                self.moves.append(Move(robot, rates, began, stopped, self._now))

    def _rest(self) -> Iterator[Array]:
        began = self._now
        while self._now < began + _SETTLE + STILL or not self._is_still(began):
            if self._now > began + _LONGEST_WAIT:
                name = self.scenario.robots[self.robot]
                raise ScenarioError(f"{name} does not come to rest, though it is commanded zero.")
            yield np.zeros(3)

    def _is_still(self, since: float) -> bool:
        self._require_attitude()
        rows = self.attitudes[self.robot]
        arrival, stamp = rows[-1][:2]
        lateness = arrival - stamp if 0 < arrival - stamp < MAX_DELAY else 0.0
        if self._now < since + lateness + _SETTLE + STILL:
            return False
        recent = window(rows, self._now)
        if len(recent) < 2:
            return True
        turns = quaternions.between(np.broadcast_to(recent[0], recent.shape), recent)
        first, second = np.array_split(turns, 2)
        noise = float(np.median(np.abs(np.diff(turns, 2, axis=0)))) if len(turns) > 2 else 0.0
        moved = np.linalg.norm(second.mean(axis=0) - first.mean(axis=0))
        return bool(moved < 0.001 + 4 * noise / math.sqrt(len(turns)))

    def _require_attitude(self) -> None:
        rows = self.attitudes[self.robot]
        if not rows or rows[-1][0] < self._now - self.scenario.timeout:
            raise ScenarioError(
                f"No fresh attitude comes from {self.scenario.robots[self.robot]}. "
                "`consensus-ros doctor` can say why."
            )


def window(rows: list[Sequence[float]], end: float) -> Array:
    """The quaternions that arrived in the `STILL` seconds before `end`."""
    first, last = (bisect_right(rows, time, key=itemgetter(0)) for time in (end - STILL, end))
    return np.reshape(rows[first:last], (-1, 6))[:, 2:]
