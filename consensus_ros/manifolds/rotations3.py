"""Kernels for 3×3 matrices, row by row, on which LAPACK would spend its time in overhead."""

import numpy as np

from consensus_ros.numerics.arrays import TINY, Array
from consensus_ros.numerics.componentwise import CHUNK, Maths, Parts, componentwise

MANY = 1000
"""From this many matrices on, `product` uses its kernel."""


def product_of(_: Maths, left: Parts, right: Parts) -> Parts:
    a, b, c, d, e, f, g, h, i = right
    r, s, t, u, v, w, x, y, z = left
    return (
        *(r * a + s * d + t * g, r * b + s * e + t * h, r * c + s * f + t * i),
        *(u * a + v * d + w * g, u * b + v * e + w * h, u * c + v * f + w * i),
        *(x * a + y * d + z * g, x * b + y * e + z * h, x * c + y * f + z * i),
    )


def transpose_of(matrix: Parts) -> Parts:
    a, b, c, d, e, f, g, h, i = matrix
    return a, d, g, b, e, h, c, f, i


def nearest_of(m: Maths, matrix: Parts) -> Parts:
    """The rotation nearest to B, and then whether it is good to 1e-10. Near a tie, it is not.

    With B's signed singular values, λ = σ₁ + σ₂ + σ₃ is the largest root of a quartic, and the
    rotation is a polynomial in B (Markley's fast optimal attitude matrix).
    """
    scale = 1 / (m.sqrt(sum([v * v for v in matrix])) + TINY)
    a, b, c, d, e, f, g, h, i = unit = [scale * v for v in matrix]
    cofactors = [*_cross(d, e, f, g, h, i), *_cross(g, h, i, a, b, c), *_cross(a, b, c, d, e, f)]
    determinant = a * cofactors[0] + b * cofactors[1] + c * cofactors[2]
    squares = sum([v * v for v in cofactors])
    root = m.sqrt(1 + 2 * m.sqrt(3 * squares))  # an upper bound, so Halley's method descends
    for _ in range(6):
        square = root * root
        twist = root * determinant
        kappa = (square - 1) / 2
        zeta = m.maximum(kappa * root - determinant, 0.004)  # at a tie, rounding would leap
        newton = (kappa * kappa - twist - twist - squares) / zeta
        settled = abs(newton) < 2e-13
        if m.all(settled):
            break
        root = root - newton / (2 - m.minimum(newton * (square + kappa) / (zeta + zeta), 1.0))
    # ((κ + 1) I − B Bᵀ) B + λ adj(B)ᵀ, all over ζ
    p = kappa + 1
    u, v, w = -a * d - b * e - c * f, -a * g - b * h - c * i, -d * g - e * h - f * i
    x, y, z = p - a * a - b * b - c * c, p - d * d - e * e - f * f, p - g * g - h * h - i * i
    terms = zip(product_of(m, (x, u, v, u, y, w, v, w, z), unit), cofactors, strict=True)
    return *[(first + root * second) / zeta for first, second in terms], settled & (zeta > 0.005)


def offset_of(m: Maths, matrix: Parts) -> Parts:
    """How far the rows are from a right-handed orthonormal basis."""
    a, b, c, d, e, f, g, h, i = matrix
    x, y, z = _cross(a, b, c, d, e, f)
    x, y, z = x - g, y - h, z - i
    u, v, w = a * a + b * b + c * c - 1, d * d + e * e + f * f - 1, a * d + b * e + c * f
    return [m.sqrt((u * u + v * v) / 4 + (w * w + x * x + y * y + z * z) / 2)]


def _cross(a: float, b: float, c: float, x: float, y: float, z: float) -> Parts:
    return b * z - c * y, c * x - a * z, a * y - b * x


_products = componentwise(product_of)


def product(left: Array, right: Array) -> Array:
    """left @ right, where `left` is (count, 3, 3) and `right` has matrices or column vectors.

    NumPy multiplies them one at a time, so a kernel is quicker for many matrices.
    """
    if len(left) < MANY or right.shape != left.shape:
        return left @ right
    return _products(left.reshape(-1, 9), right.reshape(-1, 9)).reshape(left.shape)


def are_exact(matrices: Array) -> bool:
    """Whether all of (count, 9) are rotations but for rounding, in few operations.

    A matrix with determinant 1 has a squared norm of at least 3, and of 3 only if it is a rotation.
    So one sum checks them all, and with these margins it keeps each singular value within 5e-4.
    """
    with np.errstate(all="ignore"):
        for start in range(0, len(matrices), CHUNK):
            rows = matrices[start : start + CHUNK]
            excess = np.vdot(rows, rows) - 3 * len(rows)
            a, b, c, *others = rows.T
            x, y, z = _cross(*others)
            if not (excess < 1e-7 and abs(a * x + b * y + c * z - 1).max() < 1e-12):
                return False
    return True
