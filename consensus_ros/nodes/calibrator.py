"""Takes a calibration routine to real robots."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from consensus_ros.commissioning.routine import Routine
from consensus_ros.common.text import describe
from consensus_ros.control import Cause, Stage
from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.nodes.command_output import CommandOutput, leave
from consensus_ros.nodes.diagnostics import AGENT
from consensus_ros.nodes.listener import Listener
from consensus_ros.nodes.stop_topics import StopTopics
from consensus_ros.scenario import ScenarioError

PATIENCE = 15.0
"""Seconds for every robot to be heard."""
_MEASURED_ANEW = (
    "world_axes",
    "body_axes",
    "attitude_mount",
    "attitude_delay",
    "camera_mount",
    "tag_mount",
)


def perform(
    routine: Routine, interrupted: Callable[[], object], say: Callable[[str], None]
) -> bool:
    """Returns whether it came to its end. However it ends, every robot is left safe."""
    scenario = routine.scenario
    names = scenario.robots
    blank = {key: getattr(Interface(), key) for key in _MEASURED_ANEW}
    raw = {name: replace(scenario.interface.of(name), drive_topic="", **blank) for name in names}
    node = Listener(scenario, Interface(robots=raw))
    routine.attitudes.update(enumerate(heard.rows for heard in node.attitudes))
    routine.relatives.update({link: heard.rows for link, heard in node.relatives.items()})
    fleet = _Fleet(node, say)
    try:
        fleet.wait(interrupted)
        announced = None
        while not interrupted():
            now = node.poll()
            obstacle = fleet.obstacle(now)
            if obstacle:
                say(obstacle)
                return False
            commands = routine.commands(now)
            if commands is None:
                return True
            if routine.robot != announced:
                announced = routine.robot
                say(f"Turning {names[announced]}.")
            for output, rates in zip(fleet.outputs, commands.tolist(), strict=True):
                output.send(now, rates)
            time.sleep(1 / scenario.rate / scenario.clock.speed)
        return False
    finally:
        leave(fleet.outputs, node.poll(), patience=0.5 * len(names))


class _Fleet:
    """The robots' commands, and all that may keep them from moving."""

    def __init__(self, node: Listener, say: Callable[[str], None]) -> None:
        self._node = node
        self._say = say
        self._names = node.scenario.robots
        self.outputs = [
            CommandOutput(node, node.feeds, name, node.scenario.timeout, lambda _, text: say(text))
            for name in self._names
        ]
        self._stop = StopTopics(node, node.feeds.fleet, agents={})
        self._causes: Sequence[Cause] = ()

    def obstacle(self, now: float) -> str:
        """A sentence on why some robot must not be turned now, or else nothing."""
        self._causes = [output.check(now) for output in self.outputs]
        if self._stop.poll() is Cause.FLEET_STOP:
            return "The fleet is stopped."
        for name, output, cause in zip(self._names, self.outputs, self._causes, strict=True):
            if cause:
                reason = output.vehicle.reason or "its dead man's switch is not held"
                return f"{name} takes no commands: {reason}."
        return ""

    def wait(self, interrupted: Callable[[], object]) -> None:
        """Wait until every robot is ready. A pilot may take any time to hand them over."""
        began = time.monotonic()
        said = ""
        while not interrupted():
            now = self._node.poll()
            self._refuse_agents()
            obstacle = self.obstacle(now)
            waited = time.monotonic() - began
            missing = []
            for name, heard, output, cause in zip(
                self._names, self._node.attitudes, self.outputs, self._causes, strict=True
            ):
                if not (heard.rows and output.output.connected):
                    missing.append(name)
                elif waited > 1:  # until then, it is not known that no agent runs
                    stage = Stage.WAITING if cause & ~Cause.DEAD_MAN else Stage.HOLDING
                    output.send(now, ZERO_COMMAND, stage)
            if self._stop.state.notice.is_stopped or not (missing or obstacle or waited <= 1):
                return
            if missing and waited > PATIENCE:
                raise ScenarioError(
                    f"No attitude comes from {describe(missing)}, or no commands are taken there. "
                    "`consensus-ros doctor` can say why."
                )
            if obstacle not in ("", said) and waited > 3:
                said = obstacle
                self._say(f"{obstacle} Waiting for that, or for Ctrl-C.")
            time.sleep(0.02)

    def _refuse_agents(self) -> None:
        for output in self.outputs:
            peers = self._node.get_publishers_info_by_topic(output.output.topic)
            if AGENT in [peer.node_name for peer in peers]:
                self.outputs = []  # so that nothing is asked of the agents' vehicles on leaving
                raise ScenarioError("Agents are commanding these robots. End them first.")
