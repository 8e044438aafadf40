"""The `space` and `initial` keys."""

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array, Stream
from consensus_ros.scenario.fields import Field
from consensus_ros.spaces import FullAttitude, Space


def read_space(field: Field) -> Space:
    _, field = field.kind(["so3"])
    field.table("kind")
    return FullAttitude()


def read_initial(field: Field, space: Space, count: int, seed: int) -> Array:
    if not field.is_table or "kind" in field.value:
        field.kind(["random"])[1].table("kind")
        return space.random(Stream.INITIAL.generator(seed), count)
    forms = {"quaternions_xyzw": _quaternion, "rpy_deg": _roll_pitch_yaw}
    keys = field.table(**dict.fromkeys(forms))
    if len(field.value) != 1:
        raise field.error(f"needs exactly one of {', '.join(forms)}")
    (form,) = field.value
    return np.array([forms[form](row) for row in keys[form].items(count, of="rows, one a robot")])


def _quaternion(field: Field) -> Array:
    q = np.array(field.numbers(4))
    if abs((norm := np.linalg.norm(q)) - 1) > quaternions.UNIT_TOLERANCE:
        raise field.error(f"has norm {norm:.4g}, but a rotation needs a unit quaternion")
    return quaternions.normalized(q)


def _roll_pitch_yaw(field: Field) -> Array:
    from transforms3d.euler import euler2quat

    w, x, y, z = euler2quat(*np.radians(field.numbers(3)), "sxyz")
    return np.array([x, y, z, w])
