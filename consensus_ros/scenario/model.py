"""A scenario, once it has been checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from consensus_ros.arrays import Array
from consensus_ros.graphs import Schedule
from consensus_ros.laws import Goal, Law
from consensus_ros.spaces import Space


@dataclass(frozen=True)
class Body:
    """The other fields matter to rigid and mujoco bodies alone."""

    kind: str
    inertia: tuple[float, float, float] = (0.02, 0.03, 0.04)
    max_torque: float = 0.2
    bandwidth: float = 20.0


@dataclass(frozen=True)
class Network:
    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0


@dataclass(frozen=True)
class Clock:
    simulated: bool = False
    speed: float = 1.0


class Event(NamedTuple):
    at: float
    robot: int
    alive: bool


@dataclass(frozen=True)
class Interface:
    """The types and names of a robot's own topics."""

    attitude: str = "quaternion"
    stamped_command: bool = True
    attitude_topic: str = "attitude"
    command_topic: str = "cmd_vel"


@dataclass(frozen=True, eq=False)
class Scenario:
    """The keys of a scenario file, as objects. docs/scenarios.md describes each."""

    robots: tuple[str, ...]
    space: Space
    goal: Goal
    law: Law
    graph: Schedule = field(repr=False)
    initial: Array = field(repr=False)
    sensing: str
    body: Body
    network: Network
    sensor_noise: float
    sensor_drift: float
    events: tuple[Event, ...]
    clock: Clock
    interface: Interface
    namespace: str
    rate: float
    max_angular_velocity: float
    timeout: float
    duration: float
    tolerance: float
    stop_early: bool
    seed: int
    source: str
    """Where it came from, for messages."""
    given: Mapping[str, Any] = field(repr=False)
    """The keys as they were written."""

    @property
    def flows(self) -> bool:
        """Whether the robots exchange flows."""
        return self.law.keeps_flows and self.goal is Goal.BALANCE

    def replace(self, **keys: Any) -> "Scenario":
        """A copy with other values for some keys, written and checked as in a file."""
        from consensus_ros.scenario.reading import read_scenario

        return read_scenario({**self.given, **keys}, self.source)

    def open_ended(self) -> "Scenario":
        """A copy that runs until it is interrupted, unless its own keys say otherwise."""
        return self.replace(**{"duration": "forever", "stop_early": False, **self.given})

    def topic(self, *names: str) -> str:
        """An absolute ROS name under the fleet's namespace."""
        return "/" + "/".join(name for name in (self.namespace, *names) if name)
