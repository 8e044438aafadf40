"""The links into a batch of robots, and which of them are on."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from consensus_ros.graphs import Digraph, Range, Schedule
from consensus_ros.laws import EdgeSum
from consensus_ros.numerics.arrays import ALL, NO_ROWS, Array, Indices, Mask, Selection


class ActiveLinks(NamedTuple):
    """The links that one step of a law works on."""

    on: Selection
    """Their numbers, or a slice if they are all the links that there are."""
    numbers: Indices
    weights: Array
    edge_sum: EdgeSum


class IncomingLinks:
    """Numbers every link that a schedule can ever use into `robots`, which are rising indices."""

    def __init__(self, schedule: Schedule, robots: Indices, size: int) -> None:
        union = schedule.union
        ours = np.flatnonzero(np.isin(union.receivers, robots))
        self.keys = union.keys[ours]
        self.senders = union.senders[ours]
        """For each link, the sender's index in the swarm."""
        self.rows = np.searchsorted(robots, union.receivers[ours])
        """For each link, the receiver's place in the batch."""
        self.is_on = np.zeros(len(ours), dtype=bool)
        self.on: Selection = np.arange(0)
        self.numbers: Indices = np.arange(0)
        """The same links, as indices even where all are on."""
        self.reach_all = _roots(union)[robots]
        """Whether each robot has a path to every other, over the links that can ever be on."""
        self.weights: Array = np.zeros(0)
        self.edge_sum = EdgeSum(np.arange(0), len(robots), size)
        self.max_degree = 0.0
        self.degrees: Array = np.zeros(0)
        """Under a schedule: the in-degree of every robot, in this batch or not."""
        self.switched_on = NO_ROWS
        """The links that came on at this tick."""
        self.new_senders = NO_ROWS
        """The rows of the robots whose links to others came on at this tick."""
        self._schedule = schedule
        self._robots = robots
        self._was_on = np.zeros(len(union), dtype=bool)
        self._agents = len(robots)
        self._size = size
        self._local = np.full(len(union), -1)
        self._local[ours] = np.arange(len(ours))
        self._phase: Hashable = None

    def __len__(self) -> int:
        return len(self.keys)

    def active(self) -> ActiveLinks:
        """All the links that are on."""
        return ActiveLinks(self.on, self.numbers, self.weights, self.edge_sum)

    def among(self, chosen: Mask) -> ActiveLinks:
        """Those of the chosen links that are on."""
        kept = chosen[self.on]
        if np.count_nonzero(kept) == len(kept):
            return self.active()
        numbers = self.numbers[kept]
        edge_sum = EdgeSum(self.rows[numbers], self._agents, self._size)
        return ActiveLinks(numbers, numbers, self.weights[kept], edge_sum)

    def into(self, rows: Indices) -> Indices:
        """The links into these robots, whether they are on or off."""
        return np.flatnonzero(np.isin(self.rows, rows))

    def advance(self, now: float) -> None:
        """Switch the links on and off, as the schedule has them at this time."""
        phase = self._schedule.phase(now)
        if phase == self._phase or isinstance(self._schedule, Range):
            self.switched_on = self.new_senders = NO_ROWS
            return
        self._phase = phase
        links, weights = self._schedule.links(now)
        receivers = self._schedule.union.receivers[links]
        self.degrees = np.bincount(receivers, weights, self._schedule.size).astype(float)
        self.max_degree = float(self.degrees.max())
        senders = self._schedule.union.senders[links[~self._was_on[links]]]
        self.new_senders = np.flatnonzero(np.isin(self._robots, senders))
        self._was_on[:] = False
        self._was_on[links] = True
        ours = self._local[links] >= 0
        self._switch(self._local[links[ours]], weights[ours])

    def follow(self, graph: Range, in_range: Mask) -> None:
        """Switch on the links whose senders the robots believe to be in range, and no others."""
        has_followed = self.max_degree > 0  # links that were only adopted must still be set up
        if has_followed and np.array_equal(in_range, self.is_on):
            return
        on = np.flatnonzero(in_range)
        self._switch(on, np.full(len(on), graph.weight))
        # A robot that has just come to hear another has, as a rule, just come to be heard by it.
        self.new_senders = np.unique(self.rows[self.switched_on])
        degrees = self.edge_sum.degrees(self.weights)
        self.max_degree = max(graph.assumed_degree, float(degrees.max()))

    def adopt(self, links: Indices, old: "IncomingLinks", old_links: Indices) -> None:
        """These links stay on if they were, so that they do not count as switched on."""
        self.is_on[links] = old.is_on[old_links]

    def keep_rhythm(self, old: "IncomingLinks") -> None:
        if self._schedule is old._schedule:
            self._was_on = old._was_on

    def _switch(self, on: Indices, weights: Array) -> None:
        self.switched_on = on[~self.is_on[on]]
        self.is_on[:] = False
        self.is_on[on] = True
        self.on = ALL if len(on) == len(self) else on
        self.numbers = on
        self.weights = weights
        self.edge_sum = EdgeSum(self.rows[on], self._agents, self._size)


def _roots(graph: Digraph) -> Mask:
    if graph.two_way.all():
        return np.ones(graph.size, dtype=bool)
    from consensus_ros.graphs import connectivity  # SciPy is slow to load, and seldom needed

    return np.isin(np.arange(graph.size), np.concatenate(connectivity.sources(graph)))
