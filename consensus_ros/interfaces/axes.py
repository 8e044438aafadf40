"""Other people's conventions for axes, and rotations as plain tuples xyzw."""

import math
from collections.abc import Sequence

from consensus_ros.numerics.componentwise import FLOATS
from consensus_ros.numerics.quaternions import product_of

Rotation = tuple[float, ...]

IDENTITY: Rotation = (0.0, 0.0, 0.0, 1.0)
_HALF = math.sqrt(0.5)
_Y_UP = (_HALF, 0.0, 0.0, _HALF)

WORLD_AXES: dict[str, Rotation] = {"enu": IDENTITY, "ned": (_HALF, _HALF, 0.0, 0.0), "y_up": _Y_UP}
"""Each takes a vector in that convention to east, north and up."""
BODY_AXES: dict[str, Rotation] = {"flu": IDENTITY, "frd": (1.0, 0.0, 0.0, 0.0), "y_up": _Y_UP}
"""Each takes a vector in that convention to forward, left and up."""


def compose(*rotations: Sequence[float]) -> Rotation:
    product = rotations[0]
    for rotation in rotations[1:]:
        product = product_of(FLOATS, product, rotation)
    return tuple(product)


def rotated(rotation: Sequence[float], vector: Sequence[float]) -> tuple[float, ...]:
    return compose(rotation, (*vector, 0.0), invert(rotation))[:3]


def invert(rotation: Sequence[float]) -> Rotation:
    x, y, z, w = rotation
    return -x, -y, -z, w
