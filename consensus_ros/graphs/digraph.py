"""A weighted digraph as an edge list (section 2.1)."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.numerics.arrays import Array, Indices, Mask

MAX_LINKS = 1_000_000
"""The most links that a graph may use. Each direction counts."""


class Digraph:
    """Who sends to whom: link i goes from `senders[i]` to `receivers[i]` with `weights[i]` > 0.

    Links are sorted by receiver, then by sender. A link of weight zero is no link, and of a link
    that is given twice the greater weight stands.
    """

    def __init__(
        self,
        size: int,
        senders: ArrayLike = (),
        receivers: ArrayLike = (),
        weights: ArrayLike = 1.0,
        *,
        directed: bool = True,
    ) -> None:
        ends = np.array([senders, receivers], dtype=float).reshape(2, -1)
        strengths = np.broadcast_to(np.asarray(weights, dtype=float), ends.shape[1:])
        _check(size, ends, strengths)
        if not directed:
            ends = np.hstack([ends, ends[::-1]])
            strengths = np.tile(strengths, 2)
        order = np.argsort(-strengths, kind="stable")[: np.count_nonzero(strengths)]
        keys, first = np.unique(
            (ends[1] * size + ends[0])[order].astype(np.intp), return_index=True
        )
        self.size = size
        self.keys: Indices = keys
        self.senders: Indices = keys % size
        self.receivers: Indices = keys // size
        self.weights: Array = strengths[order][first]

    @classmethod
    def from_edges(
        cls, size: int, edges: Iterable[Sequence[float]], *, directed: bool = True
    ) -> "Digraph":
        """From rows `[j, k]` or `[j, k, weight]`, in which j sends to k."""
        rows = [(*edge, 1.0) if len(edge) == 2 else tuple(edge) for edge in edges]
        if any(len(row) != 3 for row in rows):
            raise ValueError("an edge must be [sender, receiver] or [sender, receiver, weight]")
        return cls(size, *np.reshape(rows, (-1, 3)).T, directed=directed)

    @classmethod
    def union(cls, graphs: Sequence["Digraph"]) -> "Digraph":
        return cls(
            graphs[0].size,
            np.concatenate([graph.senders for graph in graphs]),
            np.concatenate([graph.receivers for graph in graphs]),
            np.concatenate([graph.weights for graph in graphs]),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def find(self, senders: Indices, receivers: Indices) -> Indices:
        """The index of each of these links, or -1 where the graph does not have it."""
        keys = receivers * self.size + senders
        places = np.searchsorted(self.keys, keys)
        return np.where(np.append(self.keys, -1)[places] == keys, places, -1)

    def between(self, chosen: Mask) -> Mask:
        """Which links have both ends among the chosen agents."""
        both: Mask = chosen[self.senders] & chosen[self.receivers]
        return both

    def among(self, chosen: Mask) -> "Digraph":
        """The graph between the chosen agents, which are numbered anew."""
        kept = self.between(chosen)
        numbers = np.cumsum(chosen) - 1
        ends = numbers[self.senders[kept]], numbers[self.receivers[kept]]
        return Digraph(int(chosen.sum()), *ends, self.weights[kept])

    @cached_property
    def reverse(self) -> Indices:
        """For each link, the index of the link that goes the other way, or -1."""
        return self.find(self.receivers, self.senders)

    @property
    def two_way(self) -> Mask:
        return self.reverse >= 0

    @property
    def in_degrees(self) -> Array:
        return np.bincount(self.receivers, self.weights, self.size).astype(float)

    @property
    def out_degrees(self) -> Array:
        return np.bincount(self.senders, self.weights, self.size).astype(float)


def _check(size: int, ends: Array, weights: Array) -> None:
    are_agents = (ends >= 0) & (ends < size) & (ends == np.floor(ends))
    for faults, cause in [
        (~are_agents.all(0), f"is not between agents 0 to {size - 1}"),
        (ends[0] == ends[1], "is a self-loop"),
        (~(np.isfinite(weights) & (weights >= 0)), "has a weight that is negative or not finite"),
    ]:
        if faults.any():
            sender, receiver = ends[:, faults.argmax()]
            raise ValueError(f"the link [{sender:g}, {receiver:g}] {cause}")
