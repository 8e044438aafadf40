"""The Grassmann manifolds, in the paper's two representations."""

from functools import cached_property

import numpy as np

from consensus_ros.manifolds.base import GAP_TOLERANCE, Manifold, dimension
from consensus_ros.manifolds.special_orthogonal import rotation_angle, rotation_exp, rotation_log
from consensus_ros.numerics.arrays import Array, Mask, transposed


class Grassmann(Manifold):
    """The p-dimensional subspaces of Rⁿ as n×n orthogonal projectors, with the Frobenius metric.

    `angle` is the root sum of squares of the principal angles.
    """

    def __init__(self, p: int, n: int) -> None:
        self.p = dimension("p", p, 1)
        self.n = dimension("n", n, self.p + 1)
        self.shape = (self.n, self.n)

    def basis(self, ambient: Array) -> Array:
        """(*batch, n, p): orthonormal columns that span a dominant p-eigenspace."""
        return np.linalg.eigh(_symmetric(ambient))[1][..., -self.p :]

    @staticmethod
    def projector(bases: Array) -> Array:
        return bases @ transposed(bases)

    def project(self, ambient: Array) -> Array:
        """Proposition 2."""
        return self.projector(self.basis(ambient))

    def projection_is_unique(self, ambient: Array) -> Mask:
        values = np.linalg.eigvalsh(_symmetric(ambient))
        return np.asarray(values[..., -self.p] - values[..., -self.p - 1] > GAP_TOLERANCE)

    def to_tangent(self, point: Array, ambient: Array) -> Array:
        """Π M Π⊥ + Π⊥ M Π."""
        inside = point @ _symmetric(ambient)
        return 2 * _symmetric(inside - inside @ point)

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        rotation = rotation_exp(_commutator(tangent_vector, point))
        return rotation @ point @ transposed(rotation)

    def log(self, point: Array, target: Array) -> Array:
        return _commutator(rotation_log(self._double_turn(point, target)) / 2, point)

    def angle(self, a: Array, b: Array) -> Array:
        return rotation_angle(self._double_turn(a, b)) / 2

    @cached_property
    def centre(self) -> Array:
        return np.eye(self.n) * self.p / self.n

    @property
    def requirement(self) -> str:
        return f"a point is a symmetric projector of rank {self.p}, such as Y Yᵀ"

    def __repr__(self) -> str:
        return f"Grassmann(p={self.p}, n={self.n})"

    def _double_turn(self, a: Array, b: Array) -> Array:
        """Reflecting in one subspace and then in the other turns by twice the principal angles."""
        turn: Array = (np.eye(self.n) - 2 * b) @ (np.eye(self.n) - 2 * a)
        return turn


class GrassmannBases(Manifold):
    """The same subspaces as n×p orthonormal bases Y. No method forms an n×n matrix.

    Y and Y R are one subspace, so this is no embedding, and it has no means. It serves the basis
    form of the gradient law alone, whose tangent vectors are those with Yᵀ Ẏ = 0.
    """

    requirement = "a basis has orthonormal columns"

    def __init__(self, p: int, n: int) -> None:
        self.shape = (n, p)

    def project(self, ambient: Array) -> Array:
        left, _, right = np.linalg.svd(ambient, full_matrices=False)
        basis: Array = left @ right
        return basis

    def to_tangent(self, point: Array, ambient: Array) -> Array:
        tangent_vector: Array = ambient - point @ (transposed(point) @ ambient)
        return tangent_vector

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        left, angles, right = np.linalg.svd(tangent_vector, full_matrices=False)
        cosines = np.cos(angles)[..., None, :]
        sines = np.sin(angles)[..., None, :]
        return self.project((point @ transposed(right) * cosines + left * sines) @ right)


def _symmetric(matrices: Array) -> Array:
    return (matrices + transposed(matrices)) / 2


def _commutator(a: Array, b: Array) -> Array:
    commutator: Array = a @ b - b @ a
    return commutator
