"""/diagnostics: how a node publishes its status, and how the simulator and the monitor read it."""

from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input

TOPIC = "/diagnostics"
AGENT = "consensus_agent"
MONITOR = "consensus_monitor"
FAULT = "fault: "
"""The start of each key whose value belongs among the result's warnings."""
THE_MONITOR = "the monitor"
"""Stands in place of a robot's name, which it cannot be."""


class StatusPublisher:
    """Publishes one node's status."""

    def __init__(self, node: Node, hardware_id: str = "") -> None:
        self._node = node
        self._hardware_id = hardware_id
        self._publisher = node.create_publisher(DiagnosticArray, TOPIC, 1)

    def publish(self, level: bytes, text: str, values: dict[str, str]) -> None:
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message=text,
            hardware_id=self._hardware_id,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)


class Statuses:
    """The statuses of one fleet's agents, and of its monitor."""

    def __init__(self, node: ScenarioNode) -> None:
        fleet = node.get_namespace().rstrip("/")
        robots = node.scenario.robots
        self._robots = {f"{fleet}/{robot}/{AGENT}": robot for robot in robots}
        self._robots[f"{fleet}/{MONITOR}"] = THE_MONITOR
        self.input = Input(node, "diagnostic_msgs/msg/DiagnosticArray", TOPIC, 2 * len(robots) + 10)

    def drain(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Each new status of this fleet: the robot or THE_MONITOR, and its values."""
        for data in self.input.drain():
            for status in deserialize_message(data, DiagnosticArray).status:
                robot = self._robots.get(status.name)
                if robot:
                    yield robot, {pair.key: pair.value for pair in status.values}
