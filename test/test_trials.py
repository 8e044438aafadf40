import csv
import json
import statistics

import pytest

from consensus_ros import make_scenario, simulate
from consensus_ros.simulation.trials import Trial, Trials, run_trials
from support import CLI, Running, Torus, command

KEYS = {"robots": 4, "graph": "ring", "network": {"loss": 0.3}}


def test_each_trial_is_the_run_with_its_seed(scenario_file, tmp_path):
    file = scenario_file(**KEYS, seed=7)
    code, out, err = command("simulate", file, "--trials", 3, "--csv", tmp_path / "trials.csv")
    times = [simulate(make_scenario(**KEYS, seed=seed)).time for seed in (7, 8, 9)]
    rows = list(csv.DictReader((tmp_path / "trials.csv").read_text().splitlines()))
    assert code == 0
    assert len(set(times)) == 3
    assert [(int(r["seed"]), float(r["time"])) for r in rows] == list(enumerate(times, 7))
    assert float(rows[0]["median_time"]) == statistics.median(times)
    assert f"worst time    {max(times):.2f} s" in out
    assert "\r" not in err


def test_a_miss_counts_as_taking_for_ever():
    trials = Trials([Trial(k, bool(t), t, 0.0, "none") for k, t in enumerate([1.0, None, 3.0])])
    assert trials.summary() == {"success_rate": 2 / 3, "median_time": 3.0, "worst_time": None}
    assert "worst time    not reached\nmissed        seed 1" in str(trials)


def test_a_hopeless_swarm_exits_with_1(scenario_file):
    file = scenario_file(**KEYS | {"network": {"loss": 1}}, duration=1)
    code, out, _ = command("simulate", file, "--trials", 2, "--json")
    assert (code, json.loads(out)["success_rate"]) == (1, 0)


def test_trials_run_on_a_users_own_manifold():
    trials = run_trials(make_scenario(robots=3, graph="ring", space=Torus()), 2)
    assert [trial.reached for trial in trials] == [True, True]


@pytest.mark.slow
def test_ctrl_c_keeps_the_finished_trials(scenario_file):
    with Running(*CLI, "simulate", scenario_file(**KEYS), "--trials", 10**5, "--json") as running:
        running.expect(r" [1-9]\d*/100000")
        running.ctrl_c()
        assert running.finish() == 1
        assert running.result()["trials"][0]["reached"]
        assert not running.descendants()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--trials", "0"], "from 1 to"),
        (["--trials", "2", "--view"], "is for one run"),
        (["--csv", "trials.csv"], "needs --trials"),
    ],
)
def test_bad_options_are_refused(arguments, cause):
    code, _, err = command("simulate", *arguments)
    assert code == 2
    assert cause in err
