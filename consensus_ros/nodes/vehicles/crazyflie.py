"""A Crazyflie, under Crazyswarm2.

Our first command takes it from its own planner, which made the take-off. From then on it falls if
our commands end, so they go on until we have asked that planner to land it.
"""

import math
import time
from collections import deque
from collections.abc import Iterator, Sequence

from rclpy.duration import Duration
from rclpy.node import Node

from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.internals import Service
from consensus_ros.nodes.vehicles.base import LEAVING, Autopilot, Clock, Warn
from consensus_ros.nodes.vehicles.watch import (
    LANDED,
    MOVING,
    POSE,
    READY,
    Flight,
    Hover,
    Situation,
    Steadiness,
    Watch,
    namespace_of,
)

_HOVER = Steadiness(seconds=1.0, metres=0.05)
# Its status says "flying" for up to 3 s after a landing, so without its planner's word wait longer.
_LONG_HOVER = Steadiness(seconds=4.0, metres=0.1)
_GIVEN_UP = 5.0  # s of silence, after which our commands could only launch it when it has restarted
_LEAST_HEIGHT = 0.1  # m above the ground
_LANDED_HEIGHT = 0.03  # m above the ground, at which a landing ends
_OVERSHOOT = 0.15  # m below the ground, at which our own commands end, since it lags behind them
_DESCENT = 0.3  # m/s, on average
_SHORTEST_LANDING = 2.0  # s
_LAST_COMMAND = 0.1  # s for that to pass the server, since it would cancel the landing
# The bits of Status.supervisor_info.
_FLYING, _TUMBLED, _LOCKED, _PLANNER_FLIES, _PLAN_HAS_ENDED = 16, 32, 64, 256, 512
_MELLINGER = 2  # stabilizer.controller
_ASKING = 5.0  # s between questions to the server


class CrazyflieWatch(Watch):
    """The status is logged by default, but it may be turned off. Then only the pose is known."""

    def __init__(self, node: Node, feeds: Feeds, robot: str) -> None:
        super().__init__(node, robot)
        self.namespace = namespace_of(feeds, robot, "(.*)cmd_hover", "")
        self.height = 0.0
        """By its last pose that had one, in m."""
        self._rested = 0.0  # the height at which it was last seen with its motors off
        self._pose = self._open(POSE, f"{self.namespace}pose")
        self._status = self._open("crazyflie_interfaces/msg/Status", f"{self.namespace}status")
        self._hover = Hover(self._pose, _HOVER)
        self._long_hover = Hover(self._pose, _LONG_HOVER)
        self._controller = _ControllerSetting(node, self._pose.input.topic)

    @property
    def ground(self) -> float:
        """The height of the floor in m. It may have rested on a table, so that is at most 0."""
        return min(self._rested, 0.0)

    def _judge(self, now: float, is_commanded: bool) -> Situation:
        if self._pose.message and math.isfinite(self._pose.message.pose.position.z):
            self.height = self._pose.message.pose.position.z
        bits = None if self._status.is_stale(now) else self._status.message.supervisor_info
        if bits is not None and bits & (_TUMBLED | _LOCKED):
            return Situation(Flight.FAILSAFE, "it has tumbled, or its firmware has locked it")
        if bits is not None and not bits & _FLYING:
            if self._status.arrived == now and self._pose.message:
                self._rested = self.height
            return LANDED
        if is_commanded and now - max(self._pose.arrived, self._status.arrived) < _GIVEN_UP:
            return READY  # even if it is not heard, since it would fall without our commands
        if self._pose.is_stale(now):
            return self._pose.silence()
        if bits is None and self._status.input.connected:
            return self._status.silence()
        if min(self.height - self.ground, abs(self.height - self._rested)) < _LEAST_HEIGHT:
            return LANDED
        if (bits or 0) & _PLANNER_FLIES:
            is_hovering = self._hover.is_steady(now) and bool((bits or 0) & _PLAN_HAS_ENDED)
        else:
            is_hovering = self._long_hover.is_steady(now)
        return READY if is_hovering else MOVING

    @property
    def is_asking(self) -> bool:
        return not self._controller.is_known

    def faults(self) -> dict[str, str]:
        if self._controller.read() != _MELLINGER:
            return {}
        return {
            f"controller {self._robot}": f"{self._robot} is set to the Mellinger controller, "
            "under which cmd_hover lets it slide away sideways. Set stabilizer.controller to 1, "
            "which is PID, in crazyflies.yaml."
        }


