"""A quadrotor with a ground under it, and the controllers that every firmware has."""

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from rotorpy.vehicles import crazyflie_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.spatial.transform import Rotation

from ros.rig import attitude_message

STEP = 0.02
BEST_EFFORT = QoSProfile(depth=5, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
UP = np.array([0, 0, 1.0])


class Quadrotor:
    """RotorPy's frames are ENU and FLU."""

    def __init__(self, yaw, height):
        parameters = crazyflie_params.quad_params | {"motor_noise_std": 0, "k_w": 12}
        self._mass = parameters["mass"]
        self.weight = 9.81 * self._mass
        self.state = {name: np.zeros(3) for name in ("x", "v", "w", "wind")}
        self.state["x"][2] = height
        self.state["q"] = Rotation.from_euler("z", yaw).as_quat()
        self.state["rotor_speeds"] = np.full(4, np.sqrt(self.weight / 4 / parameters["k_eta"]))
        self._model = Multirotor(parameters, self.state, "cmd_ctbr", aero=False)
        self.time = 0.0
        self.gusts = 0.0
        """The horizontal acceleration that the air gives it, in m/s² either way."""
        self.origin = 0.0
        """The height of its pose's origin above the ground."""
        self.hardest_landing = 0.0
        self.broken_rules = set()

    @property
    def attitude(self):
        return Rotation.from_quat(self.state["q"])

    @property
    def place(self):
        return self.state["x"].copy()

    @property
    def heading(self):
        return self.attitude.as_euler("ZYX")[0]

    @property
    def yaw_rate(self):
        return self.state["w"][2]

    @property
    def is_on_the_ground(self):
        return self.state["x"][2] <= 0

    def every(self, seconds):
        return round(self.time / STEP) % round(seconds / STEP) == 0

    def stamp(self):
        return Time(seconds=self.time).to_msg()

    def pose(self):
        message = attitude_message("pose", self.state["q"], self.stamp())
        message.header.frame_id = "world"
        point = message.pose.position
        point.x, point.y, point.z = map(float, self.place - self.origin * UP)
        return message

    def fly_rates(self, rates, thrust):
        if self.is_on_the_ground and thrust <= 1.01 * self.weight:
            return
        self.state = self._model.step(self.state, {"cmd_thrust": thrust, "cmd_w": rates}, STEP)
        self.state["v"][:2] += STEP * self.gusts * np.sin(np.array([1.3, 0.8]) * self.time)
        if self.state["x"][2] <= 0:
            self.hardest_landing = max(self.hardest_landing, -self.state["v"][2])
            self.state["x"][2] = 0
            self.state["v"], self.state["w"] = np.zeros((2, 3))

    def fly_velocity(self, velocity, yaw_rate=0.0):
        force = self._mass * (np.array([1.5, 1.5, 4]) * (velocity - self.state["v"]) + 9.81 * UP)
        wanted = self.attitude.inv().apply(force / np.linalg.norm(force))
        self.fly_rates(4 * np.cross(UP, wanted) + yaw_rate * UP, np.linalg.norm(force))

    def fly_to(self, place, yaw_rate=0.0, speed=1.0):
        velocity = np.array([0.6, 0.6, 1.5]) * (place - self.place)
        self.fly_velocity(np.clip(velocity, -speed, speed), yaw_rate)

    def require(self, holds, rule):
        if not holds:
            self.broken_rules.add(rule)


def linear(twist):
    return np.array([twist.linear.x, twist.linear.y, twist.linear.z])


def fly(probe, vehicles):
    """Step the vehicles in real time, and publish their clock."""

    def step():
        for vehicle in vehicles:
            vehicle.time += STEP
            vehicle.step()
        return Clock(clock=vehicles[0].stamp())

    probe.repeat(Clock, "/clock", step)
