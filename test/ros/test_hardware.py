"""What real drivers, clocks and operators do to an agent."""

import itertools
import math
import os

import numpy as np
import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray

from ros.rig import ANGLE, LEVEL, READOUT, TURN, TYPES, attitude_message, yaw
from support import command, wait_for

NODE = "/a/consensus_agent"
GRADIENT = [0, 0, math.sin(0.5)]
GENTLE = 0.5  # a γ so low that no late tick lowers it, for tests that check every command
GENTLE_TURN = [0, 0, GENTLE * ANGLE]


@pytest.fixture
def logged(capfd):
    """Waits for a text in the nodes' log, and returns the whole log."""

    def read():
        # `capfd.readouterr` reads the file and then empties it, and loses a line written between.
        return os.pread(2, os.fstat(2).st_size, 0).decode(errors="replace")

    def wait(text):
        wait_for(lambda: text in read(), text, 30)
        return read()

    return wait


def readout(probe):
    """Robot a under the gradient law, commanding GRADIENT: its two sensors, and its commands."""
    probe.agent(**READOUT)
    return probe.sensor("/a/attitude"), probe.sensor("/a/relative/b", yaw(0.5)), probe.commands()


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("sensing", ["relative", "shared"])
@pytest.mark.parametrize(
    ("qos", "twist"),
    [(10, TwistStamped), (qos_profile_sensor_data, Twist)],
    ids=["reliable", "best-effort"],
)
def test_every_interface_works_under_a_fleet_namespace(probe, kind, sensing, qos, twist):
    interface = f"{{attitude: {kind}, stamped_command: {twist is TwistStamped}}}"
    probe.follower("lab/one", interface=interface, sensing=sensing)
    probe.sensor("/lab/one/a/attitude", yaw(1), kind, qos)
    probe.sensor("/lab/one/b/attitude", yaw(1 + ANGLE if sensing == "shared" else 3), kind, qos)
    if sensing == "relative":
        probe.sensor("/lab/one/a/relative/b", yaw(ANGLE), qos=qos)
    probe.commands("lab/one/a", twist, qos=qos).become(TURN)


def test_topics_can_be_remapped(probe):
    rules = ["attitude:=/mocap/one", "relative/b:=/camera/tag", "cmd_vel:=base/rates"]
    probe.follower(cli_args=["--ros-args", *(word for rule in rules for word in ("-r", rule))])
    probe.sensor("/mocap/one")
    probe.sensor("/b/attitude")
    probe.sensor("/camera/tag", yaw(ANGLE))
    probe.commands(topic="base/rates").become(TURN)


def test_flipping_signs_change_no_command(probe):
    own, seen, commands = probe.pair(gamma=GENTLE)
    for sensor, signs in [(own, itertools.cycle([1, -1])), (seen, itertools.cycle([1, -1, -1]))]:
        sensor.value = lambda q=sensor.value, signs=signs: next(signs) * np.array(q)
    commands.become(GENTLE_TURN)
    assert commands.next(30) == pytest.approx(np.tile(GENTLE_TURN, (30, 1)), abs=1e-6)


@pytest.mark.parametrize("bad", [[math.nan] * 4, [0] * 4, [0, 0, 3, 4], [math.inf, 0, 0, 1]])
def test_bad_quaternions_are_dropped_with_one_warning(probe, logged, bad):
    own, seen, commands = probe.pair(gamma=GENTLE)
    for sensor in (own, seen):
        sensor.value = itertools.cycle([sensor.value, bad]).__next__
    commands.become(GENTLE_TURN)
    assert commands.next(30) == pytest.approx(np.tile(GENTLE_TURN, (30, 1)), abs=1e-6)
    assert logged("/a/relative/b").count("Dropped a message on /a/attitude") == 1


def test_a_bad_sighting_does_not_hide_the_good_one_before_it(probe):
    probe.follower(gamma=GENTLE)
    probe.sensor("/a/attitude")
    probe.sensor("/b/attitude", yaw(2))
    camera = probe.node.create_publisher(TYPES["quaternion"], "/a/relative/b", 10)

    def see():
        for value in (yaw(ANGLE), [math.nan] * 4):
            camera.publish(attitude_message("quaternion", value, probe.now()))

    probe.node.create_timer(0.04, see)
    probe.commands().become(GENTLE_TURN)


