"""What a controller is told."""

import math
from dataclasses import dataclass

from consensus_ros.control.sensing import Sensing
from consensus_ros.graphs import Schedule
from consensus_ros.laws import Goal, Law
from consensus_ros.numerics.arrays import Array
from consensus_ros.spaces import RobotSpace, Space


@dataclass(frozen=True, eq=False)
class ControlSettings:
    """The scenario keys that a robot can know. docs/scenarios.md describes them."""

    space: Space
    goal: Goal
    law: Law
    graph: Schedule
    sensing: Sensing
    rate: float
    timeout: float
    max_angular_velocity: float
    seed: int
    max_angular_acceleration: float = math.inf
    motion_check: bool = True
    leaders: tuple[int, ...] = ()
    formation: Array | None = None
    """(robots, 4): F_k."""
    robot_space: RobotSpace | None = None
    """What the robots turn in, where a formation makes that differ from the law's `space`."""
    link_delay: float = 0.0
    """Seconds that emulated links add to the lateness that a measurement may have."""
    reorder_window: float = 0.0
    """Seconds by which a message may have been overtaken. DDS itself keeps the order."""
    links_are_emulated: bool = False
    """Whether measurements pass through emulated links, which must be fed at every tick."""

    @property
    def swarm_size(self) -> int:
        return self.graph.union.size

    @property
    def flows(self) -> bool:
        """Whether the robots exchange flows."""
        return self.law.keeps_flows and self.goal is Goal.BALANCE

    @property
    def needs_offsets(self) -> bool:
        """Whether reports come in other frames than their receivers'."""
        on_robots = isinstance(self.space, RobotSpace)
        return on_robots and self.law.talks and not self.sensing.has_common_frame

    @property
    def measures_neighbours(self) -> bool:
        """Whether a robot needs more of its neighbours than their reports."""
        return self.needs_offsets or not self.law.talks
