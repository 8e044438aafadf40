"""PX4, over uXRCE-DDS.

It stays in Offboard mode only while a heartbeat comes. Without one it goes into a failsafe, which
it leaves by itself if the heartbeat comes back. So a pause must keep the heartbeat going, and a
failsafe must end it.
"""

import math
from collections.abc import Iterator, Sequence

from rclpy.node import Node

from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.interfaces.peers import Px4Offboard, px4_namespace, versioned
from consensus_ros.nodes.internals import Output
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.nodes.vehicles.base import HEARTBEAT, Autopilot, Clock, CommandTopic, Warn
from consensus_ros.nodes.vehicles.watch import DISARMED, LANDED, READY, Flight, Situation, Watch

CUT_OFF = 0.8
"""Seconds of silence after which PX4 may have lost us too. Its limit, COM_OF_LOSS_T, is 1 s."""
_TYPES = {
    "out/vehicle_status": "px4_msgs/msg/VehicleStatus",
    "out/vehicle_control_mode": Px4Offboard.mode_type,
    "out/vehicle_land_detected": "px4_msgs/msg/VehicleLandDetected",
    "out/vehicle_local_position": "px4_msgs/msg/VehicleLocalPosition",
    "in/offboard_control_mode": Px4Offboard.heartbeat_type,
    "in/trajectory_setpoint": "px4_msgs/msg/TrajectorySetpoint",
    "in/vehicle_rates_setpoint": "px4_msgs/msg/VehicleRatesSetpoint",
    "in/vehicle_command": "px4_msgs/msg/VehicleCommand",
}
_REMINDER = 0.5  # s between zeros to a vehicle whose mode is quiet; more would fight a pilot
_ARMED = 2  # VehicleStatus.arming_state
_OFFBOARD = 14  # VehicleStatus.nav_state
_MULTICOPTERS = 2, 13, 14, 15, 29, 35  # VehicleStatus.system_type, which is MAVLink's MAV_TYPE
_SET_MODE = 176  # VehicleCommand.command
_HOLD = 1.0, 4.0, 3.0  # its parameters: a mode of PX4's own, which is Auto, and in that Loiter


class Px4Watch(Watch):
    """The status says whether a failsafe acts, so a restarted agent knows that too."""

    cut_off = CUT_OFF

    def __init__(self, node: Node, feeds: Feeds, robot: str) -> None:
        super().__init__(node, robot)
        interface = feeds.interface.of(robot)
        self._fmu = px4_namespace(feeds.command(robot).topic)
        self.is_free_flyer = interface.command == "px4_rates" and interface.thrust == 0
        self.status = self._open(*self.topic("out/vehicle_status"))
        self.position = self._open(*self.topic("out/vehicle_local_position"))
        self._control = self._open(*self.topic("out/vehicle_control_mode"))
        self._landing = self._open(*self.topic("out/vehicle_land_detected"))

    def topic(self, name: str) -> tuple[str, str]:
        """Its type, and its full name."""
        return _TYPES[name], versioned(self._fmu + name, _TYPES[name], SERIALIZER)

    def _judge(self, now: float, is_commanded: bool) -> Situation:
        for topic in (self.status, self._control):
            if self._is_unheard(topic):
                return topic.silence()
        status = self.status.message
        if self.status.is_stale(now):
            return self.status.silence(Flight.QUIET)
        if self._would_fall:
            return Situation(Flight.UNFIT, "it is a multicopter, whose motors thrust: 0 would stop")
        if status.arming_state != _ARMED:
            return DISARMED
        wants_offboard = status.nav_state_user_intention == _OFFBOARD
        if status.failsafe or (wants_offboard and status.nav_state != _OFFBOARD):
            return Situation(
                Flight.FAILSAFE, "a failsafe has it. To hand it over, choose Hold, then Offboard"
            )
        if self._control.is_stale(now):
            return self._control.silence(Flight.QUIET)
        if self._is_landed(now) and not self.is_free_flyer:
            return LANDED
        # The control mode is the first of the two to tell of a change.
        if status.nav_state == _OFFBOARD and self._control.message.flag_control_offboard_enabled:
            return READY
        return Situation(Flight.OTHER_MODE, "it is not in Offboard mode")

    @property
    def was_last_in_offboard(self) -> bool:
        """By whichever of the two topics has told the mode last."""
        if self.status.arrived > self._control.arrived:
            return bool(self.status.message.nav_state == _OFFBOARD)
        return bool(self._control.message.flag_control_offboard_enabled)

    def knows_its_mode(self, now: float) -> bool:
        return not (self.status.is_stale(now) and self._control.is_stale(now))

    @property
    def _would_fall(self) -> bool:
        status = self.status.message
        return bool(self.is_free_flyer and status and status.system_type in _MULTICOPTERS)

    def _is_landed(self, now: float) -> bool:
        """Older firmware does not publish its land detector."""
        if self._landing.is_stale(now):
            return not self.status.message.takeoff_time
        return bool(self._landing.message.landed)

    def faults(self) -> dict[str, str]:
        names = "offboard_control_mode", "trajectory_setpoint", "vehicle_rates_setpoint"
        faults = self._rivals(*(self.topic(f"in/{name}")[1] for name in names))
        if self.status.message and not self.position.message and not self.is_free_flyer:
            faults[f"position {self._robot}"] = (
                f"Nothing comes on {self.position.input.topic}, so {self._robot} cannot be held "
                "in one place, and will drift. Use the px4_msgs of its firmware's release."
            )
        if self._would_fall:
            faults[f"thrust {self._robot}"] = (
                f"{self._robot} is a multicopter by its MAV_TYPE, so thrust: 0 would stop its "
                "motors. It gets no commands. Start from the shipped scenario px4."
            )
        return faults


