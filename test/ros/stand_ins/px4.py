"""PX4's flight modes, and its topics over uXRCE-DDS."""

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation

from ros.stand_ins.airframe import BEST_EFFORT, UP, Quadrotor

PX4_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
SWAP = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])  # between ENU and NED
FLIP = np.diag([1, -1, -1])  # between FLU and FRD
NAV_STATES = {"position": 2, "hold": 4, "return": 5, "offboard": 14}
VELOCITY_BIAS = np.array([0.035, 0.03, 0.06])  # it drifts 4 m sideways and 5 m up in 90 s
BRIDGE_CLOCK = 3.0  # s by which the bridge's clock is ahead of the agent's


class Px4Firmware(Quadrotor):
    """The pilot's choice of a mode stands through a failsafe, and returns when that has cleared."""

    def __init__(self, yaw=0.0, height=2.0):
        super().__init__(yaw, height)
        self.armed = height > 0
        self.chosen = "hold"
        self.modes = ["hold"]
        """Every mode that it has been in."""
        self.on_offboard_loss = "return"  # COM_OBL_RC_ACT
        self.has_lost_its_radio = False
        self.is_linked = True
        self.beaten = -np.inf
        self.setpoint = None
        """The last one is kept for ever: a function that flies one step."""
        self.held = self.place

    @property
    def mode(self):
        return self.modes[-1]

    @property
    def has_heartbeat(self):
        return self.time - self.beaten <= 1.0  # COM_OF_LOSS_T

    @property
    def is_in_failsafe(self):
        has_lost_us = self.chosen == "offboard" and not self.has_heartbeat
        return self.armed and (has_lost_us or self.has_lost_its_radio)

    def choose(self, mode):
        """Returns whether PX4 has accepted it."""
        if mode != "offboard" or self.has_heartbeat or not self.armed:
            self.chosen = mode
        return self.chosen == mode

    def take_off(self):
        self.armed, self.chosen, self.held = True, "hold", self.place + 2 * UP

    def step_firmware(self):
        mode = self.chosen
        if self.is_in_failsafe:
            mode = "return" if self.has_lost_its_radio else self.on_offboard_loss
        if mode != self.mode:
            self.modes.append(mode)
            self.setpoint = None
            self.held = self.held if self.is_on_the_ground else self.place
        if not self.armed:
            self.fly_rates(np.zeros(3), 0.0)
        elif mode == "return":
            self.fly_velocity(-0.3 * UP)
            self.armed = not self.is_on_the_ground
        elif mode == "offboard" and self.setpoint:
            self.setpoint()
        else:
            self.fly_to(self.held)

    def fly_by_estimate(self, velocity, yaw_rate):
        self.fly_velocity(velocity + VELOCITY_BIAS * (not self.is_on_the_ground), yaw_rate)

    def fly_body_rates(self, rates, thrust):
        self.fly_rates(rates, 2 * self.weight * thrust)  # it hovers at 0.5


