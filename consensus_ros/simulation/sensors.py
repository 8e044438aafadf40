"""The world's measurements as the robots get them: stamped, late, or not at all."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from consensus_ros.graphs import Range
from consensus_ros.interfaces.standard import TwistCommand
from consensus_ros.interfaces.table import TF
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, dots, lengths, take_rows
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.world import World


class Measurements(NamedTuple):
    """For each: the robot that is measured, the one that measures it, and a stamped row."""

    senders: Indices
    receivers: Indices
    rows: Array

    def among(self, chosen: Mask) -> "Measurements":
        return Measurements(self.senders[chosen], self.receivers[chosen], self.rows[chosen])

    def joined(self, other: "Measurements") -> "Measurements":
        """With the values of the same measurements of another quantity after their own."""
        return self._replace(rows=np.hstack([self.rows, other.rows[:, 1:]]))


class Sensors:
    """The same offline and in the simulator node."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._world = world
        delay = scenario.sensor_delay
        self._attitude_line = _DelayLine(delay.attitude, delay.robots)
        self._relative_line = _DelayLine(delay.relative, delay.robots)
        self.relatives_are_late = delay.relative > 0
        """If so, `relatives` must be called at every tick."""
        self._position_line = _DelayLine(delay.attitude, delay.robots)
        self._sighting_line = _DelayLine(delay.relative, delay.robots)
        self.scenario = scenario
        """It is replaced when the graph changes, since a range graph says how far cameras see."""

    def attitudes(self, now: float) -> Measurements:
        return self._attitude_line.carry(now, self._of_live_robots(now, self._world.attitudes()))

    def own_positions(self, now: float) -> Measurements:
        """They come with the attitudes: from the same robots, in the same frames, and as late."""
        positions = self._world.own_positions()
        return self._position_line.carry(now, self._of_live_robots(now, positions))

    def relatives(
        self, now: float, time: float, senders: Indices, receivers: Indices
    ) -> Measurements:
        """On those of these links that are in sight at this time of the run."""
        senders, receivers = self._in_sight(time, senders, receivers)
        rows = _stamped(now, self._world.relatives(senders, receivers))
        return self._relative_line.carry(now, Measurements(senders, receivers, rows))

    def sightings(
        self, now: float, time: float, senders: Indices, receivers: Indices
    ) -> Measurements:
        """The positions that go with those `relatives`."""
        senders, receivers = self._in_sight(time, senders, receivers)
        rows = _stamped(now, self._world.relative_positions(senders, receivers))
        return self._sighting_line.carry(now, Measurements(senders, receivers, rows))

    def _of_live_robots(self, now: float, values: Array) -> Measurements:
        alive = np.flatnonzero(self._world.alive)
        rows = _stamped(now, values)
        return Measurements(alive, alive, rows if len(alive) == len(rows) else rows[alive])

    def _in_sight(
        self, time: float, senders: Indices, receivers: Indices
    ) -> tuple[Indices, Indices]:
        """A robot that fails vanishes, unless the others brake for it: then its tag is seen."""
        world, graph = self._world, self.scenario.graph
        seen = world.alive[receivers]
        cruise = self.scenario.cruise
        if not (cruise and cruise.clearance):
            seen &= world.alive[senders]
        visible = world.cameras.visible(time, senders, receivers)
        if visible is not None:
            seen &= visible
        if isinstance(graph, Range):
            offsets = world.offsets(senders, receivers)
            forwards = take_rows(quaternions.forward(world.states), receivers)
            seen &= graph.covers(lengths(offsets), dots(offsets, forwards))
        return senders[seen], receivers[seen]


def require_simulated_interface(scenario: Scenario) -> None:
    for interface in [scenario.interface, *scenario.interface.robots.values()]:
        if TF in (interface.attitude, interface.relative) or interface.command_adapter.handshake:
            raise ScenarioError(
                f"{scenario.source}: the simulator node speaks neither TF nor PX4's modes. Set "
                "body: external for real robots, or use `consensus-ros simulate`."
            )
        if scenario.cruise and not isinstance(interface.command_adapter, TwistCommand):
            raise ScenarioError(
                f"{scenario.source}: the simulator node drives a robot only by a twist. Change "
                "interface.command, or use `consensus-ros simulate`."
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
