"""The live view of robots that are not ours to simulate, in a real browser."""

import time
from contextlib import ExitStack
from functools import partial
from itertools import permutations
from threading import Event

import numpy as np
import pytest
from geometry_msgs.msg import QuaternionStamped
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from std_msgs.msg import Bool

from browser import watch
from ros.rig import LAB, Robot
from support import CLI, Running, angles_from, spread, wait_for

pytestmark = pytest.mark.slow
PRIVATE = LAB | {"sensing": "relative"}


def watch_each_other(probe, robots):
    """Publishes their relative attitudes. Returns a set, for the names of those out of sight."""
    hidden = set()

    def sighting(observer, seen):
        relative = robots[observer].attitude.inv() * robots[seen].attitude
        return None if hidden & {observer, seen} else relative.as_quat()

    for observer, seen in permutations(robots, 2):
        probe.sensor(f"/{observer}/relative/{seen}", partial(sighting, observer, seen))
    return hidden


def test_robots_that_are_not_heard_look_so(probe, scenario_file):
    with watch("run", scenario_file(**LAB), "--processes", 1) as (_, tab):
        tab.says("headline", "Waiting for the robots")
        tab.says("robots", "No fresh attitude reaches its agent")
        assert not tab.patches("x axes") + tab.patches("links")
        assert tab.button("Kick all").is_hidden()
        Robot(probe, "a", 0), Robot(probe, "b", 0.5)
        tab.says("headline", "^Reached by 2 of 3; trouble with c$")
        assert "1 with no attitude" in tab.text("status")
        assert tab.robots()[0] == "c no attitude No fresh attitude reaches its agent."
        assert len(tab.patches("x axes", least=50)) == 2
        assert not tab.is_green()
        tab.keep_picture("unheard")


def test_a_silent_agent_leaves_no_verdict_and_a_stop_unconfirmed(probe, scenario_file):
    robots = [Robot(probe, name, 0) for name in "abc"]
    file = scenario_file(**LAB)
    with ExitStack() as stack:
        remote = stack.enter_context(Running(*CLI, "run", file, "--only", "c"))
        running, tab = stack.enter_context(watch("run", file, "--only", "a,b,monitor"))
        tab.says("headline", "^Reached$")
        agent = remote.child("main agent")
        remote.process.suspend()  # or it would end its agent
        agent.suspend()
        tab.says(
            "headline", "^No verdict: a robot's agent is silent, or not ticking; trouble with c$"
        )
        assert "reached" not in tab.text("status")
        assert tab.robots()[0] == "c not heard Its attitude comes, but its agent is silent."

        tab.click("Stop the fleet")
        tab.says("headline", "^Only 2 of 3 are under the fleet's stop")
        tab.says("notice", "The stop was not confirmed by all: no answer from c")
        tab.keep_picture("unconfirmed")
        robots[0].attitude *= Rotation.from_rotvec([0, 0, 0.5])
        agent.resume()
        tab.says("headline", "^The fleet is stopped")
        tab.let_pass(1)
        assert not np.any([robot.rates for robot in robots])

        running.ctrl_c()
        tab.says("status", "can be stopped with consensus-ros stop")


def test_a_stop_that_no_agent_hears_shows_at_once(probe, scenario_file):
    Robot(probe, "a", 0)
    with watch("run", scenario_file(**LAB), "--only", "monitor") as (_, tab):
        tab.click("Stop the fleet")
        tab.says("headline", "^The stop is sent, but not yet confirmed")
        assert not tab.is_lit("Stop the fleet")
        tab.says("notice", "no answer from any agent")


def test_a_monitor_that_joins_late_gives_no_verdict_on_another_goal(probe, scenario_file):
    robots = [Robot(probe, name, yaw) for name, yaw in zip("abc", [0, 1, 2], strict=True)]
    with (
        Running(*CLI, "run", scenario_file(**LAB, goal="balance"), "--only", "a,b,c"),
        watch("run", scenario_file(**LAB), "--only", "monitor") as (_, tab),
    ):
        tab.says("headline", "^No verdict: the monitor and the agents do not all have one goal")
        tab.click("synchronize")
        tab.goal_is("synchronize")
        tab.says("headline", "^Reached$")
        assert spread(robot.attitude.as_quat() for robot in robots) < 0.02


