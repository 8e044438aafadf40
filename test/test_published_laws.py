"""The discrete laws against the paper's continuous equations, and against closed forms."""

import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from consensus_ros import (
    Circle,
    Digraph,
    Grassmann,
    Simulation,
    graphs,
    make_scenario,
    measures,
    simulate,
)
from consensus_ros.control import Controller, Inputs
from consensus_ros.numerics.arrays import ALL
from stepping import alone, arriving
from support import every_built_in, every_manifold

A = np.array([[0, 1, 0, 0.5], [2, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0.3, 0]])
GRAPH = Digraph(4, *np.nonzero(A), A[np.nonzero(A)])
BETA = 1.5
GAMMA = 2.0
ALPHA = 0.4
LAWS = {
    "gradient": {"kind": "gradient", "alpha": ALPHA},
    "estimator": {"kind": "estimator", "beta": BETA, "gamma": GAMMA, "perturbation": 0},
}


def one_second(rate, **keys):
    keys = {"robots": 4, "graph": GRAPH, "duration": 1, "max_angular_velocity": 1000, **keys}
    return simulate(make_scenario(rate=rate, **keys)).states


def integrate(derivative, start):
    def flat(_, state):
        return np.ravel(derivative(*state.reshape(np.shape(start))))

    return (
        solve_ivp(flat, (0, 1), np.ravel(start), rtol=1e-9, atol=1e-9)
        .y[:, -1]
        .reshape(np.shape(start))
    )


def assert_first_order(misses):
    coarse, fine = misses
    assert fine < 0.02
    assert fine < coarse / 3


@every_manifold
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("goal", "sign"), [("synchronize", 1), ("balance", -1)])
def test_the_laws_approach_their_equations_as_the_step_shrinks(manifold, law, goal, sign):
    def derivative(y, x):
        if law == "gradient":
            return 2 * sign * ALPHA * manifold.to_tangent(y, np.tensordot(A.T, y, 1)), 0 * x
        dy = sign * GAMMA * manifold.to_tangent(y, x)
        return dy, BETA * np.tensordot(A.T - np.diag(A.sum(0)), x, 1) + dy * (sign < 0)

    runs = [one_second(rate, space=manifold, law=LAWS[law], goal=goal) for rate in (50, 250)]
    exact = integrate(derivative, [runs[0][0]] * 2)[0]
    assert_first_order([np.abs(run[-1] - exact).max() for run in runs])


@pytest.mark.parametrize(("goal", "sign"), [("synchronize", 1), ("balance", -1)])
def test_robots_follow_the_body_frame_equations_of_section_7_4(goal, sign):
    def derivative(q, z):
        omega = sign * GAMMA / 2 * (z - z.swapaxes(1, 2))
        heard = np.einsum("jk,kba,jbc,jcd->kad", A, q, q, z) - A.sum(0)[:, None, None] * z
        return q @ omega, omega.swapaxes(1, 2) @ z + BETA * heard + omega * (sign < 0)

    runs = [one_second(rate, law=LAWS["estimator"], goal=goal) for rate in (50, 250)]
    start = Rotation.from_quat(runs[0][0]).as_matrix()
    exact = integrate(derivative, [start, [np.eye(3)] * 4])[0]
    assert_first_order(
        [np.abs(Rotation.from_quat(run[-1]).as_matrix() - exact).max() for run in runs]
    )


@every_built_in
def test_the_gradient_law_is_the_gradient_of_the_cost(manifold):
    graph = graphs.ring(4, 0.7)
    generator = np.random.default_rng(1)
    frame = Simulation(
        make_scenario(robots=4, space=manifold, graph=graph, law=LAWS["gradient"])
    ).step()
    way = manifold.to_tangent(frame.states, generator.normal(size=frame.states.shape))
    ahead, behind = (
        measures.consensus_cost(manifold, manifold.exp(frame.states, h * way), graph)
        for h in (1e-5, -1e-5)
    )
    assert (frame.commands * way).sum() == pytest.approx(2 * 4**2 * ALPHA * (ahead - behind) / 2e-5)


@every_built_in
def test_the_order_parameter_is_the_cost_of_the_complete_graph(manifold):
    points = manifold.random(np.random.default_rng(0), 6)
    cost = measures.consensus_cost(manifold, points, graphs.complete(6))
    assert measures.order_parameter(manifold, points) == pytest.approx(
        cost + manifold.radius**2 / 12
    )


