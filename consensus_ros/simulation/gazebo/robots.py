"""Each robot of a world: its own copy of the scenario's model, with its own name and topics."""

from copy import deepcopy
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from consensus_ros.scenario.gazebo_model import DRIVES, GazeboModel, Motion, system_name

_FILE_TAGS = ("uri", "albedo_map", "normal_map", "metalness_map", "roughness_map", "emissive_map")


class Names(NamedTuple):
    """What a robot and its topics are called in Gazebo."""

    model: str
    command: str
    """It takes a gz.msgs.Twist."""
    truth: str
    """It gives the true pose in the world, as gz.msgs.Odometry."""
    wheel_odometry: str
    sighting: str
    """It gives the true pose as a transform, which stands in for what a tag detector sees."""


def names_of(robot: str, model: GazeboModel) -> Names:
    # SDF reserves some names that ROS allows. No ROS name has a dash, so the suffix is safe.
    reserved = robot == "world" or (robot.startswith("__") and robot.endswith("__"))
    name = f"{robot}-robot" if reserved else robot
    # A plugin that we do not know may publish its own odometry, which must not pass for the truth.
    truth = "odometry" if model.drive else "ground_truth"
    topics = ("cmd_vel", truth, "wheel_odometry", "sighting")
    return Names(name, *(f"/model/{name}/{topic}" for topic in topics))


def robot_model(model: GazeboModel, robot: str, pose: list[float], frequency: float) -> Element:
    """`pose` is x, y, z, roll, pitch and yaw. Odometry is published at `frequency`, in Hz."""
    names = names_of(robot, model)
    copy = deepcopy(model.element)
    copy.set("name", names.model)
    _replace(copy, pose=" ".join(map(repr, pose)))
    for element in copy.iter():
        element.text = element.text and element.text.replace("{robot}", names.model)
        if element.tag in _FILE_TAGS and element.text:
            element.text = _located(element.text.strip(), model.path.parent)
    for plugin in copy.findall("plugin"):
        if system_name(plugin) == "OdometryPublisher":  # ours takes its place
            copy.remove(plugin)
        else:
            _replace(plugin, **_own_topics(system_name(plugin), robot, names, frequency))
    add_pose_publisher(copy, robot, frequency, odom_topic=names.truth)
    return copy


def add_pose_publisher(model: Element, robot: str, frequency: float, **topics: str) -> None:
    """Make Gazebo publish this robot's true pose in the world."""
    add_children(
        add_system(model, "OdometryPublisher"),
        dimensions=3,
        odom_frame="world",
        robot_base_frame=f"{robot}/base_link",
        odom_publish_frequency=frequency,
        **topics,
    )


def add_system(parent: Element, name: str) -> Element:
    """One of Gazebo's own systems, whose library is named after it."""
    dashed = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    return SubElement(
        parent, "plugin", filename=f"gz-sim{dashed}-system", name=f"gz::sim::systems::{name}"
    )


def add_children(parent: Element, **texts: object) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = str(text)


def _own_topics(system: str, robot: str, names: Names, frequency: float) -> dict[str, object]:
    """The parameters that keep one robot's copy of a system apart from those of the others."""
    if system == "VelocityControl":
        return {"topic": names.command}
    if system == "MulticopterVelocityControl":
        return {"robotNamespace": f"model/{names.model}", "commandSubTopic": "cmd_vel"}
    if system == "MulticopterMotorModel":
        return {"robotNamespace": f"model/{names.model}"}
    if DRIVES.get(system) is Motion.ROLLING:
        return {
            "topic": names.command,
            "odom_topic": names.wheel_odometry,
            "odom_publish_frequency": frequency,
            "frame_id": f"{robot}/odom",
            "child_frame_id": f"{robot}/base_link",
        }
    return {}


def _replace(parent: Element, **texts: object) -> None:
    for child in [child for child in parent if child.tag in texts]:
        parent.remove(child)
    add_children(parent, **texts)


def _located(uri: str, folder: Path) -> str:
    """The copy is in another file, so the meshes beside the model get their whole paths."""
    place = folder.parent if uri.startswith("model://") else folder
    path = place / uri.removeprefix("model://").removeprefix("file://")
    return str(path) if uri and "://" not in str(path) and path.exists() else uri
