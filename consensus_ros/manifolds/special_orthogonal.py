"""The rotation group SO(n)."""

import numpy as np

from consensus_ros.manifolds import rotations3
from consensus_ros.manifolds.base import GAP_TOLERANCE, Manifold, dimension
from consensus_ros.numerics.arrays import TINY, Array, Mask, lengths, transposed
from consensus_ros.numerics.componentwise import componentwise

_nearest = componentwise(rotations3.nearest_of)
_offset = componentwise(rotations3.offset_of)


class SpecialOrthogonal(Manifold):
    """Rotations of Rⁿ as n×n matrices, with the Frobenius metric.

    A tangent vector at Q is the matrix Q Ω, with Ω skew. `angle` is the root sum of squares of the
    angles in the planes of rotation, so on SO(2) and SO(3) it is the angle of rotation.
    """

    requirement = "a point is an orthogonal matrix with determinant +1"

    def __init__(self, n: int) -> None:
        self.n = dimension("n", n, 2)
        self.shape = (self.n, self.n)

    def project(self, ambient: Array) -> Array:
        """Proposition 1: the polar factor, reflected along the weakest axis if it must be."""
        if self.n != 3:
            return _polar(ambient)
        solved = _nearest(self._flat(ambient))
        rotations = solved[..., :9].reshape(ambient.shape)
        near_ties = solved[..., 9] == 0
        if near_ties.any():
            rotations[near_ties] = _polar(ambient[near_ties])
        return rotations

    def offset(self, points: Array) -> Array:
        return _offset(self._flat(points))[..., 0] if self.n == 3 else super().offset(points)

    def projection_is_unique(self, ambient: Array) -> Mask:
        values = np.linalg.svd(ambient, compute_uv=False)
        gap = values[..., -2] + np.sign(np.linalg.det(ambient)) * values[..., -1]
        return np.asarray(gap > GAP_TOLERANCE)

    def to_tangent(self, point: Array, ambient: Array) -> Array:
        return point @ skew(transposed(point) @ ambient)

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        return point @ rotation_exp(skew(transposed(point) @ tangent_vector))

    def log(self, point: Array, target: Array) -> Array:
        return point @ rotation_log(transposed(point) @ target)

    def angle(self, a: Array, b: Array) -> Array:
        return rotation_angle(transposed(a) @ b)

    def __repr__(self) -> str:
        return f"SpecialOrthogonal({self.n})"

    def _plainly_holds(self, points: Array) -> bool:
        return self.n == 3 and rotations3.are_exact(points.reshape(-1, 9))


def _polar(matrices: Array) -> Array:
    left, _, right = np.linalg.svd(matrices)
    left[..., -1] *= np.sign(np.linalg.det(left @ right))[..., None]
    rotations: Array = left @ right
    return rotations


def skew(matrices: Array) -> Array:
    return (matrices - transposed(matrices)) / 2


def rotation_exp(generators: Array) -> Array:
    """exp(Ω) for skew Ω, from the eigenvectors of the Hermitian matrix iΩ."""
    angles, vectors = np.linalg.eigh(1j * generators)
    rotations: Array = (
        vectors * np.exp(-1j * angles)[..., None, :] @ transposed(vectors.conj())
    ).real
    return rotations


def rotation_log(rotations: Array) -> Array:
    """The skew Ω with exp(Ω) = R. It is not defined where an angle is exactly π."""
    angles, vectors, turned = _planes(rotations)
    stretch = angles / (lengths(transposed(turned)) + TINY)
    return skew(turned * stretch[..., None, :] @ transposed(vectors))


def rotation_angle(rotations: Array) -> Array:
    return lengths(_planes(rotations)[0]) / 2**0.5  # each plane is counted twice


def _planes(rotations: Array) -> tuple[Array, Array, Array]:
    """An orthonormal basis, the angle by which each vector turns, and its direction of turning."""
    turning = skew(rotations)
    cosines, vectors = np.linalg.eigh(rotations - turning)
    turned = turning @ vectors
    return np.arctan2(lengths(transposed(turned)), cosines), vectors, turned
