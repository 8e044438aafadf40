"""rviz:=true. A script stands in for RViz: it reads the configuration, and waits for markers."""

import sys
import unittest

import launch_testing
from launch_testing.asserts import assertExitCodes, assertInStdout

from launch_files.including import include, install_package

STAND_IN = f"""#!{sys.executable}
import sys, rclpy, yaml
from rclpy.wait_for_message import wait_for_message
from visualization_msgs.msg import MarkerArray

view = yaml.safe_load(open(sys.argv[sys.argv.index("-d") + 1]))["Visualization Manager"]
rclpy.init()
node = rclpy.create_node("rviz")
_, array = wait_for_message(MarkerArray, node, view["Displays"][0]["Topic"]["Value"])
fixed = view["Global Options"]["Fixed Frame"]
print("in the fixed frame:", array.markers[0].header.frame_id == fixed)
"""


def generate_test_description():
    install_package("rviz2", "rviz2", STAND_IN)
    return include("swarm", scenario="heading", namespace="lab", rviz="true")


class TestRunning(unittest.TestCase):
    def test_rviz_joins_the_swarm(self, proc_info):
        proc_info.assertWaitForShutdown("rviz2", timeout=60)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_it_could_draw_the_markers(self, proc_output):
        assertInStdout(proc_output, "in the fixed frame: True", "rviz2")

    def test_closing_it_ended_every_node_cleanly(self, proc_info):
        assertExitCodes(proc_info)
