"""Leaders and formations. The expected attitudes are SciPy's."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cases import turns
from consensus_ros import ScenarioError, Simulation, check, make_scenario, simulate
from consensus_ros.viewing.figure import angles_to_mean, draw
from support import angles_from, imbalance, spread

RING = {"robots": 6, "graph": "ring", "stop_early": False, "duration": "forever"}
ONE_WAY = {"kind": "ring", "directed": True}
HERE = Rotation.from_rotvec([0.5, -1, 2])
THERE = Rotation.from_rotvec([-1, 0.3, 0])
every_space = pytest.mark.parametrize("space", ["so3", "heading", "pointing"])


def swarm(**keys):
    return Simulation(make_scenario(**RING | keys))


def after(simulation, seconds):
    return [simulation.step() for _ in range(round(50 * seconds))][-1]


def off(frame, target):
    return angles_from(target.as_quat(), frame.states[frame.alive]).max()


@every_space
@pytest.mark.parametrize(
    "graph",
    ["ring", ONE_WAY, {"kind": "random", "probability": 0.3, "directed": True}],
    ids=["ring", "one-way", "random"],
)
def test_a_formation_follows_a_step_and_turns_as_one_body(space, graph):
    angles = [0, 30, 60, 120, 180, -90]
    rows = [
        [20 * k * (space != "heading"), 10 * k * (space != "heading"), a]
        for k, a in enumerate(angles)
    ]
    offsets = Rotation.from_euler("xyz", rows, degrees=True)
    simulation = swarm(space=space, graph=graph, leaders=[4], formation={"rpy_deg": rows})
    start, rate = (
        (Rotation.from_euler("z", 2), [0, 0, 0.2])
        if space == "heading"
        else (HERE, [0.12, 0, 0.16])
    )

    def miss(frame, attitude):
        errors = Rotation.from_quat(frame.states).as_matrix() - (attitude * offsets).as_matrix()
        return np.abs(errors[..., : 1 if space == "pointing" else 3]).max()

    assert after(simulation, 7).error < 0.01
    simulation.set_reference(start.as_quat())
    assert miss(after(simulation, 7), start) < 0.01
    simulation.set_reference(start.as_quat(), rate=rate)
    frame = after(simulation, 6)
    assert miss(frame, Rotation.from_rotvec(np.multiply(rate, frame.time - 14)) * start) < 0.03
    assert frame.error < 0.03


def test_a_step_keeps_to_the_rate_and_acceleration_limits():
    simulation = swarm(leaders=[2], max_angular_velocity=0.5, max_angular_acceleration=0.3)
    simulation.set_reference(HERE.as_quat())
    commands = np.array([simulation.step().commands for _ in range(600)])
    assert np.linalg.norm(commands, axis=-1).max() <= 0.5 + 1e-9
    assert np.linalg.norm(np.diff(commands, axis=0), axis=-1).max() <= 0.3 / 50 + 1e-9
    assert off(simulation.step(), HERE) < 0.01


@pytest.mark.parametrize("end", ["stale", "fails"])
def test_when_the_reference_ends_the_swarm_stops_together_and_another_leader_can_take_over(end):
    events = [{"at": 8, "fail": 1}] * (end == "fails")
    simulation = swarm(leaders=[1, 4], events=events, sensor_noise=0.002)
    simulation.set_reference(HERE.as_quat(), rate=[0, 0.2, 0])
    before = after(simulation, 8)
    if end == "stale":
        simulation.set_reference(None)
    still = after(simulation, 5)
    assert turns(before.states, still.states).max() < 0.3
    assert spread(still.states[still.alive]) < 0.01
    assert turns(still.states, after(simulation, 2).states).max() < 0.005
    simulation.set_reference(THERE.as_quat(), leader="robot_4")
    assert off(after(simulation, 5), THERE) < 0.01


@pytest.mark.parametrize("leaders", [[1, 4], [4, 1]])
def test_of_two_leaders_that_disagree_the_first_wins_with_a_warning(leaders):
    simulation = swarm(leaders=leaders, network={"loss": 0.3, "delay": 0.1})
    simulation.set_reference(THERE.as_quat(), leaders[1])
    assert off(after(simulation, 7), THERE) < 0.01
    simulation.set_reference(HERE.as_quat(), leaders[0])
    after(simulation, 6)
    assert max(off(simulation.step(), HERE) for _ in range(500)) < 0.01
    (warning,) = simulation.evaluator.result().warnings
    assert f"robot_{leaders[0]} comes first, and wins" in warning
    simulation.set_reference(None, leaders[0])
    assert off(after(simulation, 7), THERE) < 0.01


@pytest.mark.parametrize("is_still_sent", [True, False])
def test_a_jump_of_the_leaders_frame_turns_the_swarm_only_while_a_reference_is_sent(is_still_sent):
    simulation = swarm(leaders=[0])
    world = simulation.world
    sent = world.in_own_frame(0, HERE.as_quat())
    world.in_own_frame = lambda robot, attitude: sent  # as from a node that knows of no jump
    simulation.set_reference(HERE.as_quat())
    after(simulation, 8)
    if not is_still_sent:
        simulation.set_reference(None)
        after(simulation, 2)
    world.frames[0] = (Rotation.from_quat(world.frames[0]) * THERE).as_quat()
    assert off(after(simulation, 15), THERE.inv() * HERE if is_still_sent else HERE) < 0.01


def test_a_failed_robot_leaves_a_gap_and_a_formation_can_change():
    simulation = swarm(space="heading", formation="even", events=[{"at": 7, "fail": 0}])
    before = after(simulation, 7).states
    assert turns(before, after(simulation, 8).states).max() < 1e-3
    assert turns(before, np.roll(before, 1, axis=0)) == pytest.approx(np.pi / 3, abs=1e-3)
    simulation.change(formation={"angles_deg": [0, 0, 0, 90, 90, 90]})
    states = after(simulation, 6).states
    assert turns(states[1:-1], states[2:]) == pytest.approx([0, np.pi / 2, 0, 0], abs=1e-3)


def test_axes_can_take_a_formation_during_a_run():
    simulation = swarm(space="pointing")
    after(simulation, 5)
    simulation.change(formation="even")
    assert (
        np.linalg.norm(Rotation.from_quat(after(simulation, 7).states).apply([1, 0, 0]).mean(0))
        < 1e-3
    )


@pytest.mark.parametrize(
    ("space", "count", "degrees"),
    [
        ("pointing", 2, 180),
        ("pointing", 4, 109.47),
        ("pointing", 6, 90),
        ("pointing", 12, 63.43),
        ("so3", 2, 180),
        ("so3", 4, 180),
        ("so3", 5, 151.04),
    ],
)
def test_an_even_formation_is_the_known_best(space, count, degrees):
    """The tetrahedron, the octahedron and the icosahedron; and the simplex in quaternions."""
    offsets = Rotation.from_quat(
        make_scenario(robots=count, graph="ring", space=space, formation="even").formation
    )
    if space == "so3":
        angles = [(a.inv() * b).magnitude() for a, b in itertools.combinations(offsets, 2)]
    else:
        angles = [
            np.arccos(max(a @ b, -1))
            for a, b in itertools.combinations(offsets.apply([1, 0, 0]), 2)
        ]
    assert np.degrees(min(angles)) == pytest.approx(degrees, abs=0.5)


@pytest.mark.parametrize("count", [4, 7, 30, 500])
def test_an_even_formation_has_its_centroid_at_the_centre(count):
    keys = {"robots": count, "graph": "ring", "formation": "even"}
    assert imbalance(make_scenario(**keys).formation) < 1e-6
    axes = Rotation.from_quat(make_scenario(**keys, space="pointing").formation).apply([1, 0, 0])
    assert np.linalg.norm(axes.mean(axis=0)) < 1e-6


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"formation": {"angles_deg": [0, 90]}}, "a list of 6 rows"),
        ({"formation": "even", "goal": "balance"}, "needs goal: synchronize"),
        ({"leaders": [0], "law": "gradient"}, "gradient law cannot use it"),
        ({"leaders": [0], "space": "circle"}, "needs space so3"),
        ({"leaders": ["nobody"]}, '"nobody"'),
        ({"space": "heading", "formation": {"rpy_deg": [[5, 0, 0]] * 6}}, "only yaws"),
        ({"events": [{"at": 0, "reference": "none"}]}, "not in leaders"),
    ],
)
def test_what_cannot_be_steered_is_refused(keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        swarm(**keys)


def test_a_bad_reference_from_python_is_refused():
    with pytest.raises(ScenarioError, match="unit quaternion"):
        swarm(leaders=[0]).set_reference([0, 0, 0, 0])


def test_check_suggests_a_formation_and_warns_of_a_leader_that_is_not_heard():
    def warnings(**keys):
        return " ".join(text for text, warning in check(make_scenario(**RING | keys)) if warning)

    assert "formation: even" in warnings(graph=ONE_WAY, goal="balance")
    assert "can follow robot_2" in warnings(graph={"kind": "path", "directed": True}, leaders=[2])
    assert not warnings(graph=ONE_WAY, formation="even", leaders=[2])


def test_a_recording_and_its_figure_keep_the_reference_and_the_formation(tmp_path):
    pytest.importorskip("rosbags", reason="rosbags is not installed: pip install '.[record]'")
    from consensus_ros.recording.recorder import Recorder
    from consensus_ros.recording.replay import read_recording

    events = [{"at": 1, "reference": {"rpy_deg": [10, 20, 30]}}, {"at": 6, "reference": "none"}]
    scenario = make_scenario(robots=4, graph="ring", formation="even", leaders=[1], events=events)
    with Recorder(tmp_path, scenario) as recorder:
        result = simulate(scenario, [recorder])
        recorder.finish(result)
    replayed = read_recording(tmp_path)
    assert replayed.summary() == result.summary()
    assert result.headline.startswith("Reached: 4 robots took their formation")
    assert angles_to_mean(replayed).max(axis=1) == pytest.approx(result.errors, abs=1e-7)
    assert draw(replayed).axes[1].get_ylabel() == "angle from its place (°)"


def test_the_angles_of_a_swarm_that_balances_do_not_jump():
    result = simulate(make_scenario(robots=6, graph="ring", goal="balance"))
    assert np.abs(np.diff(angles_to_mean(result), axis=0)).max() < 0.021
