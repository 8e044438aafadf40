"""Loss, delay and jitter. Offline and over ROS, they act on what a receiver is about to get."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.graphs import Range
from consensus_ros.numerics.arrays import Array, Indices
from consensus_ros.numerics.chance import Chance
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.model import Network

MAX_IN_FLIGHT = 5_000_000
"""Links, times the ticks for which a message is on its way. Each may take 300 bytes."""


def require_room(scenario: Scenario, links: int = 0) -> None:
    """The `links` of a range graph depend on where the robots are, so they must be given."""
    network = scenario.network
    if not isinstance(scenario.graph, Range):
        links = len(scenario.graph.union)
    seconds = network.delay + network.jitter + scenario.sensor_delay.relative
    messages = round(links * seconds * scenario.rate)
    if messages > MAX_IN_FLIGHT:
        raise ScenarioError(
            f"{scenario.source}: with these links, this delay and this rate, {messages} messages "
            f"are on their way at once; the limit is {MAX_IN_FLIGHT}. Use a sparser graph, a "
            "shorter delay or a lower rate."
        )


class LinkChance(NamedTuple):
    """For links whose receivers are in several swarms."""

    chance: Chance
    receivers: Indices


class LinkEmulator:
    """Carries one kind of message on a number of links. Each message has its own fate."""

    def __init__(
        self, scenario: Scenario, links: int, generator: np.random.Generator | LinkChance
    ) -> None:
        self._network = scenario.network
        self._rate = scenario.rate
        self._generator = generator
        self._perfect = self._network == Network()
        self._numbers = np.arange(links)
        self._in_flight: dict[int, list[tuple[Indices, Array]]] = defaultdict(list)  # by tick
        self._tick = 0

    def carry(self, now: float, sent: Messages | None) -> Messages | None:
        """Take the messages that are sent at this tick, and return those that arrive."""
        if self._perfect:
            return sent
        tick = round(now * self._rate)
        if tick < self._tick:
            self._in_flight.clear()
        self._tick = tick
        if sent:
            self._send(self._numbers[sent[0]], sent[1])
        due = sorted(tick for tick in self._in_flight if tick <= self._tick)
        batches = [batch for tick in due for batch in self._in_flight.pop(tick)]
        if not batches:
            return None
        links, rows = zip(*batches, strict=True)
        return np.concatenate(links), np.concatenate(rows)

    def take_over(self, old: "LinkEmulator", numbers: Indices) -> None:
        """Carry on what is in flight. `numbers` has each old link's new number, or −1."""
        for tick, batches in old._in_flight.items():
            for links, rows in batches:
                kept = numbers[links] >= 0
                self._in_flight[tick].append((numbers[links[kept]], rows[kept]))

    def _chance_of(self, links: Indices) -> np.random.Generator:
        source = self._generator
        return (
            source.chance.of(source.receivers[links]) if isinstance(source, LinkChance) else source
        )

    def _send(self, links: Indices, rows: Array) -> None:
        network = self._network
        kept = self._chance_of(links).random(len(links)) >= network.loss
        links = links[kept]
        rows = rows[kept]
        if not network.jitter:
            arrival = self._tick + math.ceil(network.delay * self._rate - 1e-9)
            self._in_flight[arrival].append((links, rows))
            return
        jitters = self._chance_of(links).uniform(-network.jitter, network.jitter, len(links))
        ticks = np.ceil(np.maximum(network.delay + jitters, 0) * self._rate).astype(int)
        for tick in np.unique(ticks).tolist():
            self._in_flight[self._tick + tick].append((links[ticks == tick], rows[ticks == tick]))
