"""Graphs that change with time.

A schedule is a pure function of the clock, and as quick to evaluate at a Unix time as at zero. So
agents agree on it without talking, whenever each of them starts.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.graphs.digraph import Digraph
from consensus_ros.numerics.arrays import Array, Indices, Stream

SLACK = 1e-9
"""Seconds. A tick that rounding puts just before a switch counts as after it."""
MAX_GAP = 60.0
"""Seconds. Nobody waits longer than this for a link to come back."""

_UNLUCKY = 1e-5  # the chance that a gap in a random graph outlasts its `gap`


class Schedule(ABC):
    """G(t). `union` holds every link that is ever on, at its greatest weight."""

    union: Digraph
    dwells: Sequence[float] | None = None
    """How long each graph of one period lasts, or None if the schedule does not repeat."""
    gap = 0.0
    """For how many seconds the schedule itself may keep news from a robot, as far as is known."""

    @property
    def size(self) -> int:
        """The number of agents."""
        return self.union.size

    @abstractmethod
    def phase(self, time: float) -> Hashable:
        """A token that is cheap to compute, and stays the same only while the graph does."""

    @abstractmethod
    def links(self, time: float) -> tuple[Indices, Array]:
        """The links that are on, as rising indices into `union`, and their weights."""

    def at(self, time: float) -> Digraph:
        on, weights = self.links(time)
        return Digraph(self.union.size, self.union.senders[on], self.union.receivers[on], weights)

    def samples(self) -> Array:
        """A time in the middle of each of `dwells`."""
        dwells = np.array(self.dwells or [])
        middles: Array = np.cumsum(dwells) - dwells / 2
        return middles


class Fixed(Schedule):
    """One graph, for ever."""

    dwells = (1.0,)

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
        self.dwells = list(dwells)
        self.ends = list(accumulate(dwells))
        self.union = Digraph.union(graphs)
        lacks_links = [len(graph) < len(self.union) for graph in graphs]
        self.gap = min(float(np.dot(dwells, lacks_links)), MAX_GAP)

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
        self.probability = probability
        self.dwell = dwell
        self.seed = seed
        self.directed = directed
        if probability == 1:
            self.dwells = Fixed.dwells
        elif len(self.union):
            # News may have to come from one side, so one link into a robot does not count.
            degrees = np.bincount(over.receivers)
            ways = max(degrees[degrees > 0].min() - 1, 1)
            tosses = math.log(_UNLUCKY) / (ways * math.log1p(-probability))
            self.gap = min(float(tosses) * sum(dwell) / 2, MAX_GAP)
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


class Trace(Schedule):
    """Contacts that each hold a link on for `life` seconds. It repeats when the last has ended."""

    reading = ""
    """How its log was understood, in words."""

    def __init__(
        self,
        size: int,
        times: Array,
        senders: ArrayLike,
        receivers: ArrayLike,
        life: float | Array,
        *,
        directed: bool = False,
    ) -> None:
        """`life` is one for all contacts, or one for each."""
        self.union = Digraph(size, senders, receivers, directed=directed)
        self.directed = directed
        order = np.argsort(times)
        ends = np.array([senders, receivers], dtype=np.intp)[:, order]
        links = self.union.find(*ends)
        self.contacts = np.column_stack([links] if directed else [links, self.union.reverse[links]])
        """The links of each, in the order of `starts`."""
        self.starts = times[order]
        self._ends = (times + life)[order]
        self._sorted_ends = np.sort(self._ends)
        self._latest_ends = np.maximum.accumulate(self._ends)
        self.period = float(self._sorted_ends[-1])
        # News may wait for one link after another, so the longest outage counts twice.
        self.gap = min(2 * self._longest_outage(), MAX_GAP)
        gaps = np.diff(np.unique(np.concatenate([[0.0], self.starts, self._ends])))
        self.dwells = gaps[gaps > 2 * SLACK].tolist() or Fixed.dwells

    def phase(self, time: float) -> tuple[int, int]:
        """How many contacts have ended, and how many have begun."""
        time = (time + SLACK) % self.period
        return bisect_right(self._sorted_ends, time), bisect_right(self.starts, time)

    def links(self, time: float) -> tuple[Indices, Array]:
        time = (time + SLACK) % self.period
        recent = slice(bisect_right(self._latest_ends, time), bisect_right(self.starts, time))
        on = np.unique(self.contacts[recent][self._ends[recent] > time])
        return on, self.union.weights[on]

    def longest_runs(self) -> Array:
        """For each link, the most seconds for which it stays on."""
        links, starts, ends = self._runs()
        runs = ends - starts
        longest = np.zeros(len(self.union))
        np.maximum.at(longest, links, np.where(runs > self.period - 1e-6, np.inf, runs))
        return longest

    def _longest_outage(self) -> float:
        links, starts, ends = self._runs()
        next_starts = np.roll(starts, -1)
        is_last = np.diff(links, append=-1) != 0
        next_starts[is_last] = starts[np.roll(is_last, 1)] + self.period
        return float(np.max(next_starts - ends, initial=0.0))

    def _runs(self) -> tuple[Indices, Array, Array]:
        """The link, the start and the end of each time that a link is on, sorted by these."""
        links = self.contacts.T.ravel()
        # Each link gets a stretch of time of its own, so that one pass serves them all.
        shifts = 2 * self.period * links
        starts = np.resize(self.starts, len(links)) + shifts
        order = np.argsort(starts, kind="stable")
        starts = starts[order]
        ends = np.maximum.accumulate((np.resize(self._ends, len(links)) + shifts)[order])
        first = np.flatnonzero(np.append(True, starts[1:] > ends[:-1] + 1e-6))
        return links[order][first], starts[first], np.maximum.reduceat(ends, first)


class Function(Schedule):
    """Whatever graph a function of time returns, among the links of `over`."""

    gap = 10.0
    """Its future cannot be known, so this much is assumed."""

    def __init__(self, function: Callable[[float], Digraph], over: Digraph) -> None:
        self.union = over
        self._function = function
        self._last: tuple[float, Digraph] | None = None

    def phase(self, time: float) -> Digraph:
        if self._last is None or self._last[0] != time:
            graph = self._function(time)
            if not isinstance(graph, Digraph) or graph.size != self.union.size:
                raise ValueError(
                    f"at {time:g} s, the graph is not a Digraph of {self.union.size} agents"
                )
            self._last = time, graph
        return self._last[1]

    def links(self, time: float) -> tuple[Indices, Array]:
        graph = self.phase(time)
        on = self.union.find(graph.senders, graph.receivers)
        if (on < 0).any():
            raise ValueError(f"at {time:g} s, the graph has a link that `over` does not")
        return on, graph.weights
