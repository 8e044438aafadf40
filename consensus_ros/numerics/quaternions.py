"""Batches of unit quaternions, in ROS's order: xyzw on the last axis.

The functions whose names end in `_of` are kernels, which other kernels can call.
"""

import numpy as np

from consensus_ros.numerics.arrays import TINY, Array, lengths
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise

IDENTITY = np.array([0.0, 0.0, 0.0, 1.0])
UNIT_TOLERANCE = 0.01
"""How far from 1 the norm of a user's or a sensor's quaternion may be."""


def product_of(_: Maths, a: Parts, b: Parts) -> Parts:
    (ax, ay, az, aw) = a
    (bx, by, bz, bw) = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by + ay * bw + az * bx - ax * bz,
        aw * bz + az * bw + ax * by - ay * bx,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def unit_of(m: Maths, q: Parts) -> Parts:
    x, y, z, w = q
    norm = m.sqrt(x * x + y * y + z * z + w * w)
    return x / norm, y / norm, z / norm, w / norm


def blend_of(m: Maths, a: Parts, b: Parts, share: float) -> Parts:
    """The unit quaternion at `share` of the chord from a to the nearer of b and -b."""
    (ax, ay, az, aw) = a
    (bx, by, bz, bw) = b
    p = 1 - share
    q = share * m.copysign(1.0, ax * bx + ay * by + az * bz + aw * bw)
    return unit_of(m, (p * ax + q * bx, p * ay + q * by, p * az + q * bz, p * aw + q * bw))


def separation_of(m: Maths, a: Parts, b: Parts) -> float:
    """Twice the chord: the angle between two rotations that are near."""
    cosine = abs(a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3])
    separation: float = m.sqrt(8 * m.maximum(1 - cosine, 0.0))
    return separation


def matrix_of(_: Maths, q: Parts) -> Parts:
    """The rotation matrix, row by row."""
    x, y, z, w = q
    x2, y2, z2 = 2 * x, 2 * y, 2 * z
    xx, yy, zz, xy, xz, yz = x * x2, y * y2, z * z2, x * y2, x * z2, y * z2
    wx, wy, wz = w * x2, w * y2, w * z2
    return (
        1 - yy - zz,
        xy - wz,
        xz + wy,
        xy + wz,
        1 - xx - zz,
        yz - wx,
        xz - wy,
        yz + wx,
        1 - xx - yy,
    )


def quaternion_of(m: Maths, matrix: Parts) -> Parts:
    """A multiple of a rotation matrix's quaternion q, of norm at least 4.

    These are the rows of 4 q qᵀ. Any may vanish, but their sum cannot once their signs agree.
    """
    a, b, c, d, e, f, g, h, i = matrix
    x, y, z, w = h - f, c - g, d - b, 1 + a + e + i
    xy, xz, yz = b + d, c + g, f + h
    for p, q, r, s in (
        (1 + a - e - i, xy, xz, x),
        (xy, 1 - a + e - i, yz, y),
        (xz, yz, 1 - a - e + i, z),
    ):
        sign = m.copysign(1.0, p * x + q * y + r * z + s * w)
        x, y, z, w = x + sign * p, y + sign * q, z + sign * r, w + sign * s
    return x, y, z, w


def exp_of(m: Maths, rotation_vector: Parts) -> Parts:
    x, y, z = rotation_vector
    angle = m.sqrt(x * x + y * y + z * z)
    scale = m.sin(angle / 2) / (angle + TINY)
    return scale * x, scale * y, scale * z, m.cos(angle / 2)


def log_of(m: Maths, q: Parts) -> Parts:
    """The rotation vector that goes the short way round. The norm of q does not matter."""
    x, y, z, w = q
    sine = m.sqrt(x * x + y * y + z * z)
    scale = m.copysign(2 * m.atan2(sine, abs(w)), w) / (sine + TINY)
    return scale * x, scale * y, scale * z


@componentwise
def turned(m: Maths, q: Parts, rotation_vector: Parts) -> Parts:
    """q after a turn in its body frame, with its norm mended."""
    return unit_of(m, product_of(m, q, exp_of(m, rotation_vector)))


@componentwise
def rotate(_: Maths, q: Parts, vector: Parts) -> Parts:
    """A vector of the body frame, in the frame that the attitude q is in."""
    x, y, z, w = q
    a, b, c = vector
    u, v, s = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * u + y * s - z * v, b + w * v + z * u - x * s, c + w * s + x * v - y * u


@componentwise
def forward(_: Maths, q: Parts) -> Parts:
    """The body's x axis."""
    x, y, z, w = q
    return 1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)


multiply, exp, log = componentwise(product_of), componentwise(exp_of), componentwise(log_of)
_matrices = componentwise(matrix_of)
_quaternions = componentwise(quaternion_of)


def to_matrix(q: Array) -> Array:
    return _matrices(q).reshape((*q.shape[:-1], 3, 3))


def from_matrix(rotations: Array) -> Array:
    return normalized(_quaternions(rotations.reshape((*rotations.shape[:-2], 9))))


def inverse(q: Array) -> Array:
    conjugate: Array = q * [-1.0, -1.0, -1.0, 1.0]
    return conjugate


def normalized(q: Array) -> Array:
    return q / (lengths(q)[..., None] + TINY)


def random(generator: np.random.Generator, count: int) -> Array:
    """Uniformly distributed rotations."""
    return normalized(generator.normal(size=(count, 4)))


@componentwise
def separation(m: Maths, a: Parts, b: Parts) -> Parts:
    return [separation_of(m, a, b)]


@componentwise
def between(m: Maths, start: Parts, end: Parts) -> Parts:
    """The turn from one attitude to another, in the body frame."""
    x, y, z, w = start
    return log_of(m, product_of(m, (-x, -y, -z, w), end))
