"""Between the law and the bodies: from states to points, and from velocities to commands."""

from abc import ABC, abstractmethod

import numpy as np

from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices
from consensus_ros.spaces import RobotSpace, Space
from consensus_ros.spaces.formations import Stations


class Embodiment(ABC):
    """How the agents' states and commands relate to the law's points and velocities."""

    @abstractmethod
    def read(self, states: Array) -> Array:
        """The law's points for this tick's states. The other methods refer to those states."""

    @abstractmethod
    def commands(self, points: Array, velocities: Array, gain: float | None = None) -> Array:
        """The commands that give the points these velocities. `gain` is that of the `Demand`."""

    @abstractmethod
    def from_body_frames(self, rows: Indices, vectors: Array) -> Array:
        """Take vectors of the embedding space from these robots' bodies to their own frames."""


class BarePoints(Embodiment):
    """The paper's agents, whose states are the points and whose commands are the velocities."""

    def __init__(self, space: Space) -> None:
        self._shape = (-1, *space.state_shape)

    def read(self, states: Array) -> Array:
        return states.reshape(self._shape).copy()

    def commands(self, points: Array, velocities: Array, gain: float | None = None) -> Array:
        return velocities

    def from_body_frames(self, rows: Indices, vectors: Array) -> Array:
        return vectors


class Bodies(Embodiment):
    """Robots, whose states are attitudes and whose commands are body rates."""

    def __init__(self, space: RobotSpace) -> None:
        self._space = space
        self._rotations: Array = np.zeros((0, 3, 3))

    def read(self, states: Array) -> Array:
        self._rotations = quaternions.to_matrix(states)
        return self._space.read(self._rotations)

    def commands(self, points: Array, velocities: Array, gain: float | None = None) -> Array:
        return self._space.commands(self._rotations, points, velocities)

    def from_body_frames(self, rows: Indices, vectors: Array) -> Array:
        return self._space.turn(self._rotations[rows], vectors)


class BodiesInFormation(Bodies):
    """Robots that each keep an offset from the attitude that the law agrees on."""

    def __init__(self, space: RobotSpace, stations: Stations) -> None:
        super().__init__(space)
        self._stations = stations

    def read(self, states: Array) -> Array:
        self._rotations = quaternions.to_matrix(states)
        return self._stations.points(self._rotations)

    def commands(self, points: Array, velocities: Array, gain: float | None = None) -> Array:
        return self._stations.commands(self._rotations, points, velocities, gain or 0.0)


def bodies_of(settings: ControlSettings, robots: Indices) -> Embodiment:
    space = settings.space
    if not isinstance(space, RobotSpace):
        return BarePoints(space)
    if settings.formation is None or not settings.body_space:
        return Bodies(space)
    return BodiesInFormation(space, Stations(settings.body_space, settings.formation[robots]))
