"""A filter in one file: a cone around the sun, which one body axis stays out of."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import CommandFilter
from consensus_ros.control import FilterContext
from consensus_ros.numerics.arrays import Array


@dataclass(frozen=True)
class KeepOut(CommandFilter):
    """Lets the axis near the cone at no more than `gain` times the angle that is left."""

    kind = "keep_out"
    needs_shared_frame = True

    axis: tuple[float, ...] = (1.0, 0.0, 0.0)  # in the body frame
    sun: tuple[float, ...] = (0.0, 0.0, 1.0)  # in the frame of the attitudes
    angle_deg: float = 30.0
    gain: float = 1.0

    def apply(self, commands: Array, context: FilterContext) -> Array:
        suns = Rotation.from_quat(context.attitudes).inv().apply(np.array(self.sun))
        inward = np.cross(self.axis, suns)  # a turn about this takes the axis towards the sun
        sines = np.linalg.norm(inward, axis=1)
        inward /= sines[:, None] + 1e-12
        room = np.arctan2(sines, suns @ self.axis) - np.radians(self.angle_deg)
        excess = np.maximum((commands * inward).sum(axis=1) - self.gain * room, 0)
        return np.asarray(commands - excess[:, None] * inward)
