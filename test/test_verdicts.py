"""A result says no more than is true, and `check` no more than is known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Law, ScenarioError, Simulation, check, make_scenario, simulate
from consensus_ros.cli.main import main
from consensus_ros.evaluation.evaluator import RunEvaluator
from honesty import outcome, random_keys
from support import angles_from

SWINGING = {
    "robots": 2,
    "space": "heading",
    "graph": {"kind": "complete", "weight": 4},
    "law": "gradient",
    "network": {"delay": 0.5},
    "initial": {"angles_deg": [0, 90]},
}


def test_passing_through_the_goal_is_not_reaching_it():
    result = simulate(make_scenario(**SWINGING, duration=11.48))
    assert result.error < 0.01
    assert not result.reached
    assert result.turning == pytest.approx(1, abs=0.05)
    assert "had not come to rest" in result.headline


def test_a_swarm_that_turns_as_one_has_not_reached_its_goal():
    keys = {"law": "gradient", "sensor_mount_error": 0.05, "tolerance": 0.1, "duration": 20}
    result = simulate(make_scenario(robots=3, graph={"kind": "ring", "weight": 3}, **keys))
    assert (result.error < 0.1, result.turning > 0.03, result.reached) == (True, True, False)


def test_a_run_that_ends_as_the_swarm_arrives_has_reached_it():
    scenario = make_scenario(robots=4, graph="ring")
    assert simulate(scenario.replace(duration=simulate(scenario).time + 0.3)).reached


GAPS = {
    "robots": 6,
    "space": "heading",
    "graph": {"kind": "random", "probability": 0.4, "dwell": 1, "over": "ring"},
    "leaders": [0],
    "events": [{"at": 0, "reference": {"rpy_deg": [0, 0, 0]}, "rate": 0.2}],
    "rate": 20,
}


@pytest.mark.parametrize("seed", range(6))
def test_a_swarm_that_stops_early_under_a_turning_reference_would_have_stayed_with_it(seed):
    simulation = Simulation(make_scenario(**GAPS, seed=seed, duration=90))
    result = simulation.run()
    assert result.reached
    assert result.times[-1] - result.time > np.log(1e-5) / np.log(0.6)  # a run of dwells, all off
    for frame in [simulation.step() for _ in range(600)]:
        goal = Rotation.from_euler("z", 0.2 * frame.time).as_quat()
        assert angles_from(goal, frame.states).max() < 0.01


def test_a_swarm_that_parts_in_every_gap_has_not_reached_its_goal():
    apart = {"kind": "edges", "edges": []}
    keys = {"graph": {"kind": "sequence", "graphs": ["ring", apart], "dwell": 10}, "duration": 70}
    simulation = Simulation(make_scenario(**GAPS | keys | {"events": []}))
    while not simulation.evaluator.finished:
        time = simulation.step().time
        simulation.set_reference(Rotation.from_euler("z", np.sin(time / 8)).as_quat())
    result = simulation.evaluator.result()
    assert (result.error < 0.01, result.reached) == (True, False)
    assert result.errors[result.times > 45].max() > 0.05
    assert result.headline.startswith("No verdict")
    assert "it takes 12.0 s to tell" in result.warnings[-1]


@pytest.mark.parametrize(("yaw", "rate"), [(6, 0), (120, 0), (20, 0.02)])
def test_a_step_that_the_swarm_never_heard_of_is_not_reached(yaw, rate):
    events = [{"at": 5, "reference": {"rpy_deg": [0, 0, yaw]}, "rate": rate}, {"at": 6, "fail": 2}]
    keys = {"space": "heading", "initial": {"angles_deg": [0] * 3}, "duration": 12}
    graph = {"kind": "edges", "edges": [[0, 1]]}
    result = simulate(make_scenario(robots=3, graph=graph, leaders=[2], events=events, **keys))
    assert (result.error < 0.01, result.reached) == (True, False)
    assert "not on the last reference" in result.headline


def test_a_swarm_that_has_turned_back_from_its_last_reference_has_not_reached_it():
    events = [
        {"at": 0.5, "reference": {"rpy_deg": [0, 0, 120]}},
        {"at": 0.8, "reference": "none"},
        {"at": 1, "fail": 0},
        {"at": 3, "recover": 0},
    ]
    keys = {"space": "heading", "initial": {"angles_deg": [0] * 3}, "events": events, "rate": 10}
    graph = {"kind": "path", "directed": True}
    result = simulate(make_scenario(robots=3, graph=graph, leaders=[0], duration=40, **keys))
    assert (result.error < 0.01, result.reached) == (True, False)


@pytest.mark.parametrize("rate", [0, 0.5])
def test_a_reference_that_ends_before_the_swarm_arrives_can_still_be_reached(rate):
    events = [
        {"at": 1, "reference": {"rpy_deg": [0, 0, 120]}, "rate": rate},
        {"at": 2, "reference": "none"},
    ]
    keys = {"space": "heading", "initial": {"angles_deg": [0] * 3}, "events": events}
    assert simulate(make_scenario(robots=3, graph="ring", leaders=[2], **keys)).time > 3


def test_the_last_robot_left_is_no_swarm():
    events = [{"at": 1, "fail": robot} for robot in (0, 1)]
    result = simulate(make_scenario(robots=3, graph="ring", events=events, duration=5))
    assert not result.reached
    assert "only one robot is left" in result.headline
    assert "no swarm" in result.warnings[-1]


def judged(*phases):
    """Of real robots. A phase is its seconds, robot a's yaw, and the robots that are silent."""
    scenario = make_scenario(robots=list("abcd"), graph="ring", sensing="shared", body="external")
    evaluator = RunEvaluator(scenario)
    seconds = [(yaw, silent) for length, yaw, silent in phases for _ in range(length)]
    for time, (yaw, silent) in enumerate(seconds):
        states = Rotation.from_euler("z", [[yaw], [0], [0], [0]], degrees=True).as_quat()
        alive = np.array([name not in silent for name in "abcd"])
        evaluator.observe(time, time, states, alive, np.zeros((4, 3)))
    return evaluator.result()


