"""SO(3) in the form that a robot is commanded in."""

import numpy as np

from consensus_ros.manifolds import rotations3
from consensus_ros.manifolds.special_orthogonal import SpecialOrthogonal
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, transposed
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise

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
        return _log(self._flat(point), self._flat(target))

    def toward(self, point: Array, ambient: Array) -> Array:
        solved = _toward(self._flat(point), self._flat(ambient))
        rates = solved[..., :3]
        good = solved[..., 3]
        if np.count_nonzero(good) < good.size:
            nearest = self.project(transposed(point[good == 0]) @ ambient[good == 0])
            rates[good == 0] = quaternions.log(quaternions.from_matrix(nearest))
        return rates

    def angle(self, a: Array, b: Array) -> Array:
        angles: Array = 2 * np.arcsin(np.minimum(self.norm(a - b) / 8**0.5, 1.0))
        return angles


@componentwise
def _log(m: Maths, point: Parts, target: Parts) -> Parts:
    relative = rotations3.product_of(m, rotations3.transpose_of(point), target)
    return quaternions.log_of(m, quaternions.quaternion_of(m, relative))


@componentwise
def _toward(m: Maths, point: Parts, ambient: Parts) -> Parts:
    relative = rotations3.product_of(m, rotations3.transpose_of(point), ambient)
    *rotation, good = rotations3.nearest_of(m, relative)
    return *quaternions.log_of(m, quaternions.quaternion_of(m, rotation)), good
