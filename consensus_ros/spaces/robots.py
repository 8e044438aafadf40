"""The spaces of real robots: all of an attitude, its heading, or one of its axes."""

from abc import ABC, abstractmethod

import numpy as np

from consensus_ros.manifolds import Attitudes, Circle, Manifold, Sphere, rotations3
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, dots, lengths, scaled, transposed
from consensus_ros.spaces.offline import Space


class RobotSpace(Space, ABC):
    """A state is an attitude quaternion, and a command is a body-frame angular velocity.

    A `rotation` is the attitude as a matrix. The manifold's points are read from it, so they are in
    whichever frame the attitude is.
    """

    kind: str
    axes: Array = np.eye(3)
    """Orthonormal rows: the body axes about which a robot is ever commanded."""

    def __init__(self, manifold: Manifold) -> None:
        super().__init__(manifold)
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
        return self.turn(transposed(rotations), ambient)

    def reframe(self, offsets: Array, ambient: Array) -> Array:
        """Take vectors of the embedding space from one reference frame to another."""
        return self.turn(offsets, ambient)

    def targets(self, estimators: Array) -> Array:
        """What `turns` needs of each estimator. It is worked out only when one changes."""
        return self.manifold.project(estimators)

    def turns(self, attitudes: Array, targets: Array) -> Array:
        """The body-frame rotation vector that takes each attitude to its target."""
        rotations = quaternions.to_matrix(attitudes)
        points = self.read(rotations)
        return self.commands(rotations, points, self.manifold.log(points, targets))

    def points(self, states: Array) -> Array:
        return self.read(quaternions.to_matrix(states))

    def attitudes(self, states: Array) -> Array:
        return states

    def random(self, generator: np.random.Generator, count: int) -> Array:
        """Random attitudes. They also serve as private frames."""
        return quaternions.random(generator, count)

    def random_commands(self, generator: np.random.Generator, states: Array) -> Array:
        return generator.normal(size=(len(states), 3))

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        return quaternions.turned(states, commands * dt)

    def __str__(self) -> str:
        return self.kind


class FullAttitude(RobotSpace):
    """The whole attitude: SO(3)."""

    kind = "so3"

    def __init__(self) -> None:
        super().__init__(Attitudes())
        self.tangent_shape = (3,)

    def read(self, rotations: Array) -> Array:
        return rotations

    def turn(self, rotations: Array, ambient: Array) -> Array:
        return rotations3.product(rotations, ambient)

    def commands(self, rotations: Array, points: Array, velocities: Array) -> Array:
        return velocities

    def states(self, points: Array) -> Array:
        return quaternions.from_matrix(points)

    def targets(self, estimators: Array) -> Array:
        return quaternions.from_matrix(self.manifold.project(estimators))

    def turns(self, attitudes: Array, targets: Array) -> Array:
        return quaternions.between(attitudes, targets)

    def spread(self, states: Array) -> float:
        return float(self.spreads(states[None])[0])

    def spreads(self, states: Array) -> Array:
        """For each swarm, the largest angle to the chordal mean: the top eigenvector of Σ q qᵀ.

        states: (swarms, robots, 4).
        """
        states = np.ascontiguousarray(states)
        means = np.linalg.eigh(transposed(states) @ states)[1][:, None, :, -1]
        chords = lengths(states - scaled(np.copysign(1.0, dots(states, means)), means))
        angles: Array = 4 * np.arcsin(chords.max(axis=1) / 2)
        return angles


class Heading(RobotSpace):
    """Yaw alone: the direction of the body's x axis, seen from above. Every frame has z up."""

    kind = "heading"
    axes = np.array([[0.0, 0.0, 1.0]])

    def __init__(self) -> None:
        super().__init__(Circle())

    def read(self, rotations: Array) -> Array:
        return self.manifold.project(rotations[:, :2, 0])

    def turn(self, rotations: Array, ambient: Array) -> Array:
        cosine, sine = self.read(rotations).T
        return scaled(cosine, ambient) + scaled(sine, _left(ambient))

    def unturn(self, rotations: Array, ambient: Array) -> Array:
        cosine, sine = self.read(rotations).T
        return scaled(cosine, ambient) - scaled(sine, _left(ambient))

    def reframe(self, offsets: Array, ambient: Array) -> Array:
        """By the nearest turn about z, since a skewed mount can tilt an offset."""
        cosine, sine = self.manifold.project(offsets[:, :2, 0] - _left(offsets[:, :2, 1])).T
        return scaled(cosine, ambient) + scaled(sine, _left(ambient))

    def commands(self, rotations: Array, points: Array, velocities: Array) -> Array:
        commands = np.zeros((len(points), 3))
        upright = np.copysign(1.0, rotations[:, 2, 2])
        commands[:, 2] = upright * dots(_left(points), velocities)
        return commands

    def states(self, points: Array) -> Array:
        return quaternions.exp(np.outer(Circle.to_angles(points), [0.0, 0.0, 1.0]))

    def random(self, generator: np.random.Generator, count: int) -> Array:
        return self.states(self.manifold.random(generator, count))


class Pointing(RobotSpace):
    """The direction of one body axis. The spin about that axis is never commanded."""

    kind = "pointing"

    def __init__(self, axis: Array) -> None:
        super().__init__(Sphere(2))
        self.axis = axis
        self._cross = np.cross(axis, np.eye(3))  # v @ _cross is axis × v
        across = quaternions.normalized(self._cross[np.abs(axis).argmin()])
        self.axes = np.array([across, across @ self._cross])

    def read(self, rotations: Array) -> Array:
        return rotations @ self.axis

    def turn(self, rotations: Array, ambient: Array) -> Array:
        return (rotations @ ambient[..., None])[..., 0]

    def commands(self, rotations: Array, points: Array, velocities: Array) -> Array:
        return self.unturn(rotations, velocities) @ self._cross

    def states(self, points: Array) -> Array:
        """The shortest turns that aim the axis at these points."""
        turns = np.column_stack([points @ self._cross, 1 + points @ self.axis])
        turns[lengths(turns) < 1e-9] = [*self._cross[np.abs(self.axis).argmin()], 0]  # a half turn
        return quaternions.normalized(turns)


def _left(vectors: Array) -> Array:
    """Plane vectors, turned by a right angle."""
    turned: Array = vectors[:, ::-1] * [-1.0, 1.0]
    return turned
