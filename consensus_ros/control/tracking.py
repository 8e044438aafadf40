"""The fast loop of a swarm that synchronizes: each body turns to where its estimator last was."""

import numpy as np

from consensus_ros.laws.flooding import FloodingMemory
from consensus_ros.numerics.arrays import Array, Selection
from consensus_ros.spaces import RobotSpace


class Tracker:
    """It is the law's `steer`, less the work that gives the same at every tick."""

    def __init__(self, space: RobotSpace, count: int) -> None:
        self._space = space
        blank = space.targets(space.points(np.array([[0.0, 0.0, 0.0, 1.0]])))
        self._targets = np.asfortranarray(np.repeat(blank, count, axis=0))
        self.all_met = False
        """Whether every robot has heard a neighbour, and so has an estimator of its own."""
        self.is_stale = True

    def aim(self, memory: FloodingMemory, robots: Selection) -> None:
        """These robots' estimators have changed."""
        self._targets[robots] = self._space.targets(memory.estimators[robots])
        self.all_met = bool(memory.met.all())
        self.is_stale = False

    def demands(self, memory: FloodingMemory, attitudes: Array, gain: float) -> Array:
        demands = gain * self._space.turns(attitudes, self._targets)
        if not self.all_met:
            demands[~memory.met] = 0
        return demands
