"""/diagnostics: how a node publishes its status, and how the simulator and the monitor read it."""

from collections.abc import Iterator

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message

from consensus_ros.interfaces import cdr
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input, Output

TOPIC = "/diagnostics"
_TYPE = "diagnostic_msgs/msg/DiagnosticArray"
AGENT = "consensus_agent"
MONITOR = "consensus_monitor"
SIMULATOR = "consensus_simulator"
FAULT = "fault: "
"""The start of each key whose value belongs among the result's warnings."""
TWIN = "second agent of"
"""With a robot's name, the subject of the fault that two agents run under that name."""
FLEET_STOP = "fleet stop"
"""The key whose value is `yes`, `no`, or `unknown` while an agent starts."""
VEHICLE = "vehicle"
"""The key that says why a vehicle is not ready, while it is not."""
PAUSED = "paused"
ANCHOR = "anchor"
"""The values of these two keys are `yes` or `no`."""
GOAL = "goal"
LOSS = "simulated loss"
IDLE = "idle links"
"""The key that names the neighbours whose links carry nothing, even while they are on."""
THE_MONITOR = "the monitor"
"""Stands in place of a robot's name, which it cannot be."""


class StatusPublisher:
    """Publishes one node's status, as bytes: a process may host hundreds of agents."""

    def __init__(self, node: Node, hardware_id: str = "") -> None:
        self._node = node
        self._name = node.get_fully_qualified_name()
        self._hardware_id = hardware_id
        self._output = Output(node, _TYPE, TOPIC)

    def publish(self, level: bytes, text: str, values: dict[str, str]) -> None:
        data = bytearray(cdr.stamp(self._node.get_clock().now().nanoseconds / 1e9))
        cdr.append_string(data, "")
        cdr.append_count(data, 1)
        data += level
        for string in (self._name, text, self._hardware_id):
            cdr.append_string(data, string)
        cdr.append_count(data, len(values))
        for key, value in values.items():
            cdr.append_string(data, key)
            cdr.append_string(data, value)
        self._output.send(bytes(data))


class Statuses:
    """The statuses of one fleet's agents, and of its monitor."""

    def __init__(self, node: ScenarioNode) -> None:
        fleet = node.get_namespace().rstrip("/")
        robots = node.scenario.robots
        self._robots = {f"{fleet}/{robot}/{AGENT}": robot for robot in robots}
        self._robots[f"{fleet}/{MONITOR}"] = THE_MONITOR
        self.input = Input(node, _TYPE, TOPIC, 2 * len(robots) + 10)

    def drain(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Each new status of this fleet: the robot or THE_MONITOR, and its values."""
        for data in self.input.drain():
            for status in deserialize_message(data, DiagnosticArray).status:
                robot = self._robots.get(status.name)
                if robot:
                    yield robot, {pair.key: pair.value for pair in status.values}