def test_two_kuramoto_oscillators_follow_their_closed_form():
    keys = {"robots": 2, "graph": "ring", "initial": {"angles_deg": [0, 120]}}
    angles = Circle.to_angles(one_second(2000, space="circle", law=LAWS["gradient"], **keys)[-1])
    assert np.tan((angles[1] - angles[0]) / 2) == pytest.approx(
        3**0.5 * np.exp(-4 * ALPHA), rel=1e-3
    )


def test_the_basis_form_moves_as_the_projector_form_does():
    manifold = Grassmann(2, 5)
    keys = {
        "law": LAWS["gradient"],
        "initial": {"points": manifold.random(np.random.default_rng(0), 4)},
    }
    bases = one_second(50, space={"kind": "grassmann", "p": 2, "n": 5, "form": "basis"}, **keys)
    assert bases.shape[-2:] == (5, 2)
    assert manifold.projector(bases) == pytest.approx(
        one_second(50, space=manifold, **keys), abs=1e-9
    )


def test_the_basis_form_makes_no_n_by_n_matrix():
    space = {"kind": "grassmann", "p": 2, "n": 1000, "form": "basis"}
    tracemalloc.start()
    scenario = make_scenario(robots=2, graph="ring", law="gradient", space=space)
    controller = Controller(scenario.control, np.arange(2))
    rows = np.column_stack([np.zeros(2), scenario.initial.reshape(2, -1)])
    outputs = controller.tick(0.0, Inputs((ALL, rows), relatives=arriving(rows[::-1])))
    moved = scenario.space.advance(scenario.initial, outputs.commands, 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.abs(moved - scenario.initial).max() > 1e-5
    assert peak < 8 * 1000**2 / 4


@every_built_in
def test_a_vicsek_step_lands_on_the_local_mean(manifold):
    before, after = one_second(1, space=manifold, law="vicsek")
    expected = [manifold.mean(before, weights) for weights in A.T + np.eye(4)]
    assert after == pytest.approx(np.array(expected), abs=1e-6)


@every_built_in
def test_asynchronous_vicsek_moves_one_agent_at_a_time_and_climbs_the_cost(manifold):
    graph = graphs.ring(4)
    states = one_second(
        12, space=manifold, graph=graph, law={"kind": "vicsek", "asynchronous": True}
    )
    moved = manifold.norm(np.diff(states, axis=0)) > 1e-9
    assert (moved == np.tile(np.eye(4), (3, 1))).all()
    assert (np.diff([measures.consensus_cost(manifold, y, graph) for y in states]) > 0).all()


def test_on_robots_vicsek_turns_towards_the_local_mean():
    keys = {"law": {"kind": "vicsek", "gamma": 0.25}, "max_angular_velocity": 10}
    frame = Simulation(make_scenario(robots=4, graph=GRAPH, **keys)).step()
    attitudes = Rotation.from_quat(frame.states)
    ways = [
        (attitudes[k].inv() * attitudes.mean(w)).as_rotvec() for k, w in enumerate(A.T + np.eye(4))
    ]
    assert frame.commands == pytest.approx(0.25 * np.array(ways), abs=1e-7)


@pytest.mark.parametrize("wakes", [(0, 0), (0, 1), (1, 0), (0, 2), (2, 0), (0, 9)])
def test_estimators_keep_their_sum_when_robots_wake_apart(wakes):
    """Robot 0 ticks first, so it gets each of robot 1's reports a tick late."""
    law = {"kind": "estimator", "beta": 2, "perturbation": 0}
    scenario = make_scenario(robots=2, graph="ring", law=law, sensing="shared", motion_check=False)
    attitudes = Rotation.from_rotvec([[0, 0, 0], [0, 0, 2]])
    robots = [Controller(scenario.control, np.array([k])) for k in (0, 1)]
    reports = [None, None]
    for tick in range(200):
        for k, robot in enumerate(robots):
            if tick >= wakes[k]:
                inputs = alone(tick / 50, attitudes[k].as_quat(), reports=arriving(reports[1 - k]))
                reports[k] = robot.tick(tick / 50, inputs).reports.table
    for robot in robots:
        assert robot.guidance.memory.estimators[0] == pytest.approx(
            attitudes.as_matrix().mean(0), abs=5e-3
        )
