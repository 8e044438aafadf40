"""The keys of a swarm that moves: `positions`, `cruise`, `periodic_box` and `heading_noise`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from consensus_ros.control.settings import CruiseSettings
from consensus_ros.manifolds import Circle
from consensus_ros.numerics import places
from consensus_ros.numerics.arrays import Array, Stream, lengths
from consensus_ros.scenario.model import GazeboBody, Scenario
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.spaces import Heading, RobotSpace, Space

_FAR = 1e7  # m
_UNLIKELY = 1e-3  # the chance that all of a timeout's measurements are lost
_TRIES = 1000  # places that a scatter draws for one robot, before it gives up
_SIMULATED_LATENCY = 0.05  # s from a measurement to the body, through a simulator's topics
_REAL_LATENCY = 0.4  # s, through a robot's drivers, its radio and its velocity loop
_REAL_DECELERATION = 0.5  # m/s²; small ground robots and multicopters can do twice that


def read_positions(field: Field, scenario: Scenario) -> Array | None:
    """Without the key, robots in Gazebo that need positions have those of its grid."""
    count, body = len(scenario.robots), scenario.body
    if field.is_word("none"):
        is_needed = scenario.needs_positions or scenario.cruise
        return (
            places.grid(count, body.spacing) if isinstance(body, GazeboBody) and is_needed else None
        )
    if field.is_list:
        rows = [
            row.numbers(2, 3, least=-_FAR, most=_FAR)
            for row in field.items(count, of="rows [x, y] or [x, y, z], one a robot")
        ]
        return np.array([[*row, 0.0][:3] for row in rows])
    if not (field.is_table or field.is_word("random")):
        raise field.refusal("none, random, or a list with a row [x, y] or [x, y, z] for each robot")
    keys = field.kind(["random"])[1].table("kind", size="auto", min_distance="auto")
    clearance = scenario.cruise.clearance if scenario.cruise else 0.0
    width = 2 * body.model.reach if isinstance(body, GazeboBody) else 0.0
    apart = _number_or(keys["min_distance"], max(clearance, width), 0, _FAR)
    roomy = scenario.periodic_box or math.sqrt(count) * (2 * apart or 1)
    size = _number_or(keys["size"], roomy, 1e-6, _FAR)
    positions = _scatter(Stream.POSITIONS.generator(scenario.seed), count, size, apart)
    if len(positions) < count:
        raise field.error(
            f"has room for only {len(positions)} of the {count} robots, {apart:g} m apart in a "
            f"square of {size:g} m. Raise its size, or lower its min_distance"
        )
    return positions


def silence_is_sure(scenario: Scenario) -> bool:
    """Whether a robot that measures nobody for a timeout can be sure that nobody is near.

    A real sensor may have failed, and a simulated one may be late, hidden or on a bad link.
    """
    all_lost = scenario.network.loss ** (scenario.timeout * scenario.rate)
    is_prompt = scenario.sensor_delay.relative < scenario.timeout
    is_simulated = scenario.body.kind != "external"
    return is_simulated and is_prompt and all_lost < _UNLIKELY and not scenario.visibility


def read_cruise(field: Field, scenario: Scenario, may_drive_alone: bool) -> CruiseSettings | None:
    """`may_drive_alone` is what `when_alone: auto` means. The other two suit the slowest robot."""
    space = scenario.space
    if field.is_word("none"):
        return None
    keys = field.table(
        "speed", "clearance", deceleration="auto", reaction_time="auto", when_alone="auto"
    )
    if not (isinstance(space, Heading) or _is_bare_circle(space)):
        raise field.error(f"drives along a heading, but the space is {space}. Set space: heading")
    clearance = keys["clearance"].number(0, 1e4)
    if clearance and _is_bare_circle(space):
        raise keys["clearance"].error("must be 0 on the circle, whose agents jump and cannot brake")
    decelerations, reaction_times = zip(
        *(_default_brakes(alike) for _, alike in scenario.robot_kinds), strict=True
    )
    when_alone = keys["when_alone"].word(["auto", "stop", "drive"])
    return CruiseSettings(
        speed=keys["speed"].number(1e-6, 1000),
        clearance=clearance,
        deceleration=_number_or(keys["deceleration"], min(decelerations), 1e-6, 1e6),
        reaction_time=_number_or(keys["reaction_time"], max(reaction_times), 0, 200),
        drives_alone=may_drive_alone if when_alone == "auto" else when_alone == "drive",
    )


def resolved_cruise(cruise: CruiseSettings) -> dict[str, Any]:
    """The `cruise` key with no `auto` left in it, for a reader that lacks the keys behind that."""
    return {
        "speed": cruise.speed,
        "clearance": cruise.clearance,
        "deceleration": cruise.deceleration,
        "reaction_time": cruise.reaction_time,
        "when_alone": "drive" if cruise.drives_alone else "stop",
    }


def read_vicsek_keys(keys: Mapping[str, Field], space: Space) -> tuple[float, float]:
    """The side of the periodic box, and the width of the noise on each heading. Each may be 0."""
    box, noise = keys["periodic_box"], keys["heading_noise"]
    side = 0.0 if box.is_word("none") else box.number(1e-6, _FAR)
    width = noise.number(0, math.tau)
    for field, value in [(box, side), (noise, width)]:
        if value and not _is_bare_circle(space):
            raise field.error("belongs to Vicsek's model, and needs space: circle")
    return side, width


def _is_bare_circle(space: Space) -> bool:
    return isinstance(space.manifold, Circle) and not isinstance(space, RobotSpace)


def _default_brakes(kind: Scenario) -> tuple[float, float]:
    """For one kind of robot: the deceleration that it is trusted with, and its reaction time."""
    body = kind.body
    if body.kind == "external":
        return _REAL_DECELERATION, _REAL_LATENCY + kind.response_time
    lag = max(kind.response_time, body.flaws.command_delay) + body.linear_lag
    return body.max_linear_acceleration, _SIMULATED_LATENCY + lag


def _number_or(field: Field, automatic: float, least: float, most: float) -> float:
    return automatic if field.is_word("auto") else field.number(least, most)


def _scatter(generator: np.random.Generator, count: int, size: float, apart: float) -> Array:
    """Uniform in the square from 0 to `size`. It gives fewer than `count` if the square is full."""
    positions = np.zeros((count, 3))
    for robot in range(count):
        for _ in range(_TRIES):
            positions[robot, :2] = generator.uniform(0, size, 2)
            if not apart or (lengths(positions[:robot] - positions[robot]) >= apart).all():
                break
        else:
            return positions[:robot]
    return positions
