"""An agent's account of itself, on /diagnostics and in its log."""

import math
import time
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus

from consensus_ros.control.controller import Controller
from consensus_ros.control.faults import Fault
from consensus_ros.interfaces import ATTITUDES, COMMANDS
from consensus_ros.interfaces.table import key_of
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.nodes.diagnostics import FAULT, StatusPublisher
from consensus_ros.nodes.frame_watch import FrameWatch

PATIENCE = 5.0
"""Seconds that discovery is given before silence is reported."""
_STAMPED_COMMAND = {
    "twist": ". Set interface.stamped_command to false instead, if the file has that key",
    "twist_stamped": ". Set interface.stamped_command to true instead, if the file has that key",
}
_MAX_NAMED = 32  # neighbours in one status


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

    def report(self, controller: Controller, row: int, faults: list[Fault]) -> None:
        """`row` is the agent's place in the controller, and `faults` are that controller's."""
        agent = self.agent
        incoming = controller.links
        now = max(controller.now, 0.0)
        (then, ticks) = self._last
        self._last = (now if agent.ticks else math.nan, agent.ticks)
        links = np.flatnonzero(incoming.rows == row)
        names = [agent.scenario.robots[sender] for sender in incoming.senders[links]]
        arrivals = controller.neighbours.inbox.arrived[links]
        ages = dict(zip(names, (now - arrivals).tolist(), strict=True))
        on = [name for name, link in zip(names, links, strict=True) if incoming.is_on[link]]
        offsets = controller.neighbours.offsets
        placed = {
            n for n, link in zip(names, links, strict=True) if not offsets or offsets.usable[link]
        }
        live = [name for name in on if ages[name] <= agent.scenario.timeout and name in placed]
        level, state = self._state(agent.ticks > ticks, controller.awake[row])
        cause = controller.motion.causes.get(row, "") if controller.motion else ""
        if cause:
            level, state = DiagnosticStatus.ERROR, "stopped"
        self._log_change(cause)
        inputs = [*agent.relatives.values(), *agent.radio.inputs.values()]
        values = {
            "state": state,
            "rate": f"{(agent.ticks - ticks) / (now - then) if now > then else 0:.2f}",
            "attitude age": f"{now - controller.attitudes.arrived[row]:.3f}",
            "live neighbours": " ".join(live),
            "unconnected inputs": str(sum(not source.connected for source in inputs)),
            **{f"age of {name}": f"{ages[name]:.3f}" for name in on[:_MAX_NAMED]},
        }
        self._silent = {name: self._silent.get(name, 0) + 1 for name in on if name not in live}
        mine = [fault for fault in faults if fault.row == row]
        problems = self._problems(state, placed if offsets else set())
        found = {fault.subject: fault.text for fault in mine} | self._older_agents()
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

    def _log_change(self, cause: str) -> None:
        if cause and not self._cause:
            self.agent.get_logger().error(f"Stopped {self.agent.robot}: {cause}")
        elif self._cause and not cause:
            self.agent.get_logger().info(f"{self.agent.robot} turns as commanded, and rejoins.")
        self._cause = cause

    def _state(self, ticked: bool, awake: bool) -> tuple[bytes, str]:
        agent = self.agent
        if not ticked and agent.get_parameter("use_sim_time").value:
            return DiagnosticStatus.WARN, "clock stopped" if agent.ticks else "no clock"
        if not awake:
            return DiagnosticStatus.ERROR, "no attitude"
        self._woke = min(self._woke, time.monotonic())
        if agent.commander.is_held(agent.seconds()) and not agent.paused:
            return DiagnosticStatus.WARN, "waiting for offboard mode"
        return DiagnosticStatus.OK, "paused" if agent.paused else "running"

    def _problems(self, state: str, placed: set[str]) -> dict[str, str]:
        """`placed` has the neighbours whose offset is known, if only from their end."""
        agent = self.agent
        patient = time.monotonic() - PATIENCE
        problems = {}
        if state == "no clock" and self._born < patient:
            problems["clock"] = "use_sim_time is true, but nothing has come on /clock."
        if state == "no attitude" and (agent.attitude.heard or self._born < patient - 2 * PATIENCE):
            problems["attitude"] = f"No fresh attitude on {agent.attitude.topic}; commanding zero."
        for name, seconds in self._silent.items():
            if seconds > PATIENCE and self._woke < patient and state in ("running", "paused"):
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
                    and name not in placed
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

    def _compare(self, ours: Any, peers: list[Any], setting: str, table: dict[str, Any]) -> None:
        for theirs in {peer.topic_type for peer in peers} - {ours.type_name}:
            fitting = key_of(table, theirs)
            mend = f"Set {setting} to {fitting}" if fitting else f"No value of {setting} fits it"
            mend += _STAMPED_COMMAND.get(fitting, "")
            self.agent.warn(
                setting, f"The other end of {ours.topic} is {theirs}, not {ours.type_name}. {mend}."
            )
