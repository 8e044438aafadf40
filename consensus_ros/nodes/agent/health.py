"""An agent's account of itself, on /diagnostics and in its log."""

import math
import time
from typing import Any, NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus

from consensus_ros.control import Cause, LinkStatus, Mode, Outputs, Stage
from consensus_ros.control.links import IncomingLinks
from consensus_ros.graphs import Range
from consensus_ros.interfaces import ATTITUDES, COMMANDS
from consensus_ros.interfaces.table import key_of
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.nodes.diagnostics import (
    ANCHOR,
    FAULT,
    FLEET_STOP,
    GOAL,
    IDLE,
    LOSS,
    PAUSED,
    TWIN,
    VEHICLE,
    StatusPublisher,
)
from consensus_ros.nodes.frame_watch import FrameWatch

PATIENCE = 5.0
"""Seconds that discovery is given before silence is reported."""
_STAMPED_COMMAND = {
    "twist": ". Set interface.stamped_command to false instead, if the file has that key",
    "twist_stamped": ". Set interface.stamped_command to true instead, if the file has that key",
}
_LISTENING = (Mode.RUNNING, Mode.TESTING, Mode.PAUSED)  # in which a silent neighbour is reported
_NOTABLE = (Mode.WAITING, Mode.HANDED_BACK, Mode.FLEET_STOP, Mode.DEAD_MAN)  # their level is WARN
_STOP_WORDS = {Cause.FLEET_STOP: "yes", Cause.NONE: "no", Cause.STARTING: "unknown"}
_MAX_NAMED = 32  # neighbours in one status


class _Link(NamedTuple):
    status: LinkStatus
    age: float


