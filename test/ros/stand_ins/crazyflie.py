"""A Crazyflie's commander and supervisor, behind Crazyswarm2's server."""

import numpy as np
from geometry_msgs.msg import PoseStamped
from scipy.spatial.transform import Rotation

from ros.stand_ins.airframe import UP, Quadrotor

CAN_FLY, FLYING, LOCKED, PLANNER_FLIES, PLAN_HAS_ENDED = 8, 16, 64, 256, 512


class Crazyflie(Quadrotor):
    """A hover setpoint outranks the planner, and stops it. A stopped planner turns the motors off.

    With no setpoint, it levels itself after 0.5 s. After 2 s it falls, and locks.
    """

    def __init__(self, node, name, yaw=0.0, has_services=True):
        from crazyflie_interfaces.msg import Hover, Status
        from crazyflie_interfaces.srv import Land, NotifySetpointsStop

        super().__init__(yaw, height=0.0)
        self.is_locked = False
        self.is_heard = True
        self._hover = None  # while there is one, the planner's setpoints are ignored
        self._commanded = 0.0
        self._plan = None
        self._thrust_at = -np.inf
        self._status_type = Status
        node.create_subscription(Hover, f"/{name}/cmd_hover", self._take, 10)
        self._poses = node.create_publisher(PoseStamped, f"/{name}/pose", 10)
        self._statuses = node.create_publisher(Status, f"/{name}/status", 10)
        if has_services:
            node.create_service(Land, f"/{name}/land", self._land)
            node.create_service(NotifySetpointsStop, f"/{name}/notify_setpoints_stop", self._relax)

    @property
    def motors_are_on(self):
        return self.time - self._thrust_at < 0.1

    def plan(self, height, seconds, then_stop=False):
        self._plan = self.time, seconds, self.place, height, then_stop

    def _take(self, message):
        self.require(abs(message.yaw_rate) < 3.5, "the yaw rate is in rad/s")
        self._hover, self._commanded, self._plan = message, self.time, None

    def _relax(self, _, response):
        self._hover = None
        return response

    def _land(self, request, response):
        if not (self._plan and self._plan[-1]):
            seconds = request.duration.sec + request.duration.nanosec / 1e9
            self.plan(request.height, seconds, then_stop=True)
        return response

    def step(self):
        silence = self.time - self._commanded
        self.is_locked |= bool(self._hover) and silence > 2 and not self.is_on_the_ground
        bits = LOCKED if self.is_locked else CAN_FLY
        if self.is_locked or not (self._plan or (self._hover and silence <= 2)):
            self.fly_rates(np.zeros(3), 0.0)
        else:
            self._thrust_at = self.time
            bits |= self._follow_hover(silence) if self._hover else self._follow_plan()
        if self.every(0.1) and self.is_heard:
            self._poses.publish(self.pose())
        if self.every(1) and self.is_heard:
            bits |= FLYING * (self.time - self._thrust_at < 2)
            self._statuses.publish(self._status_type(supervisor_info=bits))

    def _follow_hover(self, silence):
        climb = 1.5 * (self._hover.z_distance - self.place[2])
        along = Rotation.from_euler("z", self.heading).apply([self._hover.vx, self._hover.vy, 0])
        self.fly_velocity(
            along * (silence < 0.5) + climb * UP, self._hover.yaw_rate * (silence < 0.5)
        )
        return 0

    def _follow_plan(self):
        began, seconds, start, height, then_stop = self._plan
        share = min((self.time - began) / seconds, 1)
        eased = share**4 * (35 - 84 * share + 70 * share**2 - 20 * share**3)
        speed = 140 * share**3 * (1 - share) ** 3 * (height - start[2]) / seconds
        wanted = start + eased * (height - start[2]) * UP
        self.fly_velocity(speed * UP + np.array([0.6, 0.6, 1.5]) * (wanted - self.place))
        if share == 1 and then_stop:
            self._plan = None
        return PLANNER_FLIES | PLAN_HAS_ENDED * (share == 1)
