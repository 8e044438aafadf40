"""robot.launch.py, under launch_testing. The test is the robot and its neighbours."""

import unittest
from pathlib import Path

import launch_testing
from launch_testing.asserts import assertExitCodes

from launch_files.including import include


def generate_test_description():
    return include("robot", scenario=str(Path(__file__).with_name("pair.yaml")), robot="a")


class TestRunning(unittest.TestCase):
    def test_the_robot_turns_towards_its_neighbour_and_stops_without_its_attitude(self):
        from ros.rig import Probe, yaw

        with Probe() as probe:
            own = probe.sensor("/lab/a/attitude")
            commands = probe.commands("lab/a")
            probe.sensor("/lab/a/relative/b", yaw(1.0))
            commands.become([0, 0, 0.25])
            own.value = None
            commands.become([0, 0, 0])


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_one_agent_ran_and_ended_cleanly(self, proc_info):
        assert len(proc_info.process_names()) == 1
        assertExitCodes(proc_info)
