"""A healthy robot is never stopped, however far its drive is from a linear and prompt one."""

import re

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from cases import turns
from consensus_ros.control import Mode
from faulty import Rig

SLOW = pytest.mark.slow
SEEDS = [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 3))]
RING = {"robots": 4, "space": "heading", "leaders": [0], "rate": 25}
WEAK = {
    "robots": 2,
    "initial": {"rpy_deg": [[0, 0, 0], [0, 0, 143]]},
    "body": {"kind": "rigid", "max_torque": 0.012},
    "max_angular_acceleration": "unlimited",
}
ROBOTS = {
    "dead band 0.1": ({"drive": {"dead_band": 0.1}}, "min_angular_velocity"),
    "dead band 0.3": ({"drive": {"dead_band": 0.3}}, "min_angular_velocity"),
    "dead band 0.5": ({"drive": {"dead_band": 0.5}, "rate": 50}, "min_angular_velocity"),
    "pushed": ({"space": "so3", "body": {"kind": "kinematic", "rate_bias": 0.07}}, "Something"),
    "slow": ({"drive": {"top_speed": 0.15}}, None),
    "weak": (WEAK, "max_angular_acceleration"),
    "late": ({"body": {"kind": "kinematic", "command_delay": 1}}, "response_time"),
    "rather late": ({"body": {"kind": "kinematic", "command_delay": 0.5}}, "response_time"),
}


def stopped(frame):
    return frame.stopped


def is_testing(rig):
    return Mode.TESTING in rig.simulation.outputs.modes


def rests(rig, goal=None):
    """Over 10 s, by the true attitudes: all are within 0.02 rad of the goal, or of the first."""
    for _ in range(10):
        states = rig.run(1, lambda _: is_testing(rig)).states
        goals = np.broadcast_to(states[0] if goal is None else goal, states.shape).copy()
        if turns(goals, states).max() > 0.02 or is_testing(rig):
            return False
    return True


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ROBOTS)
def test_with_no_key_it_comes_to_rest_and_follows_a_step_a_minute_later(name, seed):
    keys, words = ROBOTS[name]
    rig = Rig(**RING | keys, seed=seed, sensor_noise=0.003 * (seed % 2))
    rig.run(50)
    assert rests(rig)
    goal = (Rotation.from_quat(rig.frame.states[0]) * Rotation.from_rotvec([0, 0, 2])).as_quat()
    rig.simulation.set_reference(goal)
    rig.run(50)
    assert rests(rig, goal)
    assert not rig.ever_stopped
    assert words in rig.warnings if words else "stopped" not in rig.warnings
    assert "ned" not in rig.warnings.split()


@pytest.mark.parametrize("name", ["dead band 0.3", "weak", "late"])
def test_following_the_advice_reaches_the_goal_sooner_and_with_no_test_turn(name):
    keys = {"robots": 4, "space": "heading", "rate": 25} | ROBOTS[name][0]
    first = Rig(**keys)
    assert first.run(60, lambda frame: frame.reached).reached
    advice = {}
    for text in re.findall(r"per_robot: (\{.*?\}\})", first.warnings):
        advice |= yaml.safe_load(text)
    second = Rig(**keys, per_robot=advice)
    assert second.run(first.frame.time - 1, lambda f: f.reached or is_testing(second)).reached
    assert turns(second.frame.states[:-1], second.frame.states[1:]).max() < 0.02


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("speed", "seconds", "is_held"), [(0.5, 2, False), (0.5, 2, True), (1, 3, True), (0, 4, True)]
)
def test_a_person_or_a_wall_gets_no_robot_stopped_and_no_advice(speed, seconds, is_held, seed):
    rig = Rig(**RING, seed=seed)
    rig.run(1 if speed == 0 else 6)
    rig.fault = "deaf" if is_held else None
    rig.bodies.push[1, 2] = speed
    rig.run(seconds)
    rig.fault = None
    rig.bodies.push[:] = 0
    rig.run(20)
    assert rests(rig)
    assert not rig.ever_stopped
    assert not rig.warnings


def test_a_pushed_robot_is_held_through_its_test_turn_and_rests_when_the_push_ends():
    rig = Rig(robots=2, initial={"rpy_deg": [[0, 0, 0]] * 2}, rate=25)
    rig.bodies.push[1] = [0.04, 0.04, 0.04]
    furthest = max(turns(*rig.run(0.2).states[:, None]).max() for _ in range(100))
    assert furthest < 0.2  # left alone for the test, it would drift by 0.5 rad
    assert rests(rig)
    rig.bodies.push[:] = 0
    rig.run(10)
    assert rests(rig)
    assert not rig.ever_stopped


