"""What the turns of a `Routine` reveal of a robot's drive: its delay, dead band and scale."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from consensus_ros.commissioning.ramps import Ramps, fit_ramps
from consensus_ros.commissioning.routine import NEGLIGIBLE_SCALE, Routine

_NEGLIGIBLE_DELAY = 0.08  # s
_SHORTEST_RAMP = 0.15  # s; a quicker one cannot be told from a delay
_SAME_SCALE = 0.15  # the share by which a linear drive's scale may differ between two speeds
_MARGIN = 1.05  # on the least speed that moved it, since a dead band varies with load and floor


@dataclass
class Findings:
    """Of one robot."""

    keys: dict[str, Any] = field(default_factory=dict)
    """For its entry in `interface.robots`."""
    acceleration: float = math.inf
    notes: list[str] = field(default_factory=list)
    limits: dict[str, float] = field(default_factory=dict)
    """For its entry in `per_robot`."""


def examine_drive(findings: Findings, routine: Routine, robot: int, direction: int) -> None:
    """Add to the findings. `direction` is −1 if the robot turns against its commands."""
    ramps = fit_ramps(routine.attitudes[robot], routine.moves_of(robot))
    assert ramps  # its turns have been measured
    _find_delay(findings, routine, robot, ramps)
    by_axis = ramps.accelerations.reshape(-1, 2).mean(axis=1)
    if np.median(ramps.speeds) / by_axis.min() > _SHORTEST_RAMP:
        findings.acceleration = float(by_axis.min())
    else:
        least = np.median(ramps.speeds) / _SHORTEST_RAMP
        findings.notes.append(f"Its acceleration is over {least:.1f} rad/s², too high to measure.")

    scales = _find_scales(findings, routine, robot)
    if direction < 0 or (scales != 1).any():  # it was calibrated under the scenario's own scale
        interface = routine.scenario.interface.of(routine.scenario.robots[robot])
        mended = (direction * np.array(interface.command_scale) / scales).round(2).tolist()
        is_one_number = len(routine.axes) == 1 or len(set(mended)) == 1
        findings.keys["command_scale"] = mended[2] if is_one_number else mended
    _find_dead_band(findings, routine, robot, float(scales[2]))


def _find_delay(findings: Findings, routine: Routine, robot: int, ramps: Ramps) -> None:
    """A late drive and a sensor with late stamps look alike, unless a camera sees the turn too."""
    findings.notes.append(f"A command shows in its attitude after {ramps.delay + ramps.age:.2f} s.")
    if ramps.delay <= _NEGLIGIBLE_DELAY:
        return
    links = [rows for link, rows in routine.relatives.items() if robot in link]
    seen = [fit.delay for rows in links if (fit := fit_ramps(rows, routine.moves_of(robot)))]
    of_drive = min(float(np.median(seen)), ramps.delay) if seen else 0.0
    if ramps.delay - of_drive > _NEGLIGIBLE_DELAY:
        findings.keys["attitude_delay"] = round(min(ramps.delay - of_drive, 2.0), 2)
    if seen:
        findings.notes.append(f"By the cameras, it acts on a command after {of_drive:.2f} s.")
    else:
        findings.notes.append(
            f"Either it acts on a command after {ramps.delay:.2f} s, or its attitude is stamped "
            "that late. The keys allow for both."
        )
    felt = of_drive if seen else ramps.delay
    if not routine.scenario.control.is_screened:  # only the default law makes up for a late sensor
        felt = ramps.delay + ramps.age
    if felt > _NEGLIGIBLE_DELAY:
        findings.limits["response_time"] = round(felt, 2)


def _find_scales(findings: Findings, routine: Routine, robot: int) -> np.ndarray:
    """The turn for each radian commanded about x, y and z, where a scale can mend that; or else 1.

    A robot at the limit of its speed or its torque also turns too little, but scaling its commands
    up would only raise its gain. So a scale counts only if it is the same at two speeds.
    """
    moves = routine.moves_of(robot)
    by_axis = np.reshape([routine.scale_of(move) for move in moves], (-1, 2)).mean(axis=1)
    speed, scale = moves[-1].speed, float(by_axis[-1])
    scales = np.ones(3)
    findings.notes.append(f"It turned {scale:.2f} times as far as it was commanded, about z.")
    other = routine.second_speeds.get(robot)
    if other is None:
        return scales
    other_scale = routine.scale_of(other)
    if abs(other_scale / scale - 1) < _SAME_SCALE:
        is_off = abs(by_axis - 1) > NEGLIGIBLE_SCALE
        scales[np.abs(routine.axes).argmax(axis=1)] = np.where(is_off, by_axis, 1)
        return scales
    findings.notes.append(
        f"At {other.speed:.2g} rad/s it turned {other_scale:.2f} times as far, so no scale fits."
    )
    has_reached_its_speed = (
        speed / findings.acceleration < (moves[-1].stopped - moves[-1].began) / 2
    )
    if other.speed < speed and other_scale > scale and has_reached_its_speed:
        findings.limits["max_angular_velocity"] = round(speed * scale / other_scale, 2)
    return scales


def _find_dead_band(findings: Findings, routine: Routine, robot: int, scale: float) -> None:
    """The key is in the commands' units before `command_scale`, which is about to change."""
    ignored, followed = routine.dead_bands[robot]
    if not ignored:
        findings.notes.append(f"It has no dead band over {followed:.2g} rad/s.")
        return
    findings.notes.append(f"It ignores {ignored:.3g} rad/s, and follows {followed:.3g} rad/s.")
    most = routine.scenario.control.limits_of(robot).max_speed
    findings.limits.pop("max_angular_velocity", None)  # it may be inside the dead band
    findings.limits["min_angular_velocity"] = min(round(_MARGIN * followed * scale, 3), most)
