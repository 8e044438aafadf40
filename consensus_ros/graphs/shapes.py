"""The standard fixed graphs. Directed ones point from the lower index to the higher."""

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.graphs.digraph import MAX_LINKS, Digraph


def complete(size: int, weight: float = 1.0, *, directed: bool = False) -> Digraph:
    """Everyone sends to everyone, so `directed` changes nothing."""
    count = size * (size - 1)
    if count > MAX_LINKS:
        raise ValueError(f"all pairs of {size} robots make {count} links; the limit is {MAX_LINKS}")
    return Digraph(size, *np.triu_indices(size, 1), weight, directed=False)


def ring(size: int, weight: float = 1.0, *, directed: bool = False) -> Digraph:
    """A path whose last agent also sends to its first."""
    senders = np.arange(size if size > 1 else 0)
    return Digraph(size, senders, (senders + 1) % size, weight, directed=directed)


def path(size: int, weight: float = 1.0, *, directed: bool = False) -> Digraph:
    return Digraph(size, np.arange(size - 1), np.arange(1, size), weight, directed=directed)


def star(size: int, weight: float = 1.0, *, directed: bool = False) -> Digraph:
    """Agent 0 is the hub."""
    return Digraph(size, np.zeros(size - 1), np.arange(1, size), weight, directed=directed)


def proximity(positions: ArrayLike, radius: float, weight: float = 1.0) -> Digraph:
    """Links agents that are at most `radius` apart. positions: (agents, dimensions)."""
    from scipy.spatial import KDTree

    tree = KDTree(positions)
    count = tree.count_neighbors(tree, radius) - tree.n
    if count > MAX_LINKS:
        raise ValueError(f"this radius makes {count} links; the limit is {MAX_LINKS}")
    senders, receivers = tree.query_pairs(radius, output_type="ndarray").T
    return Digraph(tree.n, senders, receivers, weight, directed=False)
