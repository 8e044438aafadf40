"""The `interface` key: a platform's defaults, then the fleet's keys, and then a robot's own."""

import dataclasses
import re
from typing import Any, NamedTuple

from consensus_ros.common.errors import ScenarioError
from consensus_ros.interfaces import ATTITUDES, COMMANDS, Interface
from consensus_ros.interfaces.axes import BODY_AXES, WORLD_AXES, Rotation
from consensus_ros.interfaces.feeds import named
from consensus_ros.interfaces.platforms import AUTOPILOTS, PLATFORMS
from consensus_ros.interfaces.standard import TwistCommand
from consensus_ros.interfaces.table import RELATIVES, TF
from consensus_ros.scenario.reading.document import is_null
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster, read_ros_path
from consensus_ros.scenario.reading.state_keys import (
    read_quaternion,
    read_quaternion_wxyz,
    read_roll_pitch_yaw,
)
from consensus_ros.spaces import Heading, RobotSpace, Space

_KEYS = [key.name for key in dataclasses.fields(Interface) if key.name != "robots"]
_MISSING = {
    "thrust": "takes body rates. For a multicopter, set space: heading, on which it holds its "
    "place and only yaws. Body rates would make it fall, since nothing then holds its height. A "
    "vehicle that can bear them needs the key thrust, from 0 to 1, which goes into every command",
    "height": "needs the key height, in metres. It goes into every command, and a zero would bring "
    "the drone down",
}


class Carrier(NamedTuple):
    """The key whose messages must carry positions: `attitude` if shared, or else `relative`."""

    key: str
    is_real: bool
    """If not, the key defaults to pose, which the simulator then publishes."""


def read_interface(
    field: Field, roster: Roster, space: Space, carrier: Carrier | None = None
) -> Interface:
    fleet = _given(field, "robots")
    overrides = fleet.pop("robots", field.child("robots", {}))
    if not overrides.is_table:
        raise overrides.refusal("a mapping from a robot to its own interface keys")
    robots = {}
    for name, value in overrides.value.items():
        robot = roster.names[roster.find(overrides.child(str(name), name))]
        own = overrides.child(str(name), {} if is_null(value) else value)
        robots[robot] = _read(own, fleet | _given(own), space, carrier)
    try:
        common = _read(field, fleet, space, carrier)
    except ScenarioError:
        if len(robots) < len(roster):
            raise
        common = Interface()  # keys that no robot is left with need not be complete
    interface = dataclasses.replace(common, robots=robots)
    _check_fleet(field, interface, roster)
    return interface


def require_drivable(cruise: Field, interface: Interface, roster: Roster) -> None:
    """Refuse `cruise` for a robot whose commands have no place for its speed."""
    for robot in roster.names[: len(interface.robots) + 1] + tuple(interface.robots):
        own = interface.of(robot)
        if own.drive_topic:
            raise cruise.error("and interface.drive_topic would both set the speed. Remove one")
        if not own.command_adapter.takes_velocity:
            raise cruise.error(
                f"needs a command with a velocity, but interface.command is {own.command}"
            )
        if own.command_adapter.autopilot and not own.autopilot:
            raise cruise.error(f"sends {own.command} only to its autopilot. Remove autopilot: none")
        if own.autopilot == "ardupilot" and own.command_frame != "base_link":
            raise cruise.error(
                "drives along the body, so interface.command_frame must be base_link"
            )


def read_rotation(field: Field) -> Rotation:
    forms = {
        "rpy_deg": read_roll_pitch_yaw,
        "quaternion_xyzw": read_quaternion,
        "quaternion_wxyz": read_quaternion_wxyz,
    }
    form, value = field.one_of(forms)
    return tuple(forms[form](value).tolist())


def _given(field: Field, *more: str) -> dict[str, Field]:
    keys = field.table(**dict.fromkeys([*_KEYS, "platform", "stamped_command", *more]))
    given = {name: keys[name] for name in field.value if keys[name].value is not None}
    if "stamped_command" in given:
        if "command" in given:
            raise field.error("has both command and stamped_command; keep command")
        stamped = given.pop("stamped_command").flag()
        given["command"] = field.child("command", "twist_stamped" if stamped else "twist")
    return given


def _read(
    field: Field, given: dict[str, Field], space: Space, carrier: Carrier | None
) -> Interface:
    turns_more = isinstance(space, RobotSpace) and not isinstance(space, Heading)
    keys = _platform_keys(given.get("platform"), turns_more) | given
    if carrier and not carrier.is_real:
        keys.setdefault(carrier.key, field.child(carrier.key, "pose"))
    stated = [name for name in _KEYS if name in keys and not keys[name].is_word("none")]
    values: dict[str, Any] = {name: _value(name, keys[name]) for name in stated}
    if values.get("attitude", TF) != TF:
        world, body = ATTITUDES[values["attitude"]].axes
        values = {"world_axes": world, "body_axes": body} | values
    adapter = COMMANDS[values.get("command", Interface.command)]
    if "autopilot" not in keys:
        values["autopilot"] = adapter.autopilot
    interface = Interface(**values)
    _check_autopilot(field, interface)
    if carrier:
        _check_carrier(field, interface, carrier.key)
    topics = ["estimator", interface.attitude_topic, interface.command_topic, interface.drive_topic]
    if len(set(topics)) < len(topics):
        raise field.error(
            "needs different names for the attitude, command, drive and estimator topics"
        )
    if interface.command_topic.endswith("cmd_vel_legacy"):
        raise keys["command_topic"].error(
            "is Crazyswarm2's cmd_vel_legacy, where a command of zero stops the motors. Use "
            "platform: crazyswarm2, with a height"
        )
    if adapter.yaw_only and turns_more:
        raise keys["command"].error(f"is {interface.command}, which needs space: heading")
    if adapter.needs and getattr(interface, adapter.needs) is None:
        raise field.error(_MISSING[adapter.needs])
    if interface.drive_topic and not isinstance(adapter, TwistCommand):
        raise keys["drive_topic"].error(f"needs a twist command, but that is {interface.command}")
    return interface