@pytest.mark.parametrize("stays_off", ["", "b"])
def test_a_real_robot_that_comes_back_was_not_being_switched_off(stays_off):
    result = judged((4, 0, ""), (2, 0, "ab"), (4, 90, stays_off), (2, 90, "abcd"))
    assert not result.reached
    assert "fell silent after 9.0 s" in result.warnings[0]


def test_a_dropout_during_the_shutdown_does_not_hide_a_robot_that_never_agreed():
    result = judged((4, 90, ""), (2, 90, "a"), (1, 90, "ab"), (4, 90, "a"), (2, 90, "abcd"))
    assert not result.reached
    assert "fell silent after 3.0 s" in result.warnings[0]


def test_a_dropout_on_the_way_does_not_spoil_a_swarm_that_then_agrees():
    assert judged((4, 90, ""), (1, 90, "a"), (4, 0, ""), (2, 0, "abcd")).reached


def test_a_tolerance_in_degrees_is_refused():
    with pytest.raises(ScenarioError, match=r"0\.0873, if you meant degrees"):
        make_scenario(robots=3, graph="ring", tolerance=5)


class Own(Law):
    kind = "own"

    def step(self, memory, view):
        return view.manifold.to_tangent(view.points, view.pull)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"law": "gradient", "network": {"delay": 0.5}}, "too high"),
        ({"law": "vicsek", "network": {"delay": 1}}, "too high"),
        (
            {
                "law": "estimator",
                "goal": "balance",
                "space": "heading",
                "initial": {"angles_deg": [0] * 6},
            },
            "only an equilibrium",
        ),
        (
            {
                "robots": 2,
                "law": "gradient",
                "space": "heading",
                "initial": {"angles_deg": [0, 180]},
            },
            "only an equilibrium",
        ),
        ({"sensor_noise": 0.05}, "sensor_noise"),
        ({"sensor_drift": 0.02}, "sensor_drift"),
        (
            {
                "law": {"kind": "resilient", "gamma": 50},
                "body": {"kind": "rigid", "inertia": [2, 3, 4]},
            },
            "too high",
        ),
        ({"law": Own(), "network": {"loss": 1}}, "no message arrives"),
    ],
)
def test_check_warns_of_what_the_paper_assumes_away(keys, words):
    findings = check(make_scenario(**{"robots": 6, "graph": "complete", **keys}))
    assert words in " ".join(text for text, warning in findings if warning)


@pytest.mark.parametrize(
    "seeds", [range(12), pytest.param(range(12, 150), marks=pytest.mark.slow)], ids=["some", "many"]
)
def test_check_warns_of_every_run_that_fails_and_of_few_others(seeds):
    outcomes = {seed: outcome(seed) for seed in seeds}
    assert [random_keys(seed) for seed, both in outcomes.items() if not any(both)] == []
    alarms = [warned for reached, warned in outcomes.values() if reached]
    assert sum(alarms) < 0.35 * len(alarms)


def test_check_begins_with_a_plain_sentence(capsys):
    for name, sentence in [
        ("demo", "should synchronize."),
        ("balance_so3_three", "may not balance."),
    ]:
        main(["check", name])
        assert capsys.readouterr().out.startswith(f"This swarm {sentence}")
