import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, make_scenario, simulate
from consensus_ros.laws import LAWS

both_sensings = pytest.mark.parametrize("sensing", ["relative", "shared"])
TILTED = [[20, -15, 0], [-30, 10, 100], [5, 25, -120], [170, 0, 40]]


@both_sensings
@pytest.mark.parametrize("law", LAWS)
def test_roll_and_pitch_do_not_disturb_heading(sensing, law):
    def first_commands(rpy):
        keys = {"space": "heading", "sensing": sensing, "law": law, "initial": {"rpy_deg": rpy}}
        simulation = Simulation(make_scenario(robots=3, graph="ring", **keys))
        simulation.world.advance = lambda *_: None
        return np.array([simulation.step().commands for _ in range(20)])

    level = first_commands([[0, 0, yaw] for _, _, yaw in TILTED[:3]])
    assert np.abs(level[..., 2]).max() > 0.1
    assert not level[..., :2].any()
    assert first_commands(TILTED[:3]) == pytest.approx(level, abs=1e-9)


@both_sensings
@pytest.mark.parametrize(("goal", "resultant"), [("synchronize", 1), ("balance", 0)])
def test_tilted_vehicles_reach_their_goal_in_yaw(sensing, goal, resultant):
    keys = {"sensing": sensing, "goal": goal, "initial": {"rpy_deg": TILTED}}
    result = simulate(make_scenario(robots=4, graph="ring", space="heading", **keys))
    yaws = Rotation.from_quat(result.states[-1]).as_euler("xyz")[:, 2]
    assert abs(np.exp(1j * yaws).mean()) == pytest.approx(resultant, abs=0.01)


@both_sensings
@pytest.mark.parametrize(("goal", "resultant"), [("synchronize", 1), ("balance", 0)])
def test_pointing_aims_one_axis_and_leaves_the_spin_free(sensing, goal, resultant):
    axis = np.array([0, 0.6, 0.8])
    frames = []
    space = {"kind": "pointing", "axis": 5 * axis}
    simulate(
        make_scenario(robots=4, graph="ring", space=space, sensing=sensing, goal=goal),
        [frames.append],
    )
    aims = Rotation.from_quat(frames[-1].states).apply(axis)
    assert np.linalg.norm(aims.mean(0)) == pytest.approx(resultant, abs=0.01)
    assert np.array([frame.commands for frame in frames]) @ axis == pytest.approx(0, abs=1e-12)


def test_points_give_the_initial_aims():
    points = [[0, 0, 1], [-1, 0, 0], [1, 0, 0]]
    scenario = make_scenario(robots=3, graph="ring", space="pointing", initial={"points": points})
    assert Rotation.from_quat(scenario.initial).apply([1, 0, 0]) == pytest.approx(np.array(points))
