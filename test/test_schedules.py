import numpy as np
import pytest

from consensus_ros import graphs, make_scenario


def links(graph):
    return set(zip(graph.senders.tolist(), graph.receivers.tolist(), strict=True))


def schedule(robots=4, **graph):
    return make_scenario(robots=robots, graph=graph).graph


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("ring", {(0, 1), (1, 2), (2, 3), (3, 0)}),
        ("path", {(0, 1), (1, 2), (2, 3)}),
        ("star", {(0, 1), (0, 2), (0, 3)}),
    ],
)
def test_shapes_have_their_links(kind, expected):
    assert links(schedule(kind=kind, directed=True).at(0)) == expected
    assert links(schedule(kind=kind).at(0)) == expected | {(k, j) for j, k in expected}


def test_a_sequence_repeats():
    cycle = schedule(kind="sequence", dwell=[1, 2], graphs=["star", "complete"])
    assert [len(cycle.at(time)) for time in (0, 0.99, 1, 2.99, 3, 3e8 + 1.5)] == [
        6,
        6,
        12,
        12,
        6,
        12,
    ]


def test_a_random_schedule_does_not_depend_on_when_it_is_first_asked():
    early, late = (schedule(kind="random", probability=0.5, dwell=[0.2, 0.8]) for _ in range(2))
    times = 1.8e9 + np.arange(0, 20, 0.1)
    seen = [links(early.at(time)) for time in times]
    assert [links(late.at(time)) for time in times[::-1]] == seen[::-1]
    assert all(on == {(k, j) for j, k in on} for on in seen)


def test_random_links_and_dwells_have_the_footnotes_distribution():
    random = graphs.RandomSwitching(graphs.complete(10), 0.3, (0.2, 0.8), directed=True)
    times = np.arange(0, 300, 0.01)
    switches = times[np.flatnonzero(np.diff([random.phase(time) for time in times])) + 1]
    assert np.percentile(np.diff(switches), [0, 25, 75, 100]) == pytest.approx(
        [0.2, 0.35, 0.65, 0.8], abs=0.03
    )
    assert np.mean([len(random.at(time)) for time in switches]) == pytest.approx(0.3 * 90, rel=0.03)
