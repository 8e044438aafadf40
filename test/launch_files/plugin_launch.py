"""robot.launch.py with a user's own law, under launch_testing."""

import math
import unittest
from pathlib import Path

import launch_testing
from launch_testing.asserts import assertExitCodes

from launch_files.including import include

HERE = Path(__file__).parent


def generate_test_description():
    plugin = HERE.parents[1] / "examples/geodesic_law.py"
    return include("robot", scenario=str(HERE / "geodesic.yaml"), robot="a", plugin=str(plugin))


class TestRunning(unittest.TestCase):
    def test_the_robot_turns_by_the_plugins_equation(self):
        from ros.rig import Probe, yaw

        with Probe() as probe:
            probe.sensor("/lab/a/attitude")
            commands = probe.commands("lab/a")
            probe.sensor("/lab/a/relative/b", yaw(1.0))
            commands.become([0, 0, 0.3 * math.exp(-0.5)])


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_it_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
