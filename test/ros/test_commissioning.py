"""`doctor` and `calibrate`, on robots that the test plays."""

import json
import re
import subprocess

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist
from std_msgs.msg import Bool

from ros.rig import Robot, yaw
from support import CLI, Running, command, run, spread, wait_for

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


def test_the_doctor_and_a_run_object_to_odom_as_a_shared_frame_and_to_a_drive_of_another_type(
    probe, scenario_file
):
    for robot in "ab":
        Robot(probe, robot, 0, frame="odom")
    probe.repeat(Twist, "/b/drive", Twist)
    file = scenario_file(**SHARED | {"interface": {"attitude": "pose", "drive_topic": "drive"}})
    found = doctor(file)["robots"]
    (frames,) = found["a"]["faults"]
    assert 'every attitude is in "odom"' in frames["text"]
    assert "/b/drive is geometry_msgs/msg/Twist, not" in found["b"]["faults"][1]["text"]
    with Running(*CLI, "run", file, "--json", "--processes", 1) as swarm:
        swarm.expect("/b/drive is geometry_msgs/msg/Twist")
        swarm.ctrl_c()
        assert frames["text"] in swarm.result()["warnings"]


def test_command_scale_brings_a_robot_that_turns_against_its_commands_to_the_others(
    probe, scenario_file
):
    robots = [Robot(probe, "a", 0), Robot(probe, "b", 1.5)]
    robots[1].gain = -1
    interface = {"attitude": "pose", "robots": {"b": {"command_scale": -1}}}
    file = scenario_file(**SHARED | {"space": "so3", "interface": interface})
    with Running(*CLI, "run", file, "--processes", 1):
        wait_for(lambda: spread(r.attitude.as_quat() for r in robots) < 0.005, "synchronization")
    assert robots[1].travelled < 1.7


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
def test_calibrate_ends_on_the_fleets_stop(probe, scenario_file):
    robots = [Robot(probe, name, 0) for name in "ab"]
    button = probe.node.create_publisher(Bool, "/consensus/stop", 1)
    with Running(*CLI, "calibrate", scenario_file(**SHARED), "--yes") as calibrating:
        wait_for(lambda: robots[0].rates.any() and button.get_subscription_count(), "a turn")
        button.publish(Bool(data=True))
        assert calibrating.finish() == 1
        assert "The fleet is stopped." in calibrating.err
    wait_for(lambda: not robots[0].rates.any(), "a last zero")
    assert robots[1].travelled == 0


@pytest.mark.slow
def test_calibrate_asks_which_way_a_robot_turned_whose_attitude_went_the_other_way(
    probe, scenario_file
):
    robots = [Robot(probe, name, 1) for name in "ab"]
    robots[1].fault = "ned"
    ran = subprocess.run(
        [*CLI, "calibrate", scenario_file(**SHARED)],
        input="y\nccw\n",
        capture_output=True,
        text=True,
    )
    out = ran.stdout
    found = yaml.safe_load(out)["interface"]
    assert (ran.returncode, found["attitude"]) == (0, "pose")
    assert re.findall("did (.*) first turn", ran.stderr) == ["b"]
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
