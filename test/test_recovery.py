"""Whatever has happened before, the swarm follows a leader that can reach it, or else rests."""

import numpy as np
import pytest
from histories import Tampered, recovery
from scipy.spatial.transform import Rotation

from cases import turns
from consensus_ros import make_scenario

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]
LEVEL = [0, 0, 0, 1]
ONE_WAY = {"kind": "path", "directed": True}
GAPS = {"kind": "random", "probability": 0.4, "dwell": [0.2, 1], "over": "ring"}
LOSSY = {"loss": 0.3, "delay": 0.1}


def swarm(**keys):
    defaults = {"robots": 4, "graph": "ring", "space": "heading", "duration": "forever"}
    return Tampered(make_scenario(**defaults | {"leaders": [0]} | keys))


def yaw(angle):
    return Rotation.from_euler("z", angle).as_quat()


def misses(frames, angle=0.0, rate=0.0):
    """(frames, robots): the true angles from a reference that was at `angle` at the time zero."""
    states = np.array([frame.states for frame in frames])
    goals = angle + rate * np.array([frame.time for frame in frames])
    yaws = Rotation.from_quat(states.reshape(-1, 4)).as_rotvec()[:, 2].reshape(len(frames), -1)
    return np.abs(np.angle(np.exp(1j * (yaws - goals[:, None]))))


def links_of(robot, count=4):
    return frozenset(pair for k in range(count) for pair in [(robot, k), (k, robot)])


@pytest.mark.parametrize("seconds", [0.1, 2, 6, 15])
def test_a_leader_that_restarts_is_followed_though_it_hears_nobody(seconds):
    events = [{"at": 10, "fail": 0}, {"at": 10 + seconds, "recover": 0}]
    simulation = swarm(graph=ONE_WAY, events=events, rate=25)
    simulation.set_reference(LEVEL, rate=0.2)
    simulation.after(20 + seconds)
    assert misses(simulation.after(20), rate=0.2).max() < 0.01


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("space", ["heading", "so3"])
def test_robots_keep_turning_through_the_gaps_of_a_random_graph(space, seed):
    simulation = swarm(robots=6, graph=GAPS, space=space, seed=seed, rate=25)
    simulation.set_reference(LEVEL, rate=0.2)
    simulation.after(25)
    assert misses(simulation.after(60), rate=0.2).max() < 0.05
    assert not simulation.evaluator.warnings


@pytest.mark.parametrize("seed", SEEDS)
def test_a_long_lossy_ring_keeps_up(seed):
    simulation = swarm(robots=24, network=LOSSY, seed=seed)
    simulation.set_reference(LEVEL, rate=0.2)
    simulation.after(12)
    assert misses(simulation.after(40), rate=0.2).max() < 0.05


@pytest.mark.parametrize("seed", SEEDS)
def test_on_a_random_graph_the_swarm_rests_once_its_leader_has_failed(seed):
    simulation = swarm(robots=6, graph=GAPS, seed=seed, events=[{"at": 20, "fail": 0}], rate=25)
    simulation.set_reference(LEVEL, rate=0.2)
    frames = simulation.after(70)[55 * 25 :]
    resting = Rotation.from_quat(frames[0].states[1]).as_rotvec()[2]
    assert misses(frames, resting)[:, 1:].max() < 0.01
    assert not simulation.evaluator.warnings


@pytest.mark.parametrize("graph", ["ring", "path", ONE_WAY], ids=["ring", "path", "one-way"])
@pytest.mark.parametrize("earlier", [0, 2], ids=["its own", "another leader's"])
def test_the_newest_reference_wins_though_its_leader_restarted_out_of_range(graph, earlier):
    simulation = swarm(graph=graph, leaders=[0, 2], rate=25)
    for angle in (1, 2, 0):
        simulation.set_reference(yaw(angle), earlier)
        simulation.after(3)
    simulation.set_reference(None, earlier)
    simulation.lost = links_of(0)
    simulation.restart(0)
    simulation.set_reference(yaw(np.pi / 2), 0)
    simulation.after(2)
    simulation.set_reference(None, 0)
    simulation.after(3)
    simulation.lost = frozenset()
    simulation.after(15)
    assert misses(simulation.after(10), np.pi / 2).max() < 0.01


def test_a_leaders_newest_reference_wins_over_a_swarm_that_averages():
    simulation = swarm(rate=10)
    for angle in (1, 0):
        simulation.set_reference(yaw(angle))
        simulation.after(3)
    simulation.set_reference(None)
    simulation.lost = frozenset((k, 0) for k in range(4))
    simulation.after(1)
    simulation.restart(0)
    simulation.after(8)
    assert simulation.pipeline.guidance.memory.ranks.averaging[1:].all()
    simulation.lost = links_of(0)
    simulation.set_reference(yaw(np.pi / 2))
    simulation.after(2)
    simulation.set_reference(None)
    simulation.after(4)
    simulation.lost = frozenset()
    assert misses(simulation.after(10)[-1:], np.pi / 2).max() < 0.01


