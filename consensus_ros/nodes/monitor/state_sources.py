"""How the monitor learns the swarm's state: from the simulator, or from the robots' own sensors."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np

from consensus_ros.control.inbox import Inbox
from consensus_ros.evaluation import state_message
from consensus_ros.evaluation.fleet import PATIENCE, FleetObserver, Readings
from consensus_ros.evaluation.state_message import State
from consensus_ros.graphs import Digraph
from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.feeds import Feed, Feeds
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import ALL, Array

Sample = tuple[State, bool]
"""A state, and whether its robots are all in one frame."""


class SimulatorSource:
    """The truth, from the simulator."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._input = Input(node, ARRAY_TYPE, state_message.TOPIC, 50)

    @property
    def unconnected(self) -> int:
        return int(not self._input.connected)

    def samples(self, now: float) -> Iterator[Sample]:
        for data in self._input.drain():
            try:
                state = state_message.read(self._node.scenario, data)
            except ValueError as cause:
                self._node.warn("state", f"Dropped a message on {self._input.topic}: {cause}.")
            else:
                yield state, True


class RobotSource:
    """The robots' own topics."""

    def __init__(self, node: ScenarioNode, feeds: Feeds) -> None:
        self._node = node
        scenario = node.scenario
        names = scenario.robots
        self._feeds = feeds
        self._attitudes = _Topics(node, map(feeds.attitude, names), quaternions.IDENTITY)
        self._commands = _Topics(node, map(feeds.command, names), np.zeros(3))
        self._links = Digraph(len(names))
        self._relatives = self._watch(self._links)
        self._observer = FleetObserver(len(names), scenario.sensing)
        self._first = self._last = math.inf
        self._time: float | None = None

    @property
    def unconnected(self) -> int:
        return self._attitudes.unconnected + self._relatives.unconnected

    def samples(self, now: float) -> Iterator[Sample]:
        scenario = self._node.scenario
        if not scenario.sensing.has_common_frame and scenario.graph.union is not self._links:
            self._relatives.close()
            self._links = scenario.graph.union
            self._relatives = self._watch(self._links)
        states, alive, commands, comparable = self._observer.observe(
            self._attitudes.read(now),
            self._commands.read(now),
            self._relatives.read(now),
            np.array([self._links.senders, self._links.receivers]),
        )
        if self._time is not None:
            self._time += max(now - self._last, 0.0)
        elif alive.any():
            self._first = min(self._first, now)
            if (alive.all() and comparable) or now > self._first + PATIENCE:
                self._time = 0.0
        self._last = now
        if self._time is not None:
            yield State(self._time, now, states, alive, commands), comparable

    def _watch(self, links: Digraph) -> "_Topics":
        names = self._node.scenario.robots
        pairs = zip(links.senders, links.receivers, strict=True)
        feeds = [self._feeds.relative(names[k], names[j]) for j, k in pairs]
        return _Topics(self._node, feeds, quaternions.IDENTITY)


class _Topics:
    """The latest values on each of several topics."""

    def __init__(self, node: ScenarioNode, feeds: Iterable[Feed], blank: Array) -> None:
        self._node = node
        self._feeds = list(feeds)
        self._inputs = [node.subscriber.open(feed) for feed in self._feeds]
        self._inbox = Inbox(len(self._feeds), blank)

    @property
    def unconnected(self) -> int:
        return sum(not source.connected for source in self._inputs)

    def read(self, now: float) -> Readings:
        inbox = self._inbox
        for index, source in enumerate(self._inputs):
            for data in source.drain():
                with suppress(cdr.BadMessage):  # the agent that reads the topic warns of it
                    inbox.put(slice(index, index + 1), np.array(self._feeds[index].read(data)), now)
        fresh = inbox.since(now - self._node.scenario.timeout, ALL) & (inbox.arrived <= now)
        return Readings(inbox.values.copy(), fresh)

    def close(self) -> None:
        for source in self._inputs:
            source.close()
