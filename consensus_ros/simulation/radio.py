"""Loss, delay and jitter. Offline and over ROS, they act on what a receiver is about to get."""

import math
from collections import defaultdict

import numpy as np

from consensus_ros.arrays import Array, Indices, Selection
from consensus_ros.control.controller import Controller
from consensus_ros.scenario.model import Network


class Radio:
    """Carries one kind of message on a controller's links. Each message has its own fate."""

    def __init__(self, controller: Controller, generator: np.random.Generator) -> None:
        self._controller, self._generator = controller, generator
        self._network = controller.scenario.network
        self._perfect = self._network == Network()
        self._numbers = np.arange(len(controller.wiring))
        self._in_flight: dict[int, list[tuple[Indices, Array]]] = defaultdict(list)  # by tick
        self._tick = 0

    def carry(self, sent: tuple[Selection, Array] | None) -> tuple[Selection, Array] | None:
        """Take the links and the rows that are sent at this tick, and return those that arrive."""
        if self._perfect:
            return sent
        last, self._tick = self._tick, round(self._controller.now * self._controller.scenario.rate)
        if self._tick < last:
            self._in_flight.clear()
        if sent:
            self._launch(self._numbers[sent[0]], sent[1])
        due = sorted(tick for tick in self._in_flight if tick <= self._tick)
        if not (batches := [batch for tick in due for batch in self._in_flight.pop(tick)]):
            return None
        links, rows = zip(*batches, strict=True)
        return np.concatenate(links), np.concatenate(rows)

    def _launch(self, links: Indices, rows: Array) -> None:
        network, rate = self._network, self._controller.scenario.rate
        kept = self._generator.random(len(links)) >= network.loss
        links, rows = links[kept], rows[kept]
        if not network.jitter:
            self._in_flight[self._tick + math.ceil(network.delay * rate - 1e-9)].append(
                (links, rows)
            )
            return
        delays = network.delay + self._generator.uniform(
            -network.jitter, network.jitter, len(links)
        )
        ticks = np.ceil(np.maximum(delays, 0) * rate).astype(int)
        for tick in np.unique(ticks).tolist():
            self._in_flight[self._tick + tick].append((links[ticks == tick], rows[ticks == tick]))
