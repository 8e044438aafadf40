"""Leaders and formations, over ROS."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import QuaternionStamped
from scipy.spatial.transform import Rotation
from std_msgs.msg import Float64

from release import running_from
from ros.rig import LAB, Robot, attitude_message, yaw
from support import CLI, Running, angles_from, command, run, wait_for


def test_real_robots_follow_the_command_line_and_take_a_new_formation(probe, scenario_file):
    robots = [Robot(probe, name, angle) for angle, name in enumerate("abc")]
    probe.repeat(
        QuaternionStamped,
        "/b/reference",
        lambda: attitude_message("quaternion", [math.nan] * 4),
        rate=2,
    )
    target = Rotation.from_euler("xyz", [10, 20, 30], degrees=True)

    def at(yaws):
        places = target * Rotation.from_rotvec(np.outer(np.radians(yaws), [0, 0, 1]))
        return (
            max((r.attitude.inv() * p).magnitude() for r, p in zip(robots, places, strict=True))
            < 0.01
        )

    with Running(
        *CLI, "run", scenario_file(**LAB, leaders=["b"]), "--processes", 1, "--json"
    ) as swarm:
        swarm.expect("Dropped a message on /b/reference")
        assert command("reference", "b", "--rpy-deg", 10, 20, 30, "--seconds", 1)[0] == 0
        wait_for(lambda: at([0, 0, 0]), "the reference")
        assert command("set", "formation", "{angles_deg: [0, 40, -40]}")[0] == 0
        wait_for(lambda: at([0, 40, -40]), "the formation")
        errors = probe.listen(Float64, "/consensus/error")
        wait_for(lambda: errors and errors[-1].data < 0.01, "the monitor to see it")
        swarm.ctrl_c()
        assert swarm.result()["configuration"] == "formation"


@pytest.mark.slow
def test_a_robot_that_is_no_leader_is_named():
    code, _, err = command("reference", "a", "--rpy-deg", 0, 0, 0, "--timeout", 1)
    assert (code, "among the leaders" in err) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize(("network", "error"), [({}, 0.03), ({"loss": 0.3, "delay": 0.1}, 0.05)])
@pytest.mark.parametrize("space", ["so3", "pointing"])
def test_a_ring_of_eight_follows_a_reference_that_turns(scenario_file, network, error, space):
    events = [{"at": 0, "reference": {"rpy_deg": [0, 30, 0]}, "rate": [0.12, 0, 0.16]}]
    keys = {"robots": 8, "graph": "ring", "leaders": [3], "formation": "even", "events": events}
    keys |= {"space": space, "sensor_noise": 0.005, "network": network, "clock": "simulated"}
    result = run(
        scenario_file(**keys, tolerance=error, duration=16, stop_early=False), "--processes", 2
    )
    assert result["time"] < 8
    assert result["turning"] == pytest.approx(0.18, abs=0.05)


@pytest.mark.slow
def test_the_monitor_plays_the_events_for_real_robots(probe, scenario_file):
    robots = [Robot(probe, name, angle) for angle, name in enumerate("abc")]
    events = [{"at": 1, "reference": {"rpy_deg": [0, 0, math.degrees(2.5)]}}]
    assert run(scenario_file(**LAB, leaders=["c"], events=events, stop_early=True))["reached"]
    assert angles_from(yaw(2.5), [robot.attitude.as_quat() for robot in robots]).max() < 0.01


@pytest.mark.slow
def test_an_older_agent_that_cannot_hold_a_formation_is_named(releases, scenario_file, probe):
    keys = {"robots": 3, "graph": "ring"}
    errors = probe.listen(Float64, "/consensus/error")
    with (
        Running(*CLI, "run", scenario_file(**keys), "--only", "2", **running_from(releases["0.1"])),
        Running(
            *CLI, "run", scenario_file(**keys, formation="even"), "--only", "0,1,simulator"
        ) as swarm,
    ):
        swarm.expect("robot_2 runs an older release")
        assert wait_for(lambda: errors, "an error")[-1].data > 0.1