def test_a_test_turn_on_top_of_a_holding_command_keeps_to_the_speed_limit():
    rig = Rig(robots=2, space="heading", max_angular_velocity=0.3, rate=25)
    rig.bodies.push[1, 2] = 0.12
    assert max(np.abs(rig.run(0.04).commands).max() for _ in range(1000)) <= 0.3 + 1e-9
    assert "Something turns it" in rig.warnings


@pytest.mark.parametrize("yaw", [-170, 170])
def test_a_slow_robot_that_turns_against_a_push_is_not_stopped_and_is_advised_no_key(yaw):
    initial = {"rpy_deg": [[0, 0, 0], [0, 0, yaw]]}
    rig = Rig(robots=2, space="heading", initial=initial, drive={"top_speed": 0.11}, rate=25)
    rig.bodies.push[1, 2] = 0.045
    rig.run(80)
    assert rests(rig)
    assert not rig.ever_stopped
    assert "per_robot" not in rig.warnings


def test_a_push_that_was_learned_raises_no_doubt_during_a_pause():
    rig = Rig(robots=2, space="heading", rate=25)
    rig.bodies.push[1, 2] = 0.1
    rig.run(25)
    rig.simulation.pause()
    rig.bodies.push[:] = 0
    rig.run(10)
    rig.simulation.resume()
    rig.run(0.1)
    assert not is_testing(rig)


def test_a_sensor_that_freezes_is_still_found_once_a_dead_band_has_been_learned():
    rig = Rig(**RING, sensing="shared", drive={"dead_band": 0.3})
    rig.run(30)
    rig.fault = "frozen"
    rig.bodies.travelled[:] = 0
    rig.simulation.set_reference([0, 0, 1, 0])
    assert "is frozen" in rig.run(15, stopped).stopped[1]
    assert rig.bodies.travelled[1] < np.pi


@pytest.mark.parametrize(("ramp", "dead_band"), [(3, 0.2), (0.5, 0.3)])
def test_a_drive_that_smooths_pulses_away_rests_as_near_as_the_law_brings_it(ramp, dead_band):
    rig = Rig(**RING | {"robots": 2})
    advance, smoothed = rig.bodies.advance, np.zeros((2, 3))

    def smooth_and_stick(states, commands, dt):
        smoothed[:] += np.clip(commands - smoothed, -ramp * dt, ramp * dt)
        return advance(states, smoothed * (np.abs(smoothed) > dead_band), dt)

    rig.bodies.advance = smooth_and_stick
    before = rig.run(70).states
    assert rig.run(20, lambda _: is_testing(rig)).time > 89
    assert turns(before, rig.frame.states).max() < 0.01
    assert turns(*rig.frame.states[:, None]) < 1.3 * dead_band / 3.5
    assert not rig.ever_stopped


@pytest.mark.parametrize("law", ["estimator", "gradient", "vicsek"])
def test_a_late_attitude_calms_a_law_that_does_not_make_up_for_it(law):
    late = {"attitude": 1, "robots": [1]}
    rig = Rig(law=law, space="heading", sensing="shared", sensor_delay=late, rate=25)
    rig.run(60)
    assert rests(rig)
    assert not rig.ever_stopped


@pytest.mark.parametrize("late", [1, 2])
def test_a_late_attitude_is_made_up_for(late):
    rig = Rig(sensor_delay={"attitude": late, "robots": [1]})
    before = rig.run(20, stopped).states
    assert rig.run(1).reached
    assert turns(before, rig.frame.states).max() < 0.01


@SLOW
@pytest.mark.parametrize("seed", range(6))
def test_a_body_whose_axes_differ_in_strength_is_not_stopped(seed):
    rig = Rig(gain=[1.5, 1.5, 0.5], lag=0.3, robots=5, seed=seed, sensor_noise=0.005, rate=25)
    assert not rig.run(12, stopped).stopped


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
    assert rig.run(3600, lambda _: supervisor.suspects.by_row).time > 3599


@SLOW
@pytest.mark.parametrize("noise", [0, 0.001])
def test_holding_still_against_a_slow_drift_brings_no_test_turn(noise):
    rig = Rig(robots=2, sensor_noise=noise, sensor_drift=0.0025, rate=5)
    supervisor = rig.simulation.pipeline.supervisor
    assert rig.run(700, lambda _: supervisor.suspects.by_row).time > 699
