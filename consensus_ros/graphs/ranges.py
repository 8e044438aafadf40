"""Links that follow the robots' positions."""

import math
from copy import copy
from functools import cached_property

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.graphs.digraph import MAX_LINKS, Digraph
from consensus_ros.graphs.schedules import Schedule
from consensus_ros.graphs.shapes import complete
from consensus_ros.numerics import places
from consensus_ros.numerics.arrays import TINY, Array, Indices, Mask, dots, lengths

_ROUNDING = 1e-9  # m and rad; robots that are placed at the very edge are in range
_CROWD = 48  # robots in range of one


class Range(Schedule):
    """A robot hears those that are within `radius` metres, and within its `field_of_view`.

    The field of view is the whole angle of a cone about the robot's forward axis, in radians.
    The clock does not tell which links are on, so `links` gives all that might be.
    A robot finds its own with `covers`, and an observer finds the swarm's with `between`.
    """

    def __init__(
        self, size: int, radius: float, field_of_view: float = math.tau, weight: float = 1.0
    ) -> None:
        self._size = size
        self.radius = radius
        self.field_of_view = field_of_view
        self.weight = weight

    @property
    def size(self) -> int:
        return self._size

    @property
    def is_all_round(self) -> bool:
        return self.field_of_view >= math.tau

    @property
    def assumed_degree(self) -> float:
        """A robot cannot count the others' neighbours, so its gains allow for this in-degree."""
        return self.weight * min(self.size - 1, _CROWD)

    @cached_property
    def union(self) -> Digraph:  # type: ignore[override]
        """All pairs. It is made only if it is asked for, since a large swarm has too many."""
        try:
            return complete(self.size, self.weight)
        except ValueError as error:
            raise ScenarioError(f"Any two robots may come into range, but {error}.") from None

    def limited_to(self, pairs: Digraph) -> "Range":
        """The same rule, for as long as only these pairs can come into range."""
        narrowed = copy(self)
        narrowed.union = pairs
        return narrowed

    def phase(self, time: float) -> int:
        return 0

    def links(self, time: float) -> tuple[Indices, Array]:
        return np.arange(len(self.union)), self.union.weights

    def at(self, time: float) -> Digraph:
        raise ValueError("the links of a range graph depend on positions; use `between`")

    def covers(self, distances: Array, aheads: Array) -> Mask:
        """Whether a robot hears those that are so far away, and so far along its x axis."""
        covered: Mask = distances <= self.radius + _ROUNDING
        if not self.is_all_round:
            bearings = np.arccos(np.clip(aheads / (distances + TINY), -1, 1))
            covered &= bearings <= self.field_of_view / 2 + _ROUNDING
        return covered

    def between(self, positions: Array, forwards: Array, box: float = 0.0) -> Digraph:
        """The links of robots at these positions. One whose position is NaN has none."""
        senders, receivers = pairs_within(positions, self.radius + _ROUNDING, box)
        if not self.is_all_round:
            offsets = places.shortest(positions[senders] - positions[receivers], box)
            seen = self.covers(lengths(offsets), dots(offsets, forwards[receivers]))
            senders, receivers = senders[seen], receivers[seen]
        return Digraph(self.size, senders, receivers, self.weight)


def pairs_within(positions: Array, distance: float, box: float = 0.0) -> tuple[Indices, Indices]:
    """The senders and the receivers of all pairs that are so near, in both directions."""
    known = np.flatnonzero(np.isfinite(positions).all(axis=1))
    tree = places.search_tree(positions[known], box)
    if len(known) ** 2 > MAX_LINKS and tree.count_neighbors(tree, distance) - tree.n > MAX_LINKS:
        raise ScenarioError(
            f"Over {MAX_LINKS} pairs of robots are within {distance:.3g} m of each other. Spread "
            "the robots out, or lower the radius."
        )
    one, other = known[tree.query_pairs(distance, output_type="ndarray")].T
    return np.append(one, other), np.append(other, one)
