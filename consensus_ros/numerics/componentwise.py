"""Arithmetic that is written once, and is quick both for one robot and for ten thousand.

For one quaternion, a NumPy call costs more than all the arithmetic, and for many, NumPy is slow
along an axis of length four. A kernel is written on components instead. They are floats for a few
rows, and long contiguous arrays for more.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial, wraps
from types import SimpleNamespace
from typing import Any

import numpy as np

from consensus_ros.numerics.arrays import Array

FEW = 16
"""Up to this many rows, floats are quicker."""
CHUNK = 2**14  # rows whose components stay in the cache together

Parts = Sequence[Any]
"""The components of a vector."""
Maths = SimpleNamespace
"""A kernel's first argument: the functions that suit its components."""

FLOATS = Maths(
    **{name: getattr(math, name) for name in ("sqrt", "sin", "cos", "atan2", "copysign")},
    maximum=max,
    minimum=min,
    where=lambda condition, then, otherwise: then if condition else otherwise,
    all=bool,
)
_ARRAYS = Maths(
    **{name: getattr(np, name) for name in vars(FLOATS) if name != "atan2"}, atan2=np.arctan2
)


def _contiguous(components: Array) -> Array:
    is_so = components.strides[1] == components.itemsize
    return components if is_so else np.ascontiguousarray(components)


def componentwise(kernel: Callable[..., Parts]) -> Callable[..., Array]:
    """Apply a kernel to arrays (*batch, components) with equal batch axes.

    Keyword arguments are numbers that are the same for every row, and reach the kernel as they are.
    """

    on_floats = partial(kernel, FLOATS)

    @wraps(kernel)
    def apply(*arrays: Array, **constants: float) -> Array:
        if arrays[0].ndim == 2 and 0 < len(arrays[0]) <= FEW:
            apply_one = partial(on_floats, **constants) if constants else on_floats
            return np.array(list(map(apply_one, *map(np.ndarray.tolist, arrays))))
        columns = [array.reshape(-1, array.shape[-1]).T for array in arrays]
        results = [
            np.array(
                kernel(_ARRAYS, *[_contiguous(c[:, i : i + CHUNK]) for c in columns], **constants)
            )
            for i in range(0, max(columns[0].shape[1], 1), CHUNK)
        ]
        result = results[0] if len(results) == 1 else np.concatenate(results, axis=1)
        return result.T.reshape((*arrays[0].shape[:-1], len(result)))

    return apply
