"""What becomes of a NaN or an infinity from a user's own law or filter."""

import math

import numpy as np

from consensus_ros.control.state import Store
from consensus_ros.numerics.arrays import Array


class NonFinite:
    """Commands zero in its place, and remembers it, since one bad tick is easily missed."""

    def __init__(self, store: Store) -> None:
        self.culprits: dict[int, str] = store.per_robot("non-finite").mapping()
        """By the row of each robot that has had one: what first returned it."""

    def zeroed(self, values: Array, culprit: str) -> Array:
        """`values` have a row for each robot."""
        if math.isfinite(values.sum()):
            return values
        is_bad = ~np.isfinite(values.reshape(len(values), -1)).all(axis=1)
        for row in np.flatnonzero(is_bad).tolist():
            self.culprits.setdefault(row, culprit)
        values = values.copy()
        values[is_bad] = 0
        return values