def _check_carrier(field: Field, interface: Interface, key: str) -> None:
    with_positions = [name for name, adapter in ATTITUDES.items() if adapter.has_position]
    choices = [*(with_positions if key == "attitude" else ["pose"]), TF]
    value = getattr(interface, key)
    if value not in choices:
        raise field.child(key, value).error(
            f"is {value}, whose messages carry no position, but cruise and a range graph need "
            f"positions. Set interface.{key} to one of {', '.join(choices)}"
        )


def _check_autopilot(field: Field, interface: Interface) -> None:
    """MAVROS and ArduPilot take a twist. The others take only their own types."""
    autopilot, adapter = interface.autopilot, COMMANDS[interface.command]
    takes_twist = autopilot in ("mavros", "ardupilot") and not adapter.autopilot
    if autopilot and autopilot != adapter.autopilot and not takes_twist:
        raise field.error(f"has autopilot: {autopilot}, which takes no {interface.command} command")


def _platform_keys(field: Field | None, turns_more: bool) -> dict[str, Field]:
    if field is None or field.is_word("none"):
        return {}
    platform = PLATFORMS[field.word(PLATFORMS)]
    if turns_more and platform.body_rates is None:
        raise field.error(f"is {field.shown}, which takes only a yaw rate. Set space: heading")
    keys = platform.keys | (platform.body_rates or {} if turns_more else {})
    return {name: Field(value, field.source, f"interface.{name}") for name, value in keys.items()}


def _value(name: str, field: Field) -> Any:
    words = {
        "attitude": [*ATTITUDES, TF],
        "command": list(COMMANDS),
        "world_axes": list(WORLD_AXES),
        "body_axes": list(BODY_AXES),
        "relative": [*RELATIVES, TF],
        "idle": ["zero", "silent"],
        "autopilot": list(AUTOPILOTS),
    }
    ranges = {"attitude_delay": (0, 2), "thrust": (0, 1), "height": (0.01, 100)}
    if name in words:
        return field.word(words[name])
    if name in ranges:
        return field.number(*ranges[name])
    readers = {"topic": _topic, "frame": _frame, "mount": read_rotation, "tags": _tags}
    readers["scale"] = _scale
    return readers[name.rpartition("_")[2]](field)


def _scale(field: Field) -> tuple[float, ...]:
    """One number stands for all three axes."""
    items = field.items(3, of="numbers") if field.is_list else [field] * 3
    scale = tuple(item.number(-1000, 1000) for item in items)
    if min(map(abs, scale)) < 1e-3:
        raise field.error("has a factor of zero, or nearly, with which the robot could not turn")
    return scale


def _topic(field: Field) -> str:
    text = field.text()
    plain = Field(named(text, "robot"), field.source, field.key)
    if "{" in plain.value or not plain.value.strip("/"):
        raise field.refusal("a topic, in which only {robot} stands for something")
    read_ros_path(plain if "{" in text else field)
    return text.rstrip("/")


def _frame(field: Field) -> str:
    text = field.text().lstrip("/")
    if not text.isprintable() or re.search("[{}]", named(text, "")):
        raise field.refusal("a frame_id, in which only {robot} stands for something")
    return text


def _tags(field: Field) -> dict[str, Rotation | str]:
    if field.is_list:
        return {_frame(item): _frame(item) for item in field.items()}
    if not field.is_table:
        raise field.refusal("a list of frames, or a mapping from each tag's frame to its mount")
    mounts = {_frame(field.child(tag, tag)): field.child(tag, v) for tag, v in field.value.items()}
    return {tag: read_rotation(m) if m.is_table else _frame(m) for tag, m in mounts.items()}


def _check_fleet(field: Field, interface: Interface, roster: Roster) -> None:
    """Two robots cannot have one topic, one frame or one tag."""
    owners: dict[tuple[str, ...], str] = {}
    plain = [
        name for name in roster.names[: len(interface.robots) + 2] if name not in interface.robots
    ]
    everyone = [*interface.robots, *plain]
    for robot in everyone:
        own = interface.of(robot)
        tree = named(own.tf_topic, robot) if own.tf_topic.startswith("/") else robot
        claims = [("topic", own.command_topic), *(("tag", tag) for tag in own.tags)]
        claims += [("topic", own.attitude_topic)] * (own.attitude != TF)
        claims += [(f"frame on {tree}", own.body_frame)] * (TF in (own.attitude, own.relative))
        for kind, template in claims:
            name = named(template, robot)
            private = kind == "topic" and not name.startswith("/")
            if not private and owners.setdefault((kind, name), robot) != robot:
                raise field.error(
                    f"gives {owners[kind, name]} and {robot} the same {kind}, {name}. Put "
                    "{robot} in it, or give each its own under interface.robots"
                )
    interfaces = [interface.of(robot) for robot in everyone]
    if any(own.relative == TF for own in interfaces) and not any(own.tags for own in interfaces):
        raise field.error("has relative: tf, which needs the tags of the robots that are seen")
