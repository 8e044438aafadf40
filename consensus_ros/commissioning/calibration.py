"""What the turns of a `Routine` reveal of each robot.

When a robot turns by the rotation vector v, a sensor that is mounted at M measures Mᵀ v. That holds
for its attitude sensor, its camera and its tag alike, so each mount solves Wahba's problem.
"""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros.commissioning.drive import Findings, examine_drive
from consensus_ros.commissioning.routine import ANGLE, OUTLIER, Move, Routine, ends, mean, window
from consensus_ros.interfaces.axes import BODY_AXES, WORLD_AXES
from consensus_ros.numerics.angles import to_roll_pitch_yaw
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario.reading.document import to_yaml

_NEGLIGIBLE_MOUNT = 0.015  # rad, for an attitude sensor: a rate loop is no truer than that
_LEAN = math.radians(10)  # a hovering vehicle may lean this far, for its load or for the wind
_SWAYS = 4  # a mount is believed only if it is this many times what the sway alone would give


def is_direction_in_doubt(routine: Routine, robot: int) -> bool:
    """Whether a robot that only yaws was measured to turn against its command.

    Either it did, or its sensor counts the other way. Its own data are the same in both cases.
    """
    turns = _turns(routine, robot)
    if turns is None or len(routine.axes) > 1:
        return False
    interface = routine.scenario.interface.of(routine.scenario.robots[robot])
    _, body_axes = interface.attitude_adapter.axes  # those that its message type always has
    first = Rotation.from_quat(BODY_AXES[body_axes]).apply(turns[0])
    return bool(first[np.abs(first).argmax()] < 0)


def calibrate(routine: Routine, robot: int, turned_against: bool | None = None) -> Findings:
    """`turned_against` is what the user saw it do, or None if they cannot say."""
    if turned_against is None and is_direction_in_doubt(routine, robot):
        either = {"counter-clockwise": False, "clockwise": True}
        notes = [
            "Its attitude turned against its commands. Its keys depend on which way it turned."
        ]
        for way, against in either.items():
            keys = to_yaml(calibrate(routine, robot, against).keys)
            notes.append(f"If it first turned {way}, seen from above: {keys}")
        return Findings(notes=notes)
    findings = Findings()
    turns = _turns(routine, robot)
    if turns is None:
        findings.notes.append("It did not turn about every axis, so nothing is known. Is it armed?")
        return findings
    rows = routine.attitudes[robot]
    moves = routine.moves_of(robot)
    if len(routine.axes) == 3 and np.linalg.det(turns[::2]) < 0:
        findings.notes.append(
            "Its attitude turned as in a mirror, which no mount explains. Watch about which axes "
            "it turns against its commands, set command_scale to -1 for those, and calibrate again."
        )
        return findings
    direction = -1 if turned_against else 1
    commanded = direction * np.array([move.rates for move in moves])
    least = max(_hidden_tilt(routine, robot), _NEGLIGIBLE_MOUNT)
    if least > _NEGLIGIBLE_MOUNT:
        findings.notes.append(
            f"It sways or leans, so a mount of under {math.degrees(least):.0f}° cannot be seen."
        )
    sensor = _axes(findings, commanded, turns, least)
    if len(routine.axes) == 1:
        start = mean(window(rows, moves[0].began))
        assert start is not None
        up = start.apply(direction * turns[0])
        nearest = max(
            WORLD_AXES, key=lambda name: Rotation.from_quat(WORLD_AXES[name]).apply(up)[2]
        )
        findings.keys["world_axes"] = nearest
    examine_drive(findings, routine, robot, direction)
    if not routine.scenario.sensing.has_common_frame:
        _mounts(findings, routine, moves, sensor.apply(turns))
    return findings


def unrevealed(routine: Routine) -> list[str]:
    if len(routine.axes) == 1:
        return [
            "Turns about z reveal how each sensor is tilted, but not how it is turned about z. "
            "Measure the yaw of each camera and tag by hand."
        ]
    return [
        "No turn reveals world_axes. It matters only with sensing: shared.",
        "The keys take each robot to turn about the axes that it is commanded about.",
    ]


