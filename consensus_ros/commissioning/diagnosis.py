"""From what was heard of a fleet to what is wrong with it, and the YAML that mends it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from typing import Any, NamedTuple

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.control.estimation.offset_filter import MOUNT_LIMIT
from consensus_ros.control.estimation.stamp_pace import FAST, MAX_DELAY, SLOW
from consensus_ros.evaluation import frame_names
from consensus_ros.graphs import Range
from consensus_ros.interfaces import ATTITUDES, COMMANDS
from consensus_ros.interfaces.feeds import named
from consensus_ros.interfaces.table import TF, key_of
from consensus_ros.interfaces.tf import TfTree
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.reading.document import to_yaml

_MAX_CLOCK_OFFSET = 0.1  # s
_MAX_UNPREDICTED = 0.25  # s of delay, for a law that makes up for none


@dataclass
class Heard:
    """What came of one feed."""

    topic: str
    type_name: str
    rows: list[Sequence[float]] = field(default_factory=list)
    """The arrival, the stamp and the quaternion."""
    clock_offsets: list[float] = field(default_factory=list)
    """The sender's clock, less ours."""
    frame: str | None = None
    dropped: str = ""
    tree: TfTree | None = None


class Graph(NamedTuple):
    """The type of each topic that others publish, and of each that they subscribe to."""

    published: Mapping[str, str]
    subscribed: Mapping[str, str]


class VehicleState(NamedTuple):
    """What an autopilot says."""

    is_heard: bool
    reason: str
    """Why it is not ready for commands, or else nothing."""
    faults: list[str]


class Fault(NamedTuple):
    """What is wrong, and a line of YAML. Where no key can mend it, that line is a comment."""

    text: str
    mend: str


@dataclass
class Line:
    """Of one robot or one link."""

    name: str
    facts: dict[str, Any]
    faults: list[Fault]


