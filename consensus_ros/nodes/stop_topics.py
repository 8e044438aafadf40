"""The topics of the fleet's stop. One set of them serves all the agents of a process."""

import math
import time
from collections.abc import Collection, Mapping
from contextlib import suppress

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy
from std_msgs.msg import String

from consensus_ros.control.fleet_stop import FleetStop, Notice
from consensus_ros.control.supervision.modes import Cause
from consensus_ros.interfaces import BadMessage
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.nodes.stop_marker import StopMarker

STOP = "consensus/stop"
NOTICES = "consensus/stop_notices"
STOP_PARAMETER = "stop_topic"
"""An agent of an older release, which knows no stop, lacks this parameter."""
BOOL = "std_msgs/msg/Bool"
_STRING = "std_msgs/msg/String"
_DEPTH = 200  # so that a true is not pushed out by the falses that follow it
_LOOK = 0.25  # s between looks for a publisher that latches


class StopTopics:
    """Keeps `state` up to date, and tells the other processes. Its arguments are `FleetStop`'s."""

    def __init__(
        self, node: Node, fleet: str, agents: Mapping[str, str], robots: Collection[str] = ()
    ) -> None:
        self._markers = [StopMarker(node.context.get_domain_id(), name, robots) for name in agents]
        was_stopped = any(marker.was_set for marker in self._markers)
        self.state = FleetStop(agents, robots, time.monotonic(), was_stopped)
        self._marked = Cause.STARTING
        self.topic = f"{fleet}/{STOP}"
        self._node = node
        # Only the first gets a lost message again, and only the second hears every publisher.
        self._reliable = Input(node, BOOL, self.topic, _DEPTH, reliable=True)
        self._best_effort = Input(node, BOOL, self.topic, _DEPTH)
        self._latched: Input | None = None
        self._looked = -math.inf
        self._notices = Input(node, _STRING, f"{fleet}/{NOTICES}", _DEPTH)
        self._output = Output(node, _STRING, f"{fleet}/{NOTICES}")

    def poll(self) -> Cause:
        """Take what has come, and send what is due. Returns what keeps the robots still."""
        state = self.state
        now = time.monotonic()
        # Of orders that have queued up, only the last can be known for one that has been resumed.
        stamps = _trues(self._reliable) + _trues(self._best_effort)
        if stamps:
            state.press(max(stamps), now)
        for data in self._notices.drain():
            with suppress(BadMessage, ValueError):
                state.hear(Notice.read(SERIALIZER.deserialize(data, _STRING).data), now)
        if self._latched:
            for stamp in _trues(self._latched):
                state.recall(stamp)
        elif now >= self._looked + _LOOK:
            self._looked = now
            self._look_for_latches()
        notice = state.tell(now, self._discovered() if state.notice.asking else 0)
        if notice:
            self._output.send(SERIALIZER.serialize(String(data=notice.write())))
        cause = state.cause
        if cause is not self._marked and cause is not Cause.STARTING:
            self._marked = cause
            for marker in self._markers:
                marker.set(cause is Cause.FLEET_STOP)
        return cause

    def _discovered(self) -> int:
        """How many other processes DDS has found, by either end of their notices."""
        subscribers = int(self._output.publisher.get_subscription_count())
        return max(self._notices.publishers, subscribers) - 1

    def _look_for_latches(self) -> None:
        """Subscribe only once there is one, since other publishers would warn of a QoS mismatch."""
        if not self._best_effort.connected:
            return
        peers = self._node.get_publishers_info_by_topic(self._best_effort.topic)
        if DurabilityPolicy.TRANSIENT_LOCAL in [peer.qos_profile.durability for peer in peers]:
            self._latched = Input(self._node, BOOL, self.topic, 1, latched=True)


def _trues(source: Input) -> list[int]:
    """The time at which each new true was sent."""
    return [stamp for data, stamp in source.drain_stamped() if is_true(data)]


def is_true(data: bytes) -> bool:
    """Read a std_msgs/Bool, which is one byte after the four of every message."""
    return any(data[4:5])
