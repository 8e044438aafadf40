"""Closed forms for many 3×3 matrices at once, where LAPACK spends its time on overhead.

Inside this module the batch axis is last, so that each operation runs along contiguous memory.
"""

import numpy as np

from consensus_ros.arrays import TINY, Array, Mask

MANY = 200
"""From this many matrices, the closed forms are quicker."""

_CHUNK = 4096  # matrices that stay in the cache together
_NEXT, _LAST = [1, 2, 0], [2, 0, 1]


def nearest(matrices: Array) -> tuple[Array, Mask]:
    """The rotation nearest to each B of (count, 3, 3), and whether it is good to 1e-11.

    With B's signed singular values, λ = σ₁ + σ₂ + σ₃ is the largest root of a quartic, and the
    rotation is a polynomial in B (Markley's fast optimal attitude matrix). Near a tie, it fails.
    """
    b = np.ascontiguousarray(matrices.transpose(1, 2, 0))
    b = b / (np.sqrt(_dot(b, b)) + TINY)
    cofactors = np.array([_cross(b[i], b[j]) for i, j in zip(_NEXT, _LAST, strict=True)])
    determinant, squares = _dot(b, cofactors) / 3, _dot(cofactors, cofactors)
    root = np.sqrt(1 + 2 * np.sqrt(3 * squares))  # an upper bound, so Newton's method descends
    for _ in range(7):
        kappa = (root * root - 1) / 2
        zeta = np.maximum(kappa * root - determinant, 1e-9)
        step = (kappa * kappa - 2 * root * determinant - squares) / (2 * zeta)
        root = root - step
    cubed = np.einsum("ikn,kjn->ijn", np.einsum("ijn,kjn->ikn", b, b), b)
    rotations = ((kappa + 1) * b + root * cofactors - cubed) / zeta
    return rotations.transpose(2, 0, 1), (zeta > 0.02) & (np.abs(step) < 1e-13)


def offsets(matrices: Array) -> Array:
    """How far each of (count, 3, 3) is from having a right-handed orthonormal basis for rows."""
    squares = np.empty(len(matrices))
    for start in range(0, len(matrices), _CHUNK):
        x, y, z = np.ascontiguousarray(matrices[start : start + _CHUNK].transpose(1, 2, 0))
        miss = _cross(x, y) - z
        faults = (_dot(x, x) - 1) ** 2 + (_dot(y, y) - 1) ** 2 + 2 * _dot(x, y) ** 2
        squares[start : start + _CHUNK] = faults / 4 + _dot(miss, miss) / 2
    return np.sqrt(squares)


def _dot(a: Array, b: Array) -> Array:
    products: Array = np.einsum("in,in->n", a.reshape(-1, a.shape[-1]), b.reshape(-1, b.shape[-1]))
    return products


def _cross(a: Array, b: Array) -> Array:
    return np.array([a[i] * b[j] - a[j] * b[i] for i, j in zip(_NEXT, _LAST, strict=True)])