def test_steering_reaches_whichever_real_leader_works(probe, scenario_file):
    robots = [Robot(probe, name, yaw) for name, yaw in zip("bc", [0.4, 0.9], strict=True)]
    given = probe.listen(QuaternionStamped, "/a/reference")
    wanted = Rotation.from_euler("xyz", [10, -20, 100], degrees=True).as_quat()

    def attitudes():
        return [robot.attitude.as_quat() for robot in robots]

    with watch("run", scenario_file(**LAB, leaders=["a", "b"]), "--processes", 1) as (_, tab):
        tab.says("headline", "Reached by 2 of 3")
        before = attitudes()[0]
        tab.steer()
        tab.let_pass(1.5)
        assert angles_from(before, attitudes()).max() < 0.01
        for label, degrees in {"Roll (°)": 10, "Pitch (°)": -20, "Yaw (°)": 100}.items():
            tab.field(label).fill(str(degrees))
        wait_for(lambda: angles_from(wanted, attitudes()).max() < 0.01, "the robots to turn")

        robots.append(Robot(probe, "a", -1))  # the first leader is switched on late
        q = wait_for(lambda: given, "its reference")[-1].quaternion
        assert angles_from(wanted, [[q.x, q.y, q.z, q.w]]) < 1e-6
        wait_for(lambda: angles_from(wanted, attitudes()).max() < 0.01, "it to turn")
        tab.steer(False)
        tab.let_pass(1)
        given.clear()
        tab.let_pass(2)
        assert not given
        assert angles_from(wanted, attitudes()).max() < 0.01


def test_a_leader_that_starts_in_a_frame_of_its_own_does_not_turn_a_steered_swarm(
    probe, scenario_file
):
    robots = {name: Robot(probe, name, 0.4) for name in "abc"}
    late, hidden = robots["a"], watch_each_other(probe, robots)
    late.fault = "off"
    hidden.add("a")
    given = probe.listen(QuaternionStamped, "/a/reference")

    def first_given_after(moment):
        """By the stamps, since a busy probe takes a message long after it was sent."""
        stamps = (Time.from_msg(message.header.stamp).nanoseconds / 1e9 for message in given)
        return next((stamp for stamp in stamps if stamp > moment), None)

    with watch("run", scenario_file(**PRIVATE, leaders=["a", "b"]), "--processes", 1) as (_, tab):
        tab.says("headline", "Reached by 2 of 3")
        tab.steer()
        for origin in (2.0, -1.0):  # it is switched on late, and then it restarts
            late.origin, late.fault = Rotation.from_rotvec([0, 0, origin]), None
            returned = time.time()
            tab.let_pass(2)
            assert tab.text("headline").startswith("No verdict: the error is not known")
            seen = time.time()  # until now, nothing has tied its frame to the others'
            hidden.clear()
            stamp = wait_for(partial(first_given_after, returned), "its reference")
            assert stamp > seen - 0.5  # it is from the start of the monitor's tick
            tab.let_pass(4)
            assert max(robot.travelled for robot in robots.values()) < 0.02
            late.fault = "off"
            hidden.add("a")
            tab.says("headline", "Reached by 2 of 3")


def test_a_leader_that_restarts_out_of_sight_gives_no_verdict_and_no_steering(probe, scenario_file):
    robots = {name: Robot(probe, name, 0.4) for name in "abc"}
    leader, hidden = robots["a"], watch_each_other(probe, robots)
    with watch("run", scenario_file(**PRIVATE, leaders=["a", "b"]), "--processes", 1) as (_, tab):
        tab.says("headline", "^Reached$")
        leader.fault = "off"
        hidden.add("a")
        tab.says("headline", "Reached by 2 of 3")
        turn = Rotation.from_rotvec([0, 0, np.pi / 2])  # its sensor will read just as it did
        leader.attitude, leader.origin, leader.fault = turn * leader.attitude, turn.inv(), None
        tab.says("headline", "^No verdict: the error is not known")
        tab.click("Steer")
        tab.says("notice", "^Refused: .* out of sight")
        hidden.clear()
        tab.says("headline", "^Reached$")
        assert spread(robot.attitude.as_quat() for robot in robots.values()) < 0.02


def test_a_robot_that_restarts_while_the_monitor_is_stalled_gives_no_verdict(probe, scenario_file):
    robots = {name: Robot(probe, name, 0.4) for name in "abc"}
    robot, hidden = robots["b"], watch_each_other(probe, robots)
    file, status = scenario_file(**PRIVATE, leaders=["a"]), probe.statuses("b")
    with (
        Running(*CLI, "run", file, "--only", "a,b,c", "--processes", 1),
        watch("run", file, "--only", "monitor") as (monitor, tab),
    ):
        tab.says("headline", "^Reached$")
        tab.steer()
        monitor.process.suspend()
        time.sleep(0.3)  # Sightings of b queue up, and will be old when the monitor resumes.
        hidden.add("b")
        robot.fault = "off"
        wait_for(lambda: status().get("state") == "no attitude", "its agent to miss it")
        turn = Rotation.from_rotvec([0, 0, np.pi / 2])  # its sensor will read just as it did
        robot.attitude, robot.origin, robot.fault = turn * robot.attitude, turn.inv(), None
        wait_for(lambda: status().get("state") == "running", "its agent to hear it")
        monitor.process.resume()
        tab.let_pass(3)
        tab.says("headline", "^No verdict: the error is not known")
        assert "no leader has the page's reference" in tab.text("status")
        hidden.clear()
        tab.says("headline", "^Reached$")
        assert spread(robot.attitude.as_quat() for robot in robots.values()) < 0.02


