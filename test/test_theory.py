import json

import pytest

from consensus_ros import check, make_scenario
from consensus_ros.cli.main import main

ONE_WAY = {"kind": "random", "probability": 0.5, "directed": True}


def turns(dwell, other="edges"):
    graphs = ["ring", {"kind": "edges", "edges": []} if other == "edges" else other]
    return {"kind": "sequence", "dwell": dwell, "graphs": graphs}


@pytest.mark.parametrize(
    ("keys", "warns", "words"),
    [
        ({"graph": {"kind": "edges", "edges": [[0, 1]]}}, True, "never connects"),
        (
            {"graph": {"kind": "edges", "directed": True, "edges": [[0, 1], [2, 1], [2, 3]]}},
            True,
            "never connects",
        ),
        ({"law": "gradient"}, True, "can be trapped"),
        ({"law": "gradient", "graph": "complete"}, False, "Proposition 7"),
        ({"law": "gradient", "graph": "star"}, False, "on a tree"),
        ({"law": "gradient", "graph": ONE_WAY}, True, "start close together"),
        ({"law": "gradient", "goal": "balance"}, True, "only pushes neighbours apart"),
        ({"law": "estimator", "graph": ONE_WAY}, False, "Proposition 10"),
        ({"law": "estimator", "goal": "balance", "graph": ONE_WAY}, True, "unbalanced"),
        (
            {"law": "estimator", "goal": "balance", "graph": {"kind": "ring", "directed": True}},
            False,
            "Proposition 11",
        ),
        ({"graph": turns(0.2), "network": {"delay": 0.2}}, True, "delay outlasts"),
        ({"graph": turns(0.2), "network": {"delay": 0.1}}, False, "measured"),
        ({"graph": turns(0.2, "ring"), "network": {"delay": 5}}, False, "measured"),
        ({"graph": turns(0.01)}, True, "less than a control period"),
        ({"events": [{"at": 99, "fail": 0}]}, True, "ends before its last event"),
        ({"robots": 400}, False, "follow a tree"),
        ({"robots": 300}, False, "measured"),
        ({}, False, "measured and not proved"),
        ({"goal": "balance", "graph": ONE_WAY}, False, "links that work both ways"),
        (
            {"goal": "balance", "graph": {"kind": "ring", "directed": True}},
            True,
            "use the estimator",
        ),
        ({"goal": "balance", "law": "estimator", "network": {"loss": 0.1}}, True, "perfect links"),
        ({"graph": "star", "events": [{"at": 1, "fail": 0}]}, True, "are not connected"),
        ({"robots": 3, "goal": "balance"}, True, "3 robots cannot balance SO(3)"),
        (
            {"robots": 2, "goal": "balance", "space": {"kind": "grassmann", "p": 1, "n": 3}},
            True,
            "at least 3",
        ),
        (
            {"robots": 3, "goal": "balance", "space": {"kind": "grassmann", "p": 2, "n": 5}},
            True,
            "at least 4",
        ),
        (
            {
                "robots": 2,
                "goal": "balance",
                "law": "estimator",
                "space": {"kind": "grassmann", "p": 2, "n": 4},
            },
            False,
            "Proposition 11",
        ),
    ],
)
def test_check_names_the_proposition_or_the_assumption_that_fails(keys, warns, words):
    findings = check(make_scenario(**{"robots": 4, "graph": "ring", **keys}))
    assert any(finding.warning for finding in findings) == warns
    assert words in " ".join(finding.text for finding in findings)


def test_check_and_simulate_give_the_same_warning(capsys):
    assert main(["check", "balance_so3_three"]) == 0
    checked = " ".join(capsys.readouterr().out.split())
    assert main(["simulate", "balance_so3_three", "--json"]) == 1
    out, err = capsys.readouterr()
    (warning,) = json.loads(out)["warnings"]
    assert warning in checked
    assert warning in err


def test_a_run_that_misses_says_where_it_ended(capsys):
    assert main(["simulate", "ring_consensus"]) == 1
    assert "ended in a consensus" in capsys.readouterr().out
