"""The loop of a process and its other thread keep out of each other's way."""

import sys
import threading

import pytest
import rclpy

from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.spinning import TickLoop, ros, spin


class Idler:
    def tick(self, now):
        pass

    def housekeep(self):
        pass


@pytest.fixture
def loop():
    with ros([]):
        node = rclpy.create_node("idler")
        yield TickLoop(Idler(), [node], rate=10_000)
        node.destroy_node()


@pytest.fixture
def restless_threads():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(usual)


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_the_loop_can_end_while_its_executor_is_busy(loop, restless_threads):
    busy = loop.nodes[0].create_guard_condition(lambda: busy.trigger())
    threads = threading.active_count()
    for polls in [0, 1, 2, 5] * 250:
        busy.trigger()
        spin(loop, iter([False] * polls + [True]).__next__)
    assert threading.active_count() <= threads


def test_topics_can_come_and_go_while_the_executor_is_busy(loop, restless_threads):
    (node,) = loop.nodes
    names = [f"topic_{k}" for k in range(200)]
    busy = node.create_guard_condition(lambda: busy.trigger())

    def churn(_):
        source, output = (end(node, ARRAY_TYPE, names[-1]) for end in (Input, Output))
        node.destroy_subscription(source.subscription)
        node.destroy_publisher(output.publisher)
        names.pop()

    loop.worker.tick = churn
    busy.trigger()
    spin(loop, lambda: not names)
    assert not list(node.subscriptions)


def test_the_loop_ends_with_what_a_callback_raised(loop):
    loop.nodes[0].create_timer(0.01, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        spin(loop, lambda: False)
