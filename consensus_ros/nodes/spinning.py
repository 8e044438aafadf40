"""The loop of a process: ticks on this thread, and services on another."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Protocol

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from consensus_ros.nodes import internals

_CLOCK_POLL = 0.001
_LONGEST_SLEEP = 0.1


class Worker(Protocol):
    """What a `TickLoop` drives."""

    def tick(self, now: float) -> None:
        """Do one period's work, at this ROS time."""

    def housekeep(self) -> None:
        """Do what must go on even while the ROS clock stands still."""


class TickLoop:
    """Ticks a worker on its nodes' clock. Missed ticks are skipped, not made up in a burst.

    A tick stands for a whole period of the clock. Nothing waits on that, but where clocks agree,
    both ends of a link then count the same ticks while it is on. On wall time, the tick is taken
    `lag` of a period later.
    """

    def __init__(self, worker: Worker, nodes: Sequence[Node], rate: float, lag: float = 0) -> None:
        self.worker = worker
        self.nodes = nodes
        simulated = nodes[0].get_parameter("use_sim_time").value
        self._rate = rate
        self._lag = 0 if simulated else lag
        self._tick = -math.inf
        self._clocks = [internals.PolledClock(node) for node in nodes if simulated]
        self._ticked = time.monotonic()
        self._period = 0.0  # in wall time: about the shortest that a tick has lately taken to come

    def poll(self) -> float:
        """Tick if it is time to, and return the wall time of the next poll."""
        now = self._clocks[0].read() if self._clocks else time.time()  # zero until a clock comes
        tick = math.floor((now + 1e-6) * self._rate - self._lag)
        if now and tick != self._tick:
            self._tick = tick
            if self._clocks:
                self._follow_clock()
            self.worker.tick(tick / self._rate)
        self.worker.housekeep()
        if not self._clocks:
            return (tick + 1 + self._lag) / self._rate
        # A simulated clock may run at any speed, so look again just before a tick is likely.
        waited = time.monotonic() - self._ticked
        return time.time() + max(0.8 * self._period - waited, min(waited / 20, 0.01), _CLOCK_POLL)

    def _follow_clock(self) -> None:
        now = self._clocks[0].time
        for clock in self._clocks:
            clock.set(now)
        wall = time.monotonic()
        self._period = min(wall - self._ticked, 1.1 * self._period + _CLOCK_POLL, 1 / self._rate)
        self._ticked = wall


MONITOR_LAG = 0.9


def stagger(index: int, count: int) -> float:
    """A robot's lag: after the simulator's tick, and not all at once on a core or a radio."""
    return 0.2 + 0.6 * index / count


@contextmanager
def ros(arguments: Sequence[str]) -> Iterator[None]:
    """rclpy without its signal handlers, which would close it before a last command is sent."""
    os.environ.setdefault("RCUTILS_LOGGING_USE_STDOUT", "0")
    rclpy.init(args=list(arguments), signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.shutdown()


def spin(loop: TickLoop, done: Callable[[], object]) -> None:
    """Tick until done. What a callback raises on the other thread is raised here."""
    executor = SingleThreadedExecutor()
    finished = threading.Event()
    for node in loop.nodes:
        executor.add_node(node)

    def serve() -> None:
        while not finished.is_set():
            executor.spin_once()

    with ThreadPoolExecutor(1, "services") as thread:
        services = thread.submit(serve)
        services.add_done_callback(lambda _: finished.set())
        try:
            while not finished.is_set() and not done():
                time.sleep(min(max(loop.poll() - time.time(), 0.0), _LONGEST_SLEEP))
        finally:
            executor.create_task(finished.set)
    executor.shutdown()  # only now: it destroys what a spinning thread would be using
    services.result()
