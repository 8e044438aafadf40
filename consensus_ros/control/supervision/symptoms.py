"""What to tell the user about a robot that was tested: what was seen, and what may mend it.

Where the robot's own data fit several causes, a text names them all and chooses none.
"""

import math
from collections.abc import Iterator
from decimal import ROUND_DOWN, Context

import numpy as np

from consensus_ros.control.drives import Drives
from consensus_ros.control.estimation import stamp_pace
from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.control.estimation.own_attitude import OwnAttitude
from consensus_ros.control.supervision.answers import Failure, Symptom
from consensus_ros.numerics.arrays import Array

_LEAST_PUSH = 0.01  # rad/s; a smaller holding command is not worth a warning
_UNMOVED = "the robot is not armed, is held, or does not listen on interface.command_topic."
_TEXTS = {
    Symptom.FROZEN: (
        "its attitude did not change at all, though it was commanded to turn at {figure:.2g} "
        "rad/s. Either the pose on interface.attitude_topic is frozen, or " + _UNMOVED
    ),
    Symptom.STILL: (
        "its attitude did not turn, though it was commanded to at {figure:.2g} rad/s. Either "
        "interface.attitude_topic has the attitude of something else, or " + _UNMOVED
    ),
    Symptom.REVERSED: (
        "its attitude turned against its commands about {axis}. Its own data cannot tell why, so "
        "watch which way it really turns while `consensus-ros calibrate` commands it. If it turns "
        "the wrong way, set interface.command_scale: -1 for that axis. If it turns the right way, "
        "its sensor has other axes, such as interface.world_axes: ned and interface.body_axes: frd."
    ),
    Symptom.SKEWED: (
        "it was commanded to turn about {axis}, and its attitude turned about an axis "
        "{degrees:.0f}° from that. Its sensor or its drive has other axes. `consensus-ros "
        "calibrate` finds interface.body_axes and interface.attitude_mount for a sensor."
    ),
    Symptom.TOO_FAR: (
        "it turned {figure:.2g} times as far as it was commanded. It may take its commands in "
        "other units. `consensus-ros calibrate` finds interface.command_scale."
    ),
    Symptom.RESTLESS: (
        "its attitude went on turning at {figure:.2g} rad/s while it was commanded zero. Either "
        "something else turns or commands the robot, or the gyro behind interface.attitude_topic "
        "runs away."
    ),
    Symptom.RUNAWAY: (
        "its attitude turns by itself at {figure:.2g} rad/s, which does not fit what it measures "
        "of its neighbours. The gyro behind interface.attitude_topic may be running away."
    ),
    Symptom.OUT_OF_STEP: (
        "its attitude moved, but not in step with its commands. Either something else turns or "
        "commands the robot, or interface.attitude_topic has another robot's attitude, as when a "
        "tracker swaps two."
    ),
}
_LATE = (
    "its attitude comes {:.1f} s late, by the stamps, and no law makes up for more than 2 s. Mend "
    "the sensor's delay or its clock."
)
_UNPULSED = (
    "It is too slow to feel the short pulses that min_angular_velocity would give it, so it rests "
    "short of its goal. Allow for that in tolerance, and set none of the keys that were advised "
    "for it before."
)
JUMPS = "the attitude on interface.attitude_topic keeps jumping. The tracker may confuse two poses."
RELAPSES = (
    "it follows small test turns, but again and again it has not followed the law's commands. "
    "Something may keep turning or blocking the robot, its drive may give far too little, or the "
    "attitude on interface.attitude_topic may show too little or go wrong in larger turns."
)
LOCKED = " It keeps being stopped, so it now stays stopped until `consensus-ros resume`."


def of_failure(failure: Failure, axis: Array, own: OwnAttitude, row: int) -> str:
    """Why the robot in this row is stopped, now that it has failed a test turn about `axis`."""
    lateness = _lateness(own, row)
    if MAX_LATENESS < lateness < stamp_pace.MAX_DELAY:
        return _LATE.format(lateness)
    text = _TEXTS[failure.symptom].format(
        figure=failure.figure,
        degrees=math.degrees(failure.figure),
        axis="xyz"[int(np.argmax(np.abs(axis)))],
    )
    pace = own.stamp_pace.paces[row]
    return f"{text} {stamp_pace.advice('this robot', pace)}" if pace < stamp_pace.SLOW else text


