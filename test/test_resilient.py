"""A few seeds of each target. benchmarks/resilience.py runs twenty."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Resilient, Simulation, make_scenario, simulate
from consensus_ros.control import Controller
from stepping import alone, arriving
from support import every_manifold, imbalance, spread

NOISE = np.radians(0.5)
RING = {"robots": 8, "graph": "ring"}
LOSSY = {**RING, "goal": "balance", "network": {"loss": 0.3, "delay": 0.1}, "duration": 120}
both_goals = pytest.mark.parametrize("goal", ["synchronize", "balance"])


def final(**keys):
    result = simulate(make_scenario(**keys))
    return [q for name, q in result.final.items() if name not in result.failed]


def test_it_is_the_default():
    assert make_scenario(**RING).law == Resilient()


@every_manifold
@both_goals
def test_it_reaches_both_goals_on_every_manifold_over_a_lossy_radio(manifold, goal):
    assert simulate(make_scenario(**LOSSY | {"goal": goal, "space": manifold})).reached


@pytest.mark.parametrize("count", [8, 32, 128])
def test_synchronization_does_not_slow_down_with_the_swarm(count):
    graph = {"kind": "random", "directed": True, "probability": 2 / (count - 1), "dwell": 0.5}
    assert simulate(make_scenario(robots=count, graph=graph)).time < 7


@pytest.mark.parametrize("yaws", [range(0, 360, 45), [0, 180]])
@pytest.mark.parametrize("space", ["so3", "heading", "pointing"])
def test_ties_are_broken(yaws, space):
    initial = {"rpy_deg": [[0, 0, yaw] for yaw in yaws]}
    assert simulate(
        make_scenario(robots=len(yaws), graph="ring", space=space, initial=initial)
    ).reached


def test_a_synchronized_swarm_can_balance():
    assert imbalance(final(**RING, goal="balance", initial={"rpy_deg": [[0, 0, 0]] * 8})) < 0.01


@both_goals
def test_a_robot_that_hears_nobody_stays_still(goal):
    graph = {"kind": "edges", "edges": []}
    assert not simulate(make_scenario(robots=4, graph=graph, goal=goal, duration=1)).speeds.any()


@pytest.mark.parametrize("space", ["so3", "heading", "pointing"])
def test_the_swarm_joins_a_robot_that_only_sends(space):
    one_way = {"kind": "path", "directed": True}
    result = simulate(make_scenario(robots=4, graph=one_way, space=space, duration=15))
    assert result.reached
    assert result.final["robot_0"] == pytest.approx(result.initial["robot_0"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"robots": 64, "graph": "star"},
        {"robots": 12, "graph": "star", "network": {"delay": 0.5}},
        {"robots": 12, "graph": "star", "network": {"delay": 0.1, "loss": 0.3}, "rate": 200},
        {"robots": 16, "graph": "complete", "network": {"delay": 0.3}},
    ],
)
def test_many_links_into_one_robot_do_not_upset_balancing(keys):
    assert simulate(make_scenario(goal="balance", duration=30, **keys)).reached


def test_rigid_bodies_stay_within_a_degree_on_a_bad_radio():
    keys = {"network": {"loss": 0.5, "delay": 0.2}, "sensor_noise": NOISE, "body": "rigid"}
    result = simulate(make_scenario(**RING, **keys, stop_early=False, duration=35))
    assert max(map(spread, result.states[result.times > 20])) < np.radians(1)


@pytest.mark.slow
def test_loss_and_delay_stall_the_published_balancing_but_not_this():
    assert imbalance(final(**LOSSY, tolerance=1e-3)) < 1e-3
    assert imbalance(final(**LOSSY, law="estimator")) > 0.03


@pytest.mark.parametrize("returns", [False, True])
def test_the_live_robots_balance_when_one_fails(returns):
    events = [{"at": 10, "fail": 3}] + [{"at": 20, "recover": 3}] * returns
    attitudes = final(**LOSSY, sensor_noise=NOISE, events=events, tolerance=5e-3)
    assert len(attitudes) == 7 + returns
    assert imbalance(attitudes) < 5e-3


@pytest.mark.slow
@both_goals
def test_a_swarm_that_is_cut_in_two_and_joined_reaches_its_goal_again(goal):
    simulation = Simulation(make_scenario(**LOSSY | {"goal": goal}))

    def error_after(seconds):
        return [simulation.step().error for _ in range(50 * seconds)][-1]

    assert error_after(25) < 0.01
    simulation.change(graph={"kind": "edges", "edges": [[k, k + 1] for k in range(7) if k != 1]})
    for robot in range(2):  # a pair can neither find the others' attitude nor balance SO(3)
        simulation.world.kick(robot)
        simulation.pipeline.forget([robot])
    assert error_after(20) > 0.1
    simulation.change(graph="ring")
    assert error_after(40) < 0.01


@pytest.mark.slow
@both_goals
def test_noise_and_drift_neither_fade_nor_swell_the_estimators(goal):
    keys = {"goal": goal, "sensor_noise": NOISE, "sensor_drift": 1e-3, "rate": 10}
    simulation = Simulation(make_scenario(**LOSSY | keys))
    errors = [simulation.step().error for _ in range(6000)]
    assert max(errors[1000:]) < 0.03
    sizes = np.linalg.norm(simulation.pipeline.guidance.memory.estimators, axis=(1, 2)) / 3**0.5
    assert (sizes < 0.05).all() if goal == "balance" else (abs(sizes - 1) < 0.01).all()


@pytest.mark.slow
@both_goals
def test_the_offsets_learn_a_steady_drift(goal):
    def error(drift):
        keys = {"goal": goal, "sensor_noise": NOISE, "sensor_drift": drift, "stop_early": False}
        result = simulate(make_scenario(**RING, **keys, rate=10, duration=150))
        return np.median(result.errors[result.times > 100])

    assert error(0.001) < 1.5 * error(0)


@pytest.mark.slow
def test_late_and_lost_reports_are_not_taken_for_a_drift():
    runs = [simulate(make_scenario(**LOSSY, seed=seed, stop_early=False)) for seed in range(5)]
    assert np.median([run.errors[-1] for run in runs]) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize("skew", [0.05, 0.2, 0.45, 3.0, -1e6])
@pytest.mark.parametrize("delay", [0, 10])
def test_robots_whose_clocks_differ_synchronize(skew, delay):
    scenario = make_scenario(robots=2, graph="ring")
    robots = [Controller(scenario.control, np.array([k])) for k in (0, 1)]
    attitudes = scenario.initial
    layout = robots[0].layout
    sent = [[None, None]] * (delay + 1)
    for step in range(1500):
        turned = Rotation.from_quat(attitudes)
        outputs = []
        for k, robot in enumerate(robots):
            now = 2e6 + step / 50 + k * skew
            seen = arriving([[now, *(turned[k].inv() * turned[1 - k]).as_quat()]])
            heard = arriving(sent[step][1 - k])
            inputs = alone(now, attitudes[k], reports=heard, relatives=seen)
            outputs.append(robot.tick(now, inputs._replace(report_at_every_tick=True)))
        sent.append([layout.widened(out.reports.table[:, : layout.flow.stop]) for out in outputs])
        commands = np.array([output.commands[0] for output in outputs])
        attitudes = (turned * Rotation.from_rotvec(commands / 50)).as_quat()
    assert spread(attitudes) < 0.01
    assert np.abs(commands).max() < 0.01  # and it does not spin


def test_a_law_that_returns_nan_commands_zero():
    class Broken(Resilient):
        def step(self, memory, view):
            return np.full((2, 3), np.nan)

    assert not Simulation(make_scenario(robots=2, graph="ring", law=Broken())).step().commands.any()
