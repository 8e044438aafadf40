"""Publishes references to leaders."""

from collections.abc import Iterable, Mapping, Sequence

from rclpy.node import Node

from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.internals import Output
from consensus_ros.numerics.arrays import Array


class ReferenceOutputs:
    """One for each leader."""

    def __init__(
        self, node: Node, feeds: Feeds, names: Sequence[str], leaders: Iterable[int]
    ) -> None:
        self.outputs = {}
        self._writers = {}
        for leader in leaders:
            feed = feeds.reference(names[leader])
            self.outputs[leader] = Output(node, feed.type_name, feed.topic)
            self._writers[leader] = feeds.reference_writer(names[leader])

    def send(self, stamp: float, references: Mapping[int, Array]) -> None:
        """Each is in the frame of its leader's own attitude."""
        for leader, attitude in references.items():
            self.outputs[leader].send(self._writers[leader](stamp, attitude.tolist()))
