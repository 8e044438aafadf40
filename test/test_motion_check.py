"""A robot that does not turn as commanded is stopped, and a healthy one never is."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cases import turns
from faulty import QUARTER, Rig
from support import spread

SLOW = pytest.mark.slow


def stopped(frame):
    return frame.stopped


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
        ("turned", {"space": "pointing"}, "interface."),
        ("deaf", {}, "command_topic"),
        ("deaf", {"space": "heading"}, "command_topic"),
        ("runaway", {}, "interface."),
        ("runaway", {"faulty": 0}, "gyro"),
        ("jumping", {"sensing": "shared", "faulty": 0}, "keeps jumping"),
    ],
)
def test_a_faulty_robot_is_stopped_and_rejoins_when_the_fault_ends(fault, keys, words):
    rig = Rig(fault, **keys)
    assert words in rig.run(15, stopped).stopped[rig.faulty]
    assert not rig.frame.commands[rig.faulty].any()
    assert rig.bodies.travelled[rig.faulty] < np.pi
    before = rig.run(15, lambda frame: not frame.stopped).states
    assert rig.run(2).error < 0.01
    assert list(rig.frame.stopped) == [rig.faulty]
    assert turns(before, rig.frame.states)[rig.frame.working].max() < 0.01
    result = rig.simulation.evaluator.result()
    assert not result.reached
    assert words in str(result)

    rig.fault = None
    assert not rig.run(10, lambda frame: not frame.stopped).stopped
    assert rig.run(30, lambda frame: frame.reached).reached


@SLOW
@pytest.mark.parametrize("space", ["so3", "pointing"])
def test_turned_axes_are_found_within_half_a_turn_from_any_start(space):
    for seed in range(20):
        rig = Rig("turned", space=space, seed=seed)
        assert rig.run(12, stopped).stopped
        assert rig.bodies.travelled[rig.faulty] < np.pi


@SLOW
def test_turned_axes_are_found_on_a_body_that_also_lags_or_is_strong():
    travelled = []
    bodies = [(1, 0.3), (1.5, 0), (1.5, 0.3)]
    for (gain, lag), space, seed in product(bodies, ["so3", "pointing"], range(12)):
        rig = Rig("turned", gain=gain, lag=lag, space=space, seed=seed)
        assert rig.run(15, stopped).stopped
        travelled.append(rig.bodies.travelled[rig.faulty])
    assert np.count_nonzero(np.greater(travelled, np.pi)) <= 5  # the figures of docs/safety.md
    assert max(travelled) < 4.1


@SLOW
@pytest.mark.parametrize("seed", range(6))
def test_a_body_whose_axes_differ_in_strength_is_not_stopped(seed):
    rig = Rig(gain=[1.5, 1.5, 0.5], lag=0.3, robots=5, seed=seed, sensor_noise=0.005, rate=25)
    assert not rig.run(12, stopped).stopped


def test_a_pose_that_freezes_at_rest_is_found_though_the_robot_only_creeps():
    rig = Rig(sensing="shared", sensor_noise=0.002, rate=10)
    rig.run(10)
    rig.fault = "frozen"
    rig.bodies.travelled[:] = 0
    assert rig.run(900, stopped).stopped
    assert rig.bodies.travelled[1] < np.pi


@pytest.mark.parametrize("late", [1, 2])
def test_a_late_attitude_is_made_up_for(late):
    rig = Rig(sensor_delay={"attitude": late, "robots": [1]})
    before = rig.run(20, stopped).states
    assert rig.run(1).reached
    assert turns(before, rig.frame.states).max() < 0.01


@pytest.mark.parametrize(("late", "law"), [(3, "resilient"), (1, "estimator")])
def test_an_attitude_that_is_too_late_stops_its_robot(late, law):
    rig = Rig(sensing="shared", law=law, sensor_delay={"attitude": late, "robots": [1]})
    assert f"{late}.0 s late" in rig.run(30, stopped).stopped[1]
    assert rig.run(15, lambda frame: not frame.stopped).stopped


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 6))])
@pytest.mark.parametrize("goal", ["synchronize", "balance"])
@pytest.mark.parametrize(("gain", "lag"), [(0.5, 0), (0.5, 0.3), (1.5, 0), (1.5, 0.3)])
def test_weak_strong_lagging_and_pushed_bodies_are_never_stopped(gain, lag, goal, seed):
    rig = Rig(gain=gain, lag=lag, robots=5, goal=goal, seed=seed, sensor_noise=0.005, rate=25)
    assert not rig.run(12, stopped).stopped
    for speed, seconds in [(0.4, 2), (1.5, 0.5), (10, 0.2)]:
        rig.bodies.push[1] = speed * Rotation.random(random_state=seed).apply([1, 0, 0])
        assert not rig.run(seconds, stopped).stopped
        rig.bodies.push[:] = 0
        assert not rig.run(6, stopped).stopped


@SLOW
@pytest.mark.parametrize("goal", ["synchronize", "balance"])
def test_an_hour_of_noise_and_drift_neither_stops_nor_probes_anybody(goal):
    rig = Rig(robots=4, goal=goal, sensor_noise=0.01, sensor_drift=0.001, rate=10)
    supervisor = rig.simulation.pipeline.supervisor
    assert rig.run(3600, lambda _: supervisor.suspects).time > 3599


@SLOW
@pytest.mark.parametrize("noise", [0, 0.001])
def test_holding_still_against_a_slow_drift_brings_no_test_turn(noise):
    rig = Rig(robots=2, sensor_noise=noise, sensor_drift=0.0025, rate=5)
    supervisor = rig.simulation.pipeline.supervisor
    assert rig.run(700, lambda _: supervisor.suspects).time > 699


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


def spoil_link(rig, sender, receiver, spoil):
    measure = rig.simulation.world.relatives

    def relatives(senders, receivers):
        seen = measure(senders, receivers)
        for link in np.flatnonzero((senders == sender) & (receivers == receiver)):
            seen[link] = spoil(seen[link])
        return seen

    rig.simulation.world.relatives = relatives


def warnings(rig):
    return " ".join(rig.simulation.evaluator.result().warnings)


def askew(seen):
    return (Rotation.from_quat(seen) * QUARTER).as_quat()


def test_a_link_whose_ends_disagree_is_left_out_and_named():
    rig = Rig(robots=5)
    spoil_link(rig, 0, 1, askew)
    assert spread(rig.run(20).states) < 0.01
    assert "robot_1 and robot_0 disagree by 90°" in warnings(rig)


@pytest.mark.parametrize("sight", ["all", {"kind": "ring", "directed": True}])
def test_a_relative_attitude_that_stays_the_same_is_left_out_and_named(sight):
    rig = Rig(robots=5, visibility=sight)
    first = []
    spoil_link(rig, 0, 1, lambda seen: (first or first.append(seen.copy()) or first)[0])
    assert spread(rig.run(20).states) < 0.01
    assert "What robot_1 measures of robot_0 stays the same" in warnings(rig)


def test_a_loop_that_does_not_close_is_named_and_turns_nobody():
    rig = Rig(robots=4, visibility={"kind": "ring", "directed": True})
    spoil_link(rig, 2, 3, askew)
    before = rig.run(15).states
    assert spread(before) < 0.01
    assert turns(before, rig.run(5).states).max() < 0.01
    assert "loop of links through robot_2 and robot_3 fails to close" in warnings(rig)
