"""Graphs that change with time.

A schedule is a pure function of the clock, and as quick to evaluate at a Unix time as at zero. So
agents agree on it without talking, whenever each of them starts.
"""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Hashable, Sequence
from itertools import accumulate

import numpy as np

from consensus_ros.arrays import Array, Indices, Stream
from consensus_ros.graphs.digraph import Digraph

SLACK = 1e-9
"""Seconds. A tick that rounding puts just before a switch counts as after it."""


class Schedule(ABC):
    """G(t). `union` holds every link that is ever on, at its greatest weight."""

    union: Digraph

    @abstractmethod
    def phase(self, time: float) -> Hashable:
        """A token that is cheap to compute, and stays the same only while the graph does."""

    @abstractmethod
    def links(self, time: float) -> tuple[Indices, Array]:
        """The links that are on, as rising indices into `union`, and their weights."""

    def at(self, time: float) -> Digraph:
        on, weights = self.links(time)
        return Digraph(self.union.size, self.union.senders[on], self.union.receivers[on], weights)


class Fixed(Schedule):
    def __init__(self, graph: Digraph) -> None:
        self.union = graph

    def phase(self, time: float) -> int:
        return 0

    def links(self, time: float) -> tuple[Indices, Array]:
        return np.arange(len(self.union)), self.union.weights


class Cycle(Schedule):
    """The graphs in turn, each for its dwell, over and over from time zero."""

    def __init__(self, graphs: Sequence[Digraph], dwells: Sequence[float]) -> None:
        if not graphs or len(graphs) != len(dwells) or not min(dwells) > 0:
            raise ValueError("a cycle needs one or more graphs, and a positive dwell for each")
        self.graphs = list(graphs)
        self.ends = list(accumulate(dwells))
        self.union = Digraph.union(graphs)

    def phase(self, time: float) -> int:
        return bisect_right(self.ends, (time + SLACK) % self.ends[-1]) % len(self.ends)

    def links(self, time: float) -> tuple[Indices, Array]:
        graph = self.graphs[self.phase(time)]
        return self.union.find(graph.senders, graph.receivers), graph.weights


class RandomSwitching(Schedule):
    """The footnote of section 6.2: each link of `over` is on with `probability`, for a dwell.

    Each dwell is uniform on [shortest, longest]. Dwells come in pairs that add up to
    shortest + longest, which finds the graph at any time without a replay of those before it.
    """

    def __init__(
        self,
        over: Digraph,
        probability: float,
        dwell: tuple[float, float],
        seed: int = 0,
        *,
        directed: bool = False,
    ) -> None:
        if not (0 <= probability <= 1 and 0 < dwell[0] <= dwell[1]):
            raise ValueError("the probability must be from 0 to 1, and 0 < dwell[0] <= dwell[1]")
        self.union = over if probability else Digraph(over.size)
        self.probability, self.dwell, self.seed, self.directed = probability, dwell, seed, directed
        self._coins = np.arange(len(self.union))
        if not directed:  # the two directions of a link share one toss
            self._coins = np.maximum(self._coins, self.union.reverse)
        self._switch = (-1, 0.0)  # the last pair that was asked for, and its first dwell

    def phase(self, time: float) -> int:
        whole, within = divmod(max(time, 0.0) + SLACK, sum(self.dwell))
        pair, first = self._switch
        if pair != whole:
            pair = int(whole)
            first = Stream.GRAPH.generator(self.seed, 1, pair).uniform(*self.dwell)
            self._switch = pair, first
        return 2 * pair + (within >= first)

    def links(self, time: float) -> tuple[Indices, Array]:
        tosses = Stream.GRAPH.generator(self.seed, 2, self.phase(time)).random(len(self.union))
        on = np.flatnonzero(tosses[self._coins] < self.probability)
        return on, self.union.weights[on]
