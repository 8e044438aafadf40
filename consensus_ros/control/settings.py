"""What a controller is told."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from consensus_ros.control.sensing import Sensing
from consensus_ros.graphs import Digraph, Range, Schedule, complete
from consensus_ros.laws import Goal, KeepsFlows, Law, Screened, Sees, Talks
from consensus_ros.numerics.arrays import Array
from consensus_ros.spaces import RobotSpace, Space

USUAL_AGE = 0.15
"""Seconds. A position is taken to be at least this old, so a few lost ones cause no braking."""


class Limits(NamedTuple):
    """What the scenario says that one robot can do."""

    max_speed: float
    min_speed: float
    """The least command that moves it, in rad/s; or 0 if that is not known."""
    acceleration: float
    limits_acceleration: bool
    """Whether the law's commands are held to `acceleration`."""
    response_time: float
    """Seconds until it follows a command; or 0 if that is not known."""


class CruiseSettings(NamedTuple):
    """The `cruise` key, in metres and seconds."""

    speed: float
    clearance: float
    """The least distance between two robots' centres. With 0, nobody brakes."""
    deceleration: float
    reaction_time: float
    """From a command to brake until the robot begins to."""
    drives_alone: bool
    """Whether a robot that has no fresh position of any other may drive."""

    def stopping_distance(self, period: float) -> float:
        """From full speed, for an agent that ticks once in `period`."""
        return self.speed * (period + self.reaction_time + self.speed / (2 * self.deceleration))

    def following_distance(self, period: float, age: float = 0.0) -> float:
        """The least at which a robot drives at full speed behind another, on positions so old."""
        return (
            self.clearance + self.speed * max(age, USUAL_AGE) + 2 * self.stopping_distance(period)
        )


def needs_positions(graph: Schedule, cruise: CruiseSettings | None) -> bool:
    """Whether a robot must know where the others are: for its links, or for its brakes."""
    return isinstance(graph, Range) or bool(cruise and cruise.clearance)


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
    """What a body can do, in rad/s²."""
    motion_check: bool = True
    leaders: tuple[int, ...] = ()
    formation: Array | None = None
    """(robots, 4): F_k, each robot's offset from the swarm's attitude."""
    robot_space: RobotSpace | None = None
    """What the robots turn in, where a formation makes that differ from the law's `space`."""
    link_delay: float = 0.0
    """Seconds that emulated links add to the lateness that a measurement may have."""
    reorder_window: float = 0.0
    """Seconds by which a message may have been overtaken. DDS itself keeps the order."""
    links_are_emulated: bool = False
    """Whether measurements pass through emulated links, which must be fed at every tick."""
    limits_acceleration: bool = True
    """Whether commands are held to `max_angular_acceleration`."""
    names: tuple[str, ...] = ()
    """The robots' names, for messages."""
    min_angular_velocity: float = 0.0
    response_time: float = 0.0
    per_robot: Mapping[int, Limits] = field(default_factory=dict)
    """By its index: the limits of each robot that does not have the fleet's."""
    cruise: CruiseSettings | None = None
    periodic_box: float = 0.0
    nearby: Digraph | None = None
    """The only pairs that are near enough to matter, where a simulation knows that."""
    filters: tuple[Any, ...] = ()
    """The user's own `CommandFilter`s."""
    batch_seeds: tuple[int, ...] = ()
    """If the graph is of several swarms side by side: the seed of each, in place of `seed`."""

    def limits_of(self, robot: int) -> Limits:
        return self.per_robot.get(robot, self._fleet_limits)

    @cached_property
    def _fleet_limits(self) -> Limits:
        speeds = self.max_angular_velocity, self.min_angular_velocity
        accelerations = self.max_angular_acceleration, self.limits_acceleration
        return Limits(*speeds, *accelerations, self.response_time)

    @cached_property
    def top_speed(self) -> float:
        """The highest speed at which any robot may be commanded."""
        return max(limits.max_speed for limits in (self._fleet_limits, *self.per_robot.values()))

    @property
    def swarm_size(self) -> int:
        return self.graph.size // max(len(self.batch_seeds), 1)

    def seed_of(self, robot: int) -> int:
        return self.batch_seeds[robot // self.swarm_size] if self.batch_seeds else self.seed

    @cached_property
    def needs_positions(self) -> bool:
        return needs_positions(self.graph, self.cruise)

    @cached_property
    def shares_positions(self) -> bool:
        """Whether all positions are in one frame, as those of bare points always are."""
        return self.sensing.has_common_frame or not self.body_space

    @cached_property
    def watched_pairs(self) -> Digraph:
        """Who keeps track of whose position. The brakes mind every robot, linked or not."""
        if isinstance(self.graph, Range):
            return self.graph.union
        return complete(self.swarm_size) if self.nearby is None else self.nearby

    def limited_to(self, nearby: Digraph) -> "ControlSettings":
        """The same settings, for as long as only these pairs are near each other."""
        graph = self.graph.limited_to(nearby) if isinstance(self.graph, Range) else self.graph
        return replace(self, graph=graph, nearby=nearby)

    @cached_property
    def robot_names(self) -> tuple[str, ...]:
        return self.names or tuple(f"robot_{k}" for k in range(self.swarm_size))

    @cached_property
    def body_space(self) -> RobotSpace | None:
        """What the robots turn in, or None if the agents are bare points of a manifold."""
        return self.robot_space or (self.space if isinstance(self.space, RobotSpace) else None)

    @property
    def command_shape(self) -> tuple[int, ...]:
        return (3,) if self.body_space else self.space.tangent_shape

    @property
    def acceleration_limit(self) -> float:
        return self.max_angular_acceleration if self.limits_acceleration else math.inf

    @cached_property
    def talks(self) -> bool:
        """Whether the robots send each other reports."""
        return isinstance(self.law, Talks)

    @cached_property
    def is_screened(self) -> bool:
        """Whether the law's inputs are cleaned, as `Screened` describes."""
        return isinstance(self.law, Screened)

    @cached_property
    def flows(self) -> bool:
        """Whether the robots exchange flows."""
        return isinstance(self.law, KeepsFlows) and self.goal is Goal.BALANCE

    @cached_property
    def needs_offsets(self) -> bool:
        """Whether reports come in other frames than their receivers'."""
        return bool(self.body_space) and self.talks and not self.sensing.has_common_frame

    @cached_property
    def measures_neighbours(self) -> bool:
        """Whether a robot needs more of its neighbours than their reports."""
        sees_bare_points = isinstance(self.law, Sees) and not self.body_space
        return self.needs_offsets or not self.talks or sees_bare_points

    def has_estimators_like(self, other: "ControlSettings") -> bool:
        """Whether an estimator means the same under both settings, and so can be carried over."""
        return self.goal is other.goal and self.space.geometry.shape == other.space.geometry.shape
