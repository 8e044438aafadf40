"""Each platform's shipped scenario, against a stand-in for that platform."""

import json

import numpy as np
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from rclpy.node import Node

from ros.rig import ANGLE, angular, yaw
from support import CLI, ROOT, Running, command, needs, spread, wait_for

NODE = "/a/consensus_agent"
TURN = 3.5 * ANGLE


def shipped(name, **keys):
    return (
        yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()) | {"clock": "simulated"} | keys
    )


def hold(vehicle, seconds):
    end = vehicle.time + seconds
    wait_for(lambda: vehicle.time > end, f"{seconds} s")


def fleet_of(platform, probe, robots):
    needs("rotorpy", "px4_msgs", "mavros_msgs", "ardupilot_msgs", "crazyflie_interfaces")
    from ros.stand_ins import airframe, ardupilot, crazyflie, mavros, px4

    kinds = {"px4": px4.Px4, "px4_free_flyers": px4.Atmos, "mavros": mavros.MavrosPx4}
    kinds |= {"ardupilot": ardupilot.ArduPilot, "crazyswarm2": crazyflie.Crazyflie}
    names = [1, 2, 3] if platform == "ardupilot" else robots
    vehicles = [
        kinds[platform](probe.node, *ends) for ends in zip(names, [0.3, 2, -1], strict=False)
    ]
    airframe.fly(probe, vehicles)
    return vehicles


def hand_over(platform, vehicles):
    for vehicle in vehicles:
        if platform == "ardupilot":
            vehicle.go_to([0, 0, 1])
        elif platform == "crazyswarm2":
            vehicle.plan(0.5, seconds=2)
        else:
            wait_for(lambda vehicle=vehicle: vehicle.choose("offboard"), "the heartbeat")


OTHERS = ["px4_free_flyers", "mavros", "ardupilot", "crazyswarm2"]


@pytest.mark.parametrize(
    "platform", ["px4", *(pytest.param(name, marks=pytest.mark.slow) for name in OTHERS)]
)
def test_a_shipped_scenario_aligns_its_vehicles_and_ctrl_c_leaves_them_safe(
    probe, scenario_file, platform
):
    keys = shipped(platform)
    vehicles = fleet_of(platform, probe, keys["robots"])
    status = probe.statuses(keys["robots"][1])
    with Running(*CLI, "run", scenario_file(**keys), "--processes", 1, "--json") as run:
        wait_for(lambda: status().get("state") == "waiting for offboard mode", "the agents")
        hand_over(platform, vehicles)
        wait_for(lambda: spread(v.state["q"] for v in vehicles) < 0.005, "alignment")
        hold(vehicles[0], 4)
        run.ctrl_c()
        result = run.result()
    assert (result["reached"], result["stopped"]) == (True, {})
    assert not [text for text in result["warnings"] if "rate of" not in text]
    hold(vehicles[0], 3)
    assert spread(v.state["q"] for v in vehicles) < 0.01
    for vehicle in vehicles:
        assert not vehicle.broken_rules
        assert vehicle.hardest_landing < 1
        if platform == "crazyswarm2":
            assert (vehicle.is_on_the_ground, vehicle.is_locked) == (True, False)
        elif platform != "ardupilot":
            assert vehicle.modes == ["hold", "offboard", "hold"]


@pytest.mark.slow
def test_calibrate_takes_a_hover_in_gusts_for_what_it_is(probe, scenario_file):
    keys = shipped("px4", robots=["a"])
    (drone,) = fleet_of("px4", probe, ["a"])
    drone.gusts = 0.5
    with Running(*CLI, "calibrate", scenario_file(**keys), "--yes") as calibrating:
        calibrating.expect("a takes no commands: it is not in Offboard mode")
        hand_over("px4", [drone])
        began = drone.time
        assert calibrating.finish() == 0
        found = yaml.safe_load(calibrating.out)
    assert drone.time - began < 15  # it promises 7 s
    assert found["interface"]["robots"]["a"].keys() <= {"body_axes", "world_axes", "attitude_delay"}
    assert drone.modes == ["hold", "offboard", "hold"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["doctor", "run"])
