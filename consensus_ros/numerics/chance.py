"""Random numbers for several swarms that run as one, each drawing what it would draw alone."""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from consensus_ros.numerics.arrays import Array, Indices, Stream


class Chance:
    """One use of chance, with a generator for each swarm. Their robots are numbered in turn."""

    def __init__(self, stream: Stream, seeds: Sequence[int], robots: int) -> None:
        """`robots` is the number in all the swarms together."""
        self._generators = [stream.generator(seed) for seed in seeds]
        self._swarm_size = robots // len(seeds)

    def of(self, robots: Indices) -> np.random.Generator:
        """A generator for arrays that have a row for each of these robots, which may repeat."""
        if len(self._generators) == 1 or not len(robots):
            return self._generators[0]
        return cast(np.random.Generator, _ByRow(self._generators, robots // self._swarm_size))


class _ByRow:
    """Those methods of a generator that a simulation uses. Each row comes from its own swarm's."""

    def __init__(self, generators: list[np.random.Generator], swarms: Indices) -> None:
        counts = np.bincount(swarms).tolist()
        self._shares = [pair for pair in zip(generators, counts, strict=False) if pair[1]]
        self._order = np.argsort(swarms, kind="stable")

    def random(self, size: int) -> Array:
        return self._draw(np.random.Generator.random, ())

    def uniform(self, low: float, high: float, size: int) -> Array:
        return low + (high - low) * self.random(size)

    def normal(self, size: tuple[int, ...]) -> Array:
        return self._draw(np.random.Generator.standard_normal, size[1:])

    def _draw(self, method: Callable[..., Any], shape: tuple[int, ...]) -> Array:
        width = math.prod(shape)
        parts = [method(generator, count * width) for generator, count in self._shares]
        values = np.empty((len(self._order), *shape))
        values[self._order] = np.concatenate(parts).reshape(values.shape)
        return values