class Health:
    """Reports one agent's state and problems, about once a second."""

    def __init__(self, agent: AgentTopics) -> None:
        self.agent = agent
        self._publisher = StatusPublisher(agent, agent.robot)
        self._last = (math.nan, 0)
        self._silent: dict[str, int] = {}  # for how many reports in a row, a second apart
        self._born = time.monotonic()
        self._woke = math.inf
        self._reports = 0
        self._frames = FrameWatch(agent, agent.feeds, agent.neighbourhood())
        self._cause = ""
        self._mode = Mode.NO_ATTITUDE
        self._stop = Cause.STARTING
        self._reason = ""

    def report(self, outputs: Outputs | None, links: IncomingLinks, row: int, stop: Cause) -> None:
        """`outputs` are those of the last tick, if there has been one. `row` is the agent's.

        `stop` is what the fleet's stop calls for.
        """
        agent = self.agent
        mode = outputs.modes[row] if outputs else Mode.NO_ATTITUDE
        cause = outputs.stops.get(row, "") if outputs else ""
        neighbours = self._neighbours(outputs, links, row)
        on = [name for name, link in neighbours.items() if LinkStatus.OFF not in link.status]
        live = [name for name in on if neighbours[name].status.is_live]
        # A simulated clock that stands still keeps the agent from ticking, and so from any mode.
        stalled = agent.ticks == self._last[1] and agent.get_parameter("use_sim_time").value
        level, state = self._state(mode, stalled)
        self._log_change(mode, cause)
        self._log_stop(stop)
        self._log_vehicle(mode)
        inputs = [*agent.relatives.values(), *agent.radio.inputs.values()]
        inputs += [source for source, _ in agent.sightings.values()]
        values = {
            "state": state,
            "mode": mode.name,
            "stage": mode.stage.name.lower().replace("_", " "),
            FLEET_STOP: _STOP_WORDS[stop],
            **({VEHICLE: self._reason} if self._reason else {}),
            PAUSED: "yes" if agent.paused else "no",
            ANCHOR: "yes" if outputs and row in outputs.health.anchors else "no",
            GOAL: str(agent.scenario.goal),
            LOSS: f"{agent.scenario.network.loss:g}",
            "rate": f"{self._rate():.2f}",
            "attitude age": f"{outputs.health.attitude_ages[row] if outputs else math.inf:.3f}",
            "live neighbours": " ".join(live),
            IDLE: " ".join(self._idle_senders(outputs)),
            "unconnected inputs": str(sum(not source.connected for source in inputs)),
            **{f"age of {name}": f"{neighbours[name].age:.3f}" for name in on[:_MAX_NAMED]},
        }
        self._silent = {name: self._silent.get(name, 0) + 1 for name in on if name not in live}
        placed = {n for n, link in neighbours.items() if LinkStatus.NO_OFFSET not in link.status}
        excused = placed if agent.scenario.control.needs_offsets else set()
        if isinstance(agent.scenario.graph, Range) and not agent.scenario.sensing.has_common_frame:
            excused |= neighbours.keys() - on
        problems = self._problems(None if stalled else mode, excused)
        faults = outputs.health.faults if outputs else []
        found = {fault.subject: fault.text for fault in faults if fault.row == row}
        found |= self._older_agents() | self._twin()
        if self._born < time.monotonic() - PATIENCE / 2:
            found |= agent.commander.vehicle.faults()
        frames = self._frames.warning()
        found |= {"frames": frames} if frames else {}
        problems |= found
        values |= {FAULT + subject: text for subject, text in found.items()}
        for subject, text in problems.items():
            agent.warn(subject, text)
        if cause:
            values["cause"] = cause
            problems = {"stopped": f"Stopped: {cause}"} | problems
        if problems:
            level = max(level, DiagnosticStatus.WARN)
        self._publisher.publish(level, " ".join([*problems.values()][:_MAX_NAMED]) or state, values)

    def _neighbours(
        self, outputs: Outputs | None, links: IncomingLinks, row: int
    ) -> dict[str, _Link]:
        """The link from each of the agent's in-neighbours, by that one's name."""
        names = self.agent.scenario.robots
        return {
            names[links.senders[link]]: _Link(
                LinkStatus(int(outputs.health.link_statuses[link])), outputs.health.link_ages[link]
            )
            if outputs
            else _Link(LinkStatus.OFF | LinkStatus.NO_OFFSET, math.inf)
            for link in np.flatnonzero(links.rows == row)
        }

    def _idle_senders(self, outputs: Outputs | None) -> list[str]:
        if not outputs:
            return []
        names = self.agent.scenario.robots
        receivers, senders = np.divmod(outputs.health.idle_links, len(names))
        return [names[sender] for sender in senders[receivers == self.agent.index]]

    def _rate(self) -> float:
        """The ticks in a second of the agent's clock, since the last report."""
        agent = self.agent
        then, ticks = self._last
        now = agent.ticked_at
        self._last = now, agent.ticks
        return (agent.ticks - ticks) / (now - then) if now > then else 0.0

    def _older_agents(self) -> dict[str, str]:
        scenario = self.agent.scenario
        if not scenario.is_steered:
            return {}
        heard = [j for j, source in self.agent.radio.estimators.items() if source.heard]
        return {
            f"older {name}": f"{name} runs an older release, which can neither hold its place in a "
            "formation nor keep up with a reference. Upgrade it."
            for name in (scenario.robots[sender] for sender in heard)
        }

    def _twin(self) -> dict[str, str]:
        """Other nodes may publish commands too, so only one of this node's own name counts."""
        agent = self.agent
        topic = agent.command.topic
        if agent.count_publishers(topic) < 2:
            return {}
        names = [
            (peer.node_namespace, peer.node_name)
            for peer in agent.get_publishers_info_by_topic(topic)
        ]
        if names.count((agent.get_namespace(), agent.get_name())) < 2:
            return {}
        return {
            f"{TWIN} {agent.robot}": f"Two agents run as {agent.robot}, and both command {topic}. "
            "End one. If they are on two robots, give each robot a name of its own."
        }

    def _log_change(self, mode: Mode, cause: str) -> None:
        if mode is Mode.TESTING and self._mode is not mode:
            text = "did not turn as commanded, and leaves the law for a test turn"
            self.agent.get_logger().info(f"{self.agent.robot} {text}.")
        self._mode = mode
        if cause and not self._cause:
            self.agent.get_logger().error(f"Stopped {self.agent.robot}: {cause}")
        elif self._cause and not cause:
            self.agent.get_logger().info(f"{self.agent.robot} turns as commanded, and rejoins.")
        self._cause = cause

    def _log_stop(self, stop: Cause) -> None:
        log, robot = self.agent.get_logger(), self.agent.robot
        if stop is Cause.FLEET_STOP and self._stop is not stop:
            log.warning(f"The fleet is stopped, so {robot} holds until `consensus-ros resume`.")
        elif self._stop is Cause.FLEET_STOP and self._stop is not stop:
            log.info("The fleet's stop has ended.")
        self._stop = stop

    def _log_vehicle(self, mode: Mode) -> None:
        log, robot = self.agent.get_logger(), self.agent.robot
        reason = self.agent.commander.vehicle.reason
        if reason == self._reason:
            return
        self._reason = reason
        if mode.stage is Stage.HANDED_BACK:
            log.warning(f"{robot} is handed back: {reason}.")
        else:
            log.info(f"{robot} waits: {reason}." if reason else f"{robot} is ready for commands.")

    def _state(self, mode: Mode, stalled: bool) -> tuple[bytes, str]:
        """The level and the word for the agent's state."""
        agent = self.agent
        if Cause.FAULT in mode.causes:
            return DiagnosticStatus.ERROR, mode.label
        if stalled:
            return DiagnosticStatus.WARN, "clock stopped" if agent.ticks else "no clock"
        if Cause.NO_ATTITUDE in mode.causes:
            return DiagnosticStatus.ERROR, mode.label
        self._woke = min(self._woke, time.monotonic())
        return DiagnosticStatus.WARN if mode in _NOTABLE else DiagnosticStatus.OK, mode.label

    def _problems(self, mode: Mode | None, excused: set[str]) -> dict[str, str]:
        """`mode` is None while the clock stands still.

        `excused` has the neighbours that need not be seen: those whose offset is known from their
        end, and those that are out of range.
        """
        agent = self.agent
        patient = time.monotonic() - PATIENCE
        problems = {}
        if mode is None and not agent.ticks and self._born < patient:
            problems["clock"] = "use_sim_time is true, but nothing has come on /clock."
        is_blind = mode is not None and Cause.NO_ATTITUDE in mode.causes
        if is_blind and (agent.attitude.heard or self._born < patient - 2 * PATIENCE):
            problems["attitude"] = f"No fresh attitude on {agent.attitude.topic}; commanding zero."
        dead_man = agent.commander.dead_man
        if dead_man and not dead_man.input.heard and self._born < patient:
            text = f"No std_msgs/Bool has come on {dead_man.input.topic}, so the robot holds."
            problems["dead man"] = text
        for name, seconds in self._silent.items():
            if seconds > PATIENCE and self._woke < patient and mode in _LISTENING:
                problems[name] = (
                    f"Nothing usable comes from {name}: it is down, out of sight or out of range, "
                    "or it has the other goal."
                )
        for inputs in (agent.relatives, agent.radio.inputs):
            for sender, source in inputs.items():
                name = agent.scenario.robots[sender]
                if (
                    not source.heard
                    and max(self._woke, source.born) < patient
                    and name not in excused
                ):
                    problems[name] = f"Never heard {name}: nothing has come on {source.topic}."
        self._reports += 1
        # A look at the ROS graph is slow, and in a large fleet only an unconnected agent takes one.
        doubtful = len(agent.scenario.robots) <= _MAX_NAMED or not (
            agent.attitude.heard and agent.command.connected
        )
        if doubtful and (self._reports in (3, 8) or self._reports % 30 == 15):
            self._check_types()
        return problems

    def _check_types(self) -> None:
        agent = self.agent
        if not agent.attitude.connected:
            peers = agent.get_publishers_info_by_topic(agent.attitude.topic)
            self._compare(agent.attitude, peers, "interface.attitude", ATTITUDES)
        peers = agent.get_subscriptions_info_by_topic(agent.command.topic)
        self._compare(agent.command, peers, "interface.command", COMMANDS)
        drive = agent.commander.drive_input
        if drive and not drive.connected:
            for peer in agent.get_publishers_info_by_topic(drive.topic):
                if peer.topic_type != drive.type_name:
                    text = f"{drive.topic} is {peer.topic_type}, so the robot does not drive."
                    agent.warn("drive", f"{text} Publish {drive.type_name}, as its command is.")

    def _compare(self, ours: Any, peers: list[Any], setting: str, table: dict[str, Any]) -> None:
        for theirs in {peer.topic_type for peer in peers} - {ours.type_name}:
            fitting = key_of(table, theirs)
            mend = f"Set {setting} to {fitting}" if fitting else f"No value of {setting} fits it"
            mend += _STAMPED_COMMAND.get(fitting, "")
            self.agent.warn(
                setting, f"The other end of {ours.topic} is {theirs}, not {ours.type_name}. {mend}."
            )
