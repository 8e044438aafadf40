"""One seed of each case of benchmarks/resilience.py, and the faults that the simulator can have."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cases import DEGREE, RING, cases, turns
from consensus_ros import ScenarioError, Simulation, make_scenario, simulate
from consensus_ros.simulation.world import World
from support import spread

SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    "space", ["so3", pytest.param("heading", marks=SLOW), pytest.param("pointing", marks=SLOW)]
)
@pytest.mark.parametrize("case", cases(), ids=lambda case: case.name)
def test_the_case_meets_its_targets(case, space):
    figures = dict(zip(case.targets, case.figures(space, seed=1), strict=True))
    assert {name: value for name, value in figures.items() if value > case.targets[name]} == {}


def measured_errors(count, **keys):
    world = World(make_scenario(robots=2, graph="ring", **keys))
    one, other = Rotation.from_quat(world.states)
    measured = world.relatives(np.ones(count, dtype=int), np.zeros(count, dtype=int))
    return ((one.inv() * other).inv() * Rotation.from_quat(measured)).magnitude()


def test_a_mount_error_is_constant_and_at_most_that_of_a_camera_and_a_tag():
    errors = measured_errors(5, sensor_mount_error=0.02)
    assert np.ptp(errors) < 1e-12
    assert 0.001 < errors[0] <= 0.04


def test_outliers_have_their_share_and_their_size():
    errors = measured_errors(5000, sensor_outliers=0.2)
    wild = errors[errors > 1e-6]
    assert len(wild) == pytest.approx(1000, rel=0.1)
    assert (wild.min(), wild.max()) == pytest.approx((0.5, 2), abs=0.02)


def test_a_mount_error_in_degrees_is_refused():
    with pytest.raises(ScenarioError, match=r"0\.0524, if you meant degrees"):
        make_scenario(robots=2, graph="ring", sensor_mount_error=3)


def test_a_camera_that_is_over_two_seconds_late_is_dropped_with_a_warning():
    delay = {"relative": 3, "robots": [1]}
    result = simulate(make_scenario(**RING, sensor_delay=delay))
    assert spread(result.states[-1]) < 0.01
    assert any("robot_1 measures robot_0 3.0 s late" in text for text in result.warnings)


def test_a_swarm_that_starts_synchronized_is_not_moved_by_a_delay():
    keys = {"robots": 5, "graph": "ring", "network": {"delay": 0.1}, "duration": 3}
    result = simulate(make_scenario(**keys, initial={"rpy_deg": [[10, 20, 30]] * 5}))
    assert result.speeds.max() < 1e-6


@given(
    goal=st.sampled_from(["synchronize", "balance"]),
    law=st.sampled_from(["resilient", "resilient", "estimator"]),
    space=st.sampled_from(["so3", "heading", "pointing"]),
    network=st.fixed_dictionaries(
        {"loss": st.sampled_from([0, 0.3]), "delay": st.sampled_from([0, 0.1, 0.3])}
    ),
    sensor_mount_error=st.sampled_from([0, 0.05]),
    sensor_outliers=st.sampled_from([0, 0.2]),
    sensor_delay=st.sampled_from([0, 0.3, {"relative": 1, "robots": [1]}]),
    visibility=st.sampled_from(["all", {"kind": "random", "probability": 0.6, "directed": True}]),
    seed=st.integers(0, 99),
)
def test_private_frames_change_nothing(**keys):
    scenario = make_scenario(robots=5, graph="ring", duration=3, sensor_noise=0.003, **keys)
    one, other = Simulation(scenario), Simulation(scenario)
    other.world.frames = scenario.space.random(np.random.default_rng(7), 5)
    assert turns(one.run().states[-1], other.run().states[-1]).max() < 1e-5


@pytest.mark.parametrize("robot", [0, 1, 4])
@pytest.mark.parametrize("at", [0.1, 1.5, 8])
def test_any_robot_can_fail_at_any_moment(robot, at):
    keys = RING | {"sensor_mount_error": DEGREE, "duration": at + 12}
    result = simulate(make_scenario(**keys, events=[{"at": at, "fail": robot}]))
    assert result.error < 0.03
    assert turns(result.states[-100], result.states[-1]).mean() < 0.006


@pytest.mark.parametrize("robot", [0, 3])
@pytest.mark.parametrize("upset", ["joins", "restarts", "is kicked"])
def test_one_robot_does_not_drag_a_swarm_at_rest(robot, upset):
    away = {"joins": 0, "restarts": 9}.get(upset)
    events = [] if away is None else [{"at": away, "fail": robot}, {"at": 10, "recover": robot}]
    simulation = Simulation(make_scenario(**RING, events=events))
    for _ in range(499):
        before = simulation.step().states
    simulation.kick(robot)
    result = simulation.run()
    moved = [turns(before, states) for states in result.states[result.times > 10][::10]]
    assert np.delete(moved, robot, axis=1).max() < DEGREE
    assert result.error < 0.01


def test_the_swarm_meets_at_its_first_robot():
    result = simulate(make_scenario(robots=8, graph="ring"))
    assert turns(result.states[-1], result.states[0][[0] * 8]).max() < 1e-3


def test_balancing_screens_outliers_and_brakes():
    body = {"kind": "rigid", "inertia": [1, 1, 1], "max_torque": 0.1}
    keys = RING | {"goal": "balance", "sensor_outliers": 0.2, "body": body, "duration": 40}
    assert simulate(make_scenario(**keys)).errors[-250:].max() < 0.01
