"""The live view tells the truth and does no harm, in a real browser, offline and over ROS."""

import signal

import pytest
from scipy.spatial.transform import Rotation
from std_msgs.msg import Bool

from browser import watch
from support import angles_from, command, wait_for

pytestmark = pytest.mark.slow
both = pytest.mark.parametrize("mode", ["simulate", "run"])
RING = {"robots": list("abcd"), "graph": "ring", "max_angular_velocity": 0.5}
LEVEL = {"initial": {"rpy_deg": [[0, 0, 0]] * 4}}


def assert_looks_dead(tab, cause):
    tab.says("status", cause)
    assert tab.text("headline") == "Not live"
    assert "not live" in tab.page.title()
    assert not tab.is_green()
    assert tab.is_grey()
    assert tab.button("Pause").is_disabled()


def assert_holds_still(tab):
    tab.click("Kick all")
    wait_for(lambda: tab.error() > 0.3, "the kick")
    tab.let_pass(1)  # for all the kicks to arrive
    before = tab.error()
    tab.let_pass(1.5)
    assert tab.error() == before


@both
def test_ctrl_c_takes_the_green_away(scenario_file, mode):
    with watch(mode, scenario_file(**RING, **LEVEL)) as (running, tab):
        tab.says("headline", "^Reached$")
        assert tab.is_green()
        assert not tab.is_grey()
        running.ctrl_c()
        assert_looks_dead(tab, "ended from its terminal")
        tab.keep_picture(f"ended_{mode}")
        assert running.finish() == 0
        assert not running.descendants()


@both
def test_the_end_of_the_duration_is_told(scenario_file, mode):
    with watch(mode, scenario_file(**RING, duration=8, stop_early=False)) as (_, tab):
        assert_looks_dead(tab, "the end of its duration, 8 s")


@pytest.mark.parametrize(
    ("mode", "victim", "number", "cause"),
    [
        ("simulate", None, signal.SIGKILL, "was killed, or it crashed"),
        ("simulate", "viewing.server", signal.SIGKILL, "connection to the run is lost"),
        ("run", "main agent", signal.SIGKILL, r"The process of \w died \(Killed\)"),
        ("run", "main simulator", signal.SIGSTOP, "simulator (has stood still|stalled)"),
    ],
)
def test_a_process_that_dies_or_stalls_is_named(scenario_file, mode, victim, number, cause):
    with watch(mode, scenario_file(**RING, **LEVEL)) as (running, tab):
        tab.says("headline", "^Reached$")
        running.descendants()  # so that they are ended with the test
        (running.child(victim) if victim else running.process).send_signal(number)
        assert_looks_dead(tab, cause)


def test_a_run_that_stalls_is_not_live_until_it_goes_on(scenario_file):
    with watch("simulate", scenario_file(**RING, **LEVEL)) as (running, tab):
        running.process.suspend()
        assert_looks_dead(tab, "does not answer")
        running.process.resume()
        tab.says("headline", "^Reached$")


def test_a_press_that_was_held_up_does_not_end_a_stop(scenario_file):
    with watch("simulate", scenario_file(**RING, **LEVEL)) as (running, tab):
        tab.click("Stop the fleet")
        tab.click("End the stop…")
        running.process.suspend()
        tab.page.evaluate("document.getElementById('move-again').onclick()")
        tab.page.wait_for_timeout(3500)
        running.process.resume()
        tab.says("notice", "^Refused: a press took")
        assert_holds_still(tab)


def test_a_stop_in_another_tab_takes_back_the_first_press_to_end_it(scenario_file):
    with watch("simulate", scenario_file(**RING, **LEVEL)) as (_, tab):
        other = tab.another()
        tab.click("Stop the fleet")
        # With the page's clock frozen, the 10 s limit cannot be what locks the button.
        tab.page.evaluate("performance.now = () => 0")
        tab.click("End the stop…")
        wait_for(tab.button("Let them move").is_enabled, "the second button")
        other.click("Stop the fleet")
        wait_for(tab.button("Let them move").is_disabled, "the second button to lock")
        assert tab.button("End the stop…").is_enabled()