def test_a_swarm_that_restarts_on_its_way_to_a_reference_that_has_ended_gets_no_verdict(
    probe, scenario_file
):
    robots = {name: Robot(probe, name, 0) for name in "abc"}
    watch_each_other(probe, robots)
    wanted, is_sent = Rotation.from_rotvec([0, 0, 2.8]) * robots["a"].attitude, Event()

    def reference():
        return (robots["a"].origin * wanted).as_quat() if is_sent.is_set() else None

    def miss():
        return angles_from(wanted.as_quat(), [its.attitude.as_quat() for its in robots.values()])

    probe.sensor("/a/reference", reference)
    file = scenario_file(**PRIVATE, leaders=["a"], max_angular_velocity=0.3)
    with watch("run", file, "--processes", 1) as (_, tab):
        tab.says("headline", "^Reached$")
        is_sent.set()
        wait_for(lambda: miss().max() < 2.6, "the turn to begin")
        is_sent.clear()
        wait_for(lambda: miss().max() < 2.2, "the turn to go on")
        for robot in robots.values():
            robot.fault = "off"
        tab.says("status", "3 with no attitude")
        tab.let_pass(3)
        for robot in robots.values():  # Each sensor now reads nearer to the reference.
            robot.origin, robot.fault = Rotation.from_rotvec([0, 0, 1]), None
        tab.let_pass(10)
        assert miss().min() > 0.5
        tab.says("headline", "^No verdict: every robot may have changed its frame")
        is_sent.set()
        tab.says("headline", "^Reached$")
        assert miss().max() < 0.02


def test_a_stop_is_not_ended_while_the_page_still_repeats_it(probe, scenario_file):
    """The press of a stop button could not be told from those repeats."""
    robots = [Robot(probe, name, 0.4) for name in "abc"]
    file = scenario_file(**LAB)
    with (
        Running(*CLI, "run", file, "--only", "c") as remote,
        watch("run", file, "--only", "a,b,monitor", "--processes", 1) as (_, tab),
    ):
        tab.says("headline", "^Reached$")
        for process in [remote.process, *remote.descendants()]:
            process.suspend()
        tab.click("Stop the fleet")
        tab.click("End the stop…")
        robots[0].attitude *= Rotation.from_rotvec([0, 0, 1])
        before = robots[0].travelled
        tab.click("Let them move")
        tab.says("events", "Refused: the stop was still being sent")
        tab.let_pass(4)
        assert robots[0].travelled == pytest.approx(before, abs=0.01)
        tab.page.evaluate("document.getElementById('move-again').onclick()")  # it may have locked
        wait_for(lambda: robots[0].travelled > before + 0.1, "the second press to end the stop")


def test_a_stop_is_not_ended_between_two_messages_of_a_button_that_is_held(probe, scenario_file):
    robots = [Robot(probe, name, 0.4) for name in "abc"]
    button = probe.node.create_publisher(Bool, "/consensus/stop", 10)
    with watch("run", scenario_file(**LAB), "--processes", 1) as (_, tab):
        tab.says("headline", "^Reached$")
        tab.click("Stop the fleet")
        tab.says("headline", "^The fleet is stopped$")
        tab.let_pass(3)  # for the page to cease repeating it
        robots[0].attitude *= Rotation.from_rotvec([0, 0, 1])
        before = robots[0].travelled
        tab.click("End the stop…")
        tab.click("Let them move")
        time.sleep(1)  # as `ros2 topic pub` waits between its messages
        button.publish(Bool(data=True))
        tab.says("events", "Refused: true has just been published")
        assert robots[0].travelled == pytest.approx(before, abs=0.01)


def test_the_page_says_when_its_only_leader_has_lost_the_reference(probe, scenario_file):
    leader, *_ = [Robot(probe, name, 0) for name in "abc"]
    with watch("run", scenario_file(**LAB, leaders=["a"]), "--processes", 1) as (_, tab):
        tab.says("headline", "^Reached$")
        tab.steer()
        leader.fault = "off"
        tab.says("status", "1 with no attitude")
        leader.fault = None
        tab.says("headline", "^Reached$")
        tab.says("status", "no leader has the page's reference")
        tab.field("Yaw (°)").fill("20")
        wait_for(lambda: "no leader" not in tab.text("status"), "the reference")
