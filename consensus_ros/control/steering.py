"""Between a batch of robots and its law: their places in a formation, and their references."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.control.reference import Reference
from consensus_ros.control.settings import ControlSettings
from consensus_ros.laws.leading import LeadingMemory
from consensus_ros.numerics.arrays import Array, Indices, transposed
from consensus_ros.spaces import FullAttitude, RobotSpace
from consensus_ros.spaces.formations import Stations

_INSTANT = 1e-3  # s


class Steering:
    """With neither a formation nor leaders, it is the robots' space as it is."""

    def __init__(self, settings: ControlSettings, space: RobotSpace, robots: Indices) -> None:
        """`space` is the law's."""
        self._space = space
        self._leaders = settings.leaders
        self._robots = robots
        self._stations = None
        if settings.formation is not None and settings.robot_space:
            self._stations = Stations(settings.robot_space, settings.formation[robots])
        rows = np.flatnonzero(np.isin(robots, settings.leaders)).tolist()
        limits = settings.timeout, settings.max_angular_velocity
        self.references = {row: Reference(*limits) for row in rows}

    def points(self, rotations: Array) -> Array:
        return self._stations.points(rotations) if self._stations else self._space.read(rotations)

    def commands(
        self, rotations: Array, points: Array, velocities: Array, gain: float = 0
    ) -> Array:
        if self._stations:
            return self._stations.commands(rotations, points, velocities, gain)
        return self._space.commands(rotations, points, velocities)

    def feedforward(self, rotations: Array, memory: LeadingMemory) -> Array:
        """The body rates that keep up with a reference that turns."""
        ambient = memory.velocities
        if isinstance(self._space, FullAttitude):  # the same turn, from where the robot is
            ambient = ambient @ transposed(memory.estimators) @ memory.points
        velocities = self._space.geometry.to_tangent(memory.points, ambient)
        return self.commands(rotations, memory.points, velocities)

    def claim(self, now: float, memory: LeadingMemory) -> None:
        """Tell the law what each leader wants. The first in `leaders` has the highest claim."""
        for row, reference in self.references.items():
            memory.claims[row] = 0
            if reference.is_fresh(now):
                times = now + np.array([0, _INSTANT])
                point, next_point = self._space.points(np.array([reference.at(t) for t in times]))
                memory.claims[row] = len(self._leaders) - self._leaders.index(self._robots[row])
                memory.wanted[row] = point, (next_point - point) / _INSTANT
                memory.stepped[row] |= reference.stepped
                reference.stepped = False

    def adopt(self, rows: Sequence[int], old: "Steering", old_rows: Sequence[int]) -> None:
        for row, old_row in zip(rows, old_rows, strict=True):
            if old_row in old.references:
                self.references[row] = old.references[old_row]
