"""A result says no more than is true, and `check` no more than is known."""

import pytest

from consensus_ros import Law, ScenarioError, check, make_scenario, simulate
from consensus_ros.cli.main import main
from honesty import outcome, random_keys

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


def test_the_last_robot_left_is_no_swarm():
    events = [{"at": 1, "fail": robot} for robot in (0, 1)]
    result = simulate(make_scenario(robots=3, graph="ring", events=events, duration=5))
    assert not result.reached
    assert "only one robot is left" in result.headline
    assert "no swarm" in result.warnings[-1]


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