class _ControllerSetting:
    """Asks the server for stabilizer.controller. Its backends keep that under different names."""

    def __init__(self, node: Node, pose_topic: str) -> None:
        fleet, _, name = pose_topic.removesuffix("/pose").rpartition("/")
        places = f"{name}.params", f"robots.{name}.firmware_params", "all.firmware_params"
        self._names = [f"{place}.stabilizer.controller" for place in places]
        path = f"{fleet}/crazyflie_server/get_parameters"
        self._service = Service(node, "rcl_interfaces/srv/GetParameters", path)
        self._questions: deque[tuple[int, str]] = deque(maxlen=3 * len(self._names))
        self._asked = -math.inf
        self._values: dict[str, int] = {}  # by name; 0 if the server does not have it

    @property
    def is_known(self) -> bool:
        return len(self._values) == len(self._names)

    def read(self) -> int:
        """The most specific value that the server has, or 0 if that is not known."""
        for question, name in self._questions:
            if answer := self._service.answer(question):
                self._values[name] = answer.values[0].integer_value if answer.values else 0
        wait = _ASKING if self.is_known else _ASKING / 10  # DDS can lose the first answers
        if self._service.is_ready and time.monotonic() > self._asked + wait:
            self._asked = time.monotonic()
            # One unknown name would spoil the answer to all the others.
            self._questions += [(self._service.ask(names=[name]), name) for name in self._names]
        return next(filter(None, map(self._values.get, self._names)), 0) if self.is_known else 0


class Crazyflie(Autopilot):
    """It hovers at `interface.height`, from its first command until it is landed."""

    _watch: CrazyflieWatch

    def __init__(
        self, node: Node, feeds: Feeds, robot: str, watch: CrazyflieWatch, warn: Warn
    ) -> None:
        super().__init__(node, feeds, robot, watch, warn)
        self._is_silent_when_idle = False
        self._height = feeds.interface.of(robot).height or 0.0
        self._held_height: float | None = None
        services = "crazyflie_interfaces/srv"
        self._release = Service(
            node, f"{services}/NotifySetpointsStop", f"{watch.namespace}notify_setpoints_stop"
        )
        self._land = Service(node, f"{services}/Land", f"{watch.namespace}land")

    def leave(self, clock: Clock) -> Iterator[None]:
        if self.check(clock()) or not self._is_streaming(clock()):
            return  # its own planner still has it
        self._hold(clock(), ZERO_COMMAND)
        if self._release.is_ready and self._land.is_ready:
            yield from self._have_it_land(clock)
        else:
            yield from self._lower_it(clock)
        self._has_been_steered = False

    def ahead(self, now: float, speed: float) -> Sequence[float]:
        return self._height, speed

    def _steer(self, now: float, command: Sequence[float]) -> None:
        self._held_height = None
        super()._steer(now, command)

    def _hold(self, now: float, rates: Sequence[float]) -> None:
        """If it is still on its way to `interface.height`, it stays where it has got to."""
        if self._is_streaming(now):
            if self._held_height is None:
                is_there = abs(self._watch.height - self._height) < _LEAST_HEIGHT
                self._held_height = self._height if is_there else self._watch.height
            self.commands.send(now, (*rates, self._held_height))

    def _end_turn(self, now: float) -> None:
        """It forgets a command by itself, and one now could start its motors again."""

    def _have_it_land(self, clock: Clock) -> Iterator[None]:
        began = clock()
        while clock() < began + _LAST_COMMAND:
            yield
        watch = self._watch
        seconds = max((watch.height - watch.ground) / _DESCENT, _SHORTEST_LANDING)
        landing = {
            "height": watch.ground + _LANDED_HEIGHT,
            "duration": Duration(seconds=seconds).to_msg(),
        }
        # Its motors are off from the release until it has a plan, so the plan follows at once.
        # The two may change places on the way, so the plan is then sent again.
        question = self._release.ask()
        self._land.ask(**landing)
        while not self._release.answer(question) and clock() < began + 0.5:
            yield
        question = self._land.ask(**landing)
        while not self._land.answer(question):
            if clock() > began + LEAVING:
                self._warn("leaving", f"The server did not confirm that {self._robot} lands.")
                return
            yield

    def _lower_it(self, clock: Clock) -> Iterator[None]:
        """Bring it down with our own commands."""
        began = clock()
        top, bottom = self._watch.height, self._watch.ground - _OVERSHOOT
        while (share := (clock() - began) / LEAVING) < 1:
            self.commands.send(clock(), (*ZERO_COMMAND, top + share * (bottom - top)))
            yield
