"""How a leader with a fresh reference comes to be the anchor, and stops being it.

A leader's claim is its priority. The anchor's claim travels with the ranks. A leader whose own is
at least as high begins a new term, which is a lineage that outranks every earlier one.
"""

import numpy as np

from consensus_ros.laws.base import View
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.flooding import (
    ANCHOR,
    CLAIM,
    DISTANCE,
    LINEAGE,
    SENIORITIES,
    SLOTS,
    FloodingMemory,
)
from consensus_ros.numerics.arrays import Mask

COASTING = 0.4
"""Seconds for which an estimator goes on turning without a parent."""
CONFLICT = 0.1
"""rad between two leaders' references, from which they disagree."""

_TERM = 2 * SENIORITIES * SLOTS


class LeadingMemory(FloodingMemory):
    """What leaders want, and how fast each estimator turns."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.has_leaders = False
        self.velocities = self.per_agent("velocities", shape)
        """ẋ_k, in the embedding space."""
        self.claims = self.per_agent("claims")
        """Its priority while it has a fresh reference, and otherwise zero."""
        self.wanted = self.per_agent("wanted", (2, *shape))
        """That reference as a point, and its velocity."""
        self.stepped = self.per_agent("stepped", fill=False)
        self.coasted = self.per_agent("coasted")
        self.overruled = self.per_agent("overruled")
        """Seconds for which the swarm has followed a reference that is not this leader's."""


def lead(memory: LeadingMemory, view: View) -> None:
    """Give their references to the leaders that win."""
    shared = memory.shared
    anchors = shared[:, ANCHOR] % SLOTS == memory.names
    claiming = memory.claims > 0
    leading: Mask = claiming & (anchors | (memory.claims >= shared[:, CLAIM]))
    # A new term also takes a step to every robot at once, whatever tree they were in.
    starting = leading & (~anchors | memory.stepped | (shared[:, CLAIM] == 0))
    memory.stepped[:] = False
    names = memory.names[starting]
    shared[starting, LINEAGE] = (shared[starting, LINEAGE] // _TERM + 1) * _TERM + names
    shared[starting, ANCHOR] = names
    shared[starting, DISTANCE] = 0
    shared[anchors | leading, CLAIM] = memory.claims[anchors | leading]
    memory.estimators[leading] = memory.wanted[leading, 0]
    memory.velocities[leading] = memory.wanted[leading, 1]
    memory.met |= leading
    if view.dt:
        memory.coasted = (memory.coasted + view.dt) * memory.orphaned
        losers = np.flatnonzero(claiming & ~leading)
        apart = np.zeros_like(leading)
        angles = view.manifold.angle(memory.estimators[losers], memory.wanted[losers, 0])
        apart[losers] = angles > CONFLICT
        memory.overruled = (memory.overruled + view.dt) * apart
    memory.velocities[~leading & (anchors | (memory.coasted > COASTING))] = 0