def test_a_stop_from_a_button_wins_over_an_earlier_press_that_arrives_later(scenario_file, probes):
    with watch("run", scenario_file(**RING, **LEVEL), "--processes", 1) as (running, tab):
        button = probes(running.domain()).node.create_publisher(Bool, "/consensus/stop", 10)
        tab.says("headline", "^Reached$")
        wait_for(button.get_subscription_count, "the agents")
        button.publish(Bool(data=True))
        tab.click("End the stop…")
        server = running.child("viewing.server")
        server.suspend()
        tab.page.evaluate("document.getElementById('move-again').onclick()")
        button.publish(Bool(data=True))
        tab.page.wait_for_timeout(500)
        server.resume()
        tab.says("notice", "^Refused")
        assert_holds_still(tab)


def test_resume_is_refused_while_a_stop_is_on_its_way(scenario_file):
    with watch("run", scenario_file(**RING, **LEVEL), "--processes", 1) as (_, tab):
        tab.says("headline", "^Reached$")
        tab.click("Pause")
        tab.says("headline", "^Paused$")
        tab.page.evaluate(
            "for (const id of ['stop', 'resume']) document.getElementById(id).click()"
        )
        tab.says("events", "End the stop first")


@both
def test_a_pause_outlasts_a_double_click_and_a_second_tab(scenario_file, mode):
    with watch(mode, scenario_file(**RING, **LEVEL)) as (_, tab):
        tab.says("headline", "^Reached$")
        other = tab.another()
        other.button("Pause").evaluate("button => (window.pressLate = button.onclick, null)")
        tab.button("Pause").dblclick()
        other.page.evaluate("pressLate()")  # as a tab that has yet to learn of the pause does
        for each in (tab, other):
            each.says("headline", "^Paused$")
            assert "paused" in each.text("status")
            assert each.is_lit("Pause")
        assert_holds_still(tab)
        other.click("Resume")
        tab.says("headline", "^Reached$")


@both
def test_the_stop_holds_until_its_end_is_confirmed(scenario_file, mode):
    with watch(mode, scenario_file(**RING, **LEVEL)) as (_, tab):
        for _ in range(2):  # a first stop must leave nothing behind that spoils the next
            tab.says("headline", "^Reached$")
            tab.page.locator("#stop").dblclick()
            tab.says("headline", "^The fleet is stopped$")
            wait_for(lambda: all(" fleet stop" in row for row in tab.robots()), "the modes")
            assert tab.button("Let them move").is_disabled()
            assert_holds_still(tab)
            tab.button("End the stop…").dblclick()
            tab.keep_picture(f"stopped_{mode}")
            tab.button("Let them move").dblclick()
            tab.says("headline", "Under way|Reached")
        tab.says("headline", "^Reached$")
        assert tab.text("events").count("The fleet's stop ended.") == 2


def test_a_pause_that_follows_the_end_of_a_stop_at_once_holds(scenario_file):
    with watch("run", scenario_file(**RING, **LEVEL)) as (_, tab):
        tab.says("headline", "^Reached$")
        tab.click("Stop the fleet")
        tab.says("headline", "^The fleet is stopped$")
        tab.let_pass(3)  # for the page to cease repeating it
        tab.click("End the stop…")
        tab.click("Let them move")
        tab.click("Pause")
        tab.says("headline", "^Paused$")
        assert_holds_still(tab)


def test_the_controls_follow_what_the_command_line_does(scenario_file, probes):
    with watch("run", scenario_file(**RING, namespace="lab")) as (running, tab):

        def order(*words):
            assert command(*words, "--domain", running.domain(), "--namespace", "lab")[0] == 0

        tab.says("headline", "^Reached$")
        order("pause")
        tab.says("headline", "^Paused$")
        assert tab.button("Resume").is_enabled()
        order("stop")
        wait_for(lambda: tab.is_lit("Stop the fleet"), "the stop's button")
        assert tab.button("Resume").is_disabled()
        order("resume")
        tab.says("headline", "^Reached$")
        order("set", "goal", "balance")
        tab.goal_is("balance")

        probe = probes(running.domain())
        agents = [f"/lab/{name}/consensus_agent" for name in "abcd"]
        for agent in agents:
            assert probe.set(agent, "network", "{loss: 0.1, delay: 0.04}").successful
        tab.shows("Loss", 0.1)
        tab.enter("Loss", 0.25)
        tab.says("events", "The loss is 0.25")
        assert all("delay: 0.04" in probe.get(agent, "network") for agent in agents)


