"""The processes of a swarm and their parameters, for `run` and the launch files alike."""

import math
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from consensus_ros import theory
from consensus_ros.common.interrupts import PARENT
from consensus_ros.control.clock import INTERVAL
from consensus_ros.scenario import Scenario, ScenarioError, plugins
from consensus_ros.scenario.model import Network
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.parameters import (
    AGENT_KEYS,
    MONITOR_KEYS,
    SIMULATOR_KEYS,
    to_parameters,
)
from consensus_ros.scenario.reading.roster import Roster, require_ros_names
from consensus_ros.simulation.bodies import require_engine
from consensus_ros.simulation.sensors import require_simulated_interface
from consensus_ros.spaces import RobotSpace

MAX_ALONE = 12
"""Up to this many robots, each has a process of its own."""
MAX_AGENTS = 1000
MAX_WATCHING = 32
"""The most robots that may all keep track of each other's positions."""
MAX_PROCESSES = 110
START_PATIENCE = 60.0
"""Seconds that the simulator waits for the last agent to connect."""
_CENTRAL = {"simulator", "monitor"}


@dataclass(frozen=True)
class Process:
    """One process of a swarm: its role, and the parameters of its nodes."""

    name: str
    role: str
    namespace: str
    parameters: dict[str, Any]
    robots: Sequence[str] = ()
    """Those that share the process. An agent that is alone is known by its namespace."""

    @property
    def command(self) -> list[str]:
        """Through the interpreter, because pip and colcon put scripts in different places."""
        return [sys.executable, "-m", "consensus_ros.nodes.main", self.role, *self.robots]

    def parameter_file(self, folder: Path) -> Path:
        path = folder / f"{self.role}-{self.name}.yaml"
        document = {"/**": {"ros__parameters": self.parameters}}
        path.write_text(yaml.dump(document, Dumper=_Dumper, width=2**30), encoding="utf-8")
        return path

    def ros_arguments(self, folder: Path) -> list[str]:
        file = self.parameter_file(folder)
        return ["--ros-args", "-r", f"__ns:={self.namespace}", "--params-file", str(file)]


@dataclass(frozen=True)
class Plan:
    """All that has to be started for a scenario."""

    scenario: Scenario
    processes: list[Process]
    isolated: bool
    """Whether all of the swarm is here and simulated, so that it can stay on loopback."""
    warnings: list[str]

    @property
    def monitor(self) -> Process | None:
        return next((process for process in self.processes if process.role == "monitor"), None)


def plan(scenario: Scenario, only: Sequence[str] | None = None, count: int | None = None) -> Plan:
    """`only` names robots, or the monitor, or the simulator, which brings the monitor with it.

    `count` is how many processes the agents are spread over.
    """
    if not isinstance(scenario.space, RobotSpace):
        raise ScenarioError(
            f"{scenario.source}: space {scenario.space} is offline only; "
            "use `consensus-ros simulate`."
        )
    require_ros_names([*scenario.robots, *scenario.namespace.split("/")], scenario.source)
    if scenario.needs_positions and len(scenario.robots) > MAX_WATCHING:
        raise ScenarioError(
            f"{scenario.source}: with cruise or a range graph, every agent subscribes to every "
            f"other robot, so the limit over ROS is {MAX_WATCHING} robots. "
            "Use `consensus-ros simulate`."
        )
    simulated = scenario.body.kind != "external"
    isolated = simulated and only is None
    scenario = scenario if isolated else scenario.open_ended()
    robots, central = (scenario.robots, _CENTRAL) if only is None else _chosen(scenario, only)
    clock = {"use_sim_time": scenario.clock.simulated}
    keys = [key for key in AGENT_KEYS if simulated or key != "network"]  # real radios need no help
    has_no_autopilots = isolated or scenario.has_simulated_bodies
    agent = to_parameters(_without_autopilots(scenario) if has_no_autopilots else scenario, keys)
    agent |= clock
    processes = [
        Process(group[0], "agent", scenario.topic(group[0]), agent)
        if len(group) == 1
        else Process(f"{group[0]}-{group[-1]}", "agent", scenario.topic(), agent, group)
        for group in _groups(robots, count)
    ]
    if "simulator" in central and simulated:
        require_engine(scenario)
        require_simulated_interface(scenario)
        values = to_parameters(scenario, SIMULATOR_KEYS) | {"wait_for_agents": START_PATIENCE}
        if (
            len(scenario.robots) > MAX_ALONE
            and scenario.control.talks
            and scenario.network == Network()
            and not scenario.needs_positions
        ):
            values["relative_rate"] = 1 / INTERVAL  # the agents would not use more
        processes.append(Process("simulator", "simulator", scenario.topic(), values))
    if central:
        values = to_parameters(scenario, MONITOR_KEYS) | clock
        processes.append(Process("monitor", "monitor", scenario.topic(), values))
    return Plan(scenario, processes, isolated, theory.warnings(scenario))


def _without_autopilots(scenario: Scenario) -> Scenario:
    """The simulator's robots are always ready, whatever platform's topics they have."""
    if not any(scenario.interface.of(robot).autopilot for robot in scenario.robots):
        return scenario
    keys: dict[str, Any] = dict(scenario.given["interface"], autopilot="none")
    keys["robots"] = {
        robot: {**(own or {}), "autopilot": "none"}
        for robot, own in (keys.get("robots") or {}).items()
    }
    return scenario.replace(interface=keys)


def child_environment() -> dict[str, str]:
    """Nodes end with their parent, and their matrices are too small to gain from threads."""
    threads = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    return {PARENT: str(os.getpid()), **threads, **plugins.environment()}


def _groups(robots: Sequence[str], count: int | None) -> list[Sequence[str]]:
    """Runs of consecutive robots, since those are the likeliest to be neighbours."""
    if len(robots) > MAX_AGENTS:
        raise ScenarioError(
            f"{len(robots)} agents are over the limit of {MAX_AGENTS} for one computer; "
            "use `consensus-ros simulate`, or --only on several."
        )
    if count is None and len(robots) > MAX_ALONE:
        spare_cores = max(len(os.sched_getaffinity(0)) - 1, 1)
        count = min(spare_cores, math.ceil(len(robots) / MAX_ALONE))
    if count is not None and not 1 <= count <= MAX_PROCESSES:
        raise ScenarioError(
            f"processes is {count}, but must be from 1 to {MAX_PROCESSES}: "
            "a ROS domain has ports for no more on one computer."
        )
    count = min(count or len(robots), len(robots))
    return [robots[len(robots) * i // count : len(robots) * (i + 1) // count] for i in range(count)]


def _chosen(scenario: Scenario, only: Sequence[str]) -> tuple[tuple[str, ...], set[str]]:
    roster = Roster(Field(scenario.robots, scenario.source))
    central = _CENTRAL.intersection(only) - set(scenario.robots)
    indices = {
        roster.find(Field(name, scenario.source, "the choice of robots"))
        for name in only
        if name not in central
    }
    return tuple(scenario.robots[index] for index in sorted(indices)), central


class _Dumper(yaml.SafeDumper):
    """ROS takes unquoted text such as `y` or `1e3` for a flag or a number."""


_Dumper.add_representer(
    str, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)
