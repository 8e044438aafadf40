"""A scenario, once it has been checked."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from consensus_ros.common.errors import ScenarioError
from consensus_ros.compatibility import members
from consensus_ros.compatibility.laws import adapted
from consensus_ros.control.filters import CommandFilter
from consensus_ros.control.sensing import SENSINGS, Sensing
from consensus_ros.control.settings import ControlSettings, CruiseSettings, Limits, needs_positions
from consensus_ros.graphs import Digraph, Range, Schedule
from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.feeds import named
from consensus_ros.laws import Goal, Law, Tracking
from consensus_ros.numerics.arrays import Array, Stream
from consensus_ros.numerics.chance import Chance
from consensus_ros.scenario.gazebo_model import GazeboModel
from consensus_ros.spaces import RobotSpace, Space
from consensus_ros.spaces.formations import law_space


@dataclass(frozen=True)
class ActuatorFlaws:
    """How the drive of a healthy simulated robot falls short of a linear and prompt one."""

    dead_band: float = 0.0
    """rad/s. A command with a smaller norm is ignored."""
    rate_bias: tuple[float, ...] = (0.0, 0.0, 0.0)
    """rad/s in the body frame, at which the robot turns besides what it is commanded."""
    command_delay: float = 0.0
    """Seconds until the robot acts on a command."""

    def __bool__(self) -> bool:
        return self != ActuatorFlaws()


@dataclass(frozen=True)
class Body:
    """What moves the robots. The first three numbers matter to rigid and mujoco bodies alone."""

    kind: str
    inertia: tuple[float, float, float] = (0.02, 0.03, 0.04)
    max_torque: float = 0.2
    bandwidth: float = 20.0
    flaws: ActuatorFlaws = ActuatorFlaws()
    max_linear_acceleration: float = 1.0
    """m/s². A kinematic body has no such limit, but `cruise` brakes as if it had this one."""
    linear_lag: float = 0.0
    """Seconds by which its velocity trails a command, besides what that limit causes."""

    @property
    def has_rate_loop(self) -> bool:
        """Whether it follows a command with the lag that `bandwidth` gives."""
        return self.kind in ("rigid", "mujoco")

    @property
    def acceleration(self) -> float:
        """What it can do about its heaviest axis, in rad/s², or infinity if that is not known."""
        return self.max_torque / max(self.inertia) if self.has_rate_loop else math.inf


@dataclass(frozen=True, kw_only=True)
class GazeboBody(Body):
    """Each robot is a copy of one model in Gazebo."""

    kind: str = "gazebo"
    model: GazeboModel
    spacing: float
    """Metres between the robots' places, which are on a grid."""

    @property
    def acceleration(self) -> float:
        return self.model.acceleration


class RobotKind(NamedTuple):
    """The keys in which a robot can differ from its fleet. `Scenario` has the same fields."""

    body: Body
    max_angular_velocity: float
    min_angular_velocity: float
    max_angular_acceleration: float
    acceleration_is_auto: bool
    response_time: float


@dataclass(frozen=True)
class Network:
    """What emulated links do to each message."""

    loss: float = 0.0
    delay: float = 0.0
    jitter: float = 0.0


@dataclass(frozen=True)
class Clock:
    """Wall time, or a simulated clock that runs at `speed` times it."""

    simulated: bool = False
    speed: float = 1.0


class Event(NamedTuple):
    """A simulated robot fails, or recovers."""

    at: float
    robot: int
    alive: bool


class ReferenceEvent(NamedTuple):
    """From then on, a leader is given this attitude, turning at this rate; or none."""

    at: float
    leader: int
    attitude: tuple[float, ...] | None
    rate: tuple[float, ...] = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Outliers:
    """Relative attitudes that are off by an angle between the two of `angle`."""

    share: float = 0.0
    angle: tuple[float, float] = (0.5, 2.0)
    fixed_axis: bool = False
    """Whether a link's are all off about one axis, as when a tag's pose flips."""
    links: Digraph | None = None
    """Those that have them, if not all."""


