"""Real robots that share no frame are judged against a reference that is no longer sent."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import make_scenario
from consensus_ros.evaluation.evaluator import RunEvaluator
from consensus_ros.evaluation.fleet import FleetObserver, Readings

ENDS = np.array([[0, 1, 2], [1, 2, 0]])
GOAL = 2.0  # rad of yaw, as the sensors first read it
STEP = 0.1  # s


class Fleet:
    """Three robots that always agree and see each other. Their sensors all read one yaw."""

    def __init__(self):
        keys = {"graph": "ring", "leaders": ["a"], "sensing": "relative", "body": "external"}
        scenario = make_scenario(robots=list("abc"), **keys)
        self._observer = FleetObserver(3, scenario.sensing, scenario.timeout, scenario.tolerance)
        self._evaluator = RunEvaluator(scenario)
        self._time = self.yaw = 0.0

    def stay(self, seconds, silent="", is_sent=False):
        for _ in range(round(seconds / STEP)):
            self._observe(silent, is_sent)

    def turn_to(self, yaw, silent="", is_sent=False):
        for on_the_way in np.linspace(self.yaw, yaw, 30):
            self.yaw = on_the_way
            self._observe(silent, is_sent)

    def stall_the_monitor(self):
        self._observer.forget_frames()

    def result(self):
        self.stay(3)
        return self._evaluator.result()

    def _observe(self, silent, is_sent):
        self._time += STEP
        alive = np.array([name not in silent for name in "abc"])
        observation = self._observer.observe(
            Readings(Rotation.from_euler("z", [[self.yaw]] * 3).as_quat(), alive),
            Readings(np.zeros((3, 3)), alive),
            Readings(Rotation.identity(3).as_quat(), alive[ENDS].all(axis=0)),
            ENDS,
            self._time,
        )
        self._evaluator.reference = Rotation.from_euler("z", GOAL).as_quat() if is_sent else None
        self._evaluator.epoch = self._observer.epoch
        self._evaluator.observe(self._time, self._time, *observation)


@pytest.fixture
def fleet():
    """It was given a reference as it started, and is half way there."""
    fleet = Fleet()
    fleet.stay(0.3, is_sent=True)
    fleet.turn_to(GOAL / 2)
    return fleet


def zero_the_sensors(fleet):
    fleet.yaw = 0.0


@pytest.mark.parametrize(
    "upset",
    [lambda fleet: fleet.stay(2, silent="abc"), zero_the_sensors, Fleet.stall_the_monitor],
    ids=["silence", "jump", "stall"],
)
def test_there_is_no_verdict_once_every_frame_may_have_changed_until_it_is_sent_again(fleet, upset):
    upset(fleet)
    fleet.stay(2)
    fleet.turn_to(GOAL)
    result = fleet.result()
    assert not result.reached
    assert result.headline.startswith("No verdict: every robot may have changed its frame")
    fleet.stay(1, is_sent=True)
    assert fleet.result().reached


@pytest.mark.parametrize("silent", ["", "a", "ab", "bc"])
def test_one_robot_that_keeps_its_frame_is_enough(fleet, silent):
    fleet.stay(2, silent)
    fleet.turn_to(GOAL)
    assert fleet.result().reached


def test_a_swarm_that_had_arrived_is_not_doubted_after_a_silence(fleet):
    fleet.turn_to(GOAL, is_sent=True)
    fleet.stay(1, silent="bc", is_sent=True)
    fleet.stay(2, silent="abc")
    assert fleet.result().reached


@pytest.mark.parametrize("is_sent", [False, True])
def test_a_leader_that_arrives_alone_does_not_arrive_for_the_swarm(fleet, is_sent):
    fleet.turn_to(GOAL, silent="bc", is_sent=is_sent)
    fleet.turn_to(GOAL / 2, silent="bc")
    assert "not on the last reference" in fleet.result().headline
