"""The keys that describe a robot's drive and body: for the whole fleet, and in `per_robot`."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from consensus_ros.scenario.model import Body, GazeboBody, RobotKind
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.physics_keys import read_acceleration, read_body
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.spaces import RobotSpace, Space

KEYS = (
    "max_angular_velocity",
    "min_angular_velocity",
    "max_angular_acceleration",
    "response_time",
    "body",
)


def read_robot_kind(keys: Mapping[str, Field], body: Body, whose: str = "") -> RobotKind:
    """`whose` names the robot in an error, since its keys may come from two places."""
    max_speed = keys["max_angular_velocity"].number(1e-6, 1000)
    least = keys["min_angular_velocity"]
    min_speed = _zero_if_unknown(least, 1000)
    if min_speed > max_speed:
        raise least.error(
            f"is {min_speed:g}, which is above {whose}max_angular_velocity, {max_speed:g}"
        )
    acceleration = keys["max_angular_acceleration"]
    return RobotKind(
        body=body,
        max_angular_velocity=max_speed,
        min_angular_velocity=min_speed,
        max_angular_acceleration=read_acceleration(acceleration, body),
        acceleration_is_auto=acceleration.is_word("auto"),
        response_time=_zero_if_unknown(keys["response_time"], 60),
    )


def _zero_if_unknown(field: Field, most: float) -> float:
    return 0.0 if field.is_word("unknown") else field.number(0, most)


def read_per_robot(
    keys: Mapping[str, Field], roster: Roster, space: Space, body: Body, folder: Path
) -> dict[int, RobotKind]:
    """`keys` and `body` are the fleet's. A robot has those wherever it does not give its own."""
    field = keys["per_robot"]
    if not field.is_table:
        raise field.refusal("a mapping from a robot's name to its own keys")
    if field.value and not isinstance(space, RobotSpace):
        raise field.error("describes robots, and so needs space so3, heading or pointing")
    kinds: dict[int, RobotKind] = {}
    for name, value in field.value.items():
        robot = roster.find(Field(name, field.source, field.key))
        entry = field.child(str(name), value)
        if robot in kinds:
            raise entry.error(f"describes {roster.names[robot]} a second time")
        own = {k: f for k, f in entry.table(**dict.fromkeys(KEYS)).items() if f.value is not None}
        own_body = (
            _read_own_body(own["body"], keys["body"], body, folder) if "body" in own else body
        )
        kinds[robot] = read_robot_kind({**keys, **own}, own_body, f"{roster.names[robot]}'s ")
    return kinds


def _read_own_body(field: Field, fleet_field: Field, fleet: Body, folder: Path) -> Body:
    """A body that names no other kind than the fleet's has the fleet's keys too."""
    given: dict[str, Any] = dict(field.value) if field.is_table else {"kind": field.value}
    # Real robots' bodies are kept for a rehearsal with --body, and until then only checked.
    kind = "rigid" if fleet.kind == "external" else fleet.kind
    if Field(given.setdefault("kind", kind), field.source).is_word(fleet.kind):
        given = (dict(fleet_field.value) if fleet_field.is_table else {}) | given
    body = read_body(dataclasses.replace(field, value=given), folder)
    if fleet.kind == "external":
        return fleet
    if body.kind == "external":
        raise field.error("is external, but real and simulated robots cannot share a scenario")
    in_gazebo = isinstance(body, GazeboBody) or isinstance(fleet, GazeboBody)
    if in_gazebo and (body.kind != fleet.kind or (field.is_table and _names_a_model(field))):
        raise field.error(
            "differs from the fleet's, but in Gazebo all robots are copies of one model. Only "
            "dead_band, rate_bias and command_delay can differ"
        )
    return dataclasses.replace(fleet, flaws=body.flaws) if in_gazebo else body


def _names_a_model(field: Field) -> bool:
    return "model" in field.value or "spacing" in field.value