@dataclass(frozen=True)
class SensorDelay:
    """Seconds from a measurement until its robot has it."""

    attitude: float = 0.0
    relative: float = 0.0
    robots: tuple[int, ...] | None = None
    """Those whose sensors are late, if not all."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """The keys of a scenario file, as objects. docs/scenarios.md describes each."""

    robots: tuple[str, ...]
    space: Space
    goal: Goal
    law: Law
    graph: Schedule = field(repr=False)
    initial: Array = field(repr=False)
    sensing: Sensing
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
    max_angular_acceleration: float = math.inf
    leaders: tuple[int, ...] = ()
    formation: Array | None = field(default=None, repr=False)
    references: tuple[ReferenceEvent, ...] = ()
    """The `events` that give one."""
    motion_check: bool = True
    publish_tf: bool = False
    sensor_mount_error: float = 0.0
    sensor_outliers: Outliers = Outliers()
    sensor_delay: SensorDelay = SensorDelay()
    visibility: Schedule | None = field(default=None, repr=False)
    reader: Callable[[Any, str], "Scenario"] = field(default=members.read_scenario, repr=False)
    """What made it from `given` and `source`."""
    acceleration_is_auto: bool = False
    """Whether `max_angular_acceleration` was derived from the body, and not given by the user."""
    min_angular_velocity: float = 0.0
    response_time: float = 0.0
    """These two are 0 if they are not known."""
    per_robot: Mapping[int, RobotKind] = field(default_factory=dict)
    """By its index: each robot that has keys of its own."""
    positions: Array | None = field(default=None, repr=False)
    """(robots, 3): where simulated robots start."""
    cruise: CruiseSettings | None = None
    periodic_box: float = 0.0
    heading_noise: float = 0.0
    filters: tuple[CommandFilter, ...] = ()
    batch_seeds: tuple[int, ...] = ()
    """If its robots are those of several swarms, which run side by side: the seed of each."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensing", SENSINGS[self.sensing])  # it may be a plain word

    @cached_property
    def control(self) -> ControlSettings:
        """The part that a robot's controller is told."""
        jitter = self.network.jitter
        formed = (
            self.space
            if isinstance(self.space, RobotSpace) and self.formation is not None
            else None
        )
        law = adapted(self.law)

        def limits(kind: RobotKind | Scenario) -> Limits:
            # A simulated body alone does not change the paper's laws, which stay as published.
            is_enforced = not kind.acceleration_is_auto or isinstance(law, Tracking)
            speeds = kind.max_angular_velocity, kind.min_angular_velocity
            return Limits(*speeds, kind.max_angular_acceleration, is_enforced, kind.response_time)

        return ControlSettings(
            space=law_space(formed) if formed else self.space,
            robot_space=formed,
            formation=self.formation,
            leaders=self.leaders,
            goal=self.goal,
            law=law,
            graph=self.graph,
            sensing=self.sensing,
            rate=self.rate,
            timeout=self.timeout,
            max_angular_velocity=self.max_angular_velocity,
            seed=self.seed,
            max_angular_acceleration=self.max_angular_acceleration,
            limits_acceleration=limits(self).limits_acceleration,
            min_angular_velocity=self.min_angular_velocity,
            response_time=self.response_time,
            per_robot={robot: limits(kind) for robot, kind in self.per_robot.items()},
            motion_check=self.motion_check,
            names=self.robots,
            link_delay=self.network.delay + jitter,
            reorder_window=self.timeout + 2 * jitter if jitter else 0.0,
            links_are_emulated=self.network != Network(),
            cruise=self.cruise,
            filters=self.filters,
            batch_seeds=self.batch_seeds,
            periodic_box=self.periodic_box,
        )

    @cached_property
    def robot_kinds(self) -> list[tuple[list[int], "Scenario"]]:
        """For each kind of robot: those of that kind, and a scenario that has their keys."""
        members: dict[RobotKind | None, list[int]] = {}
        for robot in range(len(self.robots)):
            members.setdefault(self.per_robot.get(robot), []).append(robot)
        return [
            (robots, replace(self, per_robot={}, **(kind._asdict() if kind else {})))
            for kind, robots in members.items()
        ]

    @property
    def flows(self) -> bool:
        """Whether the robots exchange flows."""
        return self.control.flows

    def chance(self, stream: Stream) -> Chance:
        return Chance(stream, self.batch_seeds or [self.seed], len(self.robots))

    @property
    def needs_positions(self) -> bool:
        """Whether a robot must know where the others are."""
        return needs_positions(self.graph, self.cruise)

    @property
    def measured_pairs(self) -> Digraph:
        """Every pair in which one robot may measure the other, for a link or for its brakes."""
        return self.control.watched_pairs if self.needs_positions else self.graph.union

    def require_positions(self) -> None:
        """Simulated robots must start somewhere, if their links or their driving depend on that."""
        users = ["a range graph"] * isinstance(self.graph, Range) + ["cruise"] * bool(self.cruise)
        if users and self.positions is None and self.body.kind != "external":
            raise ScenarioError(
                f"{self.source}: {users[0]} needs the key positions, since the robots are "
                "simulated. Give each robot a row [x, y], or write positions: random."
            )

    @property
    def is_steered(self) -> bool:
        return bool(self.leaders) or self.formation is not None

    @property
    def last_event(self) -> float:
        return max(
            (event.at for event in self.events[-1:] + self.references[-1:]), default=-math.inf
        )

    @property
    def has_sensor_faults(self) -> bool:
        delay = self.sensor_delay
        errors = self.sensor_noise, self.sensor_drift, self.sensor_mount_error
        late = delay.attitude or delay.relative
        return bool(any(errors) or self.sensor_outliers.share or late or self.visibility)

    def replace(self, **keys: Any) -> "Scenario":
        """A copy with other values for some keys, written and checked as in a file."""
        return self.reader({**self.given, **keys}, self.source)

    @property
    def has_simulated_bodies(self) -> bool:
        """Whether the file says so. One that names no body may yet be run on real vehicles."""
        return self.body.kind != "external" and "body" in self.given

    def open_ended(self) -> "Scenario":
        """A copy that runs until it is interrupted, unless its own keys say otherwise."""
        return self.replace(**{"duration": "forever", "stop_early": False, **self.given})

    @property
    def attitude_pattern(self) -> str:
        """The attitude topics of the robots that have no keys of their own, with * for a name."""
        interface = self.interface
        topic = interface.tf_topic if interface.attitude == "tf" else interface.attitude_topic
        return self.robot_topic("*", topic)

    def robot_topic(self, robot: str, template: str) -> str:
        """The absolute name of one of the topics of a robot's `interface`."""
        name = named(template, robot)
        return name if name.startswith("/") else self.topic(robot, name)

    def topic(self, *names: str) -> str:
        """An absolute ROS name under the fleet's namespace."""
        return "/" + "/".join(name for name in (self.namespace, *names) if name)
