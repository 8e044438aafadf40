"""Propositions 1 to 11 of the paper."""

import numpy as np
import pytest
from scipy.linalg import expm, polar
from scipy.optimize import minimize

from consensus_ros import (
    Circle,
    Digraph,
    Grassmann,
    SpecialOrthogonal,
    graphs,
    make_scenario,
    measures,
    simulate,
)
from support import every_built_in

WEIGHTED = Digraph.from_edges(5, [(0, 1, 2), (1, 2), (2, 3, 0.5), (3, 0), (3, 4)], directed=False)


def search(start, act, objective):
    """A local maximum over rotations of `start`, by BFGS alone."""
    n = start.shape[-1]

    def moved(x):
        upper = np.zeros((n, n))
        upper[np.triu_indices(n, 1)] = x
        return act(expm(upper - upper.T), start)

    return moved(minimize(lambda x: -objective(moved(x)), np.zeros(n * (n - 1) // 2), tol=1e-10).x)


def rotate(rotation, point):
    return rotation @ point


def conjugate(rotation, point):
    return rotation @ point @ rotation.T


def final_points(**keys):
    keys = {"rate": 10, "tolerance": 1e-7, **keys}
    result = simulate(make_scenario(**keys))
    return result.states[0], result.states[-1]


@pytest.mark.parametrize("n", [3, 4])
def test_proposition_1_the_mean_on_so_n_for_both_signs_of_the_determinant(n):
    manifold = SpecialOrthogonal(n)
    signs = set()
    for seed in range(12):
        points = manifold.random(np.random.default_rng(seed), 6)
        centroid = points.mean(0)
        u, r = polar(centroid)
        h = np.linalg.eigh(r)[1]
        sign = np.sign(np.linalg.det(centroid))
        signs.add(sign)
        expected = u @ h @ np.diag([sign, *np.ones(n - 1)]) @ h.T
        assert manifold.mean(points) == pytest.approx(expected, abs=1e-9)
    assert signs == {-1, 1}


def test_proposition_2_the_mean_of_subspaces_is_the_dominant_eigenspace():
    manifold = Grassmann(2, 4)
    points = manifold.random(np.random.default_rng(0), 5)
    found = search(points[0], conjugate, lambda c: -((points - c) ** 2).sum())
    assert manifold.mean(points) == pytest.approx(found, abs=1e-5)


@every_built_in
def test_proposition_3_on_the_complete_graph_only_synchronization_is_a_consensus(manifold):
    points = manifold.random(np.random.default_rng(0), 5)
    assert not measures.is_consensus(manifold, points)
    for k in list(range(5)) * 30:  # best replies end in a consensus, by its definition
        points[k] = manifold.mean(np.delete(points, k, axis=0))
    assert measures.is_consensus(manifold, points)
    assert np.ptp(points, axis=0).max() < 1e-6


@pytest.mark.parametrize(
    ("manifold", "points"),
    [
        (Circle(), Circle.from_angles(np.radians([10, 130, 250]))),
        (
            SpecialOrthogonal(3),
            [np.diag(d) for d in ([1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1])],
        ),
        (Grassmann(1, 3), [np.diag(d) for d in np.eye(3)]),
    ],
)
def test_proposition_4_balanced_states_are_anti_consensus_states(manifold, points):
    points = np.array(points, dtype=float)
    assert measures.is_balanced(manifold, points)
    assert measures.is_anti_consensus(manifold, points)
    assert not measures.is_anti_consensus(manifold, points[[0, 0, 0]])


def test_proposition_4_has_no_converse():
    points = Circle.from_angles(np.array([0, 0, np.pi]))
    assert measures.is_anti_consensus(Circle(), points)
    assert not measures.is_balanced(Circle(), points)


@every_built_in
def test_proposition_5_synchronization_is_the_only_global_maximum(manifold):
    graph = graphs.path(4, directed=True)
    generator = np.random.default_rng(0)
    one, other = manifold.random(generator, 2)
    best = measures.consensus_cost(manifold, np.array([one] * 4), graph)
    assert best == pytest.approx(manifold.radius**2 * 3 / (2 * 4**2))  # ξ₁, corrected
    rivals = [
        np.array([one, one, other, other]),
        *(manifold.random(generator, 4) for _ in range(50)),
    ]
    assert max(measures.consensus_cost(manifold, rival, graph) for rival in rivals) < best - 1e-6


@pytest.mark.parametrize(
    ("sign", "holds"), [(1, measures.is_consensus), (-1, measures.is_anti_consensus)]
)
@pytest.mark.parametrize("seed", range(5))
def test_proposition_6_local_optima_of_the_cost_are_consensus_states(sign, holds, seed):
    start = np.random.default_rng(seed).uniform(0, 7, 7)
    graph = graphs.ring(7)

    def cost(angles):
        return -sign * measures.consensus_cost(Circle(), Circle.from_angles(angles), graph)

    assert not holds(Circle(), Circle.from_angles(start), graph, 1e-3)
    assert holds(Circle(), Circle.from_angles(minimize(cost, start, tol=1e-12).x), graph, 1e-3)


@every_built_in
@pytest.mark.parametrize(("goal", "sign"), [("synchronize", 1), ("balance", -1)])
def test_proposition_7_the_gradient_law_climbs_to_a_consensus(manifold, goal, sign):
    keys = {"goal": goal, "law": "gradient", "rate": 5, "duration": 150, "tolerance": 1e-9}
    states = simulate(make_scenario(robots=5, space=manifold, graph=WEIGHTED, **keys)).states
    costs = [sign * measures.consensus_cost(manifold, points, WEIGHTED) for points in states]
    assert np.diff(costs).min() > -1e-12
    holds = measures.is_consensus if sign > 0 else measures.is_anti_consensus
    assert holds(manifold, states[-1], WEIGHTED, 1e-2)


@pytest.mark.parametrize(
    ("manifold", "act"),
    [(SpecialOrthogonal(3), rotate), (SpecialOrthogonal(4), rotate), (Grassmann(2, 4), conjugate)],
    ids=["proposition_8_so3", "proposition_8_so4", "proposition_9"],
)
@pytest.mark.parametrize("seed", range(3))
def test_propositions_8_and_9_a_linear_function_has_no_false_maximum(manifold, act, seed):
    generator = np.random.default_rng(seed)
    b = generator.normal(size=manifold.shape)
    for start in manifold.random(generator, 4):
        found = search(start, act, lambda c: (c * b).sum())
        assert (found * b).sum() == pytest.approx((manifold.project(b) * b).sum(), abs=1e-6)


def one_link_at_a_time(edges, directed):
    members = [{"kind": "edges", "edges": [edge]} for edge in edges]
    return {"kind": "sequence", "dwell": 0.5, "directed": directed, "graphs": members}


@every_built_in
def test_proposition_10_estimators_synchronize_and_on_balanced_graphs_at_the_mean(manifold):
    law = {"kind": "estimator", "beta": 2.5, "perturbation": 0}
    keys = {"robots": 4, "space": manifold, "law": law, "duration": 200}
    edges = [[0, 1], [1, 2], [2, 3]]
    initial, final = final_points(graph=one_link_at_a_time(edges, False), **keys)
    assert manifold.angle(final, manifold.mean(initial)).max() < 1e-3
    initial, final = final_points(graph=one_link_at_a_time(edges, True), **keys)
    assert manifold.angle(final, initial[0]).max() < 1e-3  # the root leads


@every_built_in
def test_proposition_11_estimators_settle_as_on_the_complete_graph(manifold):
    graph = {"kind": "ring", "directed": True}
    law = {"kind": "estimator", "beta": 2.5, "gamma": 1}
    initial, final = final_points(
        robots=3, space=manifold, goal="balance", law=law, graph=graph, duration=150
    )
    gradients = [manifold.norm(manifold.to_tangent(y, y.mean(0))).max() for y in (initial, final)]
    assert gradients[0] > 0.1
    assert gradients[1] < 1e-3
    assert measures.is_anti_consensus(manifold, final, None, 0.02)
