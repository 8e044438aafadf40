"""SO(3) in the form that a robot is commanded in."""

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array, transposed
from consensus_ros.manifolds import rotations3
from consensus_ros.manifolds.special_orthogonal import SpecialOrthogonal

_VEE = np.zeros((9, 3))  # from a flattened matrix to the axial vector of its skew part
_VEE[[7, 2, 3], [0, 1, 2]] = 0.5
_VEE[[5, 6, 1], [0, 1, 2]] = -0.5


class Attitudes(SpecialOrthogonal):
    """SO(3), where the tangent vector Q Ω is written as the body-frame rate ω, with Ω = [ω]×."""

    def __init__(self) -> None:
        super().__init__(3)

    def to_tangent(self, point: Array, ambient: Array) -> Array:
        return self._flat(transposed(point) @ ambient) @ _VEE

    def exp(self, point: Array, tangent_vector: Array) -> Array:
        return point @ quaternions.to_matrix(quaternions.exp(tangent_vector))

    def log(self, point: Array, target: Array) -> Array:
        return self.toward(point, target)

    def toward(self, point: Array, ambient: Array) -> Array:
        relative = transposed(point) @ ambient
        if relative.size < 9 * rotations3.MANY:
            return quaternions.log(quaternions.nearest(relative))
        return quaternions.log(quaternions.from_matrix(self.project(relative)))

    def angle(self, a: Array, b: Array) -> Array:
        angles: Array = 2 * np.arcsin(np.minimum(self.norm(a - b) / 8**0.5, 1.0))
        return angles
