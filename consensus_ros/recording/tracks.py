"""The values of some feeds in a bag, to be looked up by time."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping

import numpy as np

from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.feeds import Feed, looked_up, static_topic
from consensus_ros.interfaces.tf import TfTree
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Mask
from consensus_ros.recording.bag_reader import Bag
from consensus_ros.recording.receive_times import ReceiveTimes

_BLANK = np.array([[-np.inf, 0.0, *quaternions.IDENTITY]])


class Tracks:
    """For each feed, rows of the time of arrival, the stamp and up to four values."""

    def __init__(
        self, bag: Bag, feeds: Mapping[Hashable, Feed], measured: Collection[Hashable]
    ) -> None:
        """`measured` has the keys of the attitudes, whether absolute or relative."""
        self.first: dict[Hashable, bytes] = {}
        """The first good message of each feed."""
        self._causes: dict[str, Exception] = {}
        numbers = {key: array("d") for key in feeds}
        for key, time, data in self._messages(bag, feeds):
            try:
                row = [time, *feeds[key].read(data)]
                numbers[key].extend(row + [0.0] * (_BLANK.size - len(row)))
                self.first.setdefault(key, data)
            except cdr.BadMessage as cause:
                self._causes[feeds[key].topic] = cause
        for topic in list(self._causes)[:8]:
            bag.warnings.append(f"Dropped messages on {topic}: {self._causes[topic]}.")
        tables = {key: np.reshape(values, (-1, 6)) for key, values in numbers.items()}
        topics = {key: feed.topic for key, feed in feeds.items()}
        self._tables = {
            key: np.asfortranarray(np.vstack([_BLANK, rows]))
            for key, rows in ReceiveTimes(bag, tables, topics).checked(measured).items()
        }

    def times(self, keys: Iterable[Hashable]) -> list[Array]:
        """When the messages came, for each of these feeds that has any."""
        return [self._tables[key][1:, 0] for key in keys if key in self._tables]

    def at(self, time: float, timeout: float, keys: Iterable[Hashable]) -> tuple[Array, Mask]:
        """The latest numbers of each feed, and which are fresh. An unknown one has no messages."""
        tables = (self._tables.get(key, _BLANK) for key in keys)
        latest = [table[table[:, 0].searchsorted(time, "right") - 1] for table in tables]
        rows = np.reshape(latest, (-1, 6))
        return rows[:, 1:], rows[:, 0] >= time - timeout

    def _messages(
        self, bag: Bag, feeds: Mapping[Hashable, Feed]
    ) -> Iterator[tuple[Hashable, float, bytes]]:
        readers = defaultdict(list)
        for key, feed in feeds.items():
            readers[feed.topic].append(key)
        trees = {t: TfTree() for feed in feeds.values() if feed.lookup for t in feed.lookup.topics}
        statics = {static_topic(topic): tree for topic, tree in trees.items()}
        for topic, time, data in bag.messages({*readers, *statics}):
            tree = trees.get(topic) or statics.get(topic)
            if tree:
                try:
                    tree.add(data, static=topic in statics)
                except cdr.BadMessage as cause:
                    self._causes[topic] = cause
            for key in readers.get(topic, ()):
                lookup = feeds[key].lookup
                row = lookup(trees) if lookup else None
                if row or not lookup:
                    yield key, time, looked_up(row) if row else data
