"""A motion-capture recording as the attitude of one robot, which its commands do not move."""

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time

from ros.rig import READOUT, Plant, angular, attitude_message, yaw
from support import angles_from, shared, wait_for


@pytest.mark.slow
def test_the_others_follow_a_recording_and_its_gap_stops_that_robot_only(probe):
    rows = np.loadtxt(shared("data/tum_fr2_desk.txt"))
    times = rows[:, 0] - rows[0, 0]
    start = 14.0  # then sign flips, and the gap from 31.7 to 43.7 s
    plant = Plant(probe, {"b": yaw(1), "c": yaw(2)})
    log = []
    for name in "abc":
        interface = "{attitude: odometry, attitude_topic: odometry, stamped_command: false}"
        graph = "{kind: edges, directed: true, edges: [[a, b], [b, c], [c, b], [b, a, 0.01]]}"
        keys = {"robots": list("abc"), "graph": graph, "sensing": "shared", "use_sim_time": True}
        # Robot a replays a recording, and so does not follow its commands.
        probe.agent(name, interface=interface, **READOUT, alpha=4, **keys)
    own = probe.commands("a", Twist).messages

    def replay():
        now = start + plant.time
        row = np.searchsorted(times, now) - 1
        if own:
            followers = [rotation.as_quat() for rotation in plant.attitudes.values()]
            speeds = [np.linalg.norm(rate) for rate in (angular(own[-1]), plant.rates["b"])]
            log.append([now, *speeds, angles_from(rows[row, 4:], followers).max()])
        if now - times[row] < 0.02:
            return attitude_message("odometry", rows[row, 4:], Time(seconds=rows[row, 0]).to_msg())
        return None

    probe.repeat(Odometry, "/a/odometry", replay)
    wait_for(lambda: log and log[-1][0] > 51, "the replay", 240)
    now, recorded, follower, behind = np.array(log).T
    gap = (now > 33) & (now < 43)
    assert max(recorded.max(), follower.max()) <= 1 + 1e-9
    assert not recorded[gap].any()
    assert follower[gap].any()
    assert recorded[now > 48].all()
    assert behind[(now > 21) & (now < 25)].max() < 0.2
    assert behind[now > 50].max() < 0.2
