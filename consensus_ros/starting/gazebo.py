"""A free-running Gazebo behind ros_gz_bridge: its two files, and the agents' scenario."""

import math
import os
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from consensus_ros.interfaces import ATTITUDES
from consensus_ros.interfaces.tf import TF_TYPE
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.angles import from_roll_pitch_yaw, to_roll_pitch_yaw
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.model import GazeboBody, Network, ReferenceEvent
from consensus_ros.scenario.reading import DEFAULTS
from consensus_ros.scenario.reading.motion_keys import resolved_cruise
from consensus_ros.scenario.reading.parameters import SENSOR_KEYS
from consensus_ros.simulation.gazebo.robots import names_of
from consensus_ros.simulation.gazebo.world_file import free_running_world
from consensus_ros.starting.bridged_interface import bridged_interface, replaced_keys

WORLD_FILE = "world.sdf"
BRIDGE_FILE = "bridge.yaml"


class Bridged(NamedTuple):
    """One entry of ros_gz_bridge's configuration."""

    ros_topic_name: str
    gz_topic_name: str
    ros_type_name: str
    gz_type_name: str
    direction: str = "GZ_TO_ROS"


def for_gazebo(scenario: Scenario) -> Scenario:
    """The scenario of the agents. To them the robots are real, and keep Gazebo's time."""
    scenario = _with_model(scenario)
    simulated = {"initial", "positions", "network", "events", *SENSOR_KEYS}
    keys = {key: value for key, value in scenario.given.items() if key not in simulated}
    keys |= {"body": "external", "clock": "simulated", "interface": bridged_interface(scenario)}
    keys["sensing"] = str(scenario.sensing)
    if scenario.cruise:  # its defaults came from the model
        keys["cruise"] = resolved_cruise(scenario.cruise)
    if scenario.references:
        keys["events"] = [_in_own_frame(scenario, event) for event in scenario.references]
    if scenario.max_angular_velocity != DEFAULTS["max_angular_velocity"]:
        keys["max_angular_velocity"] = scenario.max_angular_velocity
    if scenario.control.limits_acceleration and scenario.max_angular_acceleration < math.inf:
        keys["max_angular_acceleration"] = scenario.max_angular_acceleration
    return scenario.reader(keys, scenario.source)


def warnings(scenario: Scenario) -> list[str]:
    """What the scenario asks for, and a free-running Gazebo cannot give."""
    texts = []
    replaced = replaced_keys(scenario, for_gazebo(scenario).interface)
    if replaced:
        texts.append(
            "Gazebo's robots give odometry and take a twist, in ROS's axes. So these keys of "
            f"interface are replaced: {', '.join(replaced)}."
        )
    if scenario.body.kind not in ("gazebo", "kinematic"):
        texts.append(
            f"body: {scenario.body.kind} is replaced by Gazebo's weightless box. "
            "body: {kind: gazebo, model: …} chooses another model."
        )
    flawed = scenario.has_sensor_faults or any(
        alike.body.flaws for _, alike in scenario.robot_kinds
    )
    if flawed or scenario.events or scenario.network != Network():
        texts.append(
            "A free-running Gazebo leaves out network, the sensor keys, a drive's flaws, and the "
            "events that fail a robot. With body: gazebo, `consensus-ros run` and swarm.launch.py "
            "apply them."
        )
    return texts


def file_texts(scenario: Scenario) -> dict[str, str]:
    """The world and the bridge's configuration, by the names of their files."""
    bridge = yaml.safe_dump(bridge_topics(scenario), sort_keys=False)
    return {WORLD_FILE: world_sdf(scenario), BRIDGE_FILE: bridge}


def write_files(
    scenario: Scenario, folder: Path, warn: Callable[[str], object] = lambda _: None
) -> tuple[Path, Path]:
    """Returns the paths of the world and of the bridge's configuration.

    A file that is there with other text may have been edited, so it is renamed and not replaced.
    """
    texts = file_texts(scenario)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        path = folder / name
        if holds_other_text(path, text):
            spares = (folder / f"{name}.{number}.bak" for number in count(1))
            kept = path.rename(next(spare for spare in spares if not os.path.lexists(spare)))
            warn(f"{path} differed from what is now written, and was renamed to {kept.name}.")
        path.write_text(text, encoding="utf-8")
    return folder / WORLD_FILE, folder / BRIDGE_FILE


def holds_other_text(path: Path, text: str) -> bool:
    try:
        return path.read_bytes() != text.encode()
    except OSError:  # it is not there; or writing it will fail too, and say why
        return False


def world_sdf(scenario: Scenario) -> str:
    """The robots at their positions or on a grid, with the scenario's initial attitudes."""
    scenario = _with_model(scenario)
    return free_running_world(scenario, _body(scenario))


def bridge_topics(scenario: Scenario) -> list[dict[str, str]]:
    scenario = _with_model(scenario)
    agents = for_gazebo(scenario)
    relative = not agents.sensing.has_common_frame
    model = _body(scenario).model
    on_wheels = _uses_wheel_odometry(scenario)
    rows = [Bridged("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock")]
    for robot in scenario.robots:
        names = names_of(robot, model)
        interface = agents.interface.of(robot)
        attitude = agents.robot_topic(robot, interface.attitude_topic)
        odometry = names.wheel_odometry if on_wheels else names.truth
        rows.append(
            Bridged(attitude, odometry, ATTITUDES["odometry"].type_name, "gz.msgs.Odometry")
        )
        command = agents.robot_topic(robot, interface.command_topic)
        twist = interface.command_adapter.type_name
        rows.append(Bridged(command, names.command, twist, "gz.msgs.Twist", "ROS_TO_GZ"))
        if relative:
            rows.append(Bridged(interface.tf_topic, names.sighting, TF_TYPE, "gz.msgs.Pose_V"))
    return [row._asdict() for row in rows]


def _uses_wheel_odometry(scenario: Scenario) -> bool:
    return not scenario.sensing.has_common_frame and _body(scenario).model.has_wheel_odometry


def _in_own_frame(scenario: Scenario, event: ReferenceEvent) -> dict[str, Any]:
    """A simulated robot's reference is in the world's frame, but a real one's is in its own.

    The frame of wheel odometry is where the robot faced as it started.
    """
    keys = {"at": event.at, "leader": scenario.robots[event.leader]}
    if event.attitude is None:
        return keys | {"reference": "none"}
    attitude = np.array(event.attitude)
    if _uses_wheel_odometry(scenario):
        yaw = to_roll_pitch_yaw(scenario.initial[event.leader])[2]
        attitude = quaternions.multiply(from_roll_pitch_yaw([0, 0, -yaw]), attitude)
    return keys | {"reference": {"quaternion_xyzw": attitude.tolist()}, "rate": list(event.rate)}


def _with_model(scenario: Scenario) -> Scenario:
    """A scenario that was written for another body gets boxes, and by default a common frame."""
    if isinstance(scenario.body, GazeboBody):
        return scenario
    clock = {"kind": "simulated", "speed": scenario.clock.speed}
    return scenario.replace(
        body="gazebo", clock=clock, sensing=scenario.given.get("sensing", "shared")
    )


def _body(scenario: Scenario) -> GazeboBody:
    """That of a scenario which `_with_model` has returned."""
    assert isinstance(scenario.body, GazeboBody)
    return scenario.body
