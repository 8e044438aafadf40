"""Turns a plan into launch actions."""

import atexit
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ament_index_python import PackageNotFoundError, get_package_prefix
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown, TimerAction
from launch.substitutions import TextSubstitution
from launch_ros.actions import Node

from consensus_ros.common.requirements import require_ros
from consensus_ros.scenario import Scenario, ScenarioError, load_scenario
from consensus_ros.scenario.plugins import load_plugin
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.shipped import config_folder
from consensus_ros.starting import isolation
from consensus_ros.starting.plan import Plan, child_environment
from launch import Action, LaunchContext, LaunchDescription

Arguments = dict[str, str]


def description(
    build: Callable[[Arguments], list[Action]], **arguments: tuple[str | None, str]
) -> LaunchDescription:
    """A launch description with these arguments, each a default and a description."""
    arguments["plugin"] = ("", "Python files that define laws or filters, separated by colons.")

    def actions(context: LaunchContext) -> list[Action]:
        try:
            require_ros()
            return build({name: context.launch_configurations[name] for name in arguments})
        except (ScenarioError, OSError) as error:
            print(error, file=sys.stderr)
            raise SystemExit(2) from None

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=actions)])


def scenario_of(arguments: Arguments) -> Scenario:
    for file in filter(None, arguments.get("plugin", "").split(os.pathsep)):
        load_plugin(file)
    scenario = load_scenario(arguments["scenario"])
    namespace = arguments["namespace"]
    return scenario.replace(namespace=namespace) if namespace else scenario


def whole_number(arguments: Arguments, name: str) -> int | None:
    field = Field(arguments[name], "launch arguments", name)
    return field.integer(0, 10**6) if arguments[name] else None


def flag(arguments: Arguments, name: str) -> bool:
    return Field(arguments[name], "launch arguments", name).flag()


def scratch_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="consensus_ros_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def require_package(name: str, purpose: str) -> None:
    try:
        get_package_prefix(name)
    except PackageNotFoundError:
        debian = f"ros-$ROS_DISTRO-{name.replace('_', '-')}"
        raise ScenarioError(f"{purpose} needs {name}: install {debian}.") from None


def rviz(scenario: Scenario) -> Callable[..., Action]:
    """A companion that shows the monitor's markers."""
    require_package("rviz2", "rviz:=true")
    return partial(
        Node,
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(config_folder() / "consensus.rviz")],
        remappings=[("/consensus/markers", scenario.topic("consensus/markers"))],
    )


def _end_the_rest(event: Any, context: LaunchContext) -> Action | None:
    return None if context.is_shutdown else Shutdown(reason=f"{event.process_name} ended")


def start(
    plan: Plan,
    domain: int | None = None,
    companions: Sequence[Callable[..., Action]] = (),
    variables: dict[str, str] | None = None,
) -> list[Action]:
    """One action for each process. When any of them ends, so does the launch.

    Each companion makes the action of another program, from the options that all processes share.
    """
    actions: list[Action] = [LogInfo(msg=f"Warning: {text}") for text in plan.warnings]
    environment = child_environment() | (variables or {})
    folder = scratch_folder()
    if plan.isolated:
        claim = isolation.Domain(domain)
        atexit.register(claim.release)
        environment |= isolation.environment(claim.number)
        actions.append(LogInfo(msg=claim.invitation()))
    options: dict[str, Any] = {
        "additional_env": environment,
        "output": "screen",
        "on_exit": _end_the_rest,
    }
    actions += [companion(**options) for companion in companions]
    seconds = plan.scenario.duration
    if math.isfinite(seconds) and not plan.monitor:
        end = Shutdown(reason="the scenario's duration is over")
        actions.append(TimerAction(period=seconds, actions=[end]))
    for process in plan.processes:
        actions.append(
            Node(
                executable=TextSubstitution(text=process.command[0]),
                arguments=process.command[1:],
                exec_name=process.name,
                namespace=process.namespace.lstrip("/") or None,
                parameters=[process.parameter_file(folder)],
                **options,
            )
        )
    return actions
