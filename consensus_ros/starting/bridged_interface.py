"""The `interface` of robots behind ros_gz_bridge, with as much of the user's own as can be kept."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.standard import TwistCommand
from consensus_ros.scenario import Scenario

SIGHTINGS = "consensus/sightings"
"""The topic of the robots' true poses, as transforms. They stand in for a tag detector."""
_DEFAULT = Interface()


def bridged_interface(scenario: Scenario) -> dict[str, Any]:
    """The value of the `interface` key."""
    fleet = _kept_keys(scenario, scenario.interface)
    keys: dict[str, Any] = {k: v for k, v in fleet.items() if v != getattr(_DEFAULT, k)}
    if not scenario.sensing.has_common_frame:
        keys |= {"relative": "tf", "tf_topic": scenario.topic(SIGHTINGS)}
        keys["tags"] = [_DEFAULT.body_frame]
    robots = {
        robot: {k: v or "none" for k, v in _kept_keys(scenario, own).items() if v != fleet[k]}
        for robot, own in scenario.interface.robots.items()
    }
    return keys | {"robots": robots} if robots else keys


def replaced_keys(scenario: Scenario, bridged: Interface) -> list[str]:
    """The keys that the user or their platform has set, and that `bridged` has otherwise."""
    written = _written_keys(scenario.given.get("interface"))
    names = [field.name for field in dataclasses.fields(Interface) if field.name != "robots"]
    pairs = [(scenario.interface.of(robot), bridged.of(robot)) for robot in scenario.robots]

    def is_replaced(name: str, theirs: Interface, ours: Interface) -> bool:
        value = getattr(theirs, name)
        is_implied = scenario.needs_positions and value == "pose"
        was_set = name in written or not (value == getattr(_DEFAULT, name) or is_implied)
        return bool(was_set and value != getattr(ours, name))

    return [name for name in names if any(is_replaced(name, *pair) for pair in pairs)]


def _kept_keys(scenario: Scenario, own: Interface) -> dict[str, str]:
    """The user's name for a topic is kept only if its message type stays the same."""
    keys = {"attitude": "odometry", "attitude_topic": "odometry"}
    only_named = own.attitude == _DEFAULT.attitude and own.attitude_topic != _DEFAULT.attitude_topic
    if own.attitude == "odometry" or only_named:
        keys["attitude_topic"] = own.attitude_topic
    keys |= {"command": "twist", "command_topic": _DEFAULT.command_topic}
    if scenario.given.get("interface") and isinstance(own.command_adapter, TwistCommand):
        keys |= {"command": own.command, "command_topic": own.command_topic}
    kept = "command_frame", "drive_topic", "dead_man_topic", "idle"
    return keys | {name: getattr(own, name) for name in kept}


def _written_keys(given: Any) -> set[str]:
    """Those of the fleet, and those of any one robot."""
    if not isinstance(given, Mapping):
        return set()
    robots = given.get("robots")
    overrides = robots.values() if isinstance(robots, Mapping) else []
    return set(given).union(*map(_written_keys, overrides))
