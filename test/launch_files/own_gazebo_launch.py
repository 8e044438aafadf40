"""gazebo.launch.py with gazebo:=false, where the user brings the robots and their topics."""

import tempfile
import unittest
from pathlib import Path

import launch_testing
from launch_testing.asserts import assertExitCodes

from launch_files.including import include

FOLDER = tempfile.TemporaryDirectory()


def generate_test_description():
    scenario = str(Path(__file__).with_name("pair.yaml"))
    return include("gazebo", scenario=scenario, gazebo="false", folder=FOLDER.name)


class TestRunning(unittest.TestCase):
    def test_the_plant_synchronizes_and_the_files_are_kept(self):
        from ros.rig import Plant, Probe, yaw
        from support import wait_for

        with Probe() as probe:
            plant = Plant(probe, {"lab/a": yaw(0), "lab/b": yaw(1)})
            wait_for(lambda: plant.spread() < 0.01, "synchronization")
        assert {path.name for path in Path(FOLDER.name).iterdir()} == {"world.sdf", "bridge.yaml"}


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_every_node_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
