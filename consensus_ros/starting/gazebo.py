"""A Gazebo world and a ros_gz_bridge configuration for a scenario."""

import math
from pathlib import Path
from xml.etree import ElementTree as xml

import yaml

from consensus_ros.interfaces import ATTITUDES, COMMANDS
from consensus_ros.scenario import Scenario

_SIZE = "0.5 0.3 0.1"
_SPACING = 1.0


def for_gazebo(scenario: Scenario) -> Scenario:
    """The scenario as Gazebo's robots need it: world poses in, plain twists out, on its clock."""
    interface = {"attitude": "odometry", "attitude_topic": "odometry", "stamped_command": False}
    return scenario.replace(
        body="external", sensing="shared", interface=interface, clock="simulated"
    )


def write_files(scenario: Scenario, folder: Path) -> tuple[Path, Path]:
    """The paths of the world and of the bridge's configuration."""
    folder.mkdir(parents=True, exist_ok=True)
    world = folder / "world.sdf"
    bridge = folder / "bridge.yaml"
    world.write_text(world_sdf(scenario))
    bridge.write_text(yaml.safe_dump(bridge_topics(for_gazebo(scenario)), sort_keys=False))
    return world, bridge


def world_sdf(scenario: Scenario) -> str:
    """Weightless boxes on a grid, at the scenario's initial attitudes."""
    root = xml.Element("sdf", version="1.9")
    world = _add(root, "world", name="consensus")
    _add(world, "gravity", "0 0 0")
    physics = _add(world, "physics", name="default", type="ignored")
    _add(physics, "max_step_size", 0.002)
    _add(physics, "real_time_factor", scenario.clock.speed)
    _plugin(world, "physics")
    _plugin(world, "scene-broadcaster")
    _plugin(world, "user-commands")
    _add(_add(world, "light", name="sun", type="directional"), "direction", "-0.5 0.1 -0.9")
    columns = math.ceil(math.sqrt(len(scenario.robots)))
    for index, robot in enumerate(scenario.robots):
        model = _add(world, "model", name=robot)
        pose = [
            *(_SPACING * step for step in divmod(index, columns)),
            1.0,
            *scenario.initial[index].tolist(),
        ]
        _add(model, "pose", " ".join(map(str, pose)), rotation_format="quat_xyzw")
        _link(model, scenario.body.inertia)
        _plugin(model, "velocity-control")
        odometry = _plugin(model, "odometry-publisher")
        _add(odometry, "dimensions", 3)
        _add(odometry, "odom_frame", "world")
        _add(odometry, "odom_publish_frequency", scenario.rate)
    xml.indent(root)
    return xml.tostring(root, encoding="unicode", xml_declaration=True) + "\n"


def bridge_topics(scenario: Scenario) -> list[dict[str, str]]:
    rows = [("/clock", "/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")]
    for robot in scenario.robots:
        for topic, ros, gz, direction in [
            ("odometry", ATTITUDES["odometry"].type_name, "gz.msgs.Odometry", "GZ_TO_ROS"),
            ("cmd_vel", COMMANDS["twist"].type_name, "gz.msgs.Twist", "ROS_TO_GZ"),
        ]:
            rows.append(
                (scenario.topic(robot, topic), f"/model/{robot}/{topic}", ros, gz, direction)
            )
    keys = "ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _link(model: xml.Element, moments: tuple[float, float, float]) -> None:
    link = _add(model, "link", name="base_link")
    inertial = _add(link, "inertial")
    _add(inertial, "mass", 1)
    inertia = _add(inertial, "inertia")
    for name, moment in zip(("ixx", "iyy", "izz"), moments, strict=True):
        _add(inertia, name, moment)
    visual = _add(link, "visual", name="body")
    _add(_add(_add(visual, "geometry"), "box"), "size", _SIZE)
    _add(_add(visual, "material"), "diffuse", "0.2 0.45 0.7 1")


def _plugin(parent: xml.Element, system: str) -> xml.Element:
    name = f"gz::sim::systems::{system.title().replace('-', '')}"
    return _add(parent, "plugin", filename=f"gz-sim-{system}-system", name=name)


def _add(parent: xml.Element, tag: str, text: object = None, **attributes: str) -> xml.Element:
    element = xml.SubElement(parent, tag, attributes)
    element.text = None if text is None else str(text)
    return element
