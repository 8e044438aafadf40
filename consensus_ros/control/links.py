"""The links into a batch of robots, and which of them are on."""

from collections.abc import Hashable

import numpy as np

from consensus_ros.compatibility.members import with_released_names
from consensus_ros.graphs import Schedule
from consensus_ros.laws import EdgeSum
from consensus_ros.numerics.arrays import ALL, Array, Indices, Selection


@with_released_names
class IncomingLinks:
    """Numbers the links that a schedule can use into `robots`, which are rising indices."""

    def __init__(self, schedule: Schedule, robots: Indices, size: int) -> None:
        union = schedule.union
        ours = np.flatnonzero(np.isin(union.receivers, robots))
        self.keys = union.keys[ours]
        self.senders = union.senders[ours]
        """For each link, the sender's index in the swarm."""
        self.rows = np.searchsorted(robots, union.receivers[ours])
        """For each link, the receiver's place in the batch."""
        self.is_on = np.zeros(len(ours), dtype=bool)
        self.on: Selection = np.arange(0)
        self.weights: Array = np.zeros(0)
        self.edge_sum = EdgeSum(np.arange(0), len(robots), size)
        self.max_degree = 0.0
        self._schedule = schedule
        self._agents = len(robots)
        self._size = size
        self._local = np.full(len(union), -1)
        self._local[ours] = np.arange(len(ours))
        self._phase: Hashable = None

    def __len__(self) -> int:
        return len(self.keys)

    def advance(self, now: float) -> Indices | None:
        """Follow the schedule. If the graph changed, return the links that were off until now."""
        phase = self._schedule.phase(now)
        if phase == self._phase:
            return None
        self._phase = phase
        links, weights = self._schedule.links(now)
        receivers = self._schedule.union.receivers[links]
        self.max_degree = float(np.bincount(receivers, weights, 1).max())
        ours = self._local[links] >= 0
        on = self._local[links[ours]]
        new: Indices = on[~self.is_on[on]]
        self.is_on[:] = False
        self.is_on[on] = True
        self.on = ALL if len(on) == len(self) else on
        self.weights = weights[ours]
        self.edge_sum = EdgeSum(self.rows[on], self._agents, self._size)
        return new
