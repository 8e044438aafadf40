"""ArduPilot, over DDS.

Guided mode holds the vehicle by itself, so there is no heartbeat. But a take-off and a go-to are
in Guided mode too, and any command of ours would cancel them.
"""

from contextlib import suppress

from rclpy.node import Node

from consensus_ros.common.errors import ScenarioError
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.vehicles.watch import (
    DISARMED,
    LANDED,
    MOVING,
    POSE,
    READY,
    Flight,
    Hover,
    Situation,
    StatusTopic,
    Steadiness,
    Watch,
    namespace_of,
)

HOVER = Steadiness(seconds=2.0, metres=0.3)
_LEAST_HEIGHT = 0.5  # m above its home, for a vehicle that does not say whether it flies
_ROVER, _PLANE = 1, 3  # Status.vehicle_type
_GUIDED = {_ROVER: 15, _PLANE: 15}  # Status.mode
_COPTERS_GUIDED = 4


class ArduPilotWatch(Watch):
    """Older firmware has no status, and then only the pose is known."""

    def __init__(self, node: Node, feeds: Feeds, robot: str) -> None:
        super().__init__(node, robot)
        namespace = namespace_of(
            feeds, robot, r"(.*)pose/filtered|(.*\bap/(?:v\d+/)?)cmd_vel", "ap/"
        )
        self._pose = self._open(POSE, f"{namespace}pose/filtered")
        self._hover = Hover(self._pose, HOVER)
        self._status_topic = f"{namespace}status"
        self._status: StatusTopic | None = None
        with suppress(ScenarioError):  # ardupilot_msgs is not installed
            # Some firmware sends it only when it changes, so it never goes stale.
            self._status = self._open("ardupilot_msgs/msg/Status", self._status_topic, latched=True)

    def _judge(self, now: float, is_commanded: bool) -> Situation:
        if self._pose.is_stale(now):
            return self._pose.silence()
        if self._status and self._status.is_awaited:
            return self._status.silence()
        status = self._status and self._status.message
        if not status:
            if self._pose.message.pose.position.z < _LEAST_HEIGHT:
                return LANDED
        elif not status.armed:
            return DISARMED
        elif not status.flying and status.vehicle_type != _ROVER:
            return LANDED
        elif status.mode != _GUIDED.get(status.vehicle_type, _COPTERS_GUIDED):
            return Situation(Flight.OTHER_MODE, "it is not in Guided mode")
        elif not status.external_control:
            return Situation(Flight.OTHER_MODE, "its pilot has turned external control off")
        return READY if self._hover.is_steady(now) or is_commanded else MOVING

    def faults(self) -> dict[str, str]:
        if not self._pose.message or (self._status and self._status.input.connected):
            return {}
        cause = "has no publisher" if self._status else "needs ardupilot_msgs"
        return {
            f"status {self._robot}": f"{self._status_topic} {cause}, so it is not known whether "
            f"{self._robot} is in Guided mode. It is commanded whenever it hovers."
        }
