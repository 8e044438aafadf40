"""What goes to one robot: our angular velocity, and its speed or its own drive."""

import math
import time
from collections.abc import Sequence

from rclpy.duration import Duration
from rclpy.node import Node

from consensus_ros.control.supervision.modes import Cause, Stage
from consensus_ros.interfaces import BadMessage
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.interfaces.standard import TwistCommand
from consensus_ros.nodes.internals import Input
from consensus_ros.nodes.stop_topics import BOOL, is_true
from consensus_ros.nodes.vehicles import open_vehicle
from consensus_ros.nodes.vehicles.base import Warn
from consensus_ros.nodes.vehicles.watch import BACKLOG

_LEAVING_PERIOD = 0.02  # s


class CommandOutput:
    """Sends one robot what its stage calls for. Call `check` and then `send` at every tick."""

    def __init__(self, node: Node, feeds: Feeds, robot: str, timeout: float, warn: Warn) -> None:
        interface = feeds.interface.of(robot)
        adapter = interface.command_adapter
        self.vehicle = open_vehicle(node, feeds, robot, warn)
        self.output = self.vehicle.commands.output
        self.is_leaving = False
        """While it is true, a tick on another thread sends nothing."""
        self._drive = self.drive_input = self.dead_man = None
        if interface.drive_topic and isinstance(adapter, TwistCommand):
            topic = feeds.topic(robot, interface.drive_topic)
            self.drive_input = Input(node, adapter.type_name, topic, 1)
            self._drive = _Drive(self.drive_input, adapter, timeout, warn)
        if interface.dead_man_topic:
            self.dead_man = _DeadMan(node, feeds.topic(robot, interface.dead_man_topic), timeout)

    def check(self, now: float, stop: Cause = Cause.NONE) -> Cause:
        """Add to the fleet's `stop` what the vehicle and the dead man's switch call for."""
        cause = stop | self.vehicle.check(now)
        if self.dead_man and not self.dead_man.is_held(now):
            cause |= Cause.DEAD_MAN
        if cause and cause & (Cause.FLEET_STOP | Cause.DEAD_MAN):
            self.vehicle.insist(now)
        return cause

    def send(
        self,
        now: float,
        rates: Sequence[float],
        stage: Stage = Stage.ACTIVE,
        forward: float | None = None,
    ) -> None:
        """`forward` is the speed that `cruise` has chosen."""
        linear = self._drive.linear(now) if self._drive else ()
        if forward is not None and stage is Stage.ACTIVE:
            linear = self.vehicle.ahead(now, forward)
        if not self.is_leaving:
            self.vehicle.send(now, stage, (*rates, *linear) if stage is Stage.ACTIVE else rates)


def leave(outputs: Sequence[CommandOutput], now: float, patience: float) -> None:
    """Make all these vehicles safe at once. It goes by wall time, since a clock may have ended.

    Reliable subscribers are then given `patience` seconds in all to take the last commands.
    """
    offset = now - time.monotonic()
    for output in outputs:
        output.is_leaving = True
    leaving = [output.vehicle.leave(lambda: time.monotonic() + offset) for output in outputs]
    while leaving := [steps for steps in leaving if next(steps, "done") is None]:
        time.sleep(_LEAVING_PERIOD)
    for output in outputs:
        output.is_leaving = False
        output.output.publisher.wait_for_all_acked(Duration(seconds=patience / len(outputs)))


class _Drive:
    def __init__(self, source: Input, adapter: TwistCommand, timeout: float, warn: Warn) -> None:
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


class _DeadMan:
    """A switch that counts as held while its last message is true and fresh."""

    def __init__(self, node: Node, topic: str, timeout: float) -> None:
        self.input = Input(node, BOOL, topic, 1)
        self._timeout = timeout
        self._held_at = self._looked = self._trusted_from = -math.inf

    def is_held(self, now: float) -> bool:
        if abs(now - self._looked) > self._timeout:  # we have stalled, so what has come may be old
            self._trusted_from = now + BACKLOG
        self._looked = now
        for data in self.input.drain():
            self._held_at = now if is_true(data) and now > self._trusted_from else -math.inf
        return 0 <= now - self._held_at <= self._timeout
