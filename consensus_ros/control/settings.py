"""What a controller is told."""

from dataclasses import dataclass

from consensus_ros.control.sensing import Sensing
from consensus_ros.graphs import Schedule
from consensus_ros.laws import Goal, Law
from consensus_ros.spaces import Space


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