def test_an_imu_without_orientation_is_dropped(probe, logged):
    probe.follower(interface="{attitude: imu}")
    probe.sensor("/b/attitude", kind="imu")
    message = attitude_message("imu", LEVEL)
    message.orientation_covariance[0] = -1
    probe.repeat(Imu, "/a/attitude", lambda: message)
    probe.sensor("/a/relative/b", yaw(0.5))
    logged("the Imu has no orientation")
    assert not probe.commands().next(10).any()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda m: Float64MultiArray(data=m.data),
        lambda m: Float64MultiArray(layout=m.layout, data=m.data[:5]),
        lambda m: Float64MultiArray(layout=m.layout, data=[*m.data, *[0.0] * 5000]),
        lambda m: Float64MultiArray(layout=m.layout, data=[*m.data[:-1], math.nan]),
        lambda m: Float64MultiArray(layout=m.layout, data=[*m.data[:-1], 1e300]),
    ],
    ids=["unlabelled", "short", "long", "nan", "huge"],
)
@pytest.mark.parametrize(
    ("law", "topic"), [("resilient", "consensus/report"), ("estimator", "estimator")]
)
def test_a_bad_report_is_dropped_and_does_no_harm(probe, logged, spoil, law, topic):
    commands = probe.pair(law=law, perturbation=0)[2]
    probe.sensor("/b/relative/a", yaw(-ANGLE))
    genuine = probe.listen(Float64MultiArray, f"/b/{topic}")
    sample = wait_for(lambda: genuine, "an estimator")[0]
    probe.repeat(Float64MultiArray, f"/b/{topic}", lambda: spoil(sample), rate=10)
    logged(f"Dropped a message on /b/{topic}")
    wait_for(lambda: commands.next(1).any(), "a command")
    rates = commands.next(30)
    assert np.linalg.norm(rates, axis=1).max() <= 4 * ANGLE + 1e-6
    assert rates[-1, 2] > 0


@pytest.mark.parametrize(
    "seconds",
    [
        lambda: itertools.repeat(0),
        lambda: itertools.repeat(7),
        lambda: itertools.count(10**6, -1),
        lambda: itertools.cycle([5, 2**31 - 1, 5, 4]),
    ],
    ids=["zero", "repeating", "backwards", "wild"],
)
def test_any_stamps_will_do_while_the_values_are_new(probe, seconds):
    own, seen, commands = readout(probe)
    own.value = map(yaw, itertools.count(0, 1e-3)).__next__
    seen.value = itertools.cycle([yaw(0.5), yaw(0.5 + 1e-9), yaw(0.5 + 2e-9)]).__next__
    for sensor in (own, seen):
        sensor.stamp = (Time(sec=second) for second in seconds()).__next__
    commands.become(GRADIENT)
    commands.next(40)
    seen.value = yaw(-0.5)
    commands.become(np.negative(GRADIENT))


def test_a_driver_that_repeats_one_attitude_stops_the_robot(probe, logged):
    own, _, commands = probe.pair()
    commands.become(TURN)
    own.stamp = lambda: Time(sec=7)
    commands.become([0, 0, 0])
    logged("repeats one message")


def test_under_the_gradient_law_so_does_one_that_repeats_a_relative_attitude(probe, logged):
    _, seen, commands = readout(probe)
    commands.become(GRADIENT)
    seen.stamp = lambda: Time(sec=7)
    commands.become([0, 0, 0])
    logged("repeats one message")


def test_the_agent_follows_a_clock_that_is_slow_pauses_and_jumps_back(probe):
    clock = {"time": 100.0, "step": 0.004}  # 0.2 times real time

    def tick():
        clock["time"] += clock["step"]
        whole, part = divmod(clock["time"], 1)
        return Clock(clock=Time(sec=int(whole), nanosec=int(part * 1e9)))

    probe.repeat(Clock, "/clock", tick)
    commands = probe.pair(use_sim_time=True)[2]
    status = probe.statuses("a")
    commands.become(TURN)
    wait_for(lambda: 45 < float(status().get("rate", 0)) < 55, "50 Hz of simulated time")
    clock["step"] = 0
    wait_for(lambda: status()["state"] == "clock stopped", "the pause")
    probe.do(lambda: clock.update(time=0.0, step=0.02))
    wait_for(lambda: commands.messages[-1].header.stamp.sec < 100, "the jump")
    commands.become(TURN)


