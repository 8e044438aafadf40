"""The life cycle that every vehicle has: waiting, active, holding, and handed back."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from rclpy.node import Node

from consensus_ros.control.supervision.modes import Cause, Stage
from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.internals import Output
from consensus_ros.nodes.vehicles.watch import STALE, Flight, Situation, StatusTopic, Watch

Warn = Callable[[str, str], None]
"""Logs a warning, from a subject and a text. Warnings on one subject are not repeated at once."""
Clock = Callable[[], float]

LAST_ZEROS = 0.3
"""Seconds of zeros, before a robot gets nothing."""
HEARTBEAT = 0.1
"""Seconds between two heartbeats."""
LEAVING = 3.0
"""Seconds that a vehicle is given to make itself safe, as its agent exits."""


class CommandTopic:
    """A robot's command topic; or, with other interface `keys`, a second one."""

    def __init__(self, node: Node, feeds: Feeds, robot: str, **keys: str) -> None:
        if keys:
            feeds = replace(feeds, interface=replace(feeds.interface.of(robot), **keys))  # type: ignore[arg-type]
        feed = feeds.command(robot)
        self.output = Output(node, feed.type_name, feed.topic)
        self._write = feeds.command_writer(robot)

    def send(self, now: float, command: Sequence[float]) -> None:
        self.output.send(self._write(now, command))


class Vehicle:
    """A robot with no autopilot. It is always ready, and a command of zero holds it."""

    reason = ""
    """Why it is not ready, or else nothing."""

    def __init__(self, node: Node, feeds: Feeds, robot: str) -> None:
        interface = feeds.interface.of(robot)
        self.commands = CommandTopic(node, feeds, robot)
        self._is_silent_when_idle = interface.idle == "silent"
        self._carries_lift = bool(interface.command_adapter.needs)
        self._has_been_steered = False
        self._idle_since: float | None = None  # when it got its first zero after that

    def check(self, now: float) -> Cause:
        """What keeps the vehicle from taking our commands. Call it before each `send`."""
        return Cause.NONE

    def send(self, now: float, stage: Stage, command: Sequence[float]) -> None:
        """`command` has three body rates. A linear velocity may follow them."""
        if stage is Stage.ACTIVE or any(command):  # a test turn goes out while it holds
            self._has_been_steered, self._idle_since = True, None
        elif self._idle_since is None:
            self._idle_since = now
        if stage is Stage.ACTIVE:
            self._steer(now, command)
        else:
            self._hold(now, command)

    def ahead(self, now: float, speed: float) -> Sequence[float]:
        """What must follow the rates in a command, for the vehicle to drive forward in m/s."""
        return speed, 0.0, 0.0

    def insist(self, now: float) -> None:
        """Keep sending zeros even if `idle` is `silent`, so that a mux lets nothing else drive."""
        if not self._carries_lift:
            self._has_been_steered, self._idle_since = True, None

    def leave(self, clock: Clock) -> Iterator[None]:
        """Make the vehicle safe without us. It yields whenever it has to wait."""
        self._hold(clock(), ZERO_COMMAND)
        yield from ()

    def faults(self) -> dict[str, str]:
        return {}

    def _steer(self, now: float, command: Sequence[float]) -> None:
        self.commands.send(now, command)

    def _hold(self, now: float, rates: Sequence[float]) -> None:
        if self._is_streaming(now):
            self.commands.send(now, rates)

    def _is_streaming(self, now: float) -> bool:
        """Whether it gets commands even while it holds."""
        if self._is_silent_when_idle:
            is_owed_zeros = self._idle_since is None or 0 <= now - self._idle_since <= LAST_ZEROS
            return self._has_been_steered and is_owed_zeros
        # A thrust or a height is not sent to a vehicle that has never been commanded.
        return self._has_been_steered or not self._carries_lift


class Autopilot(Vehicle):
    """A vehicle that its pilot hands to us, and that a pilot or a failsafe can take away.

    We never arm it, and never choose the flight mode in which it takes our commands.
    """

    def __init__(self, node: Node, feeds: Feeds, robot: str, watch: Watch, warn: Warn) -> None:
        super().__init__(node, feeds, robot)
        self._robot = robot
        self._watch = watch
        self._warn = warn
        self._situation = Situation(Flight.UNHEARD)
        self._was_ours = False  # in this flight
        self._may_offer = False
        self._ready_at = self._lost_at = -math.inf  # its last ready tick, and the one after

    def check(self, now: float) -> Cause:
        is_recent = abs(now - self._ready_at) < min(self._watch.cut_off, STALE)
        was_ready = self._situation.flight is Flight.READY and is_recent
        is_commanded = was_ready and self._has_been_steered and self._is_streaming(now)
        flight, self.reason = self._situation = self._watch.look(now, is_commanded)
        # While the mode is not told, keep the last decision. Only a heartbeat that returns after
        # a break could end a failsafe.
        if flight is not Flight.QUIET:
            self._may_offer = flight.allows_offer
        if flight is Flight.READY:
            self._was_ours, self._ready_at = True, now
            self._has_been_steered &= was_ready
            return Cause.NONE
        if was_ready:
            self._lost_at = now
        self._was_ours &= flight is not Flight.GROUNDED
        is_taken = flight is Flight.FAILSAFE or (flight is Flight.OTHER_MODE and self._was_ours)
        return Cause.TAKEN if is_taken else Cause.NOT_READY

    def send(self, now: float, stage: Stage, command: Sequence[float]) -> None:
        if stage in (Stage.ACTIVE, Stage.HOLDING):
            super().send(now, stage, command)
            return
        may_still_obey = (
            self._situation.flight.is_unknown or self._situation.flight is Flight.GROUNDED
        )
        if may_still_obey and 0 <= now - self._lost_at <= LAST_ZEROS:
            self._end_turn(now)
        if self._may_offer:
            self._offer(now)

    def insist(self, now: float) -> None:
        """Its pilot must stay free to fly it."""

    def leave(self, clock: Clock) -> Iterator[None]:
        if not self.check(clock()):
            yield from super().leave(clock)

    def faults(self) -> dict[str, str]:
        return self._watch.faults()

    def _offer(self, now: float) -> None:
        """Send whatever the pilot needs in order to hand the vehicle over. It moves nothing."""

    def _end_turn(self, now: float) -> None:
        """Send a zero, but no heartbeat. The vehicle may otherwise keep our last rate."""
        self.commands.send(now, ZERO_COMMAND)

    def _leave_in_mode(
        self, clock: Clock, status: StatusTopic, ask: Callable[[], None], mode: str
    ) -> Iterator[None]:
        """Hold the vehicle, and `ask` for one of its own modes until it has left ours.

        It asks only as a `status` comes, since after an older one the pilot may have taken over.
        """
        began = clock()
        while (now := clock()) < began + LEAVING:
            if not self.check(now):
                self._hold(now, ZERO_COMMAND)
                if status.arrived == now:
                    ask()
            elif self._was_ours and self._situation.flight.is_unknown:
                self.send(now, Stage.WAITING, ZERO_COMMAND)  # a request might overrule the pilot
            else:
                return
            yield
        cause = self.reason or "it did not take the request"
        self._warn("leaving", f"{self._robot} is left to its failsafe, and not in {mode}: {cause}.")
