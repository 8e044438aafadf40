"""Sweeps, batches of trials, and the gains that a comparison really used."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from consensus_ros import Law, ScenarioError, check, make_scenario, simulate, sweep
from consensus_ros.simulation.batch import largest_batch, run_batch
from consensus_ros.simulation.trials import Trial, Trials, run_trials
from consensus_ros.viewing.sweep_figure import draw_sweep
from support import CLI, Running, command

RING = {"robots": 4, "graph": "ring", "rate": 20, "duration": 8}
RANDOM = {"kind": "random", "probability": 0.5, "dwell": [0.2, 0.6], "directed": True}
RESTART = [{"at": 1.1, "fail": 1}, {"at": 2.3, "recover": 1}]
BATCHED = {
    "lossy": {"network": {"loss": 0.3, "delay": 0.1, "jitter": 0.05}},
    "noisy": {"sensor_noise": 0.003, "sensor_outliers": 0.1, "sensor_mount_error": 0.002},
    "late": {"sensor_noise": 0.003, "sensor_delay": {"relative": 0.2, "robots": [1]}},
    "restart": {"events": RESTART, "sensor_drift": 0.001, "visibility": RANDOM},
    "capped": {"graph": RANDOM, "law": {"kind": "estimator", "beta": 8}, "space": "heading"},
    "balance": {"goal": "balance", "body": "rigid", "sensing": "shared", "space": "pointing"},
    "sphere": {"space": "sphere", "law": {"kind": "vicsek", "asynchronous": True}},
    "led": {"leaders": [2], "events": [{"at": 0.5, "reference": {"rpy_deg": [0, 0, 50]}}]},
    "formation": {"formation": "even", "space": "heading"},
    "stopped": {"per_robot": {0: {"body": {"rate_bias": 0.6}}}, "duration": 14, "rate": 10},
    "stragglers": {"law": "gradient", "space": "heading", "robots": 6, "duration": 40, "rate": 5},
}


def alone(scenario, seeds):
    return [Trial.of(simulate(scenario.replace(seed=seed))) for seed in seeds]


@pytest.mark.parametrize("name", BATCHED)
def test_a_seed_gives_the_same_in_a_batch_as_alone(name):
    scenario = make_scenario(**RING | BATCHED[name])
    count = 150 if name == "stragglers" else 5
    assert largest_batch(scenario) >= count
    batch = run_batch(scenario, range(3, 3 + count)).trials
    chosen = batch[1:4] + [trial for trial in batch if not trial.reached][:1]
    for trial, expected in zip(chosen, alone(scenario, [t.seed for t in chosen]), strict=True):
        assert trial._replace(error=0) == expected._replace(error=0)
        assert trial.error == pytest.approx(expected.error, abs=1e-9)
    assert len({trial.error for trial in batch[:5]}) == 5


def test_a_law_that_looks_across_its_agents_is_run_in_turn():
    class Central(Law):
        kind = "central"

        def step(self, memory, view):
            return view.manifold.toward(view.points, view.points.mean(axis=0) + 0 * view.points)

    scenario = make_scenario(**RING, law=Central(), sensing="shared")
    expected, warnings = alone(scenario, range(5)), []
    assert not all(map(Trial.is_like, run_batch(scenario, range(5)).trials, expected))
    assert list(run_trials(scenario, 5, warnings.append)) == expected
    assert "ran in turn" in warnings[0]


@pytest.mark.parametrize("count", [9, 12])
def test_one_swarm_that_freezes_the_others_does_not_pass_for_the_batch(count):
    class Guarded(Law):
        kind = "guarded"

        def step(self, memory, view):
            pull = view.manifold.to_tangent(view.points, view.pull)
            return pull * (np.abs(pull).max() < 1.5)

    keys = {"robots": 4, "space": "heading", "graph": "ring", "rate": 10, "duration": 6}
    scenario = make_scenario(**keys, law=Guarded())
    expected = alone(scenario, range(count))
    assert any(trial.reached for trial in expected)
    assert list(run_trials(scenario, count)) == expected


def test_a_law_that_keeps_to_its_rows_is_batched():
    class Local(Law):
        kind = "local"

        def step(self, memory, view):
            return view.manifold.to_tangent(view.points, view.pull)

    warnings = []
    assert len(list(run_trials(make_scenario(**RING, law=Local()), 6, warnings.append))) == 6
    assert warnings == []


def test_a_worker_that_dies_is_an_error():
    class Fatal(Law):
        kind = "fatal"

        def step(self, memory, view):
            raise SystemExit

    with pytest.raises(ScenarioError, match="has died"):
        list(run_trials(make_scenario(**RING, law=Fatal()), 2))


def test_graphs_of_one_size_are_told_apart():
    networkx = pytest.importorskip("networkx", reason="networkx is not installed")
    scenario = make_scenario(**RING | {"rate": 10}, law={"kind": "gradient", "alpha": 0.5})
    path, star = sweep(
        scenario, {"graph": [networkx.path_graph(4), networkx.star_graph(3)]}, 1
    ).cases
    assert path.label != star.label
    assert (list(path.capped), list(star.capped)) == ([], ["alpha"])


def test_the_median_interval_is_the_tabulated_one():
    def interval(count):
        return Trials([Trial(k, True, k + 1.0, 0, "none") for k in range(count)]).median_interval()

    assert [interval(n) for n in (5, 6, 20, 100)] == [(0, np.inf), (1, 6), (6, 15), (40, 61)]


def test_a_sweep_writes_a_table_for_pandas_and_a_figure(scenario_file, tmp_path):
    pandas = pytest.importorskip("pandas", reason="pandas is not installed: pip install '.[dev]'")
    laws = "law=resilient,{kind: estimator, perturbation: 0.1}"
    arguments = ["--vary", "law.gamma=1,4", "--vary", laws, "--vary", "network.loss=0.2"]
    outputs = ["--csv", tmp_path / "table.csv", "--plot", tmp_path / "figure.png", "--json"]
    code, out, _ = command("sweep", scenario_file(**RING), *arguments, "--trials", 3, *outputs)
    table = pandas.read_csv(tmp_path / "table.csv")
    assert code == 0
    assert list(table) == ["law.gamma", "law", "network.loss", *Trials.COLUMNS]
    assert (len(table), table.reached.dtype, table["law.gamma"].sum()) == (12, bool, 30)
    scenario = make_scenario(**RING, law={"kind": "resilient", "gamma": 4}, network={"loss": 0.2})
    rows = table[(table.law == "resilient") & (table["law.gamma"] == 4)]
    assert rows.time.tolist() == [trial.time for trial in alone(scenario, range(3))]
    assert [case["capped"] for case in json.loads(out)["cases"]] == [[], [], [], ["gamma"]]
    assert (tmp_path / "figure.png").stat().st_size > 10_000


def test_a_sweep_varies_the_gain_of_a_law_that_is_an_object_and_plots_it():
    @dataclass(frozen=True)
    class Pulled(Law):
        kind = "pulled"
        gain: float = 1.0

        def step(self, memory, view):
            return self.gain * view.manifold.to_tangent(view.points, view.pull)

    scenario = make_scenario(**RING | {"robots": 2}, law=Pulled())
    table = sweep(scenario, {"law.gain": np.array([2, 0.01, 1])}, trials=3)
    medians = [case.trials.median_time for case in table.cases]
    assert medians[0] < medians[2] < medians[1] == np.inf
    assert "not reached" in str(table).splitlines()[2]
    times, successes = draw_sweep(table).axes
    assert times.lines[0].get_xydata()[1:].tolist() == [[1, medians[2]], [2, medians[0]]]
    assert successes.lines[0].get_ydata()[0] == 0


@pytest.mark.parametrize(
    ("varied", "cause"),
    [
        (["law.gama=1"], "the nearest is gamma"),
        (["netwrk.loss=0.1"], "the nearest is network"),
        (["network.loss=0,0.5,2"], "With network.loss=2"),
        (["law=resilient,gradient", "law.gamma=1"], "With law=gradient, law.gamma=1"),
        (["duration=5,forever"], "a trial must end"),
        (["body=kinematic,external"], "nothing to simulate"),
        (["rate.x=1"], "rate.x cannot be varied"),
        (["seed=1,2"], "seed cannot be varied"),
        (["rate=10", "rate=20"], "is given twice"),
        (["rate=10,10"], "is given twice"),
        (["rate"], "needs a key and values"),
        (["law={kind: gradient"], "--vary law"),
    ],
)
def test_a_bad_key_or_value_is_refused_before_anything_runs(scenario_file, capsys, varied, cause):
    from consensus_ros.cli.main import main

    arguments = [word for each in varied for word in ("--vary", each)]
    assert main(["sweep", str(scenario_file(**RING)), *arguments]) == 2
    err = capsys.readouterr().err
    assert cause in err
    assert "Running" not in err


def test_the_python_function_wants_lists():
    with pytest.raises(ScenarioError, match="law needs a list of values"):
        sweep(make_scenario(**RING), {"law": "gradient"})


@pytest.mark.slow
def test_ctrl_c_keeps_what_a_sweep_has_finished(scenario_file, tmp_path):
    arguments = "--vary", "law.gamma=2,3", "--trials", 10**5, "--csv", tmp_path / "table.csv"
    with Running(*CLI, "sweep", scenario_file(**RING), *arguments) as running:
        running.expect(r"Ran [1-9]\d*/200000")
        running.ctrl_c()
        assert running.finish() == 1
        count = int(running.expect(r"Interrupted after (\d+)")[1])
        assert not running.descendants()
    assert len((tmp_path / "table.csv").read_text().splitlines()) == 1 + count > 1


@pytest.mark.parametrize(
    ("law", "name"),
    [("gradient", "alpha"), ("estimator", "beta"), ("vicsek", "gamma"), ("resilient", "gamma")],
)
def test_the_gain_that_is_reported_is_the_one_that_ran(law, name):
    def run(gain):
        keys = {"robots": 30, "graph": "complete", "duration": 0.6, "max_angular_velocity": 1000}
        return simulate(make_scenario(**keys, law={"kind": law, name: gain}))

    capped = run(100)
    used = capped.gains[name]
    assert run(used).states[-1] == pytest.approx(capped.states[-1], abs=1e-9)
    assert run(0.9 * used).states[-1] != pytest.approx(capped.states[-1], abs=1e-4)
    for texts in (capped.warnings, [finding.text for finding in check(capped.scenario)]):
        assert any(f"{name} is capped" in text and f"{used:.3g}" in text for text in texts)
    assert "capped" not in " ".join(run(0.9 * used).warnings)


def test_the_result_says_when_the_speed_limit_changed_the_law():
    keys = RING | {"law": "gradient", "duration": 2}
    slowed = simulate(make_scenario(**keys, max_angular_velocity=0.2))
    free = simulate(make_scenario(**keys, max_angular_velocity=3))
    for result, is_changed in [(slowed, True), (free, False)]:
        assert ("speed limit" in str(result)) == is_changed
        assert (
            any("speed limit" in finding.text for finding in check(result.scenario)) == is_changed
        )


def test_the_effort_is_that_of_the_closed_form():
    # Two robots 1 rad apart each turn at 2α sin θ, and ∫ Σ ω² dt = 2α (1 − cos 1).
    keys = {"initial": {"rpy_deg": [[0, 0, 0], [0, 0, np.degrees(1)]]}, "rate": 200}
    result = simulate(make_scenario(robots=2, graph="ring", law="gradient", **keys))
    assert result.effort == pytest.approx(1 - np.cos(1), rel=0.01)
    assert result.commands[0] == pytest.approx(np.outer([1, -1], [0, 0, np.sin(1)]))


def test_check_does_not_both_apply_a_proposition_and_deny_it():
    keys = RING | {"goal": "balance", "law": "estimator", "duration": 60}
    perfect, lossy = (
        " ".join(finding.text for finding in check(make_scenario(**keys, network={"loss": loss})))
        for loss in (0, 0.3)
    )
    assert ("applies" in perfect, "nothing is proved" in perfect) == (True, False)
    assert ("applies" in lossy, "nothing is proved" in lossy) == (False, True)