def test_a_command_warns_of_body_rates_before_anything_flies(scenario_file, name):
    keys = shipped("px4", space="so3", interface={"platform": "px4", "thrust": 0.5})
    with Running(*CLI, name, scenario_file(**keys)) as running:
        running.expect("Warning: Body rates go to px4_1, px4_2, px4_3.*will fall")


def faults_of(file, robot):
    found = json.loads(command("doctor", file, "--json", "--seconds", 3)[1])["robots"][robot]
    return found["vehicle"], " ".join(fault["text"] for fault in found["faults"])


@pytest.mark.slow
def test_the_doctor_and_the_agent_name_a_rival_and_a_status_that_never_comes(probe, scenario_file):
    file = scenario_file(**shipped("px4", robots=["a"]))
    (drone,) = fleet_of("px4", probe, ["a"])
    assert faults_of(file, "a") == ("it is not in Offboard mode", "")
    from px4_msgs.msg import OffboardControlMode

    probe.node.create_publisher(OffboardControlMode, "/a/fmu/in/offboard_control_mode", 1)
    drone.quiet = {"status"}
    faults = faults_of(file, "a")[1]
    with Running(*CLI, "run", file, "--json") as run:
        run.expect("probe also publishes")
        hold(drone, 4)
        run.ctrl_c()
        warnings = " ".join(run.result()["warnings"])
    for text in (faults, warnings):
        assert "probe also publishes /a/fmu/in/offboard_control_mode" in text
        assert "nothing comes on /a/fmu/out/vehicle_status_v1" in text


@pytest.mark.slow
@pytest.mark.parametrize("own", [1, 2])
def test_the_doctor_finds_the_mellinger_controller(probe, scenario_file, own):
    fleet_of("crazyswarm2", probe, ["a"])
    server = Node("crazyflie_server", context=probe.context)
    server.declare_parameter("all.firmware_params.stabilizer.controller", 2)
    server.declare_parameter("a.params.stabilizer.controller", own)
    probe.executor.add_node(server)
    vehicle, faults = faults_of(scenario_file(**shipped("crazyswarm2", robots=["a"])), "a")
    assert (vehicle, "Mellinger" in faults) == ("it is on the ground", own == 2)


@pytest.mark.slow
def test_the_simulators_robots_are_ready_whatever_their_platform(scenario_file):
    keys = {"robots": 3, "graph": "ring", "space": "heading"}
    interface = {"platform": "mavros", "robots": {"robot_1": {"platform": "ardupilot"}}}
    assert command("run", scenario_file(**keys, interface=interface))[0] == 0


@pytest.mark.slow
def test_ground_robots_align_by_the_real_apriltag_detector(probe):
    needs("tf2_msgs", "pupil_apriltags")
    from apriltag_robots import Robots

    robots = Robots(context=probe.context)
    probe.executor.add_node(robots)

    def apart():
        return np.degrees(np.ptp(np.angle(np.exp(1j * (robots.yaws - robots.yaws[0])))))

    assert command("doctor", "diff_drive_controller")[0] == 0
    with Running(*CLI, "run", "diff_drive_controller", "--processes", 1, "--json") as run:
        wait_for(lambda: apart() < 2, "alignment", 120)
        hold(robots, 3)
        before = robots.yaws.copy()
        hold(robots, 4)
        print(f"{apart():.2f}° apart, turning {np.abs(robots.yaws - before).max() / 4:.4f} rad/s")
        assert apart() < 2
        assert np.abs(robots.yaws - before).max() / 4 < 0.003
        run.ctrl_c()
        result = run.result()
    assert result["error"] < 0.035
    assert not result["stopped"]


def pair(probe, interface, topic, kind, **keys):
    probe.follower(interface=interface, sensing="shared", **{"space": "heading", **keys})
    return [probe.sensor(f"/{n}/{topic}", yaw(a), kind) for n, a in [("a", 1.0), ("b", 1 + ANGLE)]]


