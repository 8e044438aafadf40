"""gazebo.launch.py under launch_testing: the real `gz sim`, and a stand-in for ros_gz_bridge."""

import sys
import tempfile
import unittest
from pathlib import Path

import launch_testing
from launch_testing.asserts import assertExitCodes

from launch_files.including import include, install_package

FOLDER = tempfile.TemporaryDirectory()
BRIDGE = f"#!{sys.executable}\nfrom in_gazebo.bridge import main\nmain()\n"


def generate_test_description():
    install_package("ros_gz_bridge", "parameter_bridge", BRIDGE)
    scenario = str(Path(__file__).with_name("wheeled_pair.yaml"))
    return include("gazebo", scenario=scenario, gui="false", folder=FOLDER.name)


class TestRunning(unittest.TestCase):
    def test_the_robots_synchronize_and_the_files_are_kept(self, proc_output):
        proc_output.assertWaitFor("Reached: 2 robots synchronized", timeout=120)
        assert {path.name for path in Path(FOLDER.name).iterdir()} == {"world.sdf", "bridge.yaml"}


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_our_nodes_ended_cleanly(self, proc_info):
        for name in ("ada", "bo", "monitor"):
            assertExitCodes(proc_info, process=name)
