"""The topics of MAVROS, in front of either firmware."""

from geometry_msgs.msg import PoseStamped, TwistStamped
from sensor_msgs.msg import Imu

from ros.rig import angular, attitude_message
from ros.stand_ins.airframe import BEST_EFFORT, LATCHED, linear
from ros.stand_ins.ardupilot import CopterFirmware
from ros.stand_ins.px4 import Px4Firmware

PX4_MODES = {
    "position": "POSCTL",
    "hold": "AUTO.LOITER",
    "return": "AUTO.RTL",
    "offboard": "OFFBOARD",
}
STANDBY, ACTIVE, CRITICAL = 3, 4, 5


class Bridge:
    """The state comes with MAVLink's heartbeat, once a second."""

    is_linked = True

    def connect(self, node, name):
        from mavros_msgs.msg import AttitudeTarget, ExtendedState, State
        from mavros_msgs.srv import SetMode

        prefix = f"/{name}/mavros"
        self._types = State, ExtendedState
        self._states = node.create_publisher(State, f"{prefix}/state", LATCHED)
        self._landings = node.create_publisher(ExtendedState, f"{prefix}/extended_state", LATCHED)
        self._imus = node.create_publisher(Imu, f"{prefix}/imu/data", BEST_EFFORT)
        self._poses = node.create_publisher(
            PoseStamped, f"{prefix}/local_position/pose", BEST_EFFORT
        )
        for kind, topic, take in [
            (TwistStamped, "setpoint_velocity/cmd_vel", self.take_velocity),
            (AttitudeTarget, "setpoint_raw/attitude", self.take_rates),
        ]:
            node.create_subscription(
                kind, f"{prefix}/{topic}", lambda m, f=take: self.is_linked and f(m), BEST_EFFORT
            )
        node.create_service(SetMode, f"{prefix}/set_mode", self._set_mode)

    def take_rates(self, message):
        self.require(False, "it is not flown by body rates")

    def _set_mode(self, request, response):
        self.require(request.custom_mode == "AUTO.LOITER", "the only request is for PX4's Hold")
        self.choose("hold")
        response.mode_sent = True
        return response

    def step(self):
        self.step_firmware()
        if not self.is_linked:
            return
        self._imus.publish(attitude_message("imu", self.state["q"], self.stamp()))
        self._poses.publish(self.pose())
        if self.every(1):
            state, extended_state = self._types
            self._states.publish(state(connected=True, armed=self.armed, **self.heartbeat()))
            self._landings.publish(extended_state(landed_state=1 if self.is_on_the_ground else 2))


class MavrosPx4(Bridge, Px4Firmware):
    """Each setpoint is also the heartbeat. It is followed in Offboard mode only."""

    def __init__(self, node, name, yaw=0.0, height=2.0):
        super().__init__(yaw, height)
        self.connect(node, name)
        self.longest_gap = 0.0

    def _take(self, setpoint):
        if self.beaten > 0:
            self.longest_gap = max(self.longest_gap, self.time - self.beaten)
        self.beaten = self.time
        if self.mode == "offboard":
            self.setpoint = setpoint

    def take_velocity(self, message):
        velocity = linear(message.twist)  # east, north and up, whatever its frame_id is
        self._take(lambda: self.fly_by_estimate(velocity, angular(message)[2]))

    def take_rates(self, message):
        self.require(message.type_mask == 128, "the orientation is ignored")
        rates = [message.body_rate.x, message.body_rate.y, message.body_rate.z]
        self._take(lambda: self.fly_body_rates(rates, message.thrust))

    def heartbeat(self):
        status = CRITICAL if self.is_in_failsafe else ACTIVE if self.armed else STANDBY
        return {"mode": PX4_MODES[self.mode], "system_status": status}


class MavrosCopter(Bridge, CopterFirmware):
    def __init__(self, node, name, yaw=0.0, height=0.0):
        super().__init__(yaw, height)
        self.connect(node, name)

    def heartbeat(self):
        return {"mode": self.mode, "system_status": STANDBY if self.is_on_the_ground else ACTIVE}