@pytest.mark.parametrize(
    ("platform", "attitude", "kind", "topic", "frame"),
    [
        ("ardupilot", "ap/pose/filtered", "pose", "ap/cmd_vel", "base_link"),
        ("mavros", "mavros/imu/data", "imu", "mavros/setpoint_velocity/cmd_vel", "a/base_link"),
        ("turtlebot", "odom", "odometry", "cmd_vel", "a/base_link"),
    ],
)
def test_a_platform_gets_its_twist(probe, platform, attitude, kind, topic, frame):
    pair(probe, f"{{platform: {platform}, autopilot: none}}", attitude, kind)
    commands = probe.commands(topic=topic)
    commands.become([0, 0, TURN])
    assert commands.messages[-1].header.frame_id == frame
    assert commands.messages[-1].twist.linear == Vector3()


def test_mavros_gets_body_rates_with_the_thrust_that_was_given(probe):
    needs("mavros_msgs")
    from mavros_msgs.msg import AttitudeTarget

    targets = probe.listen(AttitudeTarget, "/a/mavros/setpoint_raw/attitude")
    interface = "{platform: mavros, thrust: 0.4, autopilot: none}"
    pair(probe, interface, "mavros/imu/data", "imu", space="so3")
    wait_for(lambda: targets and targets[-1].body_rate.z == pytest.approx(TURN, abs=1e-6), "a turn")
    assert {(target.type_mask, round(target.thrust, 5)) for target in list(targets)} == {(128, 0.4)}


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_a_robot_drives_while_it_aligns_and_a_stale_drive_is_zero(probe, kind):
    pair(
        probe,
        f"{{drive_topic: drive, stamped_command: {kind is TwistStamped}}}",
        "attitude",
        "quaternion",
    )
    twist = Twist(linear=Vector3(x=0.3), angular=Vector3(z=9.0))
    drive = [twist if kind is Twist else TwistStamped(twist=twist)]
    probe.repeat(kind, "/a/drive", lambda: drive[0])
    commands = probe.commands(kind=kind)

    def speed():
        return getattr(commands.messages[-1], "twist", commands.messages[-1]).linear.x

    commands.become([0, 0, TURN])
    wait_for(lambda: speed() == 0.3, "the drive")
    probe.set(NODE, "paused", True)
    wait_for(lambda: speed() == 0, "the pause")
    probe.set(NODE, "paused", False)
    wait_for(lambda: speed() == 0.3, "the drive")
    drive[0] = None
    wait_for(lambda: speed() == 0, "a stale drive")
    commands.become([0, 0, TURN])


def test_a_silent_robot_gets_a_few_zeros_and_then_nothing(probe):
    pair(probe, "{idle: silent}", "attitude", "quaternion")
    commands = probe.commands()
    status = probe.statuses("a")
    commands.become([0, 0, TURN])
    probe.set(NODE, "paused", True)
    wait_for(lambda: status().get("state") == "paused", "the pause")
    for _ in range(2):
        last = status()
        count = len(commands.messages)
        wait_for(lambda last=last: status() != last, "a second")
    assert len(commands.messages) == count
    assert not angular(commands.messages[-1]).any()
    probe.set(NODE, "paused", False)
    commands.become([0, 0, TURN])


def test_a_drone_that_is_not_heard_at_all_is_an_error(probe):
    needs("px4_msgs")
    arrays = probe.listen(DiagnosticArray, "/diagnostics")
    probe.agent(interface="{platform: px4}", space="heading")
    status = probe.statuses("a")
    wait_for(lambda: status().get("mode") == "BLIND_WAITING", "its mode")
    assert arrays[-1].status[0].level == DiagnosticStatus.ERROR


def test_an_absent_message_package_is_named(agent_process, monkeypatch, tmp_path):
    (tmp_path / "px4_msgs.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    agent = agent_process(robots=["a"], graph="ring", space="heading", interface="{platform: px4}")
    assert agent.finish() == 2
    assert "Install or build px4_msgs" in agent.err
