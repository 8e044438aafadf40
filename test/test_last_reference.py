"""Real robots that share no frame are judged against a reference that is no longer sent."""

from itertools import permutations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
from test_report import attitude, write_bag

from consensus_ros import make_scenario
from consensus_ros.evaluation.evaluator import RunEvaluator
from consensus_ros.recording.recorder import Recorder
from consensus_ros.recording.replay import read_recording

NAMES = ["a", "b", "c"]
SCENARIO = make_scenario(
    robots=NAMES, graph="ring", leaders=["a", "b"], sensing="relative", body="external"
)
GOAL = 2.0  # rad of yaw, as the sensors read it
STEP = 0.05  # s
LOST = "No verdict: every robot may have changed its frame"
MISSED = "Not reached: the robots agree, but not on the last reference"


def yawed(angle):
    return Rotation.from_euler("z", angle)


class Fleet:
    """Three robots that always agree and see each other. Their sensors all read one yaw.

    `silent` names the robots that publish nothing, and `led` the one that is sent the reference.
    """

    def __init__(self, folder, noise=0.0):
        self._bag = folder / "bag"
        self._noise = noise
        self._chance = np.random.default_rng(0)
        self._messages = []
        self._time = self.yaw = 0.0

    def stay(self, seconds, silent="", led=""):
        for _ in range(round(seconds / STEP)):
            self._step(silent, led)

    def turn_to(self, yaw, silent="", led=""):
        for on_the_way in np.linspace(self.yaw, yaw, 30):
            self.yaw = on_the_way
            self._step(silent, led)

    def result(self):
        """That of `report`, on a bag of the robots' own topics."""
        self.stay(3)
        return read_recording(write_bag(self._bag, self._messages), scenario=SCENARIO)

    def _step(self, silent, led):
        self._time += STEP
        working = [name for name in NAMES if name not in silent]
        rotations = {f"/{name}/attitude": yawed(self.yaw) for name in working}
        rotations |= {f"/{name}/reference": yawed(GOAL) for name in led}
        for observer, seen in permutations(working, 2):
            error = self._chance.normal(scale=self._noise, size=3)
            rotations[f"/{observer}/relative/{seen}"] = Rotation.from_rotvec(error)
        for topic, rotation in rotations.items():
            self._messages.append((self._time, topic, attitude("quaternion", rotation, "odom")))


@pytest.fixture
def fleet(tmp_path):
    """It was given a reference as it started, and is half way there."""
    fleet = Fleet(tmp_path)
    fleet.stay(0.2, led="a")
    fleet.turn_to(GOAL / 2)
    return fleet


def fall_silent(fleet):
    fleet.stay(2, silent="abc")


def zero_the_sensors(fleet):
    fleet.yaw = 0.0


@pytest.mark.parametrize("upset", [fall_silent, zero_the_sensors])
@pytest.mark.parametrize(
    ("led", "headline"), [("", LOST), ("a", "Reached")], ids=["ended", "again"]
)
def test_once_every_frame_may_have_changed_only_a_new_reference_gives_a_verdict(
    fleet, upset, led, headline
):
    upset(fleet)
    fleet.stay(2)
    fleet.turn_to(GOAL)
    fleet.stay(1, led=led)
    assert fleet.result().headline.startswith(headline)


@pytest.mark.parametrize("silent", ["", "a", "ab", "bc"])
def test_one_robot_that_keeps_its_frame_is_enough(fleet, silent):
    fleet.stay(2, silent)
    fleet.turn_to(GOAL)
    assert fleet.result().reached


def test_a_swarm_that_had_arrived_is_not_doubted_after_a_silence(fleet):
    fleet.turn_to(GOAL, led="a")
    fleet.stay(1, silent="bc", led="a")
    fall_silent(fleet)
    assert fleet.result().reached


@pytest.mark.parametrize("led", ["", "a"])
def test_a_leader_that_arrives_alone_does_not_arrive_for_the_swarm(fleet, led):
    fleet.stay(1, silent="bc")
    fleet.turn_to(GOAL, silent="bc", led=led)
    fleet.stay(1, silent="bc")
    fleet.turn_to(GOAL / 2, silent="bc")
    assert fleet.result().headline.startswith(MISSED)


@pytest.mark.parametrize("led", ["a", "b"])
@pytest.mark.parametrize(
    ("short", "headline"), [(0, "Reached"), (0.05, MISSED)], ids=["at", "near"]
)
def test_noisy_sightings_do_not_make_a_reference_seem_to_turn(tmp_path, led, short, headline):
    """A swarm may rest some way from a reference that turned."""
    fleet = Fleet(tmp_path, noise=0.002)
    fleet.turn_to(GOAL / 2, led=led)
    fleet.turn_to(GOAL - short)
    assert fleet.result().headline.startswith(headline)


def test_a_recording_that_is_cut_short_still_shows_that_the_reference_was_lost(tmp_path):
    alive, commands = np.ones(3, dtype=bool), np.zeros((3, 3))
    with Recorder(tmp_path / "run", SCENARIO) as recorder:
        evaluator = RunEvaluator(SCENARIO, [recorder])
        for time, yaw in enumerate([0, 1, GOAL, GOAL, GOAL, GOAL]):
            evaluator.reference = yawed(GOAL).as_quat() if time == 0 else None
            evaluator.frame_generation = int(time > 0)
            evaluator.observe(time, time, np.tile(yawed(yaw).as_quat(), (3, 1)), alive, commands)
    assert read_recording(tmp_path / "run").headline.startswith(LOST)
