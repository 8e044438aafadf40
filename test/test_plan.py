import os

import pytest

from consensus_ros import ScenarioError, make_scenario
from consensus_ros.starting.plan import plan


def agents(robots, **options):
    processes = plan(make_scenario(robots=robots, graph="ring"), **options).processes
    return [process.robots or [process.name] for process in processes if process.role == "agent"]


def test_a_small_swarm_has_a_process_for_each_robot():
    assert len(agents(12)) == 12


@pytest.mark.parametrize("count", [None, 1, 7, 100])
def test_a_large_swarm_shares_processes_and_leaves_no_robot_out(count):
    groups = agents(100, count=count)
    assert [robot for group in groups for robot in group] == [f"robot_{k}" for k in range(100)]
    assert len(groups) == count or len(groups) <= os.cpu_count()


@pytest.mark.parametrize("count", [0, 200])
def test_impossible_numbers_of_processes_are_refused(count):
    with pytest.raises(ScenarioError, match="must be from 1 to"):
        agents(300, count=count)


def test_real_robots_get_no_simulated_loss_and_run_until_interrupted():
    swarm = plan(make_scenario(robots=1, graph="ring", body="external", network={"loss": 0.5}))
    agent, monitor = swarm.processes
    assert "network" not in agent.parameters
    assert (monitor.parameters["duration"], swarm.isolated) == ("forever", False)