@dataclass(frozen=True)
class Diagnosis:
    """`commands` has each robot's topic and type. `relatives` is by sender and receiver."""

    scenario: Scenario
    graph: Graph
    attitudes: list[Heard]
    commands: list[Heard]
    relatives: dict[tuple[int, int], Heard]
    vehicles: Mapping[str, VehicleState] = field(default_factory=dict)

    def robots(self) -> Iterator[Line]:
        shared = self.scenario.sensing.has_common_frame
        differing = frame_names.differing([heard.frame or "" for heard in self.attitudes])
        private = frame_names.private([heard.frame for heard in self.attitudes if heard.frame])
        for robot, heard, command in zip(
            self.scenario.robots, self.attitudes, self.commands, strict=True
        ):
            facts = _facts(heard, self.graph)
            facts["command_topic"] = command.topic
            facts["command_heard"] = self.graph.subscribed.get(command.topic) == command.type_name
            faults = [*self._attitude_faults(robot, heard, facts)]
            if not facts["command_heard"]:
                faults.append(self._missing(robot, "command", command))
            if shared and differing and heard.frame != self.attitudes[0].frame:
                faults.append(Fault(differing, "sensing: relative"))
            if shared and private:
                faults.append(Fault(private, "# give the attitudes in one frame"))
            faults += self._drive_faults(robot)
            if robot in self.vehicles:
                facts["vehicle"] = self.vehicles[robot].reason or "it is ready"
                faults += _vehicle_faults(self.vehicles[robot])
            yield Line(robot, facts, faults)

    def links(self) -> Iterator[Line]:
        names = self.scenario.robots
        pairs = [pair for pair, heard in self.relatives.items() if heard.rows]
        in_touch = {robot for pair in pairs for robot in pair}
        for (j, k), heard in self.relatives.items():
            if isinstance(self.scenario.graph, Range) and not heard.rows and k in in_touch:
                continue  # it may just be out of range
            facts = _facts(heard, self.graph)
            reverse = self.relatives.get((k, j))
            facts["disagreement"] = _disagreement(heard, reverse) if reverse else None
            faults = list(self._timing_faults(facts, needs_rate=not self.scenario.control.talks))
            if not heard.rows and not (
                reverse and reverse.rows and self.scenario.control.is_screened
            ):
                faults.append(self._unseen(names[k], names[j], heard))
            if (facts["disagreement"] or 0) > MOUNT_LIMIT:
                text = f"The two ends disagree by {math.degrees(facts['disagreement']):.0f}°."
                faults.append(Fault(text, "# `consensus-ros calibrate` prints the mounts"))
            yield Line(f"{names[k]} sees {names[j]}", facts, faults)

    def _attitude_faults(self, robot: str, heard: Heard, facts: dict[str, Any]) -> Iterator[Fault]:
        interface = self.scenario.interface.of(robot)
        if not heard.rows:
            tf = heard.tree is not None
            yield (
                self._no_transform(robot, heard) if tf else self._missing(robot, "attitude", heard)
            )
        yield from self._timing_faults(facts, needs_rate=True)
        if (
            "ned" in (heard.frame or "").lower().replace("/", "_").split("_")
            and interface.world_axes != "ned"
        ):
            text = f"Its frame is {heard.frame}, but it is read as {interface.world_axes}."
            yield Fault(text, _own_keys(robot, world_axes="ned", body_axes="frd"))

    def _drive_faults(self, robot: str) -> Iterator[Fault]:
        """Nothing need publish on the drive topic yet, but what does must have its type."""
        interface = self.scenario.interface.of(robot)
        topic = self.scenario.robot_topic(robot, interface.drive_topic)
        ours = interface.command_adapter.type_name
        theirs = self.graph.published.get(topic, ours)
        if interface.drive_topic and theirs != ours:
            text = f"{topic} is {theirs}, not {ours}, so the robot would not drive."
            yield Fault(text, f"# publish the type of the robot's command on {topic}")

    def _clock_fault(self, facts: dict[str, Any]) -> Fault | None:
        """Whether the scenario's `clock` is not the one that these messages follow."""
        has_clock = "/clock" in self.graph.published
        simulated = self.scenario.clock.simulated
        if simulated and not has_clock:
            text = "The scenario's clock is simulated, but nothing publishes /clock."
            return Fault(text, "# publish /clock, or set clock: wall")
        pace = facts["pace"]
        if not (pace and facts["other_clock"]):
            return None
        keeps_pace = SLOW < pace < FAST
        text = f"Its stamps follow another clock, at {pace:.2g} times the speed of the agents' own."
        if simulated:
            return None if keeps_pace else Fault(text, "# start its driver with use_sim_time")
        if has_clock:
            return Fault(f"{text} A simulator publishes /clock.", "clock: simulated")
        mend = "clock: simulated  # if the robots are simulated; and publish /clock"
        return None if keeps_pace else Fault(text, mend)

    def _timing_faults(self, facts: dict[str, Any], *, needs_rate: bool) -> Iterator[Fault]:
        wrong_clock = self._clock_fault(facts)
        if wrong_clock:  # by which no rate and no delay means anything
            yield wrong_clock
            return
        rate = facts["rate"]
        if (
            needs_rate
            and facts["found"]
            and rate is not None
            and rate * self.scenario.timeout < 1.5
        ):
            text = f"It comes at {rate:.1f} Hz, too seldom for the timeout."
            yield Fault(text, f"timeout: {math.ceil(30 / max(rate, 0.1)) / 10}")
        delay = facts["delay"] or 0
        if delay > MAX_LATENESS:
            yield Fault(
                f"It is {delay:.1f} s late, and 2 s is the most.", "# mend the sensor's delay"
            )
        elif delay > _MAX_UNPREDICTED and not self.scenario.control.is_screened:
            yield Fault(f"It is {delay:.2f} s late, which this law cannot bear.", "law: resilient")
        if abs(facts["clock_offset"] or 0) > _MAX_CLOCK_OFFSET:
            text = f"Its computer's clock is {facts['clock_offset']:+.2f} s from this one's."
            yield Fault(text, "# synchronize the clocks, for example with chrony")

    def _missing(self, robot: str, key: str, heard: Heard) -> Fault:
        table: Mapping[str, Any] = ATTITUDES if key == "attitude" else COMMANDS
        topics = self.graph.published if key == "attitude" else self.graph.subscribed
        theirs = topics.get(heard.topic)
        if theirs == heard.type_name and not heard.dropped and "/clock" in self.graph.published:
            text = f"{heard.topic} has a publisher, but is silent. The simulator may be paused."
            return Fault(text, "# let the simulator run, or look at the robot's driver")
        if theirs == heard.type_name:
            cause = (
                f"Every message is dropped: {heard.dropped}" if heard.dropped else "It is silent"
            )
            return Fault(f"{heard.topic} has a publisher. {cause}.", "# look at its driver")
        if key_of(table, theirs):
            text = f"{heard.topic} is {theirs}, not {heard.type_name}."
            return Fault(text, _own_keys(robot, **{key: key_of(table, theirs)}))
        text = f"Nothing {'publishes' if key == 'attitude' else 'listens on'} {heard.topic}."
        fitting = [t for t, kind in topics.items() if key_of(table, kind) and "/relative/" not in t]
        fitting = [topic for topic in fitting if not topic.endswith("cmd_vel_legacy")]
        own = [topic for topic in fitting if robot in topic.split("/")]
        others = {part for part in self.scenario.robots if part != robot}
        unclaimed = [topic for topic in fitting if not others.intersection(topic.split("/"))]
        if not own + unclaimed:
            return Fault(text, "# start the robot's driver, or check ROS_DOMAIN_ID")
        meant = max(own or unclaimed, key=lambda t: SequenceMatcher(None, t, heard.topic).ratio())
        kind = {key: key_of(table, topics[meant])}
        template = "/".join("{robot}" if part == robot else part for part in meant.split("/"))
        if own and all(topics.get(named(template, name)) == topics[meant] for name in others):
            return Fault(text, "interface: " + to_yaml(kind | {f"{key}_topic": template}))
        return Fault(text, _own_keys(robot, **kind, **{f"{key}_topic": meant}))

    def _no_transform(self, robot: str, heard: Heard) -> Fault:
        interface = self.scenario.interface.of(robot)
        if not (heard.tree and heard.tree.edges):
            namespaced = [t for t in self.graph.published if t.endswith((f"/{robot}/tf", "/tf"))]
            meant = max(namespaced, key=lambda topic: robot in topic.split("/"), default="")
            mend = _own_keys(robot, tf_topic=meant) if meant else "# start the robot's driver"
            return Fault(f"Nothing comes on {heard.topic}.", mend)
        wanted = [
            named(frame, robot) for frame in (interface.reference_frame, interface.body_frame)
        ]
        moving = [(p, c) for c, edges in heard.tree.edges.items() for p in edges if edges[p].serial]
        text = f"{heard.topic} has no moving transform from {wanted[0]} to {wanted[1]}."
        if not moving:
            return Fault(text, "# start the robot's odometry")
        best = max(
            moving, key=lambda p: SequenceMatcher(None, " ".join(p), " ".join(wanted)).ratio()
        )
        return Fault(text, _own_keys(robot, reference_frame=best[0], body_frame=best[1]))

    def _unseen(self, robot: str, neighbour: str, heard: Heard) -> Fault:
        interface = self.scenario.interface
        if interface.of(robot).relative != TF:
            cause = f": {heard.dropped}" if heard.dropped else ""
            tf = any(topic.endswith("/tf") for topic in self.graph.published)
            mend = (
                "interface: {relative: tf}  # with each robot's tags" if tf else "sensing: shared"
            )
            if heard.topic in self.graph.published:
                mend = f"# bring {neighbour} into sight, or take the link out of the graph"
            elif not tf:
                mend += "  # if all attitudes are in one frame"
            return Fault(f"Nothing usable comes on {heard.topic}{cause}.", mend)
        if not (heard.tree and heard.tree.edges):
            return self._no_transform(robot, heard)
        body = named(interface.of(robot).body_frame, robot)
        seen = [
            child
            for child, edges in heard.tree.edges.items()
            if any(e.serial and heard.tree.lookup(body, p, static=True) for p, e in edges.items())
        ]
        known = {
            named(tag, name) for name in self.scenario.robots for tag in interface.of(name).tags
        }
        unknown = sorted(set(seen) - known)
        text = f"No tag of {neighbour} is linked to {body} on {heard.topic}."
        if unknown:
            text += f" Its cameras see {describe(unknown)}, which no robot has."
            return Fault(text, _own_keys(neighbour, tags={unknown[0]: {"rpy_deg": [90, 0, 90]}}))
        return Fault(
            text, f"# bring it into sight, and check that /tf_static links {body} to the camera"
        )


