"""A scenario's robots in Gazebo: the world, the bridge, the agents and the monitor."""

import os
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

from launch.actions import ExecuteProcess, LogInfo
from launch_ros.actions import Node

from consensus_ros.scenario import ScenarioError
from consensus_ros.starting import gazebo, launching
from consensus_ros.starting.plan import plan
from launch import Action, LaunchDescription


def swarm(arguments: launching.Arguments) -> list[Action]:
    scenario = launching.scenario_of(arguments)
    agents = plan(gazebo.for_gazebo(scenario))
    folder = (
        Path(arguments["folder"]).expanduser()
        if arguments["folder"]
        else launching.scratch_folder()
    )
    world, bridge = gazebo.write_files(scenario, folder)
    files = LogInfo(msg=f"The world is {world}, and the bridge's configuration is {bridge}.")
    if not launching.flag(arguments, "gazebo"):
        return [files, *launching.start(agents)]
    if not shutil.which("gz"):
        raise ScenarioError("Gazebo's gz is not on PATH: install ros-$ROS_DISTRO-ros-gz.")
    launching.require_package("ros_gz_bridge", "Gazebo")
    headless = [] if launching.flag(arguments, "gui") else ["-s"]
    companions = [
        partial(ExecuteProcess, cmd=["gz", "sim", "-r", *headless, str(world)]),
        partial(
            Node,
            package="ros_gz_bridge",
            executable="parameter_bridge",
            parameters=[{"config_file": str(bridge)}],
        ),
    ]
    private = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"consensus_{os.getpid()}"}
    return [files, *launching.start(replace(agents, isolated=True), None, companions, private)]


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        swarm,
        scenario=("demo", "A scenario file, or the name of a shipped one."),
        namespace=("", "The fleet's namespace, in place of the scenario's."),
        gui=("true", "Whether Gazebo opens its window."),
        gazebo=("true", "false leaves it to you to start Gazebo and the bridge."),
        folder=("", "Where to keep world.sdf and bridge.yaml. By default they are temporary."),
    )
