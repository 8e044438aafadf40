"""The messages of some topics of a bag, to be looked up by time."""

from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from consensus_ros.interfaces import cdr
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Mask
from consensus_ros.recording.bag_reader import Bag

Reader = Callable[[bytes], Sequence[float]]
"""Gives a stamp and up to four values, or raises `BadMessage`."""

_BLANK = np.array([[-np.inf, 0.0, *quaternions.IDENTITY]])


class Tracks:
    """For each topic, rows of the time of arrival, the stamp and the values."""

    def __init__(self, bag: Bag, readers: Mapping[str, Reader]) -> None:
        self.first: dict[str, bytes] = {}
        """The first good message of each topic."""
        numbers = {topic: array("d") for topic in readers}
        causes = {}
        for topic, time, data in bag.messages(readers):
            try:
                row = [time, *readers[topic](data)]
                numbers[topic].extend(row + [0.0] * (_BLANK.size - len(row)))
                self.first.setdefault(topic, data)
            except cdr.BadMessage as cause:
                causes[topic] = cause
        for topic in list(causes)[:8]:
            bag.warnings.append(f"Dropped messages on {topic}: {causes[topic]}.")
        self._tables = {"": np.asfortranarray(_BLANK)}
        for topic, values in numbers.items():
            rows = np.vstack([_BLANK, np.reshape(values, (-1, 6))])
            self._tables[topic] = np.asfortranarray(rows[rows[:, 0].argsort(kind="stable")])

    def times(self, topics: Iterable[str]) -> list[Array]:
        """When the messages came, for each of these topics that has any."""
        return [self._tables[topic][1:, 0] for topic in topics if topic in self.first]

    def at(self, time: float, timeout: float, topics: Iterable[str]) -> tuple[Array, Mask]:
        """The latest numbers of each topic, and which are fresh. "" is a topic with no messages."""
        tables = (self._tables[topic] for topic in topics)
        latest = [table[table[:, 0].searchsorted(time, "right") - 1] for table in tables]
        rows = np.reshape(latest, (-1, 6))
        return rows[:, 1:], rows[:, 0] >= time - timeout