@pytest.mark.parametrize("dwell", [1, 3, 5, 9])
@pytest.mark.parametrize(
    "phases", [[[0, 1], [1, 2]], [[0, 1], [1, 2], [2, 3]], [[2, 3], [1, 2], [0, 1]]]
)
def test_the_first_of_two_leaders_wins_though_its_news_comes_seldom(phases, dwell):
    graphs = [{"kind": "edges", "edges": [edge]} for edge in phases]
    graph = {"kind": "sequence", "graphs": graphs, "dwell": dwell}
    last = len(phases)
    simulation = swarm(robots=last + 1, graph=graph, leaders=[0, last], rate=10)
    simulation.set_reference(LEVEL, 0)
    simulation.set_reference(yaw(1.5), last)
    simulation.after(10 + 12 * dwell)
    assert misses(simulation.after(10 + 6 * dwell)).max() < 0.01
    assert "robot_0 comes first, and wins" in " ".join(simulation.evaluator.warnings)


def test_a_leader_that_comes_back_with_an_older_reference_does_not_turn_the_swarm_back():
    simulation = swarm(leaders=[0, 2], rate=25)
    simulation.after(3)
    simulation.lost = links_of(0)
    for leader, angles in [(0, [0.5, 1, 1.5]), (2, [-1])]:
        for angle in angles:
            simulation.set_reference(yaw(angle), leader)
            simulation.after(2)
        simulation.set_reference(None, leader)
        simulation.after(4)
    simulation.lost = frozenset()
    simulation.after(10)
    assert misses(simulation.after(5), -1).max() < 0.01


@pytest.mark.parametrize("is_scheduled", [False, True])
def test_a_second_leader_takes_over_as_quickly_each_time(is_scheduled):
    without = {"kind": "edges", "edges": [[1, 2], [2, 3]]}
    graph = {"kind": "sequence", "graphs": ["ring", without], "dwell": [5, 15]}
    simulation = swarm(graph=graph if is_scheduled else "ring", leaders=[0, 2], rate=25)
    for period in range(6):
        simulation.lost = frozenset()
        for leader in (0, 2):
            simulation.set_reference(yaw(0), leader)
        simulation.after(5)
        simulation.lost = links_of(0)
        simulation.after(0.2 * period)
        for leader in (0, 2):
            simulation.set_reference(yaw(0.3), leader)
        simulation.after(4.5 - 0.2 * period)
        assert misses(simulation.after(0.2))[:, 1:].min() > 0.15, period
        assert misses(simulation.after(10.3)[50:], 0.3).max() < 0.01
    assert not simulation.evaluator.warnings


def test_robots_that_lose_the_first_leader_later_do_not_pull_the_second_back():
    simulation = swarm(robots=12, graph="path", leaders=[0, 1], rate=25)
    simulation.set_reference(LEVEL, 0)
    simulation.set_reference(yaw(2), 1)
    simulation.after(10)
    simulation.lost = links_of(0)
    angles = misses(simulation.after(10), 2)
    assert np.diff(angles[:, 1:], axis=0).max() < 1e-6
    assert np.argmax(angles[:, 1] < 0.1) / 25 < 4 + 2  # the turn itself takes 2 s


@pytest.mark.parametrize("sensing", ["shared", "relative"])
@pytest.mark.parametrize("cause", ["stopped", "no attitude"])
def test_a_swarm_that_was_held_up_in_a_step_finishes_it(cause, sensing):
    simulation = swarm(sensing=sensing, rate=25)
    simulation.set_reference(LEVEL)
    simulation.after(6)
    simulation.set_reference(yaw(3))
    simulation.after(0.5)
    simulation.set_reference(None)
    world = simulation.world
    if cause == "stopped":
        world.advance = lambda *_: None
        assert len(simulation.after(15)[-1].stopped) == 4
        del world.advance
    else:
        world.alive[:] = False
        simulation.after(3)
        world.alive[:] = True
    simulation.after(25)
    assert misses(simulation.after(5), 3).max() < 0.01


@pytest.mark.parametrize("robot", [0, 2])
@pytest.mark.parametrize("was_led", [False, True])
def test_a_newcomer_comes_to_a_swarm_whose_leader_has_no_reference(was_led, robot):
    simulation = swarm(initial={"angles_deg": [0] * 4}, sensing="shared", rate=10)
    simulation.set_reference(LEVEL if was_led else None)
    simulation.after(2)
    simulation.set_reference(None)
    simulation.after(6)
    simulation.kick(robot)
    simulation.restart(robot)
    angles = misses(simulation.after(8))
    assert angles[0, robot] > 0.2
    assert np.delete(angles, robot, axis=1).max() < 1e-3
    assert angles[-1, robot] < 0.01
    assert not simulation.evaluator.warnings


