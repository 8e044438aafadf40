"""What the turns of a `Routine` reveal of each robot.

When a robot turns by the rotation vector v, a sensor that is mounted at M measures Mᵀ v. That holds
for its attitude sensor, its camera and its tag alike, so each mount solves Wahba's problem.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from consensus_ros.commissioning.routine import ANGLE, Move, Routine, window
from consensus_ros.control.estimation.stamp_pace import MAX_DELAY
from consensus_ros.interfaces.axes import BODY_AXES, WORLD_AXES
from consensus_ros.numerics.angles import to_roll_pitch_yaw
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario.reading.document import to_yaml

_NEGLIGIBLE_MOUNT = 0.015  # rad, for an attitude sensor: a rate loop is no truer than that
_NEGLIGIBLE_DELAY = 0.08  # s
_SHORTEST_RAMP = 0.15  # s; a quicker one cannot be told from a delay
_OUTLIER = 0.1  # rad


@dataclass
class Findings:
    """Of one robot."""

    keys: dict[str, Any] = field(default_factory=dict)
    """For its entry in `interface.robots`."""
    acceleration: float = math.inf
    notes: list[str] = field(default_factory=list)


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
    moves = [move for move in routine.moves if move.robot == robot]
    direction = -1 if turned_against else 1
    sensor = _axes(findings, direction * np.array([move.rates for move in moves]), turns)
    if len(routine.axes) == 1:
        start = _mean(window(rows, moves[0].began))
        assert start is not None
        up = start.apply(direction * turns[0])
        nearest = max(
            WORLD_AXES, key=lambda name: Rotation.from_quat(WORLD_AXES[name]).apply(up)[2]
        )
        findings.keys["world_axes"] = nearest
    if turned_against:  # it was calibrated under the scale that the scenario has
        interface = routine.scenario.interface.of(routine.scenario.robots[robot])
        findings.keys["command_scale"] = -interface.command_scale[2]
    _response(findings, rows, moves, turns)
    if not routine.scenario.sensing.has_common_frame:
        _mounts(findings, routine, moves, sensor.apply(turns))
    return findings


def unrevealed(routine: Routine) -> list[str]:
    if len(routine.axes) == 1:
        return [
            "Turns about z reveal how each sensor is tilted, but not how it is turned about z. "
            "Measure the yaw of each camera and tag by hand."
        ]
    return ["No turn reveals world_axes. It matters only with sensing: shared."]


def _turns(routine: Routine, robot: int) -> Array | None:
    """The rotation vector that was measured for each of its moves, or None if it missed one."""
    rows = routine.attitudes[robot]
    ends = [_ends(rows, move) for move in routine.moves if move.robot == robot]
    turns = np.array([(pair[0].inv() * pair[1]).as_rotvec() if pair else [0] * 3 for pair in ends])
    return turns if np.linalg.norm(turns, axis=1).min() >= 0.05 * ANGLE else None


def _mean(quaternions: Array) -> Rotation | None:
    """Of those that are near the most central one."""
    if not len(quaternions):
        return None
    cosines = np.abs(quaternions @ quaternions.T)
    near = cosines > math.cos(_OUTLIER / 2)
    return Rotation.from_quat(quaternions[near[near.sum(axis=1).argmax()]]).mean()


def _ends(rows: list[Sequence[float]], move: Move) -> tuple[Rotation, Rotation] | None:
    before, after = (_mean(window(rows, time)) for time in (move.began, move.ended))
    return None if before is None or after is None else (before, after)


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


def _axes(findings: Findings, commanded: Array, turns: Array) -> Rotation:
    """The convention that leaves the smallest mount, and that mount. Returns their product."""
    conventions = {name: Rotation.from_quat(axes) for name, axes in BODY_AXES.items()}
    directions = {name: np.sum(commanded * axes.apply(turns)) for name, axes in conventions.items()}
    name = max(directions, key=directions.__getitem__)
    mount = _fit(commanded, conventions[name].apply(turns))
    findings.keys["body_axes"] = name
    if mount.magnitude() < _NEGLIGIBLE_MOUNT:
        return conventions[name]
    findings.keys["attitude_mount"] = _as_key(mount)
    return mount * conventions[name]


def _response(
    findings: Findings, rows: list[Sequence[float]], moves: list[Move], turns: Array
) -> None:
    table = np.array(rows)
    ages = table[:, 0] - table[:, 1]
    age = float(np.median(ages))
    stamped = 0 <= age < MAX_DELAY
    times = table[:, 1] if stamped else table[:, 0]
    fits = []
    for move, turn in zip(moves, turns, strict=True):
        during = (table[:, 0] > move.began) & (table[:, 0] <= move.ended)
        start = _mean(window(rows, move.began))
        assert start is not None
        turned = (start.inv() * Rotation.from_quat(table[during, 2:])).as_rotvec()
        fits.append(
            _fit_ramp(times[during] - move.began, turned @ turn / np.linalg.norm(turn), move)
        )
    delays, accelerations, speeds = np.transpose(fits)
    delay = max(float(np.median(delays)), 0.0)
    by_axis = accelerations.reshape(-1, 2).mean(axis=1)
    findings.notes.append(f"A command shows in its attitude after {delay + age * stamped:.2f} s.")
    if delay > _NEGLIGIBLE_DELAY:
        findings.keys["attitude_delay"] = round(min(delay, 2.0), 2)
    if np.median(speeds) / by_axis.min() > _SHORTEST_RAMP:
        findings.acceleration = float(by_axis.min())
    else:
        least = np.median(speeds) / _SHORTEST_RAMP
        findings.notes.append(f"Its acceleration is over {least:.1f} rad/s², too high to measure.")


def _fit_ramp(times: Array, angles: Array, move: Move) -> tuple[float, float, float]:
    """The delay, the acceleration and the speed of a body that ramps up, coasts and ramps down."""
    length = move.stopped - move.began
    commanded = float(np.linalg.norm(move.rates))

    def errors(values: Array) -> Array:
        delay, ramp, speed = values
        rising = min(ramp, length)
        t = times - delay
        pieces = [t, t - rising, t - length, t - length - rising]
        a, b, c, d = (np.maximum(piece, 0) ** 2 for piece in pieces)
        residuals: Array = speed / ramp / 2 * (a - b - c + d) - angles
        return residuals

    bounds = [-0.1, 0.01, 0.2 * commanded], [3, 1000, 5 * commanded]
    fits = [least_squares(errors, [0.05, ramp, commanded], bounds=bounds) for ramp in (0.1, 1, 5)]
    delay, ramp, speed = min(fits, key=lambda fit: fit.cost).x
    return delay, speed / ramp, speed


def _mounts(findings: Findings, routine: Routine, moves: list[Move], turns: Array) -> None:
    robot = moves[0].robot
    pairs: dict[str, list[tuple[Array, Array]]] = {"camera": [], "tag": []}
    for (sender, receiver), rows in routine.relatives.items():
        for move, turn in zip(moves, turns, strict=True) if robot in (sender, receiver) else ():
            ends = _ends(rows, move)
            if ends:
                before, after = ends
                seen = before * after.inv() if receiver == robot else before.inv() * after
                if abs(seen.magnitude() - np.linalg.norm(turn)) < _OUTLIER:
                    pairs["camera" if receiver == robot else "tag"].append((turn, seen.as_rotvec()))
    for part, found in pairs.items():
        if not found:
            findings.notes.append(
                f"Its {part} was of no use while it turned, so its mount is unknown."
            )
            continue
        true, measured = np.transpose(found, (1, 0, 2))
        findings.keys[f"{part}_mount"] = _as_key(_fit(true, measured))
        if len(routine.axes) > 1 and not _spans_a_plane(true):
            findings.notes.append(
                f"Its {part} was of use about one axis only; its twist is unknown."
            )
