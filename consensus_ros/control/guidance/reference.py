"""A leader's reference, and how fast it turns."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array

_SPACING = 0.1  # s between the samples that give the rate
_MAX_TRANSIT = 1.0  # s; a stamp that is older is from another clock
_STEP = 0.1  # rad


class Reference:
    """Its rate is the median over three intervals, so that one jump is not taken for a turn."""

    def __init__(self, timeout: float, max_speed: float) -> None:
        self._timeout = timeout
        self._max_speed = max_speed
        self._samples: deque[tuple[float, Array]] = deque(maxlen=4)
        self._latest = -math.inf, quaternions.IDENTITY
        self._arrived = -math.inf
        self.is_void = False
        """Whether the leader's frame may have changed since it came. It then counts as stale."""
        self.rate: Array = np.zeros(3)
        """In the reference frame."""
        self._strayed = 0.0  # rad by which it has departed from its rate since the last step

    def is_fresh(self, now: float) -> bool:
        return 0 <= now - self._arrived <= self._timeout and not self.is_void

    def receive(self, now: float, row: Sequence[float]) -> None:
        """A row is a stamp and a quaternion."""
        self.is_void = False
        stamp = row[0] if 0 <= now - row[0] <= _MAX_TRANSIT else now
        attitude = np.array(row[1:])
        if not self.is_fresh(now) or stamp < self._latest[0]:
            self._samples.clear()
            self.rate = np.zeros(3)
        miss = quaternions.between(self.at(stamp)[None], attitude[None])
        self._strayed += float(np.linalg.norm(miss))
        self._latest = stamp, attitude
        self._arrived = now
        if not self._samples or stamp >= self._samples[-1][0] + _SPACING - 1e-6:
            self._samples.append(self._latest)
            if len(self._samples) == self._samples.maxlen:
                self._estimate_rate()

    def take_step(self) -> bool:
        """Whether it has stepped since this last said so. Many small steps add up to one."""
        stepped = self._strayed > _STEP
        if stepped:
            self._strayed = 0.0
        return stepped

    def at(self, time: float) -> Array:
        stamp, attitude = self._latest
        if not self.rate.any():
            return attitude
        turn = quaternions.exp(self.rate[None] * (time - stamp))
        turned: Array = quaternions.multiply(turn, attitude[None])[0]
        return turned

    def _estimate_rate(self) -> None:
        inverses = quaternions.inverse(np.array([attitude for _, attitude in self._samples]))
        spans = [later[0] - earlier[0] for earlier, later in pairwise(self._samples)]
        rates = -quaternions.between(inverses[:-1], inverses[1:]) / np.array(spans)[:, None]
        rate = np.median(rates, axis=0)
        self.rate = rate * min(self._max_speed / (float(np.linalg.norm(rate)) + 1e-30), 1.0)
