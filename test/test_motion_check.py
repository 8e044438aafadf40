"""A faulty robot is stopped within half a turn, whatever the gain, and stays stopped."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cases import turns
from consensus_ros.control import Mode
from faulty import Rig

SLOW = pytest.mark.slow


def stopped(frame):
    return frame.stopped


def rejoined(frame):
    return not frame.stopped


@pytest.mark.parametrize(
    ("fault", "keys", "words"),
    [
        ("frozen", {"sensing": "shared"}, "is frozen"),
        ("frozen", {"gain": 1.5}, "is frozen"),
        ("frozen", {"law": "estimator", "sensing": "shared"}, "is frozen"),
        ("ned", {"sensing": "shared"}, "body_axes: frd"),
        ("ned", {}, "body_axes: frd"),
        ("ned", {"space": "heading", "sensing": "shared"}, "body_axes: frd"),
        ("turned", {}, "attitude_mount"),
        ("turned", {"space": "pointing"}, "other axes"),
        ("deaf", {}, "command_topic"),
        ("deaf", {"space": "heading"}, "command_topic"),
        ("runaway", {}, "gyro"),
        ("runaway", {"faulty": 0}, "gyro"),
        ("runaway", {"sensing": "shared"}, "gyro"),
        ("jumping", {"sensing": "shared", "faulty": 0}, "keeps jumping"),
    ],
)
def test_a_faulty_robot_is_stopped_and_rejoins_when_the_fault_ends(fault, keys, words):
    rig = Rig(fault, rate=25, **keys)
    assert words in rig.run(15, stopped).stopped[rig.faulty]
    assert not rig.frame.commands[rig.faulty].any()
    assert rig.bodies.travelled[rig.faulty] < np.pi
    before = rig.run(15, rejoined).states
    assert rig.run(2).error < 0.01
    assert list(rig.frame.stopped) == [rig.faulty]
    assert turns(before, rig.frame.states)[rig.frame.working].max() < 0.01
    result = rig.simulation.evaluator.result()
    assert not result.reached
    assert words in str(result)

    rig.fault = None
    assert not rig.run(15, rejoined).stopped
    assert rig.run(30, lambda frame: frame.reached).reached


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 4))])
@pytest.mark.parametrize("gamma", [0.3, 8])
@pytest.mark.parametrize("fault", ["frozen", "ned", "turned"])
def test_half_a_turn_holds_at_any_gain(fault, gamma, seed):
    rig = Rig(fault, law={"kind": "resilient", "gamma": gamma}, seed=seed, rate=25)
    assert rig.run(30, stopped).stopped
    assert rig.bodies.travelled[rig.faulty] < np.pi


@SLOW
@pytest.mark.parametrize("space", ["so3", "pointing"])
@pytest.mark.parametrize(("gain", "lag"), product([1, 1.5], [0, 0.3]))
def test_half_a_turn_holds_for_turned_axes_on_a_body_that_lags_or_is_strong(gain, lag, space):
    for seed in range(12):
        rig = Rig("turned", gain=gain, lag=lag, space=space, seed=seed, rate=25)
        assert rig.run(15, stopped).stopped
        assert rig.bodies.travelled[rig.faulty] < np.pi, seed


@pytest.mark.parametrize("law", ["estimator", "gradient", "vicsek"])
def test_an_attitude_that_keeps_jumping_is_found_under_the_papers_laws_too(law):
    rig = Rig("jumping", law=law, sensing="shared", rate=10)
    assert "keeps jumping" in rig.run(5, stopped).stopped[1]


def test_a_robot_that_turns_far_too_much_is_told_of_command_scale():
    body = {"kind": "kinematic", "command_delay": 0.3}
    rig = Rig(robots=2, space="heading", gain=5, lag=0.2, body=body, rate=25)
    figure = re.search(r"turned (.*) times as far.*command_scale", rig.run(30, stopped).stopped[1])
    assert float(figure[1]) == pytest.approx(5, rel=0.1)


@pytest.mark.parametrize(("scale", "drift"), [(0, -0.1), (0, 0.1), (1 / 57.3, 0), (0.1, 0)])
def test_a_sensor_that_shows_far_too_little_does_not_pass_for_a_slow_robot(scale, drift):
    initial = {"rpy_deg": [[0, 0, 0], [0, 0, 120]]}
    rig = Rig(robots=2, space="heading", sensing="shared", initial=initial, rate=25)
    world, yaws = rig.simulation.world, []

    def attitudes():
        yaws.append(Rotation.from_quat(world.states[1]).as_rotvec()[2])
        yaw = yaws[0] + scale * (np.unwrap(yaws)[-1] - yaws[0]) + drift * len(yaws) / 25
        return np.array([world.states[0], Rotation.from_rotvec([0, 0, yaw]).as_quat()])

    world.attitudes = attitudes
    assert rig.run(90, stopped).stopped
    # A tenth is what a slow robot may show, so that takes three test turns.
    assert rig.bodies.travelled[1] < (7 if scale == 0.1 else np.pi)


def test_a_stopped_robot_is_hardly_moved_by_its_test_turns():
    rig = Rig("frozen", space="heading", sensing="shared", rate=10)
    before = rig.run(15, stopped).states
    rig.bodies.travelled[:] = 0
    assert rig.run(120, rejoined).stopped
    assert rig.bodies.travelled[1] / 120 < 0.05
    assert turns(before, rig.frame.states)[1] < 0.6


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 5))])
@pytest.mark.parametrize("space", ["heading", "so3"])
def test_robots_whose_poses_are_swapped_do_not_take_each_others_test_turns(space, seed):
    rig = Rig(robots=4, space=space, sensing="shared", seed=seed, rate=25)
    rig.run(6)
    rig.fault = "swapped"
    rig.bodies.travelled[:] = 0
    rig.run(40, lambda frame: len(frame.stopped) == 2)
    assert rig.bodies.travelled[1:3].max() < np.pi
    assert set(rig.run(60, lambda frame: len(frame.stopped) < 2).stopped) == {1, 2}


def test_a_robot_that_keeps_being_stopped_stays_so_until_resume():
    rig = Rig(robots=2, space="heading", sensing="shared", rate=25, leaders=[0])
    for yaw in (2, -2, 0):
        rig.fault = "deaf"
        rig.simulation.set_reference([0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])
        assert rig.run(30, stopped).stopped
        rig.fault = None
        rig.run(20, rejoined)
    assert "until `consensus-ros resume`" in rig.frame.stopped[1]
    assert rig.simulation.outputs.modes[1] is Mode.LOCKED
    assert not rig.run(30, lambda frame: frame.commands[1].any()).commands[1].any()
    rig.simulation.resume()
    assert rig.run(0.1).stopped  # it must still pass a test turn
    assert not rig.run(15, rejoined).stopped


def test_a_robot_that_passes_test_turns_but_never_follows_the_law_is_stopped():
    initial = {"rpy_deg": [[0, 0, 0], [0, 0, 170]]}
    rig = Rig(robots=2, space="heading", sensing="shared", initial=initial, rate=25)

    def deaf_to_the_law(frame):
        rig.fault = "deaf" if rig.simulation.outputs.modes[1] is Mode.RUNNING else None
        return frame.stopped

    assert "again and again" in rig.run(40, deaf_to_the_law).stopped[1]


@SLOW
def test_stops_that_lie_far_apart_do_not_add_up():
    rig = Rig(robots=2, space="heading", sensing="shared", rate=5, leaders=[0])
    for yaw in (1, -1, 1):
        rig.fault = "deaf"
        rig.simulation.set_reference([0, 0, np.sin(yaw / 2), np.cos(yaw / 2)])
        assert rig.run(30, stopped).stopped
        rig.fault = None
        assert not rig.run(30, rejoined).stopped
        rig.run(301)


def test_a_pose_that_freezes_at_rest_is_found_though_the_robot_only_creeps():
    rig = Rig(sensing="shared", sensor_noise=0.002, rate=10)
    rig.run(10)
    rig.fault = "frozen"
    rig.bodies.travelled[:] = 0
    assert rig.run(900, stopped).stopped
    assert rig.bodies.travelled[1] < np.pi


def test_an_attitude_that_is_too_late_stops_its_robot():
    rig = Rig(sensing="shared", sensor_delay={"attitude": 3, "robots": [1]}, rate=25)
    assert "3.0 s late" in rig.run(30, stopped).stopped[1]
    assert rig.run(30, rejoined).stopped


@SLOW
def test_a_frozen_pose_is_not_taken_for_a_slow_drift():
    rig = Rig(faulty=0, robots=2, sensor_noise=0, sensor_drift=0.002, rate=5)
    rig.run(20)
    rig.fault = "frozen"
    assert "is frozen" in rig.run(900, stopped).stopped[0]


def test_a_key_turns_the_check_off():
    assert Rig("deaf", motion_check=False).run(10, stopped).commands[1].any()


def test_a_paused_robot_is_not_probed():
    rig = Rig("deaf")
    rig.run(10, stopped)
    rig.simulation.pause()
    assert not rig.run(10, lambda frame: frame.commands.any()).commands.any()


@pytest.mark.parametrize("faulty", [0, 3])
def test_a_gyro_that_runs_away_does_not_turn_the_rest(faulty):
    rig = Rig(robots=8, faulty=faulty, sensor_noise=0.005)
    before = rig.run(2 * np.pi / 0.3).states  # by when its error has gone full circle
    rig.fault = "runaway"
    assert np.delete(turns(before, rig.run(20).states), faulty).max() < 0.05
    assert list(rig.frame.stopped) == [faulty]
