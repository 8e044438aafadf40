"""An agent without a monitor still ends when the scenario's duration is over."""

import asyncio
import tempfile
import threading
import unittest
from contextlib import suppress

import launch_testing
from launch.actions import OpaqueCoroutine
from launch_testing.asserts import assertExitCodes

from launch_files.including import include

SCENARIO = tempfile.NamedTemporaryFile("w", suffix=".yaml")  # noqa: SIM115
TESTED = threading.Event()


async def outlast_the_test(_):
    """launch_testing fails a launch that is over before its test, and this one ends by itself."""
    with suppress(asyncio.CancelledError):
        await asyncio.Future()  # the launch cancels this as it shuts down
    await asyncio.to_thread(TESTED.wait, 60)
    await asyncio.sleep(1)  # for unittest to print its summary


def generate_test_description():
    print("{robots: [a, b], graph: ring, body: external, duration: 5}", file=SCENARIO, flush=True)
    description = include("robot", scenario=SCENARIO.name, robot="a")
    description.add_action(OpaqueCoroutine(coroutine=outlast_the_test))
    return description


class TestRunning(unittest.TestCase):
    def test_the_agent_ends_by_itself(self, proc_info):
        self.addCleanup(TESTED.set)
        proc_info.assertWaitForShutdown("a", timeout=60)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_it_ended_cleanly(self, proc_info):
        assertExitCodes(proc_info)
