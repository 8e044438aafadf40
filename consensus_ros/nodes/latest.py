"""The latest values of several feeds, for the nodes that only watch."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from consensus_ros.control.estimation.inbox import Inbox
from consensus_ros.control.state import State
from consensus_ros.evaluation.fleet import Readings
from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.feeds import Feed
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.numerics.arrays import ALL, Array


class Latest:
    """The latest values on each of several topics."""

    def __init__(self, node: ScenarioNode, feeds: Iterable[Feed], blank: Array) -> None:
        self._node = node
        self._feeds = list(feeds)
        self._inputs = [node.subscriber.open(feed) for feed in self._feeds]
        self._inbox = Inbox(State(len(self._feeds)), blank)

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
