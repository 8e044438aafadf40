"""Puts robots that share no frame into one, so that real hardware can be judged."""

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array, Indices, Mask

PATIENCE = 5.0
"""Seconds from the first robot's attitude until a run starts without those that are silent."""


class CommonFrame:
    """Chains relative attitudes outwards from one robot, whose private frame stands for the world.

    A robot that is out of sight keeps the frame that it was last given.
    """

    def __init__(self, count: int) -> None:
        self._frames = np.tile(quaternions.IDENTITY, (count, 1))
        self.placed: Mask = np.zeros(count, dtype=bool)

    def locate(
        self, attitudes: Array, alive: Mask, senders: Indices, receivers: Indices, sightings: Array
    ) -> Array:
        """All attitudes in the one frame. They mean something only for robots that are `placed`."""
        states = quaternions.multiply(self._frames, attitudes)
        if not (self.placed & alive).any():
            self.placed[:] = False
            self.placed[alive.argmax()] = alive.any()
        # A sighting places its sender from its receiver, and the other way round.
        usable = np.tile(alive[senders] & alive[receivers], 2)
        sources, targets = np.append(receivers, senders), np.append(senders, receivers)
        steps = np.concatenate([sightings, quaternions.inverse(sightings)])
        reached = np.zeros_like(alive)
        while (anchors := self.placed & alive & ~reached).any():
            reached[anchors.argmax()] = True
            while (front := usable & reached[sources] & ~reached[targets]).any():
                states[targets[front]] = quaternions.multiply(states[sources[front]], steps[front])
                reached[targets[front]] = True
        self.placed |= reached
        self._frames = quaternions.normalized(
            quaternions.multiply(states, quaternions.inverse(attitudes))
        )
        return quaternions.normalized(states)
