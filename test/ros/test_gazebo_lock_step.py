"""`body: gazebo` as ROS nodes: the simulator node steps the real Gazebo."""

import pytest
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64, String

from support import CLI, Running, run, spread, wait_for

pytestmark = pytest.mark.gazebo


def test_the_shipped_quadrotors_agree():
    result = run("gazebo_quadrotors", "--processes", 1)
    assert result["time"] < 10
    assert spread(result["initial"].values()) > 1.5
    assert spread(result["final"].values()) < 0.01
    assert not any("stopped" in text for text in result["warnings"])


def test_ground_robots_on_a_lossy_radio_agree_again_after_a_kick(scenario_file, probes):
    keys = {"robots": 3, "graph": "ring", "space": "heading", "network": {"loss": 0.2}}
    body = {"kind": "gazebo", "model": "diff_drive"}
    file = scenario_file(**keys, body=body, duration="forever", stop_early=False)
    with Running(*CLI, "run", file, "--json") as swarm:
        probe = probes(swarm.domain())
        clock = probe.listen(Clock, "/clock")
        errors = probe.listen(Float64, "/consensus/error")
        kick = probe.node.create_publisher(String, "/consensus/kick", 10)
        wait_for(lambda: errors and errors[-1].data < 0.01, "synchronization")
        wait_for(kick.get_subscription_count, "the simulator")
        kick.publish(String(data="robot_1"))
        wait_for(lambda: errors[-1].data > 0.1, "the kick")
        wait_for(lambda: max(error.data for error in errors[-150:]) < 0.01, "three seconds at rest")
        swarm.ctrl_c()
        result = swarm.result()
        assert not swarm.descendants()
    assert clock
    assert spread(result["final"].values()) < 0.01
    assert not any("stopped" in text for text in result["warnings"])
