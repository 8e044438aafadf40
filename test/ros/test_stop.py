"""The fleet's stop and the dead man's switch, over DDS."""

import pytest
from geometry_msgs.msg import Twist, TwistStamped, Vector3
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from release import running_from
from ros.rig import angular
from support import CLI, Running, command, wait_for

STOP = "/consensus/stop"
QOS = {
    "reliable": QoSProfile(depth=10),
    "best effort": QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT),
    "latched": QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}
DEAF = ["--ros-args", "-r", f"{STOP}:=/elsewhere"]


class Driver:
    """A robot that drives whenever its agent lets it."""

    def __init__(self, probe, name, robots="[a, b]", interface="", cli_args=None):
        self._probe, self._name = probe, name
        self._keys = {"robots": robots, "interface": f"{{drive_topic: drive, {interface}}}"}
        self._cli_args = cli_args
        probe.sensor(f"/{name}/attitude")
        drive = TwistStamped(twist=Twist(linear=Vector3(x=0.3)))
        probe.repeat(TwistStamped, f"/{name}/drive", lambda: drive)
        self.commands = probe.commands(name)
        self.agent = None

    def start(self):
        self.agent = self._probe.agent(self._name, self._cli_args, **self._keys)
        return self

    def kill(self):
        self._probe.do(lambda: self._probe.executor.remove_node(self.agent))
        self._probe.do(self.agent.destroy_node)

    def speeds(self, count):
        start = len(self.commands.messages)
        self.commands.next(count)
        return {m.twist.linear.x for m in self.commands.messages[start : start + count]}

    def comes_to(self, speed):
        wait_for(lambda: self.speeds(1) == {speed}, f"a speed of {speed}", 30)


def driving(probe, *names, **keys):
    drivers = [Driver(probe, name, **keys).start() for name in names]
    for driver in drivers:
        driver.comes_to(0.3)
    return drivers


def button(probe, qos="reliable"):
    publisher = probe.node.create_publisher(Bool, STOP, QOS[qos])
    wait_for(publisher.get_subscription_count, "a subscriber")
    return publisher


@pytest.mark.parametrize("qos", QOS)
def test_one_true_stops_turning_and_driving_within_two_ticks_and_false_ends_nothing(probe, qos):
    probe.pair(interface="{drive_topic: drive}")
    drive = TwistStamped(twist=Twist(linear=Vector3(x=0.3)))
    probe.repeat(TwistStamped, "/a/drive", lambda: drive)
    commands = probe.commands()
    wait_for(lambda: commands.next(1).any() and commands.messages[-1].twist.linear.x, "motion")
    publisher = button(probe, qos)
    publisher.publish(Bool(data=False))
    assert commands.next(10).any(axis=1).all()

    def press():
        for value in [True] + [False] * 5:
            publisher.publish(Bool(data=value))
        return len(commands.messages)

    pressed = probe.do(press)
    commands.next(5)
    probe.node.destroy_publisher(publisher)
    commands.next(50)
    later = commands.messages[pressed + 2 :]
    assert not any(angular(m).any() or m.twist.linear.x for m in later)


def test_the_stop_reaches_an_agent_that_missed_it_and_one_that_restarts_until_resume(probe):
    (a,) = driving(probe, "a", robots="[a]")
    (b,) = driving(probe, "b", cli_args=DEAF)
    publisher = button(probe)
    publisher.publish(Bool(data=True))
    b.comes_to(0)
    probe.node.destroy_publisher(publisher)
    a.kill()
    first = len(a.commands.messages)
    a.start().commands.next(75)
    assert probe.set("/a/consensus_agent", "paused", False).successful
    a.commands.next(10)
    assert not any(m.twist.linear.x for m in a.commands.messages[first:])
    code, out, _ = command("resume")
    assert (code, out.splitlines()[1]) == (0, "Confirmed: a, b.")
    assert a.speeds(10) == b.speeds(10) == {0.3}


@pytest.mark.slow
def test_an_agent_that_was_stopped_does_not_start_before_it_finds_the_others(probe):
    a, b = driving(probe, "a", "b")
    button(probe).publish(Bool(data=True))
    for driver in (a, b):
        driver.comes_to(0)
    for driver in (a, b):
        driver.kill()
    assert a.start().speeds(400) == {0}
    b.start()
    a.comes_to(0.3)


@pytest.mark.slow
def test_resume_does_not_end_a_stop_that_is_pressed_while_it_starts(probe):
    (a,) = driving(probe, "a", robots="[a]")
    publisher = button(probe)
    with Running(*CLI, "resume") as resume:
        wait_for(lambda: any("numpy" in m.path for m in resume.process.memory_maps()), "imports")
        publisher.publish(Bool(data=True))
        assert resume.finish() == 1
    assert a.speeds(10) == {0}


