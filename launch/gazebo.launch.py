"""A scenario's robots in a free-running Gazebo: the world, the bridge and our nodes."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, LogInfo
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node

from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.gazebo import installation
from consensus_ros.starting import gazebo, launching
from consensus_ros.starting.plan import plan
from launch import Action, LaunchDescription


def swarm(arguments: launching.Arguments) -> list[Action]:
    scenario = launching.scenario_of(arguments)
    agents = plan(gazebo.for_gazebo(scenario))
    agents.warnings.extend(gazebo.warnings(scenario))
    world, bridge = files(scenario, arguments, agents.warnings.append)
    notes = [LogInfo(msg=f"The world is {world}, and the bridge's configuration is {bridge}.")]
    if not launching.flag(arguments, "gazebo"):
        return [*notes, *launching.start(agents)]
    gz = installation.find_gz()
    launching.require_package("ros_gz_bridge", "Gazebo")
    headless = [] if launching.flag(arguments, "gui") else ["-s"]
    confinement = installation.confinement()

    def server(additional_env: dict[str, str], **options: Any) -> Action:
        return ExecuteProcess(
            cmd=[TextSubstitution(text=str(word)) for word in [gz, "sim", "-r", *headless, world]],
            additional_env=additional_env | installation.variables_for(gz),
            **options,
        )

    bridging = partial(
        Node,
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(bridge)}],
    )
    exports = " ".join(f"{name}={value}" for name, value in confinement.items() if value)
    notes.append(LogInfo(msg=f"To reach this Gazebo with `gz topic`:\n  export {exports}"))
    isolated = replace(agents, isolated=True)
    return [*notes, *launching.start(isolated, None, [server, bridging], confinement)]


def files(
    scenario: Scenario, arguments: launching.Arguments, warn: Callable[[str], object]
) -> tuple[Path, Path]:
    """The world and the bridge's configuration. A world of the user's own is never written."""
    own = arguments["world_file"] and Path(arguments["world_file"]).expanduser().absolute()
    if own and not own.is_file():
        raise ScenarioError(f"launch arguments: world_file is {own}, but there is no such file.")
    if own and arguments["folder"]:
        raise ScenarioError(
            "launch arguments: folder keeps a new world, so it cannot go with world_file."
        )
    folder = Path(arguments["folder"] or launching.scratch_folder()).expanduser().absolute()
    world, bridge = gazebo.write_files(scenario, folder, warn)
    return own or world, bridge


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        swarm,
        scenario=("demo", "A scenario file, or the name of a shipped one."),
        namespace=("", "The fleet's namespace, in place of the scenario's."),
        gui=("true", "Whether Gazebo opens its window."),
        gazebo=("true", "false leaves it to you to start Gazebo and the bridge."),
        folder=("", "Where to keep world.sdf and bridge.yaml. By default they are temporary."),
        world_file=(
            "",
            "A world of your own, made from the one that `consensus-ros world` writes.",
        ),
    )
