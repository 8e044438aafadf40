"""Each platform's shipped scenario, against a stand-in for that platform."""

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from scipy.spatial.transform import Rotation

from ros.rig import ANGLE, angular, yaw
from support import CLI, ROOT, Running, command, spread, wait_for

NODE = "/a/consensus_agent"
TURN = 3.5 * ANGLE


def needs(*modules):
    for module in modules:
        pytest.importorskip(module, reason=f"{module} is absent; scripts/test provides it")


def shipped(name, **keys):
    return (
        yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()) | {"clock": "simulated"} | keys
    )


def hold(vehicle, seconds):
    end = vehicle.time + seconds
    wait_for(lambda: vehicle.time > end, f"{seconds} s")


@pytest.mark.parametrize("space", ["heading", pytest.param("so3", marks=pytest.mark.slow)])
def test_px4_quadrotors_align_in_offboard_mode_and_fail_safe_afterwards(
    probe, scenario_file, space
):
    needs("px4_msgs", "rotorpy")
    from ros.vehicles import Px4, fly

    keys = shipped("px4", space=space, interface={"platform": "px4", "thrust": 0.5})
    drones = [Px4(probe.node, n, a) for n, a in zip(keys["robots"], [0.3, 2, -1], strict=True)]
    fly(probe, drones)
    status = probe.statuses("px4_2")
    with Running(*CLI, "run", scenario_file(**keys), "--processes", 1, "--json") as run:
        wait_for(lambda: status().get("state") == "waiting for offboard mode", "the agents")
        hold(drones[0], 1)
        for drone in drones:
            drone.pilot_is_ready = True
        wait_for(lambda: spread(d.state["q"] for d in drones) < 0.005, "alignment")
        hold(drones[0], 2.5)
        assert [drone.mode for drone in drones] == ["offboard"] * 3
        run.ctrl_c()
        result = run.result()
    assert result["reached"]
    assert not any("stopped" in text for text in result["warnings"])
    assert Rotation.from_quat(result["final"]["px4_2"]).as_rotvec() == pytest.approx(
        [0, 0, 0.3], abs=0.02
    )
    wait_for(lambda: all(drone.mode == "failsafe" for drone in drones), "the failsafe")
    assert [drone.broken_rules for drone in drones] == [[]] * 3
    assert [drone.state["x"][2] for drone in drones] == pytest.approx([1] * 3, abs=0.2)


@pytest.mark.slow
def test_crazyflies_align_at_their_height_and_keep_it_while_paused(probe, scenario_file):
    needs("crazyflie_interfaces", "rotorpy")
    from ros.vehicles import Crazyflie, fly

    keys = shipped("crazyswarm2")
    drones = [
        Crazyflie(probe.node, n, a) for n, a in zip(keys["robots"], [0.3, 2, -1], strict=True)
    ]
    fly(probe, drones)
    with Running(*CLI, "run", scenario_file(**keys), "--processes", 1, "--json") as run:
        wait_for(lambda: spread(d.state["q"] for d in drones) < 0.005, "alignment")
        assert command("pause")[0] == 0
        hold(drones[0], 3)
        assert [drone.state["x"][2] for drone in drones] == pytest.approx([0.5] * 3, abs=0.03)
        run.ctrl_c()
        assert not any("stopped" in text for text in run.result()["warnings"])
    assert [drone.broken_rules for drone in drones] == [[]] * 3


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
    pair(probe, f"{{platform: {platform}}}", attitude, kind)
    commands = probe.commands(topic=topic)
    commands.become([0, 0, TURN])
    assert commands.messages[-1].header.frame_id == frame
    assert commands.messages[-1].twist.linear == Vector3()


def test_mavros_gets_body_rates_with_the_thrust_that_was_given(probe):
    needs("mavros_msgs")
    from mavros_msgs.msg import AttitudeTarget

    targets = probe.listen(AttitudeTarget, "/a/mavros/setpoint_raw/attitude")
    pair(probe, "{platform: mavros, thrust: 0.4}", "mavros/imu/data", "imu", space="so3")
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


def test_an_absent_message_package_is_named(agent_process, monkeypatch, tmp_path):
    (tmp_path / "px4_msgs.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    agent = agent_process(robots=["a"], graph="ring", space="heading", interface="{platform: px4}")
    assert agent.finish() == 2
    assert "Install or build px4_msgs" in agent.err
