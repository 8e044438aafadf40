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
        self.generation = 0
        """Changes in every call of `locate` that begins with no robot placed."""

    def locate(
        self,
        attitudes: Array,
        alive: Mask,
        senders: Indices,
        receivers: Indices,
        relatives: Array,
        root: int = 0,
    ) -> Array:
        """All attitudes in the one frame. They mean something only for robots that are `placed`.

        The chain begins at the `root` if that is placed, so the sightings' noise does not move it.
        """
        states = quaternions.multiply(self._frames, attitudes)
        self.placed &= alive
        if not self.placed.any():
            self.placed[alive.argmax()] = alive.any()
            self.generation += 1
        # A measurement places its sender from its receiver, and the other way round.
        usable = np.tile(alive[senders] & alive[receivers], 2)
        sources = np.append(receivers, senders)
        targets = np.append(senders, receivers)
        steps = np.concatenate([relatives, quaternions.inverse(relatives)])
        reached = np.zeros_like(alive)
        for anchor in [root, *np.flatnonzero(self.placed)]:
            if reached[anchor] or not self.placed[anchor]:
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
