"""What the live view makes of the agents' statuses, in cases that a run seldom shows."""

import time
from dataclasses import replace

import pytest

from consensus_ros import Simulation, make_scenario
from consensus_ros.control import Mode
from consensus_ros.nodes.monitor.agent_states import AgentStates
from consensus_ros.viewing.journal import Journal
from consensus_ros.viewing.picture import picture_of
from consensus_ros.viewing.scene import Scene

LEVEL = make_scenario(robots=list("abc"), graph="ring", initial={"rpy_deg": [[0, 0, 0]] * 3})
REAL = make_scenario(robots=list("abc"), graph="ring", body="external")
WELL = {"state": "running", "mode": "RUNNING", "goal": "synchronize", "fleet stop": "no"}
STOP = WELL | {"state": "fleet stop", "mode": "FLEET_STOP", "fleet stop": "yes"}
WAITING = WELL | {"mode": "WAITING", "vehicle": "it is disarmed"}


@pytest.fixture(scope="module")
def reached():
    """A frame in which the robots have agreed for a while."""
    simulation = Simulation(LEVEL)
    return [simulation.step() for _ in range(150)][-1]


def picture(frame, *statuses, agents=None):
    agents = agents or AgentStates(REAL.robots)
    for name, values in zip(REAL.robots, statuses, strict=False):
        agents.hear(name, values)
    return picture_of(REAL, Scene(REAL), frame, agents.state(), "", [])


@pytest.mark.parametrize(
    ("third", "headline", "mode"),
    [
        (WELL, "Reached", "running"),
        ({"state": "running"}, "Reached", "running"),  # as release 0.2 has it
        ({"state": "paused"}, "Only 1 of 3 are paused", "paused"),
        ({"state": "waiting for offboard mode"}, "Reached; trouble with c", Mode.WAITING.label),
        (WELL | {"state": "clock stopped"}, "No verdict: a robot's agent", "not ticking"),
        (WELL | {"goal": "balance"}, "No verdict: the monitor and the agents", "running"),
        (WELL | {"fault: frames": "They differ."}, "Reached; trouble with c", "running"),
        (STOP, "Only 1 of 3 are under the fleet's stop", "fleet stop"),
    ],
)
def test_the_banner_is_green_only_if_every_agent_is_well(reached, third, headline, mode):
    shown = picture(reached, WELL, WELL, third)
    assert shown.headline.text.startswith(headline)
    assert (shown.headline.tone == "good") == (headline == "Reached")
    assert shown.conditions[2].mode == mode


def test_a_robot_that_is_switched_off_is_left_out_as_in_the_result(reached):
    shown = picture(replace(reached, alive=reached.alive & [True, True, False]), WELL, WELL)
    assert shown.headline.text == "Reached by 2 of 3; trouble with c"
    assert (shown.conditions[2].mode, shown.troubled) == ("not heard", [2])


def test_drones_on_the_ground_are_not_under_way(reached):
    shown = picture(replace(reached, reached=False, error=1.0), WAITING, WAITING, WAITING)
    assert shown.headline.text.startswith("No robot may move")
    assert shown.conditions[0].cause == "it is disarmed"


def test_agents_that_have_yet_to_report_as_a_simulator_starts_are_not_in_trouble(reached):
    agents = AgentStates(REAL.robots)
    agents.hear("a", {"state": "no attitude", "mode": "NO_ATTITUDE"})
    agents.note_the_start()
    shown = picture(replace(reached, reached=False), agents=agents)
    assert (shown.headline.text, shown.troubled) == ("Starting", [])


def test_one_lost_status_is_no_silence_and_silence_does_not_end_a_stop(reached, monkeypatch):
    agents, journal = AgentStates(REAL.robots), Journal(REAL.robots)
    shown = {}
    for now, statuses in {0: [WELL] * 3, 1: [STOP] * 3, 3: [], 9: [], 10: [STOP] * 3}.items():
        monkeypatch.setattr(time, "monotonic", lambda now=now: now)
        shown[now] = picture(reached, *statuses, agents=agents)
        journal.take(shown[now])
    assert (shown[3].heard, shown[9].heard) == (3, 0)
    assert [text for _, text in journal.events if "fleet's" in text] == ["The fleet's stop began."]


def test_the_only_paused_agent_falls_silent_and_is_not_said_to_have_resumed(reached):
    journal = Journal(REAL.robots)
    journal.take(picture(reached, WELL, WELL, {"state": "paused"}))
    journal.take(picture(reached, WELL, WELL))
    assert "The pause ended for the robots that are heard." in [text for _, text in journal.events]


@pytest.mark.parametrize(
    ("third", "can_resume"),
    [
        ({}, False),
        ({"paused": "yes"}, True),
        ({"mode": "LOCKED"}, True),
        ({"mode": "STOPPED"}, False),
    ],
)
def test_resume_is_offered_where_it_would_do_something(reached, third, can_resume):
    assert picture(reached, WELL, WELL, WELL | third).can_resume == can_resume
    assert not picture(reached, WELL, STOP, WELL | third).can_resume
