"""`doctor` and `calibrate`, on robots that the test plays."""

import json
import subprocess

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist

from ros.rig import yaw
from ros.test_safety import Robot
from support import CLI, Running, command, run, wait_for

LAB = {"robots": ["a", "b"], "graph": "ring", "body": "external"}


def doctor(file):
    code, out, _ = command("doctor", file, "--json", "--seconds", 2)
    found = json.loads(out)
    assert code == (0 if found["ok"] else 1)
    return found


def test_the_doctors_lines_of_yaml_mend_the_fleet(probe, scenario_file):
    heard = []
    for robot, other, angle in [("a", "b", 0.5), ("b", "a", -0.5)]:
        probe.sensor(f"/vrpn_mocap/{robot}/pose", kind="pose")
        probe.sensor(f"/{robot}/relative/{other}", yaw(angle))
        heard.append(probe.listen(Twist, f"/{robot}/base/cmd_vel"))
    faults = doctor(scenario_file(**LAB))["robots"]["a"]["faults"]
    attitude, commands = (yaml.safe_load(fault["mend"])["interface"] for fault in faults)
    assert attitude == {"attitude": "pose", "attitude_topic": "/vrpn_mocap/{robot}/pose"}
    found = doctor(scenario_file(**LAB, interface=attitude | commands))
    assert found["ok"]
    assert found["robots"]["b"]["type"] == "geometry_msgs/msg/PoseStamped"
    assert found["links"]["a sees b"]["disagreement"] == pytest.approx(0, abs=1e-6)
    assert heard == [[], []]


def test_the_doctor_finds_late_stamps_other_frames_and_ends_that_disagree(probe, scenario_file):
    for robot, other in ["ab", "ba"]:
        Robot(probe, robot, 0, frame="odom_ned" if robot == "b" else "odom")
        sensor = probe.sensor(f"/{robot}/relative/{other}", yaw(0.5))

    def late():
        stamp = probe.now()
        stamp.sec -= 5
        return stamp

    sensor.stamp = late
    code, out, _ = command(
        "doctor", scenario_file(**LAB, interface={"attitude": "pose"}), "--seconds", 2
    )
    assert code == 1
    assert "ok    a: /a/attitude, PoseStamped" in out
    assert "interface: {robots: {b: {world_axes: ned, body_axes: frd}}}" in out
    assert "disagree by 57°" in out
    assert " s late, and 2 s is the most" in out


SHARED = LAB | {"sensing": "shared", "space": "heading", "interface": {"attitude": "pose"}}


def test_calibrate_asks_first(probe, scenario_file):
    robots = [Robot(probe, name, 0) for name in "ab"]
    ran = subprocess.run(
        [*CLI, "calibrate", scenario_file(**SHARED)], input="n\n", capture_output=True, text=True
    )
    assert (ran.returncode, ran.stdout) == (1, "")
    assert "Go on?" in ran.stderr
    assert [robot.travelled for robot in robots] == [0, 0]


def test_calibrate_turns_one_robot_about_z_and_ctrl_c_stops_it(probe, scenario_file):
    robots = [Robot(probe, name, 0) for name in "ab"]
    with Running(*CLI, "calibrate", scenario_file(**SHARED), "--yes") as calibrating:
        wait_for(lambda: robots[0].rates.any(), "a turn")
        assert np.abs(robots[0].rates).tolist() == [0, 0, 0.3]
        calibrating.ctrl_c()
        assert calibrating.finish() == 1
    wait_for(lambda: not robots[0].rates.any(), "a last zero")
    assert robots[1].travelled == 0


@pytest.mark.slow
def test_calibrate_finds_a_robot_that_reports_ned_and_frd(probe, scenario_file):
    robots = [Robot(probe, name, 1) for name in "ab"]
    robots[1].fault = "ned"
    code, out, _ = command("calibrate", scenario_file(**SHARED), "--yes")
    found = yaml.safe_load(out)["interface"]
    assert (code, found["attitude"]) == (0, "pose")
    axes = [(keys["world_axes"], keys["body_axes"]) for keys in found["robots"].values()]
    assert axes == [("enu", "flu"), ("ned", "frd")]
    assert "not how it is turned about z" in out


@pytest.mark.slow
def test_keys_that_are_found_over_ros_mend_skewed_mounts_over_ros(scenario_file):
    keys = {"robots": 3, "graph": "ring", "sensor_mount_error": 0.0524, "sensor_noise": 0.005}
    keys |= {"clock": {"kind": "simulated", "speed": 3}}
    parameters = [
        word for key, value in keys.items() for word in ("-p", f"{key}:={json.dumps(str(value))}")
    ]
    with Running(CLI[0], "-m", "consensus_ros.nodes.main", "simulator", "--ros-args", *parameters):
        code, out, _ = command("calibrate", scenario_file(**keys, body="external"), "--yes")
    assert code == 0
    interface = yaml.safe_load(out)["interface"]
    assert run(
        scenario_file(**keys | {"clock": "simulated"}, interface=interface, tolerance=0.015)
    )["reached"]