@pytest.mark.slow
def test_orders_that_queued_up_for_a_suspended_agent_do_not_outlast_resume(probe, agent_process):
    (b,) = driving(probe, "b")
    suspended = agent_process(robots=["a", "b"], graph="ring").process
    status = probe.statuses("a")
    wait_for(lambda: status().get("fleet stop") == "no", "the agent")
    publisher = button(probe)
    wait_for(lambda: publisher.get_subscription_count() == 4, "both agents")
    suspended.suspend()
    for _ in range(3):
        publisher.publish(Bool(data=True))
        b.commands.next(5)
    assert command("resume", "--timeout", 6)[0] == 1
    b.comes_to(0.3)
    suspended.resume()
    assert b.speeds(200) == {0.3}
    assert status()["fleet stop"] == "no"


def test_a_latched_true_stops_an_agent_that_starts_later_but_not_after_resume(probe):
    probe.node.create_publisher(Bool, STOP, QOS["latched"]).publish(Bool(data=True))
    a, b = (Driver(probe, name).start() for name in "ab")
    a.commands.next(100)
    assert not any(m.twist.linear.x for m in a.commands.messages)
    assert command("resume")[0] == 0
    first = len(b.commands.messages)
    a.kill()
    a.start().commands.next(50)
    a.comes_to(0.3)
    assert all(m.twist.linear.x for m in b.commands.messages[first:])


def test_a_robot_that_is_silent_when_idle_still_gets_zeros_during_a_stop(probe):
    (a,) = driving(probe, "a", robots="[a]", interface="idle: silent")
    button(probe).publish(Bool(data=True))
    a.comes_to(0)
    assert a.speeds(50) == {0}


@pytest.mark.parametrize("options", [[], ["--timeout", "0.2"]], ids=["patient", "hasty"])
def test_resume_is_refused_while_the_button_is_held(probe, options):
    (a,) = driving(probe, "a", robots="[a]")
    probe.repeat(Bool, STOP, lambda: Bool(data=True), rate=2)
    a.comes_to(0)
    first = len(a.commands.messages)
    code, _, err = command("resume", *options)
    assert (code, "by probe. Release that first" in err) == (1, True)
    assert not any(m.twist.linear.x for m in a.commands.messages[first:])


@pytest.mark.parametrize("order", ["stop", pytest.param("pause", marks=pytest.mark.slow)])
def test_an_order_reaches_robots_whose_files_differ(probe, order):
    drivers = driving(probe, "a", "b") + driving(probe, "c", robots="[a, b, c]")
    code, out, _ = command(order)
    assert (code, out.splitlines()[1]) == (0, "Confirmed: a, b, c.")
    assert [driver.speeds(10) for driver in drivers] == [{0}] * 3


@pytest.mark.slow
@pytest.mark.parametrize("order", ["stop", "pause", "resume"])
def test_an_agent_that_is_found_but_does_not_answer_is_named(probe, order):
    driving(probe, "a", robots="[a]")
    stalled = Driver(probe, "c", robots="[c]").start()
    probe.do(lambda: probe.executor.remove_node(stalled.agent))
    code, out, err = command(order, "--timeout", 6)
    stalled.agent.destroy_node()
    assert (code, out.splitlines()[1]) == (1, "Confirmed: a.")
    assert "No answer from c" in err


@pytest.mark.slow
def test_another_fleet_goes_on(probe):
    (a,) = driving(probe, "a", robots="[a]")
    (other,) = driving(probe, "lab/a", robots="[a]")
    assert command("stop", "--namespace", "lab")[0] == 0
    assert (a.speeds(10), other.speeds(10)) == ({0.3}, {0})


@pytest.mark.slow
def test_stop_pauses_an_older_agent_and_says_so(release, probe, scenario_file):
    keys = {"robots": ["old", "new"], "graph": "ring", "max_angular_velocity": 0.01}
    file = scenario_file(**keys)
    robots = [probe.commands(name) for name in keys["robots"]]
    with (
        Running(*CLI, "run", file, "--only", "old", **running_from(release)),
        Running(*CLI, "run", file, "--only", "new,simulator"),
    ):
        wait_for(lambda: any(commands.next(1).any() for commands in robots), "motion")
        code, out, err = command("stop")
        assert (code, out.splitlines()[1]) == (1, "Confirmed: new.")
        assert "Only paused: old." in err
        assert not any(commands.next(10).any() for commands in robots)
        assert command("resume")[0] == 0
        assert any(commands.next(10).any() for commands in robots)


def test_a_robot_moves_only_while_the_dead_mans_switch_is_true_and_fresh(probe):
    switch = [None]
    probe.repeat(Bool, "/joy/held", lambda: None if switch[0] is None else Bool(data=switch[0]))
    a = Driver(probe, "a", robots="[a]", interface="dead_man_topic: /joy/held").start()
    status = probe.statuses("a")
    wait_for(lambda: status().get("state") == "dead man", "its state")
    assert not any(m.twist.linear.x for m in a.commands.messages)
    for released in (False, None):
        switch[0] = True
        a.comes_to(0.3)
        switch[0] = released
        a.commands.next(5 if released is False else 40)
        assert a.speeds(10) == {0}