class Px4(Px4Firmware):
    MAV_TYPE = 2

    def __init__(self, node, name, yaw=0.0, height=2.0):
        import px4_msgs.msg as px4

        super().__init__(yaw, height)
        self._px4 = px4
        self._controlled = None
        self.quiet = set()
        """The topics that it does not publish."""
        self.has_position = True
        self._origin = np.zeros(3)
        self._resets = 0
        self._changed = -np.inf

        def topic(kind, path):
            version = getattr(kind, "MESSAGE_VERSION", 0)
            return f"/{name}/fmu/{path}" + f"_v{version}" * (version > 0)

        for kind, path, take in [
            (px4.OffboardControlMode, "in/offboard_control_mode", self._take_heartbeat),
            (px4.TrajectorySetpoint, "in/trajectory_setpoint", self._take_trajectory),
            (px4.VehicleRatesSetpoint, "in/vehicle_rates_setpoint", self._take_rates),
            (px4.VehicleCommand, "in/vehicle_command", self._take_command),
        ]:
            node.create_subscription(
                kind, topic(kind, path), lambda m, f=take: self.is_linked and f(m), BEST_EFFORT
            )
        self._outputs = {
            path: (kind, node.create_publisher(kind, topic(kind, f"out/vehicle_{path}"), PX4_QOS))
            for kind, path in [
                (px4.VehicleAttitude, "attitude"),
                (px4.VehicleControlMode, "control_mode"),
                (px4.VehicleStatus, "status"),
                (px4.VehicleLandDetected, "land_detected"),
                (px4.VehicleLocalPosition, "local_position"),
            ]
        }

    def shift_estimate(self, metres):
        self._origin += metres
        self._resets += 1

    def _take_heartbeat(self, message):
        if message.position and not self.has_position:
            return
        self._controlled = message
        self.beaten = message.timestamp / 1e6 - BRIDGE_CLOCK if message.timestamp else self.time

    def _is_obeyed(self):
        """In other modes, PX4's own flight tasks write to the same topics."""
        self.require(self.mode == "offboard" or self.time < self._changed + 0.1, "only in Offboard")
        return self.mode == "offboard"

    def _take_trajectory(self, message):
        self.require(np.isnan(message.yaw), "NaN leaves the yaw free")
        north, east, down = message.position
        self.require(np.isnan(north) == np.isnan(east), "x and y come in pairs")
        place, velocity = np.array([east, north, -down]), SWAP @ message.velocity
        if not self._is_obeyed():
            return
        if np.isnan(place).all():
            self.setpoint = lambda: self.fly_by_estimate(velocity, -message.yawspeed)
        elif np.isnan(north):
            self.setpoint = lambda: self._fly_level(velocity, place[2], -message.yawspeed)
        else:
            self.setpoint = lambda: self.fly_to(place + self._origin, -message.yawspeed)

    def _fly_level(self, velocity, height, yaw_rate):
        """Each axis that has a position adds a pull towards it to its velocity."""
        climb = 1.5 * (height + self._origin[2] - self.place[2])
        self.fly_by_estimate(velocity + climb * UP, yaw_rate)

    def _take_rates(self, message):
        rates = FLIP @ [message.roll, message.pitch, message.yaw]
        if self._is_obeyed() and self._controlled.body_rate:
            self.setpoint = lambda: self.fly_body_rates(rates, -message.thrust_body[2])

    def _take_command(self, message):
        asked = message.command, message.param1, message.param2, message.param3
        self.require(asked == (176, 1, 4, 3), "the only request is for Hold")
        if message.target_system in (0, 7) and message.target_component in (0, 1):
            self.choose("hold")

    def step(self):
        before = self.mode
        self.step_firmware()
        if self.mode != before:
            self._changed = self.time
        x, y, z, w = Rotation.from_matrix(SWAP @ self.attitude.as_matrix() @ FLIP).as_quat()
        self._publish("attitude", q=[w, x, y, z])
        north, east, down = map(float, SWAP @ (self.place - self._origin))
        valid = {"xy_valid": self.has_position, "z_valid": True, "xy_reset_counter": self._resets}
        self._publish(
            "local_position", x=north, y=east, z=down, heading=np.pi / 2 - self.heading, **valid
        )
        if self.every(1):
            self._publish("land_detected", landed=bool(self.is_on_the_ground))
        if self.every(0.5) or self.mode != before:
            offboard = self.mode == "offboard"
            self._publish(
                "control_mode", flag_armed=self.armed, flag_control_offboard_enabled=offboard
            )
            self._publish(
                "status",
                arming_state=2 if self.armed else 1,
                nav_state=NAV_STATES[self.mode],
                nav_state_user_intention=NAV_STATES[self.chosen],
                failsafe=bool(self.is_in_failsafe),
                takeoff_time=int(not self.is_on_the_ground),
                system_type=self.MAV_TYPE,
                system_id=7,
            )

    def _publish(self, path, **fields):
        kind, publisher = self._outputs[path]
        if self.is_linked and path not in self.quiet:
            publisher.publish(kind(timestamp=round(self.time * 1e6), **fields))


class Atmos(Px4):
    """A free flyer on air bearings. Its thrusters lie in one plane, and it stays on the floor."""

    MAV_TYPE = 45

    def __init__(self, node, name, yaw=0.0):
        super().__init__(node, name, yaw, height=0.0)
        self.armed = True

    def fly_body_rates(self, rates, thrust):
        self.state["w"] = rates * UP
        self.state["q"] = (self.attitude * Rotation.from_rotvec(0.02 * rates * UP)).as_quat()

    def fly_velocity(self, velocity, yaw_rate=0.0):
        self.state["w"] = np.zeros(3)
