"""Subscribes to feeds. Those that come from TF share one subscription for each topic."""

import time
from collections.abc import Callable

from rclpy.node import Node

from consensus_ros.interfaces import BadMessage
from consensus_ros.interfaces.feeds import Feed, looked_up, static_topic
from consensus_ros.interfaces.tf import TF_TYPE, TfTree
from consensus_ros.nodes.internals import Input

_TF_DEPTH = 500  # /tf carries much else


class Subscriptions:
    """Those of one node. `warn` takes a subject and a text."""

    def __init__(self, node: Node, warn: Callable[[str, str], None]) -> None:
        self._node = node
        self._warn = warn
        self.trees: dict[str, TfTree] = {}
        self._static: dict[str, Input] = {}
        self._dynamic: dict[str, Input] = {}

    def open(self, feed: Feed, depth: int = 4) -> Input:
        """An input whose messages `feed.read` takes."""
        if not feed.lookup:
            return Input(self._node, feed.type_name, feed.topic, depth)
        for topic in set(feed.lookup.topics) - self.trees.keys():
            self._static[topic] = Input(
                self._node, TF_TYPE, static_topic(topic), _TF_DEPTH, latched=True
            )
            self.trees[topic] = TfTree()
        if feed.topic not in self._dynamic:
            self._dynamic[feed.topic] = Input(self._node, TF_TYPE, feed.topic, _TF_DEPTH)
        return _TfInput(self, feed, self._dynamic[feed.topic])

    def update(self, topics: list[str]) -> None:
        for topic in dict.fromkeys(topics):
            for source in filter(None, [self._static[topic], self._dynamic.get(topic)]):
                for data in source.drain():
                    try:
                        self.trees[topic].add(data, static=source is self._static[topic])
                    except BadMessage as cause:
                        self._warn(source.topic, f"Dropped a transform on {source.topic}: {cause}.")


class _TfInput(Input):
    """It has no subscription of its own, and is heard once its frames have been."""

    def __init__(self, subscriptions: Subscriptions, feed: Feed, shared: Input) -> None:
        assert feed.lookup
        self._subscriptions = subscriptions
        self._lookup = feed.lookup
        self._shared = shared
        self.subscription = shared.subscription
        self.type_name = shared.type_name
        self.topic = shared.topic
        self.born = time.monotonic()
        self.info = self.latest = None
        self.changed = 0.0

    def drain(self) -> list[bytes]:
        self._subscriptions.update(self._lookup.topics)
        row = self._lookup(self._subscriptions.trees)
        if not row:
            return []
        self.info = self._shared.info
        return [looked_up(row)]

    def close(self) -> None:
        """Others may still need the subscription."""
