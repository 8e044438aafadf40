"""How the stop spreads and ends, with no ROS: over lossy links, restarts and wrong clocks."""

import json

import numpy as np
import pytest

from consensus_ros.control import Cause
from consensus_ros.control.fleet_stop import FleetStop, Notice

HOUR = 3600 * 10**9


class Fleet:
    """Each robot has a process of its own, and reaches only the next on either side."""

    def __init__(self, count=6, loss=0.3, seed=0):
        self.names = [f"r{k}" for k in range(count)]
        self.now = 0.0
        self.away = set()
        self.sent = 0
        self._loss = loss
        self._chance = np.random.default_rng(seed)
        self.agents = {}
        for k in range(count):
            self.restart(k)

    @property
    def stamp(self):
        return 100 * HOUR + round(self.now * 1e9)

    def restart(self, k):
        self.agents[k] = FleetStop({f"/r{k}/agent": f"r{k}"}, self.names, self.now)

    def run(self, seconds):
        """The causes that each robot has had."""
        causes = {k: set() for k in self.agents}
        for _ in range(round(50 * seconds)):
            self.now += 0.02
            for k, agent in self.agents.items():
                notice = agent.tell(self.now, discovered=0)
                causes[k].add(agent.cause)
                self.sent += bool(notice)
                for other in {k - 1, k, k + 1} & self.agents.keys() if notice else ():
                    if self._chance.random() > self._loss and not self.away & {k, other}:
                        self.agents[other].hear(Notice.read(notice.write()), self.now)
        return causes

    @property
    def causes(self):
        return {agent.cause for agent in self.agents.values()}


def running(**keys):
    fleet = Fleet(**keys)
    fleet.run(6)
    assert fleet.causes == {Cause.NONE}
    return fleet


@pytest.mark.parametrize("seed", range(20))
def test_a_stop_and_its_end_each_cross_the_fleet_from_one_robot(seed):
    fleet = running(seed=seed)
    fleet.agents[0].press(fleet.stamp, fleet.now)
    fleet.run(3)
    assert fleet.causes == {Cause.FLEET_STOP}
    fleet.restart(5)
    assert Cause.NONE not in fleet.run(6)[5]
    fleet.agents[5].resume(fleet.stamp)
    fleet.run(5)
    assert fleet.causes == {Cause.NONE}


@pytest.mark.parametrize("seed", range(20))
def test_a_robot_that_missed_the_resume_does_not_bring_the_stop_back(seed):
    fleet = running(seed=seed)
    fleet.agents[2].press(fleet.stamp, fleet.now)
    fleet.run(3)
    fleet.away = {5}
    fleet.agents[0].resume(fleet.stamp)
    fleet.run(5)
    fleet.restart(4)
    fleet.run(3)
    fleet.away = set()
    causes = fleet.run(5)
    assert [causes[k] for k in range(5)] == [{Cause.NONE}] * 5
    assert fleet.causes == {Cause.NONE}


@pytest.mark.parametrize("button", [-HOUR, 0, HOUR])
@pytest.mark.parametrize("operator", [-HOUR, 0, HOUR])
@pytest.mark.parametrize("is_starting", [False, True])
def test_every_stop_and_resume_holds_whatever_the_clocks_say(button, operator, is_starting):
    fleet = running(count=3, loss=0)
    for _ in range(2):
        if is_starting:
            fleet.restart(0)
        fleet.agents[0].press(fleet.stamp + button, fleet.now)
        fleet.run(2)
        assert fleet.causes == {Cause.FLEET_STOP}
        fleet.agents[2].resume(fleet.stamp + operator)
        fleet.run(2)
        assert fleet.causes == {Cause.NONE}


def test_an_order_that_was_resumed_is_not_obeyed_again_when_it_comes_late_or_was_latched():
    fleet = running(count=2, loss=0)
    stamp = fleet.stamp
    fleet.agents[0].press(stamp, fleet.now)
    fleet.agents[0].resume(stamp)
    fleet.run(1)
    fleet.agents[1].press(stamp, fleet.now)
    fleet.restart(0)
    fleet.agents[0].recall(stamp)
    assert fleet.run(2)[1] == {Cause.NONE}
    assert fleet.causes == {Cause.NONE}


def test_a_fleet_that_is_not_stopped_says_nothing():
    fleet = running()
    before = fleet.sent
    fleet.run(10)
    assert fleet.sent == before


@pytest.mark.parametrize(
    ("robots", "discovered", "was_stopped", "seconds"),
    [
        ("a", 0, False, 1),
        ("a", 0, True, 1),
        ("ab", 0, False, 4),
        ("a", 1, False, 30),
        ("ab", 0, True, 30),
    ],
)
def test_an_agent_waits_longer_the_likelier_it_is_that_another_runs(
    robots, discovered, was_stopped, seconds
):
    agent = FleetStop({"/a/agent": "a"}, list(robots), 0.0, was_stopped)
    agent.tell(seconds - 0.1, discovered)
    assert agent.cause is Cause.STARTING
    agent.tell(seconds, discovered)
    assert agent.cause is Cause.NONE


GOOD = {"stopped_at": 2, "resumed_at": 1, "asking": False, "agents": {}, "sender": "x"}
GOOD["pressed_ago"] = 0.5


@pytest.mark.parametrize(
    "text",
    ["", "[]", "7", "{}", "[" * 10**5]
    + [json.dumps(GOOD | bad) for bad in [{"resumed_at": 1e99}, {"agents": {"a": []}}]],
    ids=lambda text: text[:30],
)
def test_other_text_is_no_notice(text):
    with pytest.raises(ValueError, match=r"notice|type|Expecting"):
        Notice.read(text)


def test_a_notice_of_a_later_release_may_have_more_keys():
    assert Notice.read(json.dumps(GOOD | {"why": "a button"})).is_stopped
