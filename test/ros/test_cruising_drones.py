"""`cruise` on each autopilot's stand-in. Every check is of the vehicle's truth."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped

from support import needs

needs("rotorpy", "px4_msgs", "mavros_msgs", "ardupilot_msgs", "crazyflie_interfaces")

from ros.stand_ins.ardupilot import ArduPilot  # noqa: E402
from ros.stand_ins.crazyflie import Crazyflie  # noqa: E402
from ros.stand_ins.mavros import MavrosCopter, MavrosPx4  # noqa: E402
from ros.stand_ins.px4 import Px4  # noqa: E402

HEADING = 2.0  # rad; no mix-up of axes gives the same direction
AHEAD = np.array([np.cos(HEADING), np.sin(HEADING), 0])
MOCAP = "attitude: pose, attitude_topic: '/mocap/{robot}'"
PLATFORMS = {
    "px4": (lambda node: Px4(node, "a", HEADING), "platform: px4"),
    "mavros with px4": (lambda node: MavrosPx4(node, "a", HEADING), "platform: mavros"),
    "mavros with ardupilot": (lambda node: MavrosCopter(node, "a", HEADING, 2), "platform: mavros"),
    "ardupilot": (
        lambda node: ArduPilot(node, 1, HEADING, 2),
        "platform: ardupilot, robots: {a: {command_topic: /ap/v1/cmd_vel}}",
    ),
    "crazyswarm2": (
        lambda node: Crazyflie(node, "a", HEADING),
        "platform: crazyswarm2, height: 0.5",
    ),
}


@pytest.mark.parametrize("platform", PLATFORMS)
def test_a_drone_cruises_along_its_heading_pauses_and_stops_short_of_another(field, platform):
    make, keys = PLATFORMS[platform]
    field.vehicle = drone = make(field.node)
    mocap = {
        robot: field.node.create_publisher(PoseStamped, f"/mocap/{robot}", 1) for robot in "ab"
    }
    other = -5 * AHEAD
    distances = []

    def capture():
        pose = drone.pose()
        mocap["a"].publish(pose)
        pose.pose.position.x, pose.pose.position.y = other[:2]
        mocap["b"].publish(pose)
        distances.append(np.linalg.norm((other - drone.place)[:2]))

    field.after_step = capture
    flock = {"robots": ["a", "b"], "leaders": "[]", "body": "external"}
    field.start(f"{{{keys}, {MOCAP}}}", **flock, cruise="{speed: 0.4, clearance: 1}")
    if platform == "crazyswarm2":
        drone.plan(0.5, seconds=2)
    field.fly(2)
    if "px4" in platform:
        assert drone.choose("offboard")
    field.fly(7)
    height = drone.place[2]
    assert drone.state["v"][:2] == pytest.approx(0.4 * AHEAD[:2], abs=0.06)
    field.pause()
    field.fly(4)
    assert np.linalg.norm(drone.state["v"][:2]) < 0.06
    other = drone.place + 3 * AHEAD
    field.pause(False)
    field.fly(14)
    assert 0.95 < min(distances) < 1.15
    if platform != "mavros with px4":  # which holds no place, and drifts
        assert drone.place[2] == pytest.approx(height, abs=0.25)
