import math

import numpy as np
import pytest

from consensus_ros import Digraph, graphs, make_scenario, simulate
from consensus_ros.graphs import connectivity


def test_degrees_and_laplacians_follow_section_2_1():
    graph = Digraph.from_edges(3, [(0, 1, 2), (1, 2), (0, 2, 0.5)])
    assert graph.in_degrees.tolist() == [0, 2, 1.5]
    assert graph.out_degrees.tolist() == [2.5, 1, 0]
    assert connectivity.in_laplacian(graph).toarray().tolist() == [
        [0, -2, -0.5],
        [0, 2, -1],
        [0, 0, 1.5],
    ]
    assert connectivity.out_laplacian(graph).toarray().tolist() == [
        [2.5, -2, -0.5],
        [0, 1, -1],
        [0, 0, 0],
    ]


@pytest.mark.parametrize(
    ("edges", "balanced", "strong", "weak", "roots"),
    [
        ([(0, 1), (1, 2), (2, 0)], True, True, True, [0, 1, 2]),
        ([(0, 1, 2), (1, 2), (2, 0)], False, True, True, [0, 1, 2]),
        ([(1, 0), (1, 2)], False, False, True, [1]),
        ([(0, 1), (2, 1)], False, False, True, []),
        ([(0, 1), (1, 0)], True, False, False, []),
    ],
)
def test_kinds_of_connectivity(edges, balanced, strong, weak, roots):
    graph = Digraph.from_edges(3, edges)
    assert connectivity.is_balanced(graph) == balanced
    assert connectivity.is_strongly_connected(graph) == strong
    assert connectivity.is_weakly_connected(graph) == weak
    assert connectivity.roots(graph).tolist() == roots


@pytest.mark.parametrize(
    ("members", "horizon"),
    [
        ([[(0, 1)], [(1, 2)], []], 7),  # from the second dwell, round to the first
        ([[(0, 1), (0, 2)]] * 3, 4),
        ([[(0, 1)], [(2, 1)], []], math.inf),
    ],
)
def test_the_horizon_is_the_longest_wait_for_a_root(members, horizon):
    cycle = graphs.Cycle([Digraph.from_edges(3, edges) for edges in members], [1, 2, 4])
    assert connectivity.horizon(cycle) == horizon
    assert connectivity.is_uniformly_connected(cycle) == math.isfinite(horizon)


def test_proximity_links_those_within_the_radius():
    positions = np.random.default_rng(0).random((30, 2))
    graph = make_scenario(
        robots=30, graph={"kind": "proximity", "positions": positions, "radius": 0.3}
    ).graph
    near = np.linalg.norm(positions[:, None] - positions, axis=-1) <= 0.3
    assert (connectivity.adjacency(graph.at(0)).toarray() == near - np.eye(30)).all()


def test_a_graph_can_be_a_function_of_time():
    result = simulate(
        make_scenario(robots=3, law="gradient", graph=lambda t: graphs.complete(3, float(t > 1)))
    )
    assert not result.speeds[result.times <= 1].any()
    assert result.reached
