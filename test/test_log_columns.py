"""Which column of a contact log is which, or why the log is refused."""

import numpy as np
import pytest

from consensus_ros import ScenarioError
from consensus_ros.graphs.contact_log import read_log


@pytest.fixture
def read(tmp_path):
    def read(rows, columns=None):
        lines = rows.split("/") if isinstance(rows, str) else (" ".join(map(str, r)) for r in rows)
        (tmp_path / "log.txt").write_text("\n".join(lines))
        return read_log(tmp_path / "log.txt", columns)

    return read


def contacts(log):
    rows = zip(log.times.tolist(), log.senders, log.receivers, strict=True)
    return [(time, log.ids[j], log.ids[k]) for time, j, k in rows]


def haggle(devices, count):
    """Each device's sightings in the order of their ends. Most ids belong to passers-by."""
    random = np.random.default_rng(count)
    rows = []
    for device in range(1, devices + 1):
        for end in 500 + np.cumsum(random.integers(0, 4, count) * 119):
            seen = device + random.integers(1, random.choice([9, 120]))
            rows.append((device, seen, end - random.integers(0, 4) * 119, end, 1, 0))
    return rows


@pytest.mark.parametrize(
    "rows",
    [
        [(1, 8, 121, 121, 1, 0), (1, 3, 236, 347, 1, 0)],
        *(haggle(devices, count) for devices in (1, 2, 9) for count in (3, 30, 700)),
        [row[:4] for row in haggle(1, 30)],
    ],
    ids=len,
)
def test_a_haggle_trace_has_two_ids_a_start_and_an_end(read, rows):
    log = read(rows)
    assert contacts(log) == [(row[2], str(row[0]), str(row[1])) for row in rows]
    assert log.ends.tolist() == [row[3] for row in rows]


def test_one_end_before_its_start_does_not_cost_the_others_their_ends(read):
    rows = haggle(2, 30)
    rows[6] = (1, 2, 900, 800, 1, 0)
    with pytest.raises(ScenarioError, match="line 7: the contact ends before it starts"):
        read(rows)
    assert read(rows, {"sender": 0, "receiver": 1, "time": 2}).ends is None


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("time,receiver,rssi/0,a,-60/1,b,-70", r'be the sender: column 3 \("rssi"\) names no id'),
        ("time,receiver,rssi/0,1,2/1,2,1", "names no id"),
        ("time,sender,target_distance/0,1,2/1,2,1", "be the receiver"),
        ("time,robot,seq/0,1,1/1,2,2", "names no id"),
        ("time,timestamp,to/0,5,1/1,6,2", "names no id"),
        ("time,receiver,pegel/0,a,-60/1,b,-70", "has negative numbers"),
        ("time,receiver,wert/0,a,60/1,b,70", "whole numbers and names"),
        ("time,x,y/0,1.5,2.25/1,1.75,2.5", "has fractions"),
        ("time,sender,receiver,rssi/0,a,-60/1,b,-70", "fewer cells than its header"),
        ("sender,receiver,weight/1,2,5/2,3,7", "names no time"),
        ("time receiver/0 a/1 b", "needs three columns"),
        ("0\t1\t2\t9/\t2\t3\t9/2\t3\t1\t9", "line 2"),
        ("850 a b/940 b c/1.306 c a", "line 3: .* may group thousands"),
        ("0 a -60/1 b -70", "has negative numbers"),
        ("0 1 -70/1 2 -60", "has negative numbers"),
        ("0 1 2.5/1 2 3.25/2 1 1.75", "has fractions"),
        ([(t // 4, t % 4, 1.1 + t * 7 % 5) for t in range(80)], "rises as times do"),
        ([(t, t % 3, 30 + t * 97 % 400) for t in range(40)], "do not recur"),
        ("3 1130000000 1130000000/23 1130000100 1130000700", "starts and ends"),
        ([(10 + t, 12 + t + t % 4, t % 3, 3 + t % 2) for t in range(40)], "do not recur"),
        ([(t, 100 + t, t % 3, (t + 1) % 3) for t in range(8)], "3 and 4 share their ids"),
    ],
)
def test_columns_that_cannot_have_their_roles_are_refused(read, rows, cause):
    with pytest.raises(ScenarioError, match=cause):
        read(rows)


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        ("1 2 10/2 3 20/3 1 30", "[sender, receiver, time] or columns: [time, sender, receiver]"),
        ("time,id,a,b/0,7,1,2/1,8,2,1", "[time, skip, sender, receiver] or"),
    ],
)
def test_a_log_that_fits_two_layouts_is_refused_with_the_lines_to_write(read, rows, line):
    with pytest.raises(ScenarioError) as refusal:
        read(rows)
    assert f"columns: {line}" in str(refusal.value)


@pytest.mark.parametrize(
    "rows",
    [
        "time,rssi,a,b/5,-60,1,2/6,-70,2,3",
        "seq,time,node,peer/1,5,1,2/2,6,2,3",
        "time,source_rssi,source,target/5,-60,1,2/6,-70,2,3",
        "time,receiver,distance,neighbour/5,2,40,1/6,3,50,2",
        "time,rx,tx/5,2,1/6,3,2",
        "time,node_index,peer_index/5,1,2/6,2,3",
        "when,receiver,sender/5,2,1/6,3,2",
        "Contacts over time/t i j/5 1 2/6 2 3",
        "\ttime\ta\tb/0\t5\t1\t2/1\t6\t2\t3",
        "# robot range test/5 1 2/6 2 3",
        "5 1 2 1700000005/6 2 3 1700000006",
    ],
)
def test_what_is_no_id_is_passed_over(read, rows):
    assert contacts(read(rows)) == [(5, "1", "2"), (6, "2", "3")]


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 0, 1), (0, 1, 2), (0, 2, 0)],
        [(t, 0, t + 1) for t in range(40)],
        [(t, "base", t % 4) for t in range(40)],
        [(t, t % 2, 1001 + t % 7) for t in range(40)],
        [(t, t * 37 % 1000, t * 91 % 999 + 1) for t in range(40)],
        [(t, f"1.{t % 3 + 1}", f"1.{(t + 1) % 3 + 1}") for t in range(40)],
        [(t, 4915100000 + t % 3, 4915100000 + (t + 1) % 3) for t in range(40)],
        [(t * 7 % 40, t % 5, (t + 1) % 5, 99) for t in range(40)],
        [(t - 50, t % 5, (t + 1) % 5) for t in range(40)],
    ],
    ids=["instant", "star", "hub", "tags", "large", "dotted", "serial", "unsorted", "negative"],
)
def test_an_unusual_log_that_begins_with_its_time_is_read_so(read, rows):
    assert contacts(read(rows)) == [(row[0], str(row[1]), str(row[2])) for row in rows]


def test_the_key_columns_overrules_the_values(read):
    roles = {"time": 0, "sender": 1, "receiver": 2}
    assert contacts(read("0 a 2.5/1 b 3.5", roles)) == [(0, "a", "2.5"), (1, "b", "3.5")]
    with pytest.raises(ScenarioError, match="need a column each"):
        read("0 a b", roles | {"sender": 0})


def test_beside_one_named_id_an_unknown_heading_is_not_taken_for_the_other(read):
    rows = "/0,1,2/1,2,1/2,1,3"
    with pytest.raises(ScenarioError, match='"floor"\\) names no id'):
        read("time,receiver,floor" + rows)
    assert contacts(read("time,receiver,peer" + rows))[0] == (0, "2", "1")
