import math

import pytest

from consensus_ros import ScenarioError, load_scenario, make_scenario, simulate
from consensus_ros.graphs import connectivity
from support import shared


def replay(tmp_path, text, robots=3, **options):
    file = tmp_path / "log.txt"
    file.write_text(text)
    return make_scenario(robots=robots, graph={"kind": "trace", "path": file, **options}).graph


def links(schedule, *times):
    graphs = map(schedule.at, times)
    return [list(zip(g.senders.tolist(), g.receivers.tolist(), strict=True)) for g in graphs]


@pytest.mark.parametrize(
    "text",
    [
        "100 0 1\n102 1 2\n",
        "102\t1\t2\n100\t0\t1",
        "# a comment\ntime,sender,receiver\n100, 0, 1\n\n102, 1, 2\n,,\n",
        '\ufeffContacts\r\nt;i;j\r\n"100,0";0;1\r\n102,0;1.0;2\r\n',
        "to|from|Time (s)|rssi\n1|0|100|-60\n2|1|102|-70\n",
        "2026-01-01T00:00:00Z robot_0   robot_1\n2026-01-01T00:00:02Z robot_1 robot_2\n",
        "100 15 17\n102 17 103\n",
    ],
)
def test_every_usual_form_gives_the_same_links(tmp_path, text):
    trace = replay(tmp_path, text, directed=True)
    assert links(trace, 0, 1.9, 2, 3.9, 4) == [[(0, 1)], [(0, 1)], [(1, 2)], [(1, 2)], [(0, 1)]]


def test_the_time_scale_the_life_and_the_robots_can_be_chosen(tmp_path):
    file = tmp_path / "log.txt"
    file.write_text("0 a b\n10 c a\n10 b d\n")
    graph = {"kind": "trace", "path": file, "time_scale": 0.1, "life": 5, "robots": ["c", "b", "a"]}
    trace = make_scenario(robots=3, graph=graph).graph
    assert links(trace, 0.4, 0.6, 1.2) == [[(2, 1), (1, 2)], [], [(2, 0), (0, 2)]]


def test_a_path_starts_from_the_scenario_file(tmp_path, scenario_file):
    (tmp_path / "log.txt").write_text("0 0 1\n")
    scenario = load_scenario(scenario_file(robots=2, graph={"kind": "trace", "path": "log.txt"}))
    assert len(scenario.replace(seed=1).graph.union) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 0 1\nsoon 1 2\n", "line 2"),
        ("0 0 1\n1 2\n", "line 2"),
        ("nan 0 1\n1 1 2\n", "line 1"),
        ("time i j\n", "no rows"),
        ("0 a b\n", "the log has only 2"),
    ],
)
def test_a_bad_log_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(ScenarioError, match=cause):
        replay(tmp_path, text)


@pytest.mark.slow
def test_recorded_office_contacts_synchronize_a_swarm():
    path = shared("data/office_contacts.txt")
    graph = {"kind": "trace", "path": path, "time_scale": 2e-5, "life": 20_000}
    scenario = make_scenario(robots=10, graph=graph, duration=120)
    assert 0 < connectivity.horizon(scenario.graph) < math.inf
    assert simulate(scenario).reached


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#NAME?"])
def test_a_spreadsheets_error_does_not_pass_for_a_comment(tmp_path, cell):
    log = tmp_path / "log.csv"
    log.write_text(f"# contacts\n{cell},a,b\n1,b,a\n")
    with pytest.raises(ScenarioError, match="line 2"):
        make_scenario(robots=["a", "b"], graph={"kind": "trace", "path": log})
