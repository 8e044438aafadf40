import math

import numpy as np
import pytest

from consensus_ros import ScenarioError, load_scenario, make_scenario, simulate
from consensus_ros.cli.main import main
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
        "100 0 1.0E+00\n102 1 2.0E+00\n",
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
        ("100.5;0;1\n1,104;1;2\n", "line 2: .* may group thousands"),
        ("900;0;1\n1,104;1;2\n", "line 2: .* may group thousands"),
        ("0,0,1\n1,#REF!,2\n", "line 2"),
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


@pytest.mark.parametrize(
    "text",
    [
        "1 2 1082040961\n2 3 1082040963\n",
        "src,dst,ts\n1,2,100\n2,3,102\n",
        "% asym unweighted\n% 2 3 3\n1 2 1 1082040961\n2 3 1 1082040963\n",
        "a b 0.5\nb c 2.5\n",
        "# timestamp, user_a, user_b, rssi\n0,0,1,-80\n0,2,-1,0\n2,1,2,-70\n",
        "0 CONN 0 1 up\n1 C M1 0 1 50\n2 CONN 1 0 down\n2 CONN 1 2 up\n4 CONN 1 2 down\n",
        "id1,id2,start,end\n1,2,10,12\n2,3,12,14\n",
        "2024-03-01 10:00:00 0 1\n2024-03-01 10:00:02 1 2\n",
        "date,time,from,to\n2024-03-01,10:00:00,0,1\n2024-03-01,10:00:02,1,2\n",
        "time,i,j\n(s),id,id\n0,0,1\n2,1,2\n",
    ],
    ids=[
        "SNAP",
        "header",
        "KONECT",
        "names",
        "Copenhagen",
        "ONE",
        "intervals",
        "date",
        "day",
        "units",
    ],
)
def test_the_layouts_of_the_public_collections(tmp_path, text):
    trace = replay(tmp_path, text, directed=True)
    assert links(trace, 0, 1.9, 2, 3.9, 4) == [[(0, 1)], [(0, 1)], [(1, 2)], [(1, 2)], [(0, 1)]]


def test_a_contact_lasts_from_its_start_to_its_end(tmp_path):
    """As in the Haggle traces, which are sorted by their first id."""
    rows = [(j, j % 3 + 1, 100 * n + 10 * j, 100 * n + 35) for j in (1, 2, 3) for n in range(1, 9)]
    trace = replay(
        tmp_path, "".join("{} {} {} {} 1 0\n".format(*row) for row in rows), directed=True
    )
    assert list(map(len, links(trace, 5, 15, 24, 26))) == [1, 2, 3, 0]


def test_columns_that_could_be_either_must_be_named(tmp_path):
    text = "2 1 2\n0 2 1\n1 0 3\n"
    with pytest.raises(ScenarioError, match=r"columns: \[sender, receiver, time\]"):
        replay(tmp_path, text)
    for columns in (["sender", "receiver", "time"], {"time": 3, "sender": 1, "receiver": 2}):
        assert links(replay(tmp_path, text, columns=columns, directed=True), 0) == [[(0, 2)]]


@pytest.mark.parametrize("ids", ["/uav1 /uav2 /base", "UAV1 Uav2 BASE", "/lab/uav_1 uav2/ base"])
def test_ids_are_the_robots_whose_names_they_spell(tmp_path, ids):
    one, two, base = ids.split()
    trace = replay(
        tmp_path, f"0 {base} {two}\n1 {two} {one}\n", ["uav1", "uav2", "base"], directed=True
    )
    assert links(trace, 0, 1) == [[(2, 1)], [(1, 0)]]


@pytest.mark.parametrize("row", ["soon,a,b", "n/a,x,y", ",a,b"])
def test_a_bad_first_row_after_a_header_is_refused(tmp_path, row):
    with pytest.raises(ScenarioError, match="line 2"):
        replay(tmp_path, f"time,from,to\n{row}\n1,a,b\n2,b,c\n")


def test_check_prints_the_columns_and_the_ids(tmp_path, scenario_file, capsys):
    (tmp_path / "log.txt").write_text("7 9 1082040961\n9 12 1082040963\n")
    main(["check", str(scenario_file(robots=3, graph={"kind": "trace", "path": "log.txt"}))])
    out = " ".join(capsys.readouterr().out.split())
    assert "sender in column 1, receiver in column 2, time in column 3" in out
    assert 'robot_0 is "7", robot_1 is "9", robot_2 is "12"' in out


@pytest.mark.parametrize("directed", [False, True])
def test_the_quick_bound_is_near_the_exact_horizon(tmp_path, directed):
    rows = np.column_stack([np.arange(300), np.random.default_rng(0).integers(0, 6, (300, 2))])
    trace = replay(
        tmp_path, "\n".join(" ".join(map(str, row)) for row in rows), 6, directed=directed
    )
    assert 1 <= connectivity.horizon_bound(trace) / connectivity.horizon(trace) < 3


def test_contacts_that_overlap_make_one_run(tmp_path):
    trace = replay(tmp_path, "0 0 1\n1 0 1\n5 0 1\n7 1 2\n", life=1.5, directed=True)
    assert trace.longest_runs() == pytest.approx([2.5, 1.5])


@pytest.mark.parametrize(
    ("text", "outage"),
    [
        ("0 1 0 100\n1 2 0 100\n", 0),
        ("0 1 0 10\n0 1 13 20\n1 2 0 20\n", 3),
        ("0 1 0 20\n1 2 2 9\n1 2 10 17\n", 5),  # it lasts from one repetition into the next
    ],
)
def test_a_traces_gap_is_twice_the_longest_outage_of_a_link(tmp_path, text, outage):
    trace = replay(tmp_path, text, columns=["sender", "receiver", "time", "end"])
    assert trace.gap == pytest.approx(2 * outage)