def of_drive(
    drives: Drives, own: OwnAttitude, row: int, name: str, gain: float
) -> Iterator[tuple[str, str]]:
    """A subject and a text for each shortcoming of a healthy robot. `gain` is the law's."""
    response = drives.responses[row]
    dead_band = _dead_band_keys(drives, row)
    slowness = _slowness_keys(drives, row, gain)
    push = float(np.linalg.norm(response.hold))
    is_pushed = push > _LEAST_PUSH
    keys = _as_yaml(name, dead_band | slowness)
    advice = "" if is_pushed else f" To have that from the start, set {keys}."
    if drives.min_speeds[row]:
        seen = (
            f"{name} ignored commands of up to about {drives.ignored[row]:.2g} rad/s, but it "
            f"follows {drives.min_speeds[row]:.2g} rad/s. "
        )
        if drives.misses_pulses[row]:
            yield "no pulses", seen + _UNPULSED
        else:
            pulsed = "It now gets small turns as pulses of that speed."
            yield "dead band", seen + pulsed + (advice if dead_band else "")
    if slowness:
        lateness = _lateness(own, row)
        is_late = not own.makes_up_for_lateness and 0.1 < lateness < stamp_pace.MAX_DELAY
        yield (
            "slow",
            f"{name} shows a commanded turn after {max(response.delay, response.onset):.2g} s"
            + (f", and its attitude comes {lateness:.1f} s late by the stamps" if is_late else "")
            + ". So that it does not swing, it is now steered more gently than the law's gain "
            f"(gamma, or alpha) asks.{advice}",
        )
    if is_pushed:
        yield (
            "pushed",
            f"{name} needed a steady command of {push:.2g} rad/s to keep its attitude still. "
            "Something turns it, or its drive or its gyro has a bias. It now gets such a command "
            "on top of the law's. Only a test turn can find that command, and a robot that is "
            "steered gently drifts further until then. So set none of the keys that slow it, "
            "such as response_time or max_angular_acceleration.",
        )


def _dead_band_keys(drives: Drives, row: int) -> dict[str, float]:
    speed = 0.0 if drives.misses_pulses[row] else drives.min_speeds[row]
    return {"min_angular_velocity": speed} if speed > 1.05 * drives.limits[row].min_speed else {}


def _slowness_keys(drives: Drives, row: int, gain: float) -> dict[str, float]:
    """Those that would limit the robot as its test turn has, and that the scenario lacks."""
    response = drives.responses[row]
    given = drives.limits[row]
    delay = response.delay * max(response.scale, 1)
    is_slowed = drives.max_speeds[row] < given.max_speed
    keys: dict[str, float] = {}
    if drives.misses_pulses[row]:  # each of these keys would slow it into its dead band
        return keys
    if drives.gains[row] < math.inf:
        # A ramp delays a turn by half its length, and max_angular_acceleration alone mends that.
        is_late = response.delay - response.spread / 2 > 0.1 and delay > 1.2 * given.response_time
        if is_late and (is_slowed or drives.gains[row] < gain):
            keys["response_time"] = delay
    elif is_slowed and drives.max_speeds[row] > drives.least_speeds()[row]:
        keys["max_angular_velocity"] = drives.max_speeds[row]
    if drives.decelerations[row] < given.acceleration / 2:
        keys["max_angular_acceleration"] = drives.decelerations[row]
    return keys


def _as_yaml(name: str, values: dict[str, float]) -> str:
    """The values are rounded down, so that none can exceed a limit of the scenario."""
    digits = Context(prec=2, rounding=ROUND_DOWN)
    pairs = ", ".join(f"{k}: {digits.create_decimal(f'{v:.6g}'):f}" for k, v in values.items())
    return f"per_robot: {{{name}: {{{pairs}}}}}"


def _lateness(own: OwnAttitude, row: int) -> float:
    """Seconds from the stamp of this robot's last attitude to its arrival."""
    return float(own.sensors.arrived[row] - own.samples[row, 0] + own.sensors.clock_offset[row])
