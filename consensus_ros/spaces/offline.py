"""The paper's own setting: agents that are points of a manifold, in one frame."""

import numpy as np

from consensus_ros.common.extensions import Extensible
from consensus_ros.manifolds import Circle, Grassmann, GrassmannBases, Manifold
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, columns, transposed


class Space(Extensible):
    """A state is a point, and a command is a tangent vector. Arrays have a leading agent axis."""

    def __init__(self, manifold: Manifold) -> None:
        self.manifold = manifold
        """Where the swarm is measured."""
        self.geometry = manifold
        """Where the law works."""
        self.state_shape = self.tangent_shape = manifold.shape

    def points(self, states: Array) -> Array:
        return states

    def states(self, points: Array) -> Array:
        """States that stand for these points."""
        return points

    def seen(self, states: Array, observers: Array) -> Array:
        """What a law is told of each of `states`, by the agent at the point in `observers`."""
        return self.points(states)

    def attitudes(self, states: Array) -> Array:
        """Which way each agent faces, as a quaternion. Of bare points, only a circle's turn."""
        if isinstance(self.manifold, Circle):
            return quaternions.exp(np.outer(Circle.to_angles(states), [0, 0, 1]))
        return columns(quaternions.IDENTITY, len(states))

    def random(self, generator: np.random.Generator, count: int) -> Array:
        return self.geometry.random(generator, count)

    def random_commands(self, generator: np.random.Generator, states: Array) -> Array:
        """Random commands, with a deviation of one along each axis."""
        return self.geometry.to_tangent(states, generator.normal(size=states.shape))

    def advance(self, states: Array, commands: Array, dt: float) -> Array:
        return self.geometry.exp(states, commands * dt)

    def __str__(self) -> str:
        return repr(self.manifold)


class BasisSpace(Space):
    """A Grassmann manifold whose states are n×p bases, for the basis form of the gradient law.

    With M = Y_jᵀ Y_k, agent k sees Y_j M, and the law becomes section 6.3's

        Ẏ_k = 2α Σ_j a_jk (Y_j M − Y_k Mᵀ M)

    The paper prints 4α, which runs twice as fast as its projector form.
    """

    def __init__(self, manifold: Grassmann) -> None:
        super().__init__(manifold)
        self._grassmann = manifold
        self.geometry = GrassmannBases(manifold.p, manifold.n)
        self.state_shape = self.tangent_shape = self.geometry.shape

    def points(self, states: Array) -> Array:
        return self._grassmann.projector(states)

    def states(self, points: Array) -> Array:
        return self._grassmann.basis(points)

    def seen(self, states: Array, observers: Array) -> Array:
        return states @ (transposed(states) @ observers)
