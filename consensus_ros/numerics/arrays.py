"""Array types, and the small helpers that every layer shares."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Selection = Indices | slice
"""Some rows of an array. A slice is the same selection without a copy."""

ALL = slice(None)
NO_ROWS: Indices = np.arange(0)
TINY = 1e-300
"""Added to a divisor that may be zero, where the quotient then does not matter."""
_SPREAD = [(..., *[None] * axes) for axes in range(32)]


class Stream(IntEnum):
    """Independent uses of a scenario's one seed."""

    INITIAL = 0
    GRAPH = 1
    PERTURBATION = 2
    FRAMES = 3
    SENSORS = 4
    RADIO = 5
    KICKS = 6
    MOUNTS = 7
    OUTLIERS = 8
    TEST_TURNS = 9
    POSITIONS = 10
    HEADING_NOISE = 11

    def generator(self, seed: int, *counters: int) -> np.random.Generator:
        return np.random.default_rng([seed, self.value, *counters])


def columns(row: ArrayLike, count: int) -> Array:
    """`count` copies of a row, stored column by column, as a componentwise kernel reads them."""
    return np.asfortranarray(np.tile(np.asarray(row, dtype=float), (count, 1)))


def take_rows(table: Array, rows: Selection) -> Array:
    """table[rows], stored column by column. For a table that is stored so, it is far quicker."""
    return table[rows] if isinstance(rows, slice) else table.T.take(rows, axis=1).T


def scaled(factors: NDArray[Any], values: Array) -> Array:
    """Multiply each of `values` (*batch, ...) by its own factor (*batch)."""
    product: Array = factors[_SPREAD[values.ndim - factors.ndim]] * values
    return product


def all_true(mask: Mask) -> bool:
    """`mask.all()`, at a fraction of its cost for the few rows of one robot."""
    return 0 not in mask.tobytes()


def dots(a: Array, b: Array) -> Array:
    """Inner products along the last axis."""
    products: Array = np.einsum("...i,...i->...", a, b)
    return products


def lengths(vectors: Array) -> Array:
    """Euclidean norms along the last axis."""
    return np.sqrt(dots(vectors, vectors))


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)
