"""A vehicle whose command adapter describes its heartbeat and its flight mode."""

import math
from collections.abc import Sequence

from rclpy.node import Node

from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.internals import Output
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.nodes.vehicles.base import HEARTBEAT, Autopilot, Warn
from consensus_ros.nodes.vehicles.watch import READY, Flight, Situation, Watch


class HandshakeWatch(Watch):
    """It knows only whether the vehicle takes commands, so it cannot tell a failsafe."""

    def __init__(self, node: Node, feeds: Feeds, robot: str) -> None:
        super().__init__(node, robot)
        handshake = feeds.interface.of(robot).command_adapter.handshake
        assert handshake
        self.handshake = handshake
        self.heartbeat_topic, mode = handshake.topics(feeds.command(robot).topic, SERIALIZER)
        self._mode = self._open(handshake.mode_type, mode)

    def _judge(self, now: float, is_commanded: bool) -> Situation:
        if self._mode.is_stale(now):
            return self._mode.silence(Flight.QUIET if self._mode.message else Flight.UNHEARD)
        if self.handshake.takes_commands(self._mode.message):
            return READY
        return Situation(Flight.OTHER_MODE, "its flight mode takes no commands")


class HandshakeVehicle(Autopilot):
    """Its heartbeat goes on while it holds."""

    def __init__(
        self, node: Node, feeds: Feeds, robot: str, watch: HandshakeWatch, warn: Warn
    ) -> None:
        super().__init__(node, feeds, robot, watch, warn)
        self._handshake = watch.handshake
        self._heartbeats = Output(node, watch.handshake.heartbeat_type, watch.heartbeat_topic)
        self._message = SERIALIZER.new(watch.handshake.heartbeat_type)
        self._beaten = -math.inf

    def _steer(self, now: float, command: Sequence[float]) -> None:
        self._offer(now)
        super()._steer(now, command)

    def _hold(self, now: float, rates: Sequence[float]) -> None:
        self._offer(now)
        super()._hold(now, rates)

    def _offer(self, now: float) -> None:
        if abs(now - self._beaten) >= HEARTBEAT:
            self._beaten = now
            self._handshake.heartbeat(self._message, now)
            self._heartbeats.send(SERIALIZER.serialize(self._message))
