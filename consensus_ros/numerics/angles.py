"""Roll, pitch and yaw, which is how people write a rotation. transforms3d does the conversions.

The three are turns about the fixed axes x, y and z, in that order, as in REP 103.
"""

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.euler import euler2quat, quat2euler

from consensus_ros.numerics.arrays import Array

_FIXED_XYZ = "sxyz"


def from_roll_pitch_yaw(radians: ArrayLike) -> Array:
    """The quaternion xyzw."""
    roll, pitch, yaw = np.asarray(radians)
    w, x, y, z = euler2quat(roll, pitch, yaw, _FIXED_XYZ)
    return np.array([x, y, z, w])


def to_roll_pitch_yaw(quaternion: ArrayLike) -> Array:
    """The three angles of a quaternion xyzw, in radians."""
    x, y, z, w = np.asarray(quaternion)
    return np.array(quat2euler([w, x, y, z], _FIXED_XYZ))
