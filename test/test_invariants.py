"""A neighbour with a bug is left out and named, and a sound one never is.

The faulty reports are written with the wire format's formulas, and not with the law's code.
"""

import numpy as np
import pytest
from histories import Tampered
from scipy.spatial.transform import Rotation

from cases import turns
from consensus_ros import make_scenario
from consensus_ros.laws.resilient.memory import STRIKES
from support import angles_from, spread

SLOW = pytest.mark.slow
NAMES = 2**17
ROBOT_2 = NAMES - 1 - 2**15  # its name in the election
ONE_WAY = {"kind": "path", "directed": True}


def swarm(**keys):
    defaults = {"robots": 6, "graph": "ring", "space": "heading", "rate": 25, "duration": "forever"}
    return Tampered(make_scenario(**defaults | keys))


def turn_estimators(simulation, reports, angle):
    columns = simulation.pipeline.layout.estimator
    shape = simulation.scenario.space.geometry.shape
    matrix = Rotation.from_euler("z", angle).as_matrix()[: shape[0], : shape[0]]
    estimators = reports[:, columns].reshape(-1, *shape)
    return np.einsum("ij,nj...->ni...", matrix, estimators).reshape(-1, np.prod(shape))


def spoil(simulation, robot, angle, rank=None):
    """From now on, this robot's reports have a turned estimator, and perhaps another rank."""
    layout = simulation.pipeline.layout
    began = simulation.evaluator.latest.time if simulation.evaluator.latest else 0

    def tamper(now, senders, reports):
        its = senders == robot
        reports[its, layout.estimator] = turn_estimators(
            simulation, reports[its], angle(now - began)
        )
        if rank:
            reports[its, layout.shared] = rank(now)

    simulation.tamper = tamper


def blamed(simulation):
    return [text.split()[0] for text in simulation.evaluator.warnings if "has a bug" in text]


def assert_rests_without(simulation, robot):
    before, *_, after = (np.delete(frame.states, robot, 0) for frame in simulation.after(15))
    assert turns(before, after).max() < 0.02
    assert spread(after) < 0.02
    assert blamed(simulation) == [f"robot_{robot}"]


@pytest.mark.parametrize("robot", [0, 1], ids=["anchor", "follower"])
@pytest.mark.parametrize(
    "keys",
    [
        {"sensing": "shared"},
        {"space": "so3", "sensor_noise": 0.003},
        {"network": {"loss": 0.3, "delay": 0.1}},
        pytest.param({"robots": 24}, marks=SLOW),
        pytest.param({"graph": {"kind": "ring", "directed": True}}, marks=SLOW),
    ],
    ids=["shared", "so3", "lossy", "long", "one-way"],
)
def test_an_estimator_that_turns_does_not_spin_the_rest(keys, robot):
    simulation = swarm(**keys)
    simulation.after(8)
    spoil(simulation, robot, lambda seconds: 0.2 * seconds)
    simulation.after(25)
    assert_rests_without(simulation, robot)


def test_an_anchor_that_only_creeps_is_found_too():
    simulation = swarm()
    spoil(simulation, 0, lambda seconds: 0.01 * seconds)
    simulation.after(20)
    assert_rests_without(simulation, 0)


def test_a_turning_estimator_under_the_lowest_rank_is_not_averaged_in():
    simulation = swarm()
    lowest = [ROBOT_2, ROBOT_2, 0, 0, 0]
    spoil(simulation, 2, lambda seconds: 0.2 * seconds, lambda _: lowest)
    simulation.restart(2)
    simulation.paused[2] = True
    simulation.after(20)
    assert_rests_without(simulation, 2)


def test_a_follower_that_turns_its_estimator_does_not_take_others_from_the_leader():
    simulation = swarm(leaders=[0])
    simulation.set_reference([0, 0, 0, 1])
    simulation.after(8)
    spoil(simulation, 1, lambda seconds: 0.2 * seconds)
    simulation.after(12)
    assert_rests_without(simulation, 1)
    assert angles_from([0, 0, 0, 1], simulation.step().states).max() < 0.01


def test_a_robot_whose_bug_has_ended_is_let_in_again():
    simulation = swarm(graph="path")
    spoil(simulation, 2, lambda seconds: 0.2 * seconds)
    simulation.after(20)
    simulation.tamper = None
    assert spread(simulation.after(20)[-1].states) < 0.01
    assert not simulation.outputs.health.faults


@pytest.mark.parametrize("leaders", [[], [0]], ids=["no leader", "a leader at rest"])
@pytest.mark.parametrize(
    "rank",
    [
        [2**49 + ROBOT_2, ROBOT_2, 0, 0, 0],
        [(64 + 63) * NAMES + ROBOT_2, ROBOT_2, -1, 0, 0],
        [(64 + 12) * NAMES + ROBOT_2, ROBOT_2, 0, 0, 0],
        [(2**20 * 128) * NAMES + ROBOT_2, ROBOT_2, 0, 0, 0],
        [(64 + 12) * NAMES + 5, 5, 0, 0, 0],
        [(64 + 12) * NAMES + 0.5, 5, -1, 0, 0],
        [(64 + 12) * NAMES + 5, 2**45, -1, 0, 0],
        [(64 + 12) * NAMES + 5, 5, -1, 1, 0],
        [(64 + 12) * NAMES + 5, 5, -1, 0, 1e6],
    ],
    ids=[
        "huge",
        "seniority",
        "plausible",
        "term",
        "another's anchor",
        "fraction",
        "election",
        "claim",
        "averaging",
    ],
)
def test_a_burst_with_a_high_rank_moves_nobody(rank, leaders):
    simulation = swarm(robots=4, sensing="shared", leaders=leaders, rate=10)
    before = simulation.after(8)[-1].states
    spoil(simulation, 2, lambda _: 2.0, lambda _: rank)
    frames = simulation.after(1)
    simulation.tamper = None
    frames += simulation.after(12)
    assert max(turns(before, frame.states).max() for frame in frames) < 1e-3
    assert blamed(simulation) == ["robot_2"]


