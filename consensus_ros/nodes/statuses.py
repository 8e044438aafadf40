"""Reads the fleet's diagnostics, for the simulator and the monitor."""

from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message

from consensus_ros.nodes.agent import NAME
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.health import TOPIC
from consensus_ros.nodes.internals import Input

MONITOR = "consensus_monitor"
THE_MONITOR = "the monitor"
"""Stands in place of a robot's name, which it cannot be."""


class Statuses:
    def __init__(self, node: ScenarioNode) -> None:
        fleet, robots = node.get_namespace().rstrip("/"), node.scenario.robots
        self._robots = {f"{fleet}/{robot}/{NAME}": robot for robot in robots}
        self._robots[f"{fleet}/{MONITOR}"] = THE_MONITOR
        self.input = Input(node, "diagnostic_msgs/msg/DiagnosticArray", TOPIC, 2 * len(robots) + 10)

    def drain(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Each new status of this fleet: the robot or THE_MONITOR, and its values."""
        for data in self.input.drain():
            for status in deserialize_message(data, DiagnosticArray).status:
                if robot := self._robots.get(status.name):
                    yield robot, {pair.key: pair.value for pair in status.values}
