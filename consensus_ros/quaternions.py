"""Batches of unit quaternions, in ROS's order: xyzw on the last axis.

The product and the rotation matrix are both bilinear, so each is one multiplication by a constant
table. That is quick for one robot and for ten thousand, where SciPy's `Rotation` suits neither.
"""

import numpy as np

from consensus_ros.arrays import TINY, Array, dots, lengths, scaled

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])
UNIT_TOLERANCE = 0.01
"""How far from 1 the norm of a user's or a sensor's quaternion may be."""

_CONJUGATE = np.array([-1.0, -1.0, -1.0, 1.0])


def _tables() -> tuple[Array, Array]:
    product = np.zeros((4, 4, 4))
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        product[i, j, k], product[j, i, k], product[i, i, 3] = 1, -1, -1
        product[i, 3, i] = product[3, i, i] = 1
    product[3, 3, 3] = 1
    # Column j of the matrix is q e_j q*.
    matrix = np.einsum("ajc,cbi,b->abij", product, product, _CONJUGATE)[..., :3, :3]
    return product.reshape(16, 4), (matrix + matrix.swapaxes(0, 1)).reshape(16, 9) / 2


_PRODUCT, _MATRIX = _tables()


def _pairs(a: Array, b: Array) -> Array:
    outer = a[..., :, None] * b[..., None, :]
    return outer.reshape((*outer.shape[:-2], 16))


def multiply(a: Array, b: Array) -> Array:
    product: Array = _pairs(a, b) @ _PRODUCT
    return product


def inverse(q: Array) -> Array:
    conjugate: Array = q * _CONJUGATE
    return conjugate


def normalized(q: Array) -> Array:
    return q / (lengths(q)[..., None] + TINY)


def aligned(q: Array, reference: Array) -> Array:
    """Whichever of q and -q, the same rotation, is nearer to `reference`."""
    return scaled(np.copysign(1.0, dots(q, reference)), q)


def to_matrix(q: Array) -> Array:
    return (_pairs(q, q) @ _MATRIX).reshape((*q.shape[:-1], 3, 3))


def exp(rotation_vectors: Array) -> Array:
    half = lengths(rotation_vectors)[..., None] / 2
    return np.concatenate([rotation_vectors * np.sin(half) / (2 * half + TINY), np.cos(half)], -1)


def log(q: Array) -> Array:
    """The rotation vector that goes the short way round."""
    vector, scalar = q[..., :3], q[..., 3]
    sine = lengths(vector)
    return scaled(np.copysign(2 * np.arctan2(sine, np.abs(scalar)), scalar) / (sine + TINY), vector)


def nearest(matrices: Array) -> Array:
    """The rotation nearest to each 3×3 matrix B, whatever the sign of its determinant.

    trace(R(q)ᵀ B) is a quadratic form qᵀ K q, so q is K's top eigenvector (Davenport's method).
    """
    return np.linalg.eigh(_form(matrices))[1][..., 3]


def from_matrix(rotations: Array) -> Array:
    """For a rotation, K + I is 4 q qᵀ, so its largest row is along q."""
    rows = _form(rotations).reshape(-1, 4, 4) + np.eye(4)
    largest = rows.diagonal(axis1=1, axis2=2).argmax(1)
    return normalized(rows[np.arange(len(rows)), largest]).reshape((*rotations.shape[:-2], 4))


def _form(matrices: Array) -> Array:
    batch = matrices.shape[:-2]
    return (matrices.reshape((*batch, 9)) @ _MATRIX.T).reshape((*batch, 4, 4))


def random(generator: np.random.Generator, count: int) -> Array:
    """Uniformly distributed rotations."""
    return normalized(generator.normal(size=(count, 4)))
