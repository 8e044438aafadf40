"""What a swarm agrees on, and how that relates to a robot's state and its command."""

from abc import ABC, abstractmethod

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array
from consensus_ros.manifolds import Attitudes, Manifold


class Space:
    """An offline space: a state is a point, a command is a tangent vector, and there is one frame.

    Every array has a leading agent axis.
    """

    def __init__(self, manifold: Manifold) -> None:
        self.manifold = manifold
        self.state_shape = manifold.shape

    def points(self, states: Array) -> Array:
        return states

    def random(self, generator: np.random.Generator, count: int) -> Array:
        return self.manifold.random(generator, count)

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        return self.manifold.exp(states, commands * dt)

    def __str__(self) -> str:
        return repr(self.manifold)


class RobotSpace(Space, ABC):
    """A state is an attitude quaternion, and a command is a body-frame angular velocity.

    A `rotation` is the attitude as a matrix. The manifold's points are read from it, so they are in
    whichever frame the attitude is.
    """

    kind: str

    def __init__(self, manifold: Manifold) -> None:
        self.manifold = manifold
        self.state_shape = (4,)

    @abstractmethod
    def read(self, rotations: Array) -> Array:
        """The point of the manifold that each attitude stands for."""

    @abstractmethod
    def turn(self, rotations: Array, ambient: Array) -> Array:
        """Take vectors of the embedding space from a body frame to its reference frame."""

    @abstractmethod
    def commands(self, rotations: Array, points: Array, velocities: Array) -> Array:
        """The body rates that give the points these tangent velocities."""

    def unturn(self, rotations: Array, ambient: Array) -> Array:
        """The inverse of `turn`."""
        return self.turn(rotations.swapaxes(-1, -2), ambient)

    def points(self, states: Array) -> Array:
        return self.read(quaternions.to_matrix(states))

    def random(self, generator: np.random.Generator, count: int) -> Array:
        return quaternions.random(generator, count)

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        return quaternions.normalized(quaternions.multiply(states, quaternions.exp(commands * dt)))

    def __str__(self) -> str:
        return self.kind


class FullAttitude(RobotSpace):
    """The whole attitude: SO(3)."""

    kind = "so3"

    def __init__(self) -> None:
        super().__init__(Attitudes())

    def read(self, rotations: Array) -> Array:
        return rotations

    def turn(self, rotations: Array, ambient: Array) -> Array:
        return rotations @ ambient

    def commands(self, rotations: Array, points: Array, velocities: Array) -> Array:
        return velocities