@pytest.mark.parametrize("robot", [0, 2], ids=["anchor", "follower"])
def test_a_burst_that_only_raises_the_seniority_moves_nobody(robot):
    simulation = swarm(rate=10)
    before = simulation.after(8)[-1].states
    rank = simulation.pipeline.guidance.memory.ranks[[robot]]
    numbers = [(64 + 15) * NAMES + NAMES - 1, NAMES - 1, rank.heartbeat[0] * NAMES - robot, 0, 0]
    spoil(simulation, robot, lambda _: 2.0, lambda _: numbers)
    frames = simulation.after(0.5)
    simulation.tamper = None
    frames += simulation.after(12)
    assert max(turns(before, frame.states).max() for frame in frames) < 1e-3
    assert blamed(simulation) == [f"robot_{robot}"]


def test_a_seized_rank_that_outlasts_its_ban_is_named_and_the_swarm_rests():
    simulation = swarm(robots=4, sensing="shared", rate=10)
    simulation.after(8)
    layout = simulation.pipeline.layout

    def seize(now, senders, reports):
        reports[senders == 2, layout.estimator] = -swarms
        reports[senders == 2, layout.shared] = [
            76 * NAMES + ROBOT_2,
            ROBOT_2,
            now // 0.5 * NAMES,
            0,
            0,
        ]

    swarms = simulation.pipeline.guidance.memory.estimators[0].copy()
    simulation.tamper = seize
    simulation.after(12)
    assert_rests_without(simulation, 2)


def test_an_estimator_that_turns_in_steps_is_found_too():
    simulation = swarm(rate=10)
    spoil(simulation, 0, lambda seconds: 0.6 * (seconds // 3))
    simulation.after(30)
    assert_rests_without(simulation, 0)


def test_new_terms_do_not_excuse_a_robot_that_is_no_leader():
    simulation = swarm(leaders=[0], rate=10)
    simulation.after(5)
    rising = lambda now: [(now // 2 * 128) * NAMES + ROBOT_2, ROBOT_2, now // 0.5 * NAMES, 0, 0]  # noqa: E731
    spoil(simulation, 2, lambda seconds: 0.2 * seconds, rising)
    simulation.paused[2] = True
    simulation.after(20)
    assert_rests_without(simulation, 2)


def test_a_steady_wrong_estimator_is_reported_in_a_shared_frame():
    simulation = swarm(sensing="shared")
    spoil(simulation, 1, lambda _: 1.0)
    simulation.after(10)
    assert "robot_1 and robot_0 stay 57° apart" in " ".join(simulation.evaluator.warnings)


@pytest.mark.parametrize(
    "keys",
    [
        {"robots": 24, "sensor_noise": 0.05, "space": "so3", "rate": 10},
        {"sensor_drift": 0.03, "sensor_noise": 0.005},
        {"sensor_outliers": 0.2, "sensor_mount_error": 0.05, "network": {"loss": 0.5}},
        {"robots": 32, "graph": {"kind": "random", "directed": True, "probability": 0.03}},
    ],
    ids=["noise", "drift", "outliers", "sparse"],
)
def test_bad_sensors_and_links_are_not_taken_for_a_bug(keys):
    simulation = swarm(**keys)
    simulation.after(40)
    assert not blamed(simulation)


@pytest.mark.parametrize(
    "angle",
    [
        lambda time: 0.16 * np.sin(np.pi * time),
        lambda time: 0.09 * int(time),
        lambda time: 0.07 * (int(time) % 2),
        lambda time: 0.08 * time,
        lambda time: 0.015 * int(time),
    ],
    ids=["joystick", "keys", "to and fro", "slow", "small steps"],
)
def test_no_way_of_steering_is_taken_for_a_bug(angle):
    simulation = swarm(leaders=[0], graph="path")
    for step in range(25 * 20):
        goal = Rotation.from_euler("z", angle(step / 25)).as_quat()
        simulation.set_reference(goal)
        simulation.step()
        assert simulation.pipeline.guidance.memory.watches.strikes.max() < STRIKES
    assert not simulation.evaluator.warnings


def test_the_swarm_follows_a_robot_that_hears_nobody_and_is_turned_by_hand():
    simulation = swarm(graph=ONE_WAY, motion_check=False)
    world = simulation.world
    advance = world.advance
    by_hand = np.outer(np.eye(6)[0], [0, 0, 0.2])
    world.advance = lambda rates, *rest: advance(rates + by_hand, *rest)
    assert spread(simulation.after(30)[-1].states) < 0.1
    assert not blamed(simulation)