def _vehicle_faults(vehicle: VehicleState) -> Iterator[Fault]:
    """One that is not ready is no fault, since the doctor is best run before take-off."""
    if not vehicle.is_heard:
        text = f"Its agent would wait for ever, because {vehicle.reason}."
        yield Fault(text, "# start its bridge, with the message package of its firmware's release")
    for text in vehicle.faults:
        yield Fault(text, "# no key of the scenario mends this")


def _own_keys(robot: str, **keys: Any) -> str:
    return "interface: " + to_yaml({"robots": {robot: keys}})


def _facts(heard: Heard, graph: Graph) -> dict[str, Any]:
    rows = np.reshape(heard.rows, (-1, 6))
    span = rows[-1, 0] - rows[0, 0] if len(rows) else 0.0
    offset = float(np.median(heard.clock_offsets)) if heard.clock_offsets else None
    arrivals, stamps = rows[rows[:, 1] > 0, :2].T
    delay = float(np.median(arrivals - stamps)) + (offset or 0) if len(stamps) else None
    other_clock = abs(delay or 0) > MAX_DELAY
    return {
        "topic": heard.topic,
        "found": bool(len(rows)),
        "type": graph.published.get(heard.topic),
        "rate": (float(np.sum(rows[:, 0] > rows[0, 0]) / span) if span else 0.0)
        if len(rows)
        else None,
        "delay": None if other_clock else delay,
        "other_clock": other_clock,
        "pace": _pace(arrivals, stamps),
        "frame": heard.frame,
        "clock_offset": offset,
    }


def _pace(arrivals: Array, stamps: Array) -> float | None:
    """The seconds by which stamps advance in one of ours. A median, so that bursts do not count."""
    half = len(stamps) // 2
    seconds = arrivals[half : 2 * half] - arrivals[:half]
    advances = stamps[half : 2 * half] - stamps[:half]
    usable = (seconds > 0) & (advances > 0)
    return float(np.median(advances[usable] / seconds[usable])) if usable.any() else None


def _disagreement(one: Heard, other: Heard) -> float | None:
    """The median angle of Q_kᵀ Q_j Q_jᵀ Q_k, over measurements that came together."""
    if not (one.rows and other.rows):
        return None
    ours = np.array(one.rows)
    theirs = np.array(other.rows)
    nearest = np.minimum(np.searchsorted(theirs[:, 0], ours[:, 0]), len(theirs) - 1)
    loops = quaternions.log(quaternions.multiply(ours[:, 2:], theirs[nearest, 2:]))
    return float(np.median(np.linalg.norm(loops, axis=1)))
