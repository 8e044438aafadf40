"""An agent without a monitor still ends when the scenario's duration is over."""

import tempfile
import unittest

import launch_testing
from launch_testing.asserts import assertExitCodes

from launch_files.including import include

SCENARIO = tempfile.NamedTemporaryFile("w", suffix=".yaml")  # noqa: SIM115


def generate_test_description():
    print("{robots: [a, b], graph: ring, body: external, duration: 5}", file=SCENARIO, flush=True)
    return include("robot", scenario=SCENARIO.name, robot="a")


class TestRunning(unittest.TestCase):
    def test_the_agent_ends_by_itself(self, proc_info):
        proc_info.assertWaitForShutdown("a", timeout=60)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_it_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
