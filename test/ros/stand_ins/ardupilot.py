"""ArduCopter's Guided mode, and its topics over DDS."""

import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped

from ros.stand_ins.airframe import BEST_EFFORT, LATCHED, Quadrotor, linear

MODES = {"GUIDED": 4, "LOITER": 5, "RTL": 6}


class CopterFirmware(Quadrotor):
    """In Guided mode, a velocity takes the place of a take-off or a go-to. It lasts for 3 s."""

    def __init__(self, yaw=0.0, height=0.0):
        super().__init__(yaw, height)
        self.armed = height > 0
        self.mode = "GUIDED"
        self.target = self.place
        self._twist = None
        self._commanded = -np.inf

    def go_to(self, place):
        self.armed, self.target, self._twist = True, np.array(place, dtype=float), None

    def choose(self, mode):
        self.mode = mode
        self.go_to(self.place)

    def take_velocity(self, message, is_in_body_frame=False):
        if self.armed and self.mode == "GUIDED":
            self._twist, self._commanded = message.twist, self.time
            velocity = linear(message.twist)
            self._velocity = self.attitude.apply(velocity) if is_in_body_frame else velocity

    def step_firmware(self):
        if self._twist:
            self.target = self.place
            is_fresh = self.time - self._commanded < 3
            self.fly_velocity(self._velocity, self._twist.angular.z * is_fresh)
        else:
            self.fly_to(self.target, speed=0.6)

    def status(self):
        return self.armed, self.mode, not self.is_on_the_ground


class ArduPilot(CopterFirmware):
    """It has DDS_USE_NS=1. Its status comes only when that changes, or in older firmware never."""

    def __init__(self, node, system, yaw=0.0, height=0.0, has_status=True):
        from ardupilot_msgs.msg import Status

        super().__init__(yaw, height)
        prefix = f"/ap/v{system}"
        node.create_subscription(TwistStamped, f"{prefix}/cmd_vel", self._take, BEST_EFFORT)
        self._poses = node.create_publisher(PoseStamped, f"{prefix}/pose/filtered", BEST_EFFORT)
        self._statuses = has_status and node.create_publisher(Status, f"{prefix}/status", LATCHED)
        self._status_type = Status
        self._told = None

    def _take(self, message):
        self.require(message.header.frame_id in ("base_link", "map"), "it knows two frames")
        self.take_velocity(message, message.header.frame_id == "base_link")

    def step(self):
        self.step_firmware()
        if self.every(0.04):
            self._poses.publish(self.pose())
        if self._statuses and self.status() != self._told:
            self._told = armed, mode, flying = self.status()
            fields = {"armed": armed, "mode": MODES[mode], "flying": bool(flying)}
            self._statuses.publish(
                self._status_type(vehicle_type=2, external_control=True, **fields)
            )
