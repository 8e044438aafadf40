"""The manual's examples that need ROS."""

import sys

import yaml

from manual import blocks
from ros.rig import yaw
from support import Running


def test_the_agent_in_a_users_executor_runs():
    (example,) = [block for block in blocks("python") if "rclpy" in block]
    with Running(sys.executable, "-c", f"{example}print('ticks', agent.ticks)") as program:
        assert program.finish() == 0
        assert int(program.out.split()[-1]) > 10


def test_an_agent_starts_from_the_parameter_file(agent_process, probe):
    (example,) = [block for block in blocks("yaml") if "ros__parameters" in block]
    agent_process(**yaml.safe_load(example)["/**"]["ros__parameters"])
    assert probe.get("/a/consensus_agent", "gamma") == 2
    assert "imu" in probe.get("/a/consensus_agent", "interface")


def test_the_agent_program_of_an_earlier_release_runs(release):
    example = (release / "docs/python.md").read_text().split("```python")[-1].split("```")[0]
    with Running(sys.executable, "-c", f"{example}print('ticks', agent.ticks)") as program:
        assert program.finish() == 0
        assert int(program.out.split()[-1]) > 10


def test_an_installed_law_runs_on_robots_and_its_gains_are_parameters(
    law_package, agent_process, probe
):
    agent_process(robots=["a", "b"], graph="ring", law="smoothed", gain=0.5, motion_check=False)
    probe.sensor("/a/attitude")
    probe.sensor("/a/relative/b", yaw(0.2))
    commands = probe.commands()
    commands.become([0, 0, 0.05], 1e-3)
    assert probe.set("/a/consensus_agent", "gain", 1).successful
    commands.become([0, 0, 0.1], 1e-3)
