"""The robots' true states, and what their sensors make of them."""

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array, Indices, Mask, Stream
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace


class World:
    """Stands in for the hardware, offline and in the simulator node."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        count, space = len(scenario.robots), scenario.space
        self.states: Array = scenario.initial.copy()
        self.alive: Mask = np.ones(count, dtype=bool)
        self._relative = isinstance(space, RobotSpace) and scenario.sensing == "relative"
        self.frames = space.random(Stream.FRAMES.generator(scenario.seed), count)
        """Under relative sensing, from the world to each robot's private frame."""

    def advance(self, commands: Array, dt: float) -> None:
        self.states = self._scenario.space.advance(self.states, commands, dt)

    def attitudes(self) -> Array:
        """What each robot measures of itself."""
        return quaternions.multiply(self.frames, self.states) if self._relative else self.states

    def sightings(self, attitudes: Array, senders: Indices, receivers: Indices) -> Array:
        """What each receiver learns of its sender: Q_kᵀ Q_j, or else j's own measurement."""
        if not self._relative:
            return attitudes[senders]
        inverses = quaternions.inverse(self.states)
        return quaternions.multiply(inverses[receivers], self.states[senders])
