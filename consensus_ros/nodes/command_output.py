"""What goes to one robot: our angular velocity, its own drive, and the heartbeat that it needs."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from rclpy.duration import Duration
from rclpy.node import Node

from consensus_ros.control.supervision.modes import Sent
from consensus_ros.interfaces import BadMessage
from consensus_ros.interfaces.adapters import ZERO_COMMAND, Handshake
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.interfaces.standard import TwistCommand
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.serializer import SERIALIZER

LAST_ZEROS = 0.3
"""Seconds of zeros, before a robot with `idle: silent` gets nothing."""
_MODE_TIMEOUT = 2.0  # s; PX4 repeats its mode twice a second
_HEARTBEAT = 0.1  # s


class CommandOutput:
    """Sends one robot what its mode calls for. It never arms it, or changes its flight mode."""

    def __init__(
        self, node: Node, feeds: Feeds, robot: str, timeout: float, warn: Callable[[str, str], None]
    ) -> None:
        interface = feeds.interface.of(robot)
        adapter = interface.command_adapter
        feed = feeds.command(robot)
        self.output = Output(node, feed.type_name, feed.topic)
        self._write = feeds.command_writer(robot)
        self._is_silent_when_idle = interface.idle == "silent"
        self._carries_lift = bool(adapter.needs)
        self._active_at = -math.inf
        self._drive = self.drive_input = self.vehicle = None
        if interface.drive_topic and isinstance(adapter, TwistCommand):
            topic = feeds.topic(robot, interface.drive_topic)
            self.drive_input = Input(node, adapter.type_name, topic, 1)
            self._drive = _Drive(self.drive_input, adapter, timeout, warn)
        if adapter.handshake:
            self.vehicle = _Vehicle(node, adapter.handshake, feed.topic)

    def is_held(self, now: float) -> bool:
        """Whether the vehicle is in a flight mode in which it takes no commands."""
        return self.vehicle is not None and not self.vehicle.takes_commands(now)

    def send(self, now: float, rates: Sequence[float], sent: Sent = Sent.COMMANDS) -> None:
        in_control = sent is Sent.COMMANDS
        if in_control or any(rates):
            self._active_at = now
        linear = self._drive.linear(now) if self._drive else ()
        sending = not self._is_silent(now)
        if self.vehicle:
            held = self.is_held(now)
            sending &= not held
            if sending or (held and sent is not Sent.IDLE):
                self.vehicle.beat(now)
        if sending:
            self.output.send(self._write(now, (*rates, *linear) if in_control else rates))

    def stop(self, now: float, patience: float) -> None:
        """Command zero, and wait up to `patience` seconds for reliable subscribers to have it."""
        self.send(now, ZERO_COMMAND, Sent.IDLE)
        self.output.publisher.wait_for_all_acked(Duration(seconds=patience))

    def _is_silent(self, now: float) -> bool:
        if self._is_silent_when_idle:
            return not 0 <= now - self._active_at <= LAST_ZEROS
        # A thrust or a height is not sent to a vehicle that has never been commanded.
        return self._carries_lift and self._active_at == -math.inf


class _Drive:
    def __init__(
        self, source: Input, adapter: TwistCommand, timeout: float, warn: Callable[[str, str], None]
    ) -> None:
        self._source = source
        self._adapter = adapter
        self._timeout = timeout
        self._warn = warn
        self._linear: Sequence[float] = ()
        self._arrived = -math.inf

    def linear(self, now: float) -> Sequence[float]:
        topic = self._source.topic
        for data in self._source.drain():
            try:
                self._linear = self._adapter.read_linear(data)[1:]
                self._arrived = now
            except BadMessage as cause:
                self._warn(f"bad {topic}", f"Dropped a message on {topic}: {cause}.")
        return self._linear if 0 <= now - self._arrived <= self._timeout else ()


class _Vehicle:
    def __init__(self, node: Node, handshake: Handshake, command_topic: str) -> None:
        heartbeat, mode = handshake.topics(command_topic, SERIALIZER)
        self._handshake = handshake
        self._output = Output(node, handshake.heartbeat_type, heartbeat)
        self._message = SERIALIZER.new(handshake.heartbeat_type)
        self.mode = Input(node, handshake.mode_type, mode, 1)
        self._enabled_at = self._beaten = -math.inf

    def takes_commands(self, now: float) -> bool:
        for data in self.mode.drain():
            with suppress(BadMessage):
                mode = SERIALIZER.deserialize(data, self._handshake.mode_type)
                self._enabled_at = now if self._handshake.takes_commands(mode) else -math.inf
        return abs(now - self._enabled_at) <= _MODE_TIMEOUT

    def beat(self, now: float) -> None:
        if abs(now - self._beaten) >= _HEARTBEAT:
            self._beaten = now
            self._handshake.heartbeat(self._message, now)
            self._output.send(SERIALIZER.serialize(self._message))
