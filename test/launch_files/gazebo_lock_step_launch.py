"""swarm.launch.py with `body: gazebo`, under launch_testing."""

import unittest
from pathlib import Path

import launch_testing
from launch_testing.asserts import assertExitCodes

from launch_files.including import include


def generate_test_description():
    return include("swarm", scenario=str(Path(__file__).with_name("wheeled_pair.yaml")))


class TestRunning(unittest.TestCase):
    def test_the_robots_synchronize(self, proc_output):
        proc_output.assertWaitFor("Reached: 2 robots synchronized", timeout=120)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
