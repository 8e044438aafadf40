"""A scenario, once it has been checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from consensus_ros.arrays import Array
from consensus_ros.graphs import Schedule
from consensus_ros.laws import Goal, Law
from consensus_ros.spaces import Space


@dataclass(frozen=True)
class Body:
    kind: str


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