@pytest.mark.slow
def test_a_clock_that_never_arrives_is_reported(probe, logged):
    commands = probe.pair(use_sim_time=True)[2]
    logged("nothing has come on /clock")
    assert not commands.messages


def test_other_message_types_are_reported_with_the_setting(probes, logged):
    robot = probes()
    robot.sensor("/a/attitude", kind="odometry")
    robot.commands(kind=Twist)
    probes().agent()
    logged("Set interface.attitude to odometry")
    logged("Set interface.stamped_command to false")


def test_diagnostics_show_the_state_and_a_silent_neighbour_is_named(probe, logged):
    probe.pair(robots=["b", "a", "c"])
    status = probe.statuses("a")
    assert "Never heard b" not in logged("a.consensus_agent]: Never heard c")
    values = status()
    assert (values["state"], values["live neighbours"], values["age of c"]) == (
        "running",
        "b",
        "inf",
    )
    assert max(float(values["attitude age"]), float(values["age of b"])) <= 0.5
    assert 0 < float(values["rate"]) < 55


@pytest.mark.slow
def test_a_neighbour_with_the_other_goal_is_named(probe, logged):
    for robot, other, goal in [("a", "b", "synchronize"), ("b", "a", "balance")]:
        probe.agent(robot, goal=goal)
        probe.sensor(f"/{robot}/attitude")
        probe.sensor(f"/{robot}/relative/{other}")
    assert "the other goal" in logged("Nothing usable comes from b")


def test_pause_reaches_agents_whose_namespaces_are_not_their_names(probe, logged):
    agents = [probe.agent(f"uav_{name}", robots="[a, b]", robot=name, rat=1) for name in "ab"]
    code, out, _ = command("pause")
    assert (code, [agent.paused for agent in agents]) == (0, [True, True])
    assert out.startswith("Paused 2 robots")
    assert "no parameter robot" not in logged("no parameter rat ")


@pytest.mark.slow
def test_set_names_a_monitor_that_does_not_answer(probe):
    probe.agent(robots=["a"])
    deaf = Node("consensus_monitor", context=probe.context)  # in no executor
    code, out, err = command("set", "goal", "balance", "--timeout", 10)
    deaf.destroy_node()
    assert (code, out.split(" in ")[0]) == (1, "Set goal on 1 robot")
    assert "No answer from the monitor" in err


def test_gains_may_be_integers(probe):
    commands = probe.pair(gamma=1, max_angular_velocity=5, rate=50)[2]
    commands.become([0, 0, ANGLE])
    assert probe.set(NODE, "gamma", 2).successful
    commands.become([0, 0, 2 * ANGLE])
    assert "positive" in probe.set(NODE, "gamma", -2).reason


def test_a_paused_robot_commands_zero_until_it_is_resumed(probe):
    commands = probe.pair()[2]
    commands.become(TURN)
    assert probe.set(NODE, "paused", True).successful
    commands.become([0, 0, 0])
    assert not commands.next(10).any()
    assert probe.set(NODE, "paused", False).successful
    commands.become(TURN)


@pytest.mark.slow
def test_a_hundred_changes_of_graph_under_traffic_leak_nothing(probe, agent_process):
    process = agent_process(robots=["a", "b", "c"], graph="ring", **READOUT).process
    probe.sensor("/a/attitude")
    probe.sensor("/a/relative/b", yaw(0.5))
    probe.sensor("/a/relative/c", yaw(-0.5))
    commands = probe.commands()
    footprints = []
    for change in range(110):
        peer, sign = [("b", 1), ("c", -1)][change % 2]
        assert probe.set(NODE, "graph", f"{{kind: edges, edges: [[a, {peer}, 1]]}}").successful
        commands.become(sign * np.array(GRADIENT))
        footprints.append((process.memory_info().rss, process.num_fds(), process.num_threads()))
    assert footprints[-1][0] - footprints[9][0] < 3e6
    assert footprints[-1][1:] == footprints[9][1:]
    wait_for(lambda: not probe.node.count_subscribers("/a/relative/b"), "the old link to go")
