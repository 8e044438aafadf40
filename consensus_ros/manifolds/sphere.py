"""The spheres, and the circle among them."""

import numpy as np

from consensus_ros.manifolds.base import GAP_TOLERANCE, Manifold, dimension
from consensus_ros.numerics.arrays import TINY, Array, Mask, dots, lengths, scaled


class Sphere(Manifold):
    """Sⁿ: the unit vectors of Rⁿ⁺¹, with the round metric."""

    requirement = "a point is a unit vector"

    def __init__(self, n: int) -> None:
        self.n = dimension("n", n, 1)
        self.shape = (self.n + 1,)

    def project(self, ambient: Array) -> Array:
        norms = lengths(ambient)[..., None]
        points: Array = ambient / (norms + TINY)
        points[..., :1][norms == 0] = 1  # every point is as near to the origin as any other
        return points

    def projection_is_unique(self, ambient: Array) -> Mask:
        return np.asarray(lengths(ambient) > GAP_TOLERANCE)

    def to_tangent(self, point: Array, ambient: Array) -> Array:
        tangent_vector: Array = ambient - scaled(dots(point, ambient), point)
        return tangent_vector

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        angle = lengths(tangent_vector)
        moved = scaled(np.cos(angle), point) + scaled(np.sinc(angle / np.pi), tangent_vector)
        return self.project(moved)

    def log(self, point: Array, target: Array) -> Array:
        # Twice, because near the antipode the first result is mostly rounding error.
        direction = self.to_tangent(point, self.to_tangent(point, target))
        return scaled(self.angle(point, target) / (lengths(direction) + 1e-30), direction)

    def __repr__(self) -> str:
        return f"Sphere({self.n})"


class Circle(Sphere):
    """S¹: the angle θ is the point (cos θ, sin θ)."""

    def __init__(self) -> None:
        super().__init__(1)

    @staticmethod
    def from_angles(angles: Array) -> Array:
        return np.stack([np.cos(angles), np.sin(angles)], axis=-1)

    @staticmethod
    def to_angles(points: Array) -> Array:
        angles: Array = np.arctan2(points[..., 1], points[..., 0])
        return angles

    def __repr__(self) -> str:
        return "Circle()"
