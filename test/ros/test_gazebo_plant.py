"""The Gazebo scenario, against a plant that behaves as Gazebo's plugins are documented to."""

import numpy as np
import pytest

from consensus_ros import load_scenario
from consensus_ros.scenario.reading.document import to_yaml
from consensus_ros.starting import gazebo
from ros.rig import Plant, yaw
from support import CLI, Running, spread, wait_for


@pytest.mark.slow
def test_the_agents_synchronize_the_plant_and_leave_it_at_rest(scenario_file, tmp_path, probe):
    scenario = gazebo.for_gazebo(load_scenario(scenario_file(robots=3, graph="ring")))
    file = tmp_path / "gazebo.yaml"
    file.write_text(to_yaml(dict(scenario.given)))
    plant = Plant(probe, dict(zip(scenario.robots, scenario.initial, strict=True)))
    with Running(*CLI, "run", file, "--json") as swarm:
        swarm.expect("links on")
        wait_for(lambda: plant.spread() < 1e-3, "synchronization")
        swarm.ctrl_c()
        result = swarm.result()
    assert result["reached"]
    assert spread(result["final"].values()) == pytest.approx(0, abs=0.01)
    wait_for(lambda: not np.any(list(plant.rates.values())), "zero rates", 5)


@pytest.mark.slow
def test_the_monitor_judges_robots_that_share_no_frame(scenario_file, probe):
    """Their own attitudes all agree, but what they see of each other does not."""
    for name in "abc":
        probe.sensor(f"/{name}/attitude")
    probe.sensor("/a/relative/b", yaw(0.3))
    probe.sensor("/c/relative/b", yaw(-0.3))
    keys = {"robots": list("abc"), "graph": "path", "body": "external", "duration": 1}
    with Running(*CLI, "run", scenario_file(**keys), "--json") as swarm:
        assert swarm.result()["error"] == pytest.approx(0.3)
