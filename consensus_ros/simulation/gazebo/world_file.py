"""The SDF file of a scenario's world: the physics, the ground, and the robots."""

import math
from xml.etree.ElementTree import Element, SubElement, fromstring, indent, tostring

from consensus_ros.numerics import places
from consensus_ros.numerics.angles import to_roll_pitch_yaw
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.gazebo_model import Motion
from consensus_ros.scenario.model import GazeboBody
from consensus_ros.simulation.gazebo.robots import (
    add_children,
    add_pose_publisher,
    add_system,
    names_of,
    robot_model,
)

WORLD = "consensus"
"""The world's name in Gazebo."""
LONGEST_STEP = 0.005
"""Seconds. The physics runs at least this often."""
HEIGHT = 1.0
"""Metres above the ground, at which robots float or hover."""

_AS_FAST_AS_IT_CAN = 0  # what Gazebo takes this real-time factor for

# Each name has a dash, so that no robot can have it.
_SCENERY = """
<world>
  <scene>
    <ambient>0.6 0.6 0.6 1</ambient>
    <background>0.85 0.89 0.94 1</background>
  </scene>
  <light name="the-sun" type="directional">
    <cast_shadows>true</cast_shadows>
    <diffuse>0.8 0.8 0.8 1</diffuse>
    <direction>0.3 0.2 -0.9</direction>
  </light>
  <model name="ground-plane">
    <static>true</static>
    <link name="ground">
      <collision name="surface">
        <geometry><plane><normal>0 0 1</normal><size>200 200</size></plane></geometry>
      </collision>
      <visual name="floor">
        <geometry><plane><normal>0 0 1</normal><size>200 200</size></plane></geometry>
        <material><ambient>0.7 0.7 0.7 1</ambient><diffuse>0.7 0.7 0.7 1</diffuse></material>
      </visual>
    </link>
  </model>
</world>
"""


def steps_per_tick(rate: float) -> int:
    """How many equal steps of the physics make one control period.

    There are at least two, because Gazebo's odometry publishes nothing at the world's first step.
    """
    return max(math.ceil(1 / rate / LONGEST_STEP - 1e-9), 2)


def lock_step_world(scenario: Scenario, body: GazeboBody) -> str:
    """For a server that we step. It runs as fast as it can, and quadrotors start on the ground."""
    afloat = body.model.motion is Motion.WEIGHTLESS
    world = _world(
        scenario, body, speed=_AS_FAST_AS_IT_CAN, height=HEIGHT if afloat else body.model.height
    )
    return _text(world, body)


def free_running_world(scenario: Scenario, body: GazeboBody) -> str:
    """For `gz sim`. Nothing is there to command a take-off, so quadrotors start in a hover."""
    aloft = body.model.motion in (Motion.WEIGHTLESS, Motion.FLYING)
    world = _world(scenario, body, scenario.clock.speed, HEIGHT if aloft else body.model.height)
    add_system(world, "SceneBroadcaster")
    if body.model.motion is Motion.FLYING:
        _start_motors(world, scenario, body)
    if not scenario.sensing.has_common_frame:
        _add_sightings(world, scenario, body)
    return _text(world, body)


def _world(scenario: Scenario, body: GazeboBody, speed: float, height: float) -> Element:
    """`speed` is Gazebo's real-time factor."""
    model = body.model
    world = fromstring(_SCENERY)
    world.set("name", WORLD)
    add_children(world, gravity="0 0 0" if model.motion is Motion.WEIGHTLESS else "0 0 -9.81")
    physics = SubElement(world, "physics", name="default", type="ignored")
    add_children(physics, max_step_size=_step(scenario), real_time_factor=speed)
    add_system(world, "Physics")
    add_system(world, "UserCommands")
    starts = scenario.positions
    if starts is None:
        starts = places.grid(len(scenario.robots), body.spacing)
    # A ground robot stands on the floor, and any other starts above its place.
    starts = starts * [1, 1, model.motion is not Motion.ROLLING] + [0, 0, height]
    for robot, place, attitude in zip(
        scenario.robots, starts.tolist(), scenario.initial, strict=True
    ):
        roll, pitch, yaw = to_roll_pitch_yaw(attitude).tolist()
        angles = [roll, pitch, yaw] if model.motion is Motion.WEIGHTLESS else [0.0, 0.0, yaw]
        world.append(robot_model(model, robot, [*place, *angles], _frequency(scenario)))
    return world


def _start_motors(world: Element, scenario: Scenario, body: GazeboBody) -> None:
    """A quadrotor falls until its first twist, so send each a zero at the world's first step."""
    trigger = add_system(world, "TriggeredPublisher")
    clock = SubElement(trigger, "input", type="gz.msgs.Clock", topic=f"/world/{WORLD}/clock")
    # Gazebo counts time in whole nanoseconds, and rounds a step down.
    for part, value in {"sim.sec": 0, "sim.nsec": int(_step(scenario) * 1e9)}.items():
        SubElement(clock, "match", field=part).text = str(value)
    for robot in scenario.robots:
        topic = names_of(robot, body.model).command
        SubElement(trigger, "output", type="gz.msgs.Twist", topic=topic).text = "linear: {z: 0}"


def _add_sightings(world: Element, scenario: Scenario, body: GazeboBody) -> None:
    """Publish the true poses at every second tick, so that all arrive before the next ones do."""
    models = {model.get("name"): model for model in world.findall("model")}
    for robot in scenario.robots:
        names = names_of(robot, body.model)
        add_pose_publisher(
            models[names.model],
            robot,
            _frequency(scenario, ticks=2),
            tf_topic=names.sighting,
            odom_topic=f"{names.sighting}/odometry",
            odom_covariance_topic=f"{names.sighting}/odometry_with_covariance",
        )


def _step(scenario: Scenario) -> float:
    return 1 / scenario.rate / steps_per_tick(scenario.rate)


def _frequency(scenario: Scenario, ticks: int = 1) -> float:
    """What makes a system publish once in that many ticks, exactly at their end.

    It publishes at the first step after its period is over. So the period is half a step short,
    and no rounding can make it late.
    """
    return 1 / (ticks / scenario.rate - _step(scenario) / 2)


def _text(world: Element, body: GazeboBody) -> str:
    root = Element("sdf", version=body.model.version)
    root.append(world)
    indent(root)
    return tostring(root, encoding="unicode", xml_declaration=True) + "\n"