def test_a_robot_that_rejoins_with_another_frame_does_not_turn_the_rest():
    simulation = swarm(rate=25)
    simulation.set_reference(LEVEL)
    simulation.after(6)
    simulation.set_reference(None)
    simulation.world.alive[0] = False
    simulation.after(8)
    simulation.world.frames[0] = (
        Rotation.from_quat(simulation.world.frames[0]) * Rotation.from_euler("z", 2)
    ).as_quat()
    simulation.world.alive[0] = True
    frames = simulation.after(10)
    assert misses(frames)[:, 1:].max() < 0.01
    assert misses(frames)[-1, 0] < 0.01


@pytest.mark.parametrize("robot", [0, 2], ids=["leader", "follower"])
@pytest.mark.parametrize("space", ["heading", "so3", "pointing"])
@pytest.mark.parametrize("angle", [0.3, 2])
def test_a_robot_whose_sensor_restarts_out_of_sight_stands_still(robot, space, angle):
    simulation = swarm(space=space, rate=25)
    simulation.set_reference(LEVEL)
    simulation.after(6)
    simulation.set_reference(None)
    world = simulation.world
    world.alive[robot] = False
    before = simulation.after(2)[-1].states
    simulation.change(graph={"kind": "edges", "edges": [[1, 3]]})
    turn = Rotation.from_euler("z", angle)
    world.frames[robot] = (Rotation.from_quat(world.frames[robot]) * turn).as_quat()
    world.alive[robot] = True
    assert turns(before, simulation.after(5)[-1].states).max() < 0.01


def test_a_leader_whose_sensor_is_zeroed_drops_the_reference_of_its_old_frame():
    simulation = swarm(rate=25)
    simulation.set_reference(LEVEL)
    simulation.after(6)
    simulation.set_reference(None)
    before = simulation.after(0.1)[-1].states  # so the last one is still fresh
    world = simulation.world
    world.frames[0] = (Rotation.from_quat(world.frames[0]) * Rotation.from_euler("z", 2)).as_quat()
    assert max(turns(before, frame.states).max() for frame in simulation.after(5)) < 0.01


@pytest.mark.parametrize("is_led", [True, False])
@pytest.mark.parametrize("election", [0, 2**24])
@pytest.mark.parametrize("graph", [ONE_WAY, "ring"])
def test_a_tree_whose_counters_are_full_does_not_keep_the_swarm(graph, election, is_led):
    simulation = swarm(graph=graph, rate=10)
    simulation.after(5)
    ranks = simulation.pipeline.guidance.memory.ranks
    ranks.term[:], ranks.election[:], ranks.heartbeat[:] = 2**24, election, 2**32
    ranks.claim[1:] = 1
    simulation.restart(0)
    simulation.kick(0)
    if is_led:
        simulation.set_reference(yaw(2))
    frames = simulation.after(30)[-100:]
    goal = 2 if is_led else Rotation.from_quat(frames[-1].states[0]).as_rotvec()[2]
    assert misses(frames, goal).max() < 0.01


def test_a_long_swarm_comes_quickly_to_a_robot_that_cannot_hear():
    simulation = swarm(robots=20, graph="path", leaders=[], rate=10)
    simulation.after(10)
    simulation.lost = frozenset([(18, 19)])
    simulation.restart(19)
    simulation.kick(19)
    deaf = Rotation.from_quat(simulation.after(1)[-1].states[19]).as_rotvec()[2]
    assert misses(simulation.after(1), deaf)[-1, 0] > 0.5
    assert misses(simulation.after(30)[-100:], deaf).max() < 0.01


def test_a_leader_that_hears_nobody_outlasts_a_stale_claim_of_unknown_age():
    assert recovery(40605).seconds < 30


@pytest.mark.parametrize("seed", [31315, 31915])
def test_an_anchor_recovers_though_it_hears_its_own_old_tree_with_a_full_heartbeat(seed):
    assert recovery(seed).seconds < 30


@pytest.mark.parametrize("seed", [20095, 20392, 40597])
def test_a_robot_that_changes_its_own_tree_does_not_blame_the_neighbour_that_it_left(seed):
    assert not recovery(seed).blamed


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 60))]
)
def test_the_swarm_recovers_from_a_random_history(seed):
    outcome = recovery(seed)
    assert outcome.seconds < 30
    assert outcome.worst < 0.2  # a long run of lost reports stops a robot for a moment
    assert not outcome.blamed
