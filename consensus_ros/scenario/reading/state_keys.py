"""The `space` and `initial` keys."""

from collections.abc import Callable
from functools import partial

import numpy as np

from consensus_ros.manifolds import Circle, Grassmann, Manifold, SpecialOrthogonal, Sphere
from consensus_ros.manifolds.base import POINT_TOLERANCE
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.angles import from_roll_pitch_yaw
from consensus_ros.numerics.arrays import Array, Stream
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.spaces import BasisSpace, FullAttitude, Heading, Pointing, RobotSpace, Space

MAX_DIMENSION = 1000
_AXES = {"x": [1, 0, 0], "y": [0, 1, 0], "z": [0, 0, 1]}


def read_space(field: Field) -> Space:
    if isinstance(field.value, Manifold | Space):
        return field.value if isinstance(field.value, Space) else Space(field.value)
    plain: dict[str, Callable[[], Space]] = {
        "so3": FullAttitude,
        "heading": Heading,
        "circle": lambda: Space(Circle()),
    }
    kind, field = field.kind([*plain, "pointing", "sphere", "special_orthogonal", "grassmann"])
    if kind in plain:
        field.table("kind")
        return plain[kind]()
    if kind == "pointing":
        return Pointing(_axis(field.table("kind", axis="x")["axis"]))
    if kind == "sphere":
        return Space(Sphere(field.table("kind", n=2)["n"].integer(1, MAX_DIMENSION)))
    if kind == "special_orthogonal":
        return Space(SpecialOrthogonal(field.table("kind", n=3)["n"].integer(2, MAX_DIMENSION)))
    keys = field.table("kind", "p", "n", form="projector")
    n = keys["n"].integer(2, MAX_DIMENSION)
    manifold = Grassmann(keys["p"].integer(1, n - 1), n)
    return (
        BasisSpace(manifold)
        if keys["form"].word(["projector", "basis"]) == "basis"
        else Space(manifold)
    )


def read_initial(field: Field, space: Space, count: int, seed: int) -> Array:
    if not field.is_table or "kind" in field.value:
        field.kind(["random"])[1].table("kind")
        return space.random(Stream.INITIAL.generator(seed), count)
    forms: dict[str, Callable[[Field], Array]] = {"points": partial(_point, space)}
    if isinstance(space, RobotSpace):
        forms |= {
            "quaternions_xyzw": read_quaternion,
            "quaternions_wxyz": read_quaternion_wxyz,
            "rpy_deg": read_roll_pitch_yaw,
        }
    if isinstance(space.manifold, Circle):
        forms["angles_deg"] = partial(_angle, space)
    form, rows = field.one_of(forms)
    return np.array([forms[form](row) for row in rows.items(count, of="rows, one a robot")])


def _axis(field: Field) -> Array:
    axis = np.array(field.numbers(3) if field.is_list else _AXES[field.word(_AXES)], dtype=float)
    if not np.linalg.norm(axis):
        raise field.error("is zero, but must be a direction in the body frame")
    return Sphere(2).project(axis)


def _point(space: Space, field: Field) -> Array:
    manifold = space.manifold
    point = _array(field, manifold.shape)[None]
    offset = manifold.offset(point)[0]
    if offset > POINT_TOLERANCE:
        raise field.error(f"is off {manifold} by {offset:.2g}: {manifold.requirement}")
    return np.asarray(space.states(manifold.project(point))[0])


def _array(field: Field, shape: tuple[int, ...]) -> Array:
    if len(shape) == 1:
        return np.array(field.numbers(*shape))
    return np.array([_array(row, shape[1:]) for row in field.items(shape[0], of="rows")])


def _angle(space: Space, field: Field) -> Array:
    return np.asarray(space.states(Circle.from_angles(np.radians([field.number(-1e9, 1e9)])))[0])


def read_quaternion(field: Field) -> Array:
    q = np.array(field.numbers(4))
    norm = np.linalg.norm(q)
    if abs(norm - 1) > quaternions.UNIT_TOLERANCE:
        raise field.error(f"has norm {norm:.4g}, but a rotation needs a unit quaternion")
    return quaternions.normalized(q)


def read_quaternion_wxyz(field: Field) -> Array:
    return np.roll(read_quaternion(field), -1)


def read_roll_pitch_yaw(field: Field) -> Array:
    return from_roll_pitch_yaw(np.radians(field.numbers(3)))
