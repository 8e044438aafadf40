"""Sums over an agent's in-neighbours."""

from functools import cached_property

import numpy as np

from consensus_ros.numerics.arrays import Array, Indices


class EdgeSum:
    """Sums values on links into the agents that receive them."""

    def __init__(self, receivers: Indices, agents: int, size: int) -> None:
        """receivers: (links,), each below `agents`; size: how many numbers a value has."""
        self.receivers = receivers
        self._agents = agents
        self._cell_count = agents * size
        self._cells = (receivers[:, None] * size + np.arange(size)).ravel()

    @cached_property
    def reached(self) -> Indices:
        """The agents that have a link, in order."""
        return np.flatnonzero(np.bincount(self.receivers))

    def degrees(self, weights: Array) -> Array:
        return np.bincount(self.receivers, weights, self._agents).astype(float, copy=False)

    def sum(self, values: Array) -> Array:
        shape = (self._agents, *values.shape[1:])
        if not len(values):  # bincount would answer in integers
            return np.zeros(shape)
        return np.bincount(self._cells, values.ravel(), self._cell_count).reshape(shape)  # type: ignore[return-value]
