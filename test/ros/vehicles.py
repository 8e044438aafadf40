"""RotorPy quadrotors behind the topics of PX4 and of Crazyswarm2, with their documented rules.

Nothing here uses the package.
"""

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from rotorpy.vehicles import crazyflie_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from ros.rig import attitude_message

STEP = 0.02
PX4_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
SWAP = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])  # between ENU and NED
FLIP = np.diag([1, -1, -1])  # between FLU and FRD


class Quadrotor:
    """It starts in a hover at 1 m. RotorPy's frames are ENU and FLU."""

    def __init__(self, yaw):
        parameters = crazyflie_params.quad_params | {"motor_noise_std": 0, "k_w": 8}
        self.weight = 9.81 * parameters["mass"]
        hover = np.sqrt(self.weight / 4 / parameters["k_eta"])
        self.state = {name: np.zeros(3) for name in ("x", "v", "w", "wind")}
        self.state["x"][2] = 1
        self.state |= {
            "q": Rotation.from_euler("z", yaw).as_quat(),
            "rotor_speeds": np.full(4, hover),
        }
        self._model = Multirotor(parameters, self.state, "cmd_ctbr", aero=False)
        self.time = 0.0
        self.broken_rules = []

    @property
    def attitude(self):
        return Rotation.from_quat(self.state["q"])

    def fly_rates(self, rates, thrust):
        self.state = self._model.step(self.state, {"cmd_thrust": thrust, "cmd_w": rates}, STEP)

    def fly_level(self, climb, yaw_rate):
        tilt = np.cross([0, 0, 1], self.attitude.inv().apply([0, 0, 1]))
        thrust = self.weight * (1 + 0.4 * (climb - self.state["v"][2]))
        self.fly_rates(2 * tilt + [0, 0, yaw_rate], thrust)

    def require(self, holds, rule):
        if not holds:
            self.broken_rules.append(rule)


class Px4(Quadrotor):
    """Its pilot chooses Offboard mode once, as soon as PX4 would allow it."""

    def __init__(self, node, name, yaw):
        import px4_msgs.msg as px4

        super().__init__(yaw)
        self._px4 = px4
        self.mode = "hold"
        self.pilot_is_ready = False
        self._first_beat = self._last_beat = -np.inf
        self._controlled = self._trajectory = self._rates = None

        def topic(kind, path):
            version = getattr(kind, "MESSAGE_VERSION", 0)
            return f"/{name}/fmu/{path}" + f"_v{version}" * (version > 0)

        for kind, path, callback in [
            (px4.OffboardControlMode, "in/offboard_control_mode", self._beat),
            (px4.TrajectorySetpoint, "in/trajectory_setpoint", self._take_trajectory),
            (px4.VehicleRatesSetpoint, "in/vehicle_rates_setpoint", self._take_rates),
        ]:
            node.create_subscription(kind, topic(kind, path), callback, BEST_EFFORT)
        self._attitudes, self._modes = (
            node.create_publisher(kind, topic(kind, path), PX4_QOS)
            for kind, path in [
                (px4.VehicleAttitude, "out/vehicle_attitude"),
                (px4.VehicleControlMode, "out/vehicle_control_mode"),
            ]
        )

    def _beat(self, message):
        if self.time - self._last_beat > 0.5:
            self._first_beat = self.time
        self._last_beat = self.time
        self._controlled = message
        self.require(abs(message.timestamp / 1e6 - self.time) < 5, "timestamps are in microseconds")

    def _take_trajectory(self, message):
        self.require(self.mode != "hold", "setpoints only in Offboard mode")
        self.require(np.isnan([*message.position, message.yaw]).all(), "NaN leaves a field free")
        self._trajectory = message

    def _take_rates(self, message):
        self.require(self.mode != "hold", "setpoints only in Offboard mode")
        self._rates = message

    def step(self):
        beating = self.time - self._last_beat <= 0.5
        if (
            self.mode == "hold"
            and self.pilot_is_ready
            and beating
            and self.time - self._first_beat > 1
        ):
            self.mode = "offboard"
        if self.mode == "offboard" and self.time - self._last_beat > 1:
            self.mode = "failsafe"
        offboard = self.mode == "offboard"
        if offboard and self._controlled.velocity and self._trajectory:
            self.fly_level(-self._trajectory.velocity[2], -self._trajectory.yawspeed)
        elif offboard and self._controlled.body_rate and self._rates:
            rates = FLIP @ [self._rates.roll, self._rates.pitch, self._rates.yaw]
            self.fly_rates(rates, -2 * self.weight * self._rates.thrust_body[2])  # it hovers at 0.5
        else:
            self.fly_level(0, 0)
        x, y, z, w = Rotation.from_matrix(SWAP @ self.attitude.as_matrix() @ FLIP).as_quat()
        stamp = round(self.time * 1e6)
        self._attitudes.publish(self._px4.VehicleAttitude(timestamp=stamp, q=[w, x, y, z]))
        if round(self.time / STEP) % 25 == 0:
            flags = {"flag_armed": True, "flag_control_offboard_enabled": offboard}
            self._modes.publish(self._px4.VehicleControlMode(timestamp=stamp, **flags))


class Crazyflie(Quadrotor):
    """Its firmware levels it after 0.5 s without commands, and stops the motors after 2 s."""

    def __init__(self, node, name, yaw):
        from crazyflie_interfaces.msg import Hover

        super().__init__(yaw)
        self._hover = None
        self._commanded = 0.0
        node.create_subscription(Hover, f"/{name}/cmd_hover", self._take, 10)
        self._poses = node.create_publisher(PoseStamped, f"/{name}/pose", 10)

    def _take(self, message):
        self.require(abs(message.yaw_rate) < 3.5, "the yaw rate is in rad/s")
        self._hover = message
        self._commanded = self.time

    def step(self):
        silence = self.time - self._commanded
        if self._hover and silence > 2:
            self.fly_rates(np.zeros(3), 0.0)
        elif self._hover and silence < 0.5:
            self.fly_level(self._hover.z_distance - self.state["x"][2], self._hover.yaw_rate)
        else:
            self.fly_level(0, 0)
        if round(self.time / STEP) % 5 == 0:
            message = attitude_message("pose", self.state["q"], Time(seconds=self.time).to_msg())
            message.header.frame_id = "world"
            self._poses.publish(message)


def fly(probe, vehicles):
    def step():
        for vehicle in vehicles:
            vehicle.time += STEP
            vehicle.step()
        return Clock(clock=Time(seconds=vehicles[0].time).to_msg())

    probe.repeat(Clock, "/clock", step)
