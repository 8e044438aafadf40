"""Positions in metres, as rows of x, y and z. A `box` is the side of a periodic square, or 0."""

import math
from typing import Any

import numpy as np

from consensus_ros.numerics.arrays import Array


def shortest(offsets: Array, box: float) -> Array:
    """In a periodic box, the shortest way between two robots may lead through a wall."""
    if not box:
        return offsets
    turned: Array = offsets - box * np.round(offsets / box) * [1, 1, 0]
    return turned


def inside(positions: Array, box: float) -> Array:
    """A robot that leaves a periodic box comes in at the other side."""
    if not box:
        return positions
    # The remainder of a tiny negative number rounds to the box's side, so it is taken twice.
    return np.column_stack([positions[:, :2] % box % box, positions[:, 2]])


def grid(count: int, spacing: float) -> Array:
    """Places on a square grid around the origin."""
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    row, column = np.divmod(np.arange(count), columns)
    centred = [row - (rows - 1) / 2, column - (columns - 1) / 2, np.zeros(count)]
    return np.column_stack([spacing * axis for axis in centred])


def search_tree(positions: Array, box: float = 0.0) -> Any:
    """SciPy's k-d tree of these positions."""
    from scipy.spatial import KDTree  # SciPy is slow to load, and an agent never needs it

    sides = [box, box, 0] if box else None
    return KDTree(inside(positions, box), boxsize=sides, balanced_tree=False)


def least_distance(positions: Array, box: float = 0.0) -> float:
    """Between any two of those that are known. It is infinite if there are not two."""
    tree = search_tree(positions[np.isfinite(positions).all(axis=1)], box)
    return float(tree.query(tree.data, [2])[0].min(initial=math.inf))