@both
def test_what_is_refused_is_put_back_and_explained(scenario_file, mode):
    file = scenario_file(**RING, **LEVEL, leaders=["a"], network={"loss": 0.1})
    with watch(mode, file) as (running, tab):
        tab.says("headline", "^Reached$")
        tab.field("Loss").fill("0.9")  # and no Enter
        tab.pick("b")
        tab.shows("Loss", 0.1)
        tab.enter("Loss", 30)
        tab.says("notice", "^Refused: Loss .*from 0 to 1")
        tab.shows("Loss", 0.1)
        tab.click("balance")
        tab.says("notice", "^Refused: .*synchronize")
        tab.goal_is("synchronize")
        assert file.name not in tab.text("events")
        assert "parameters" not in tab.text("events")
        tab.keep_picture(f"refused_{mode}")
        running.ctrl_c()
        assert running.finish() == 0


@both
def test_links_go_grey_when_all_is_lost_and_the_goal_changes(scenario_file, mode):
    with watch(mode, scenario_file(**RING, **LEVEL)) as (running, tab):
        tab.says("headline", "^Reached$")
        assert len(tab.patches("links", least=50)) >= 4
        tab.enter("Loss", 1)
        wait_for(lambda: not tab.patches("links"), "the links to go grey")
        tab.keep_picture(f"lost_{mode}")
        tab.enter("Loss", 0.2)
        wait_for(lambda: len(tab.patches("links", least=50)) >= 4, "the links to carry again")
        tab.click("balance")
        tab.says("aim", "spread out")
        tab.says("status", "balance.*reached")
        running.ctrl_c()
        assert running.result()["configuration"] == "balanced"


@both
def test_a_stopped_robot_comes_first_with_its_cause(scenario_file, mode):
    file = scenario_file(**RING, per_robot={"c": {"body": {"dead_band": 5}}})
    with watch(mode, file) as (running, tab):
        tab.says("robots", "^c stopped")
        cause = tab.robots()[0].removeprefix("c stopped ")
        tab.says("headline", "^Not reached; trouble with c$")
        assert len(tab.patches("stopped", least=200)) >= 1
        tab.says("events", r"\d\.\d s c: stopped")
        tab.keep_picture(f"faulty_{mode}")
        running.ctrl_c()
        assert running.result()["stopped"] == {"c": cause}


def test_only_the_robot_that_is_picked_is_kicked(scenario_file):
    file = scenario_file(**RING | {"graph": {"kind": "edges", "edges": []}}, **LEVEL)
    with watch("simulate", file) as (running, tab):
        tab.pick("c")
        tab.click("Kick")
        wait_for(lambda: tab.error() > 0.01, "the kick")
        running.ctrl_c()
        result = running.result()
    assert [name for name in "abcd" if result["final"][name] != result["initial"][name]] == ["c"]


@both
def test_steering_starts_from_the_reference_and_reaches_a_leader_that_works(scenario_file, mode):
    events = [
        {"at": 0, "reference": {"rpy_deg": [0, 30, 0]}},
        {"at": 10, "fail": "a"},
        {"at": 11, "reference": {"rpy_deg": [20, 0, 40]}, "leader": "b"},
    ]
    file = scenario_file(robots=list("abcd"), graph="ring", leaders=["a", "b"], events=events)
    with watch(mode, file) as (running, tab):
        assert tab.text("aim").endswith("given to their leaders (a, b).")
        tab.shows("Pitch (°)", 30)
        tab.shows("Yaw (°)", 40)
        assert tab.field("Yaw (°)").is_disabled()
        tab.says("headline", "Reached by 3 of 4")
        tab.steer()
        tab.let_pass(1)
        assert tab.error() < 0.01  # taking over turns nobody
        with tab.turning():
            tab.field("Yaw (°)").fill("-20")
        with tab.turning():
            tab.steer(False)
        tab.shows("Yaw (°)", 40)  # the scenario's reference is back
        tab.steer()
        with tab.turning():
            tab.field("Yaw (°)").fill("120")
        tab.keep_picture(f"steered_{mode}")
        running.ctrl_c()
        final = running.result()["final"]
    wanted = Rotation.from_euler("xyz", [20, 0, 120], degrees=True).as_quat()
    assert angles_from(wanted, [final[name] for name in "bcd"]).max() < 0.02
