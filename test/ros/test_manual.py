"""The manual's examples that need ROS."""

import sys

import yaml

from manual import blocks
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
