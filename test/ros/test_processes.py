"""Many agents in one process, and many processes."""

import pytest

from support import CLI, Running, command, run, spread


@pytest.mark.slow
def test_hosted_agents_are_still_nodes_with_topics_and_parameters(scenario_file, probes):
    keys = {
        "robots": 20,
        "graph": {"kind": "edges", "edges": []},
        "namespace": "lab",
        "duration": 200,
    }
    with Running(*CLI, "run", scenario_file(**keys), "--processes", 2, "--json") as swarm:
        swarm.expect("links on")
        assert len(swarm.descendants()) == 3
        probe = probes(swarm.domain())
        assert probe.get("/lab/robot_13/consensus_agent", "robot") == "robot_13"
        assert not probe.commands("lab/robot_13").next(3).any()
        assert (
            command(
                "set",
                "graph",
                "star",
                "--domain",
                swarm.domain(),
                "--namespace",
                "lab",
                "--timeout",
                60,
            )[0]
            == 0
        )
        assert spread(swarm.result()["final"].values()) < 0.01


@pytest.mark.slow
def test_a_rate_that_cannot_be_held_is_in_the_result(scenario_file):
    result = run(scenario_file(robots=2, graph="ring", rate=50_000, duration=3, stop_early=False))
    assert result["rate"] < 45_000
    assert any("50000 Hz was not held" in warning for warning in result["warnings"])


@pytest.mark.slow
def test_an_agent_that_gets_no_attitude_is_named_in_the_result(scenario_file):
    late = {"attitude": 9, "robots": [1]}
    result = run(scenario_file(robots=3, graph="ring", sensor_delay=late, duration=4))
    assert not result["reached"]
    (warning,) = [text for text in result["warnings"] if "No attitude" in text]
    assert "robot_1" in warning
    assert "robot_0" not in warning


@pytest.mark.slow
def test_discovery_reaches_past_32_processes(scenario_file):
    file = scenario_file(robots=34, graph="path", law="gradient", rate=2, duration=3)
    result = run(file, "--processes", 34)
    assert not any("Discovery" in warning for warning in result["warnings"])
    assert all(result["final"][name] != result["initial"][name] for name in result["final"])
