"""Sums over an agent's in-neighbours."""

from functools import cached_property

import numpy as np

from consensus_ros.numerics.arrays import Array, Indices


class EdgeSum:
    """Sums values on links into the agents that receive them."""

    def __init__(self, receivers: Indices, agents: int, size: int) -> None:
        """receivers: (links,), each below `agents`; size: how many numbers most values have."""
        self.receivers = receivers
        self._agents = agents
        self._size = size
        self._cells = self._cells_for(size)

    @cached_property
    def reached(self) -> Indices:
        """The agents that have a link, in order."""
        return np.flatnonzero(np.bincount(self.receivers))

    def degrees(self, weights: Array) -> Array:
        return np.bincount(self.receivers, weights, self._agents).astype(float, copy=False)

    def sum(self, values: Array) -> Array:
        """values: (links, ...), of any further shape. Returns (agents, ...)."""
        if len(values) != len(self.receivers):
            raise ValueError(f"{len(values)} values were given for {len(self.receivers)} links")
        shape = (self._agents, *values.shape[1:])
        if not len(values):  # bincount would answer in integers
            return np.zeros(shape)
        size = values.size // len(values)
        cells = self._cells if size == self._size else self._cells_for(size)
        return np.bincount(cells, values.ravel(), self._agents * size).reshape(shape)  # type: ignore[return-value]

    def _cells_for(self, size: int) -> Indices:
        return (self.receivers[:, None] * size + np.arange(size)).ravel()