class Px4(Autopilot):
    """It turns at the place where it was handed over, since a velocity of zero would drift."""

    _watch: Px4Watch

    def __init__(self, node: Node, feeds: Feeds, robot: str, watch: Px4Watch, warn: Warn) -> None:
        super().__init__(node, feeds, robot, watch, warn)
        self._takes_rates = feeds.interface.of(robot).command == "px4_rates"
        self._trajectory = self.commands
        if self._takes_rates and not watch.is_free_flyer:  # body rates cannot hold a multicopter
            topic = watch.topic("in/trajectory_setpoint")[1]
            keys = {"command": "px4_trajectory", "command_topic": topic}
            self._trajectory = CommandTopic(node, feeds, robot, **keys)
        self._heartbeats = Output(node, *watch.topic("in/offboard_control_mode"))
        self._requests = Output(node, *watch.topic("in/vehicle_command"))
        self._beaten = self._reminded = -math.inf
        self._controlled = ""  # what the last heartbeat said
        self._place: Sequence[float] = ()
        self._resets = 0, 0

    def leave(self, clock: Clock) -> Iterator[None]:
        return self._leave_in_mode(clock, self._watch.status, self._ask_for_hold, "Hold")

    def ahead(self, now: float, speed: float) -> Sequence[float]:
        """North, east and down. Without a speed or a heading there is none, and it holds."""
        if not (speed and self._has_position(now)):
            return ()
        heading = self._watch.position.message.heading
        if not math.isfinite(heading):
            return ()
        return speed * math.cos(heading), speed * math.sin(heading), 0.0

    def _steer(self, now: float, command: Sequence[float]) -> None:
        if len(command) > 3:
            self._drive(now, command[:3], command[3:])
            return
        if not self._takes_rates:
            self._hold(now, command)
            return
        self._place = ()
        self._beat(now, "body_rate")
        self.commands.send(now, command)

    def _hold(self, now: float, rates: Sequence[float]) -> None:
        self._latch(now)
        self._beat(now, self._held_by(now))
        self._trajectory.send(now, (*rates, *self._place))

    def _drive(self, now: float, rates: Sequence[float], velocity: Sequence[float]) -> None:
        """It keeps its height. The place that it will hold moves along with it."""
        self._latch(now)
        position, down = self._watch.position.message, self._place[2]
        self._place = position.x, position.y, down
        self._beat(now, "position")
        self._trajectory.send(now, (*rates, math.nan, math.nan, down, *velocity))

    def _offer(self, now: float) -> None:
        watch = self._watch
        may_obey = self._situation.flight is Flight.QUIET and watch.was_last_in_offboard
        if not (may_obey and watch.knows_its_mode(now)):  # the pilot may fly it elsewhere
            self._place = ()
        self._beat(now, self._held_by(now))
        # Under our heartbeat it keeps its last setpoint for ever, and a zero may have been lost.
        if may_obey and abs(now - self._reminded) >= _REMINDER:
            self._reminded = now
            self._end_turn(now)

    def _end_turn(self, now: float) -> None:
        self._trajectory.send(now, (*ZERO_COMMAND, *self._place))

    def _held_by(self, now: float) -> str:
        """Which of PX4's controllers keeps the vehicle still."""
        if self._watch.is_free_flyer:
            return "body_rate"
        return "position" if self._has_position(now) else "velocity"

    def _has_position(self, now: float) -> bool:
        position = self._watch.position
        return not position.is_stale(now) and position.message.xy_valid and position.message.z_valid

    def _latch(self, now: float) -> None:
        """Keep the place that it has, unless PX4 has since shifted its estimate or lost it."""
        if self._held_by(now) != "position":
            self._place = ()
            return
        position = self._watch.position.message
        resets = position.xy_reset_counter, position.z_reset_counter
        if not self._place or resets != self._resets:
            self._place, self._resets = (position.x, position.y, position.z), resets

    def _beat(self, now: float, controlled: str) -> None:
        if abs(now - self._beaten) >= HEARTBEAT or controlled != self._controlled:
            self._beaten, self._controlled = now, controlled
            message = SERIALIZER.new(self._heartbeats.type_name)
            Px4Offboard(controlled).heartbeat(message, now)
            self._heartbeats.send(SERIALIZER.serialize(message))

    def _ask_for_hold(self) -> None:
        request = SERIALIZER.new(self._requests.type_name)
        request.command = _SET_MODE
        request.param1, request.param2, request.param3 = _HOLD
        request.target_system = self._watch.status.message.system_id
        request.target_component = 1
        request.from_external = True
        self._requests.send(SERIALIZER.serialize(request))
