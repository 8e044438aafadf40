"""Puts robots that share no frame into one, so that real hardware can be judged."""

import numpy as np

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask


class CommonFrame:
    """Chains relative attitudes outwards from one robot, whose private frame stands for the world.

    A robot that is out of sight keeps the frame that it was last given. One that has been silent
    may have restarted in another frame, and so is not placed until it is seen again.
    """

    def __init__(self, count: int) -> None:
        self._frames = np.tile(quaternions.IDENTITY, (count, 1))
        self.placed: Mask = np.zeros(count, dtype=bool)
        self.epoch = 0
        """Counts the fresh starts, at which no robot's frame was known any more."""

    def locate(
        self, attitudes: Array, alive: Mask, senders: Indices, receivers: Indices, relatives: Array
    ) -> Array:
        """All attitudes in the one frame. They mean something only for robots that are `placed`."""
        states = quaternions.multiply(self._frames, attitudes)
        self.placed &= alive
        if not self.placed.any():
            self.placed[alive.argmax()] = alive.any()
            self.epoch += 1
        # A measurement places its sender from its receiver, and the other way round.
        usable = np.tile(alive[senders] & alive[receivers], 2)
        sources = np.append(receivers, senders)
        targets = np.append(senders, receivers)
        steps = np.concatenate([relatives, quaternions.inverse(relatives)])
        reached = np.zeros_like(alive)
        for anchor in np.flatnonzero(self.placed):
            if reached[anchor]:
                continue
            reached[anchor] = True
            while True:
                front = usable & reached[sources] & ~reached[targets]
                if not front.any():
                    break
                states[targets[front]] = quaternions.multiply(states[sources[front]], steps[front])
                reached[targets[front]] = True
        self.placed |= reached
        self._frames = quaternions.normalized(
            quaternions.multiply(states, quaternions.inverse(attitudes))
        )
        return quaternions.normalized(states)
