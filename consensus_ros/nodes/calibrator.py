"""Takes a calibration routine to real robots."""

import time
from collections.abc import Callable
from dataclasses import replace

from consensus_ros.commissioning.routine import Routine
from consensus_ros.common.text import describe
from consensus_ros.interfaces import Interface
from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.nodes.command_output import CommandOutput
from consensus_ros.nodes.diagnostics import AGENT
from consensus_ros.nodes.listener import Listener
from consensus_ros.scenario import ScenarioError

PATIENCE = 15.0
"""Seconds for every robot to be heard, and to take commands."""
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
    """Returns whether it came to its end. However it ends, every robot is commanded zero."""
    scenario = routine.scenario
    names = scenario.robots
    blank = {key: getattr(Interface(), key) for key in _MEASURED_ANEW}
    raw = {name: replace(scenario.interface.of(name), drive_topic="", **blank) for name in names}
    node = Listener(scenario, Interface(robots=raw))
    routine.attitudes.update(enumerate(heard.rows for heard in node.attitudes))
    routine.relatives.update({link: heard.rows for link, heard in node.relatives.items()})
    outputs = [CommandOutput(node, node.feeds, n, scenario.timeout, lambda *_: None) for n in names]
    try:
        _wait(node, outputs, interrupted)
        announced = None
        while not interrupted():
            now = node.poll()
            commands = routine.commands(now)
            if commands is None:
                return True
            if routine.robot != announced:
                announced = routine.robot
                say(f"Turning {names[announced]}.")
            for output, rates in zip(outputs, commands.tolist(), strict=True):
                output.send(now, rates)
            time.sleep(1 / scenario.rate / scenario.clock.speed)
        return False
    finally:
        now = node.poll()
        for output in outputs:
            output.stop(now, patience=0.5)


def _wait(node: Listener, outputs: list[CommandOutput], interrupted: Callable[[], object]) -> None:
    began = time.monotonic()
    while not interrupted():
        now = node.poll()
        if AGENT in [
            peer.node_name
            for o in outputs
            for peer in node.get_publishers_info_by_topic(o.output.topic)
        ]:
            raise ScenarioError("Agents are commanding these robots. End them first.")
        missing = []
        for name, heard, output in zip(node.scenario.robots, node.attitudes, outputs, strict=True):
            if heard.rows:
                output.send(now, ZERO_COMMAND)
            if not (heard.rows and output.output.connected) or output.is_held(now):
                missing.append(name)
        if not missing and time.monotonic() > began + 1:
            return
        if time.monotonic() > began + PATIENCE:
            raise ScenarioError(
                f"No attitude comes from {describe(missing)}, or no commands are taken there. "
                "`consensus-ros doctor` can say why."
            )
        time.sleep(0.05)
