"""swarm.launch.py, under launch_testing."""

import unittest

import launch_testing
from launch_testing.asserts import assertExitCodes, assertInStderr

from launch_files.including import include


def generate_test_description():
    return include("swarm")


class TestRunning(unittest.TestCase):
    def test_each_robot_has_a_process(self, proc_info):
        for name in [*(f"robot_{k}" for k in range(8)), "simulator", "monitor"]:
            proc_info.assertWaitForStartup(name, timeout=30)

    def test_the_monitor_logs_the_result(self, proc_output):
        proc_output.assertWaitFor("configuration  synchronized", timeout=120)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_the_goal_was_reached(self, proc_output):
        assertInStderr(proc_output, "Reached: 8 robots synchronized", "monitor")

    def test_every_node_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
