"""The world's measurements as the robots get them: stamped, late, or not at all."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from consensus_ros.interfaces.table import TF
from consensus_ros.numerics.arrays import Array, Indices, Mask
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.world import World


class Measurements(NamedTuple):
    """For each: the robot that is measured, the one that measures it, and a stamped row."""

    senders: Indices
    receivers: Indices
    rows: Array

    def among(self, chosen: Mask) -> "Measurements":
        return Measurements(self.senders[chosen], self.receivers[chosen], self.rows[chosen])


class Sensors:
    """The same offline and in the simulator node."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._world = world
        delay = scenario.sensor_delay
        self._attitude_line = _DelayLine(delay.attitude, delay.robots)
        self._relative_line = _DelayLine(delay.relative, delay.robots)
        self.relatives_are_late = delay.relative > 0
        """If so, `relatives` must be called at every tick."""

    def attitudes(self, now: float) -> Measurements:
        alive = np.flatnonzero(self._world.alive)
        rows = _stamped(now, self._world.attitudes())
        rows = rows if len(alive) == len(rows) else rows[alive]
        return self._attitude_line.carry(now, Measurements(alive, alive, rows))

    def relatives(
        self, now: float, time: float, senders: Indices, receivers: Indices
    ) -> Measurements:
        """On those of these links whose robots work, and are in sight at this time of the run."""
        world = self._world
        seen = world.alive[senders] & world.alive[receivers]
        visible = world.cameras.visible(time, senders, receivers)
        if visible is not None:
            seen &= visible
        senders = senders[seen]
        receivers = receivers[seen]
        rows = _stamped(now, world.relatives(senders, receivers))
        return self._relative_line.carry(now, Measurements(senders, receivers, rows))


def require_simulated_interface(scenario: Scenario) -> None:
    for interface in [scenario.interface, *scenario.interface.robots.values()]:
        if TF in (interface.attitude, interface.relative) or interface.command_adapter.handshake:
            raise ScenarioError(
                f"{scenario.source}: the simulator node speaks neither TF nor PX4's modes. Set "
                "body: external for real robots, or use `consensus-ros simulate`."
            )


class _DelayLine:
    def __init__(self, delay: float, robots: tuple[int, ...] | None) -> None:
        self._delay = delay
        self._robots = robots
        self._waiting: deque[tuple[float, Measurements]] = deque()

    def carry(self, now: float, taken: Measurements) -> Measurements:
        if not self._delay:
            return taken
        late = np.ones(len(taken.rows), dtype=bool)
        if self._robots is not None:
            late = np.isin(taken.receivers, self._robots)
        if self._waiting and now < self._waiting[-1][0]:  # the clock was reset
            self._waiting.clear()
        self._waiting.append((now, taken.among(late)))
        due = [taken.among(~late)]
        while self._waiting and self._waiting[0][0] + self._delay <= now + 1e-6:
            due.append(self._waiting.popleft()[1])
        return Measurements(*(np.concatenate(parts) for parts in zip(*due, strict=True)))


def _stamped(now: float, states: Array) -> Array:
    rows = np.empty((len(states), 1 + math.prod(states.shape[1:])), order="F")
    rows[:, 0] = now
    rows[:, 1:] = states.reshape(rows[:, 1:].shape)
    return rows
