"""The graphs of several swarms as one graph, in which no link joins two of them."""

from collections.abc import Hashable, Sequence

import numpy as np

from consensus_ros.graphs.digraph import Digraph
from consensus_ros.graphs.schedules import RandomSwitching, Schedule
from consensus_ros.numerics.arrays import Array, Indices


class SideBySide(Schedule):
    """Schedules that differ in their seeds alone. Their agents and links are numbered in turn."""

    def __init__(self, schedules: Sequence[Schedule]) -> None:
        first = schedules[0]
        self.union = repeated(first.union, len(schedules))
        self.gap = first.gap
        self._count = len(schedules)
        self._stride = len(first.union)
        self._distinct = list(schedules) if isinstance(first, RandomSwitching) else [first]
        # For each of those: the phase that it was last asked for, and its links in that.
        self._known: dict[int, tuple[Hashable, tuple[Indices, Array]]] = {}

    def phase(self, time: float) -> Hashable:
        return tuple(schedule.phase(time) for schedule in self._distinct)

    def links(self, time: float) -> tuple[Indices, Array]:
        for place, schedule in enumerate(self._distinct):
            phase = schedule.phase(time)
            if place not in self._known or self._known[place][0] != phase:
                self._known[place] = phase, schedule.links(time)
        parts = [self._known[place % len(self._distinct)][1] for place in range(self._count)]
        on = [links + place * self._stride for place, (links, _) in enumerate(parts)]
        return np.concatenate(on), np.concatenate([weights for _, weights in parts])


def repeated(graph: Digraph, count: int) -> Digraph:
    shifts = graph.size * np.arange(count)[:, None]
    ends = (graph.senders + shifts).ravel(), (graph.receivers + shifts).ravel()
    return Digraph(graph.size * count, *ends, np.tile(graph.weights, count))