def _turns(routine: Routine, robot: int) -> Array | None:
    """The rotation vector that was measured for each of its moves, or None if it missed one."""
    moves = routine.moves_of(robot)
    return np.array([routine.turn_of(m) for m in moves]) if routine.has_followed(moves) else None


def _hidden_tilt(routine: Routine, robot: int) -> float:
    """The largest tilt of a mount that this robot's own sway or lean could explain, in rad."""
    leans = routine.hovers(robot) and len(routine.axes) == 1
    return max(_SWAYS * routine.sway(robot) / ANGLE, _LEAN * leans)


def _spans_a_plane(vectors: Array) -> bool:
    values = np.linalg.svd(vectors, compute_uv=False)
    return bool(len(values) > 1 and values[1] > 0.2 * values[0])


def _fit(true: Array, measured: Array) -> Rotation:
    """The mount. Of those that fit turns about one axis, the smallest."""
    if _spans_a_plane(true):
        return Rotation.align_vectors(true, measured)[0]
    axis = true[0] / np.linalg.norm(true[0])
    seen = (true @ axis) @ measured
    across = np.cross(seen, axis)
    angle = math.atan2(np.linalg.norm(across), seen @ axis)
    return Rotation.from_rotvec(angle * across / (np.linalg.norm(across) + 1e-30))


def _as_key(mount: Rotation) -> dict[str, list[float]]:
    degrees = np.degrees(to_roll_pitch_yaw(mount.as_quat()))
    return {"rpy_deg": (degrees.round(2) + 0.0).tolist()}  # adding zero turns -0.0 into 0.0


def _axes(findings: Findings, commanded: Array, turns: Array, least: float) -> Rotation:
    """The convention that leaves the smallest mount, and that mount if it is over `least`.

    Returns their product.
    """
    conventions = {name: Rotation.from_quat(axes) for name, axes in BODY_AXES.items()}
    directions = {name: np.sum(commanded * axes.apply(turns)) for name, axes in conventions.items()}
    name = max(directions, key=directions.__getitem__)
    mount = _fit(commanded, conventions[name].apply(turns))
    findings.keys["body_axes"] = name
    if mount.magnitude() < least:
        return conventions[name]
    findings.keys["attitude_mount"] = _as_key(mount)
    return mount * conventions[name]


def _mounts(findings: Findings, routine: Routine, moves: list[Move], turns: Array) -> None:
    robot = moves[0].robot
    pairs: dict[str, list[tuple[Array, Array]]] = {"camera": [], "tag": []}
    for (sender, receiver), rows in routine.relatives.items():
        for move, turn in zip(moves, turns, strict=True) if robot in (sender, receiver) else ():
            if rests := ends(rows, move):
                before, after = rests
                seen = before * after.inv() if receiver == robot else before.inv() * after
                if abs(seen.magnitude() - np.linalg.norm(turn)) < OUTLIER:
                    pairs["camera" if receiver == robot else "tag"].append((turn, seen.as_rotvec()))
    # The robots that stand by sway too, and that is in every relative attitude.
    hidden = _SWAYS * max(map(routine.sway, range(len(routine.scenario.robots)))) / ANGLE
    for part, found in pairs.items():
        if not found:
            findings.notes.append(
                f"Its {part} was of no use while it turned, so its mount is unknown."
            )
            continue
        true, measured = np.transpose(found, (1, 0, 2))
        mount = _fit(true, measured)
        if hidden > max(mount.magnitude(), _NEGLIGIBLE_MOUNT):
            findings.notes.append(f"Its {part} is mounted as truly as can be seen in this sway.")
            continue
        findings.keys[f"{part}_mount"] = _as_key(mount)
        if len(routine.axes) > 1 and not _spans_a_plane(true):
            findings.notes.append(
                f"Its {part} was of use about one axis only; its twist is unknown."
            )
