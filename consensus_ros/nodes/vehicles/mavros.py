"""PX4 or ArduPilot, behind MAVROS.

For PX4 the setpoints are the heartbeat, so they must come before Offboard mode and never pause.
ArduPilot needs none, and in Guided mode any setpoint cancels a take-off.
"""

import math
from collections.abc import Iterator, Sequence

from rclpy.node import Node

from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.internals import Service
from consensus_ros.nodes.vehicles.ardupilot import HOVER
from consensus_ros.nodes.vehicles.base import Autopilot, Clock, CommandTopic, Warn
from consensus_ros.nodes.vehicles.px4 import CUT_OFF
from consensus_ros.nodes.vehicles.watch import (
    DISARMED,
    LANDED,
    MOVING,
    POSE,
    READY,
    Flight,
    Hover,
    Situation,
    Watch,
    namespace_of,
)

_PX4_MODES = ("OFFBOARD", "AUTO.", "POSCTL", "ALTCTL", "STABILIZED", "MANUAL", "RATTITUDE")
_MODES_OF_BOTH = ("ACRO", "CMODE")
_STATE_OVERDUE = 1.3  # s; it comes once a second
_HOLD = "AUTO.LOITER"
_STANDBY = 3  # State.system_status, which is MAVLink's MAV_STATE
_FAILSAFES = 5, 6, 8  # the same: critical, emergency, and flight termination
_ON_GROUND, _IN_AIR = 1, 2  # ExtendedState.landed_state; 0 is unknown


class MavrosWatch(Watch):
    """The name of the flight mode says which firmware it is."""

    cut_off = CUT_OFF

    def __init__(self, node: Node, feeds: Feeds, robot: str) -> None:
        super().__init__(node, robot)
        interface = feeds.interface.of(robot)
        self.namespace = namespace_of(
            feeds, robot, r"(.*)setpoint_\w+/\w+|(.*mavros/).*", "mavros/"
        )
        self.is_free_flyer = interface.command == "mavros_rates" and interface.thrust == 0
        self._command_topic = feeds.command(robot).topic
        self.state = self._open("mavros_msgs/msg/State", f"{self.namespace}state")
        self._landing = self._open(
            "mavros_msgs/msg/ExtendedState", f"{self.namespace}extended_state"
        )
        self._pose = self._open(POSE, f"{self.namespace}local_position/pose")
        self._imu = self._open("sensor_msgs/msg/Imu", f"{self.namespace}imu/data")
        self.is_px4 = False
        self._hover = Hover(self._pose, HOVER)

    def _judge(self, now: float, is_commanded: bool) -> Situation:
        state = self.state.message
        # The IMU is a sign of life, which tells of an outage in time.
        self.cut_off = _STATE_OVERDUE if self._imu.is_stale(now) else CUT_OFF
        if state and not state.mode.startswith(_MODES_OF_BOTH):
            self.is_px4 = state.mode.startswith(_PX4_MODES)
        if self._is_unheard(self.state):
            return self.state.silence()
        if self.state.is_stale(now):
            return self.state.silence(Flight.QUIET)
        if not state.connected:
            return Situation(Flight.UNHEARD, "MAVROS has no link to its autopilot")
        if not state.armed:
            return DISARMED
        is_in_our_mode = state.mode in ("OFFBOARD", "GUIDED")
        is_coming_down = state.mode in ("AUTO.RTL", "AUTO.LAND", "RTL", "LAND")
        if not is_in_our_mode and (is_coming_down or state.system_status in _FAILSAFES):
            return Situation(Flight.FAILSAFE, f"it is in {state.mode}, as after a failsafe")
        landing = 0 if self._landing.is_stale(now) else self._landing.message.landed_state
        is_landed = landing == _ON_GROUND if landing else state.system_status == _STANDBY
        if is_landed and not self.is_free_flyer:
            return LANDED
        if not is_in_our_mode:
            return Situation(Flight.OTHER_MODE, f"it is in {state.mode}, not OFFBOARD or GUIDED")
        if self.is_px4:
            return READY
        if self._pose.is_stale(now):
            return self._pose.silence(Flight.QUIET)
        is_hovering = self._hover.is_steady(now) and landing <= _IN_AIR
        return READY if is_commanded or is_hovering else MOVING

    def heading(self, now: float) -> float | None:
        """In its own ENU frame, which may differ from that of the attitude that the agent reads."""
        if self._imu.is_stale(now):
            return None
        q = self._imu.message.orientation
        yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z))
        return yaw if math.isfinite(yaw) else None

    def faults(self) -> dict[str, str]:
        return self._rivals(self._command_topic)


class Mavros(Autopilot):
    """A velocity of zero holds it, even if it is steered by body rates."""

    _watch: MavrosWatch

    def __init__(
        self, node: Node, feeds: Feeds, robot: str, watch: MavrosWatch, warn: Warn
    ) -> None:
        super().__init__(node, feeds, robot, watch, warn)
        self._velocities = self.commands
        if self._carries_lift and not watch.is_free_flyer:
            topic = f"{watch.namespace}setpoint_velocity/cmd_vel"
            keys = {"command": "twist_stamped", "command_topic": topic}
            self._velocities = CommandTopic(node, feeds, robot, **keys)
        self._set_mode = Service(node, "mavros_msgs/srv/SetMode", f"{watch.namespace}set_mode")

    def leave(self, clock: Clock) -> Iterator[None]:
        if not self._watch.is_px4:
            return super().leave(clock)
        return self._leave_in_mode(
            clock, self._watch.state, lambda: self._set_mode.ask(custom_mode=_HOLD), _HOLD
        )

    def ahead(self, now: float, speed: float) -> Sequence[float]:
        """MAVROS takes a velocity as east, north and up, whatever its frame_id says."""
        heading = self._watch.heading(now)
        if heading is None:
            self._warn(
                "heading", f"No fresh {self._watch.namespace}imu/data, so it does not drive."
            )
            return ()
        return speed * math.cos(heading), speed * math.sin(heading), 0.0

    def _hold(self, now: float, rates: Sequence[float]) -> None:
        if self._watch.is_px4 or self._is_streaming(now):
            self._velocities.send(now, rates)

    def _offer(self, now: float) -> None:
        if self._watch.is_px4:
            self._velocities.send(now, ZERO_COMMAND)

    def _end_turn(self, now: float) -> None:
        if not self._watch.is_px4:  # PX4 would take it for a heartbeat
            self._velocities.send(now, ZERO_COMMAND)
