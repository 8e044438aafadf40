"""How a leader with a fresh reference becomes the anchor, and stops being it.

A leader claims the swarm with its priority. The anchor's claim is part of the rank that every robot
hears. A leader whose own claim is at least as high begins a new term, which outranks all before it.
"""

import numpy as np

from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Mask

COASTING = 0.4
"""Seconds for which an estimator goes on turning after its robot has lost its parents."""
CONFLICT = 0.1
"""The angle between two leaders' references, in rad, from which they are said to disagree."""


def lead(memory: ResilientMemory, view: View) -> None:
    """Set the estimator of each leader that wins to its reference."""
    ranks = memory.ranks
    anchors = ranks.anchor == memory.names
    claiming = memory.claims > 0
    leading: Mask = claiming & (anchors | (memory.claims >= ranks.claim))
    # A step of the reference begins a term too, since a new lineage reaches every robot at once.
    _begin_terms(memory, leading & (~anchors | memory.stepped | (ranks.claim == 0)))
    memory.stepped[:] = False
    ranks.claim[anchors | leading] = memory.claims[anchors | leading]
    memory.estimators[leading] = memory.wanted[leading]
    memory.velocities[leading] = memory.wanted_velocities[leading]
    memory.met |= leading
    if view.is_complete:
        memory.coasted = (memory.coasted + view.dt) * memory.orphaned
        _time_conflicts(memory, view, claiming & ~leading)
    memory.velocities[~leading & (anchors | (memory.coasted > COASTING))] = 0


def _begin_terms(memory: ResilientMemory, leaders: Mask) -> None:
    ranks = memory.ranks
    ranks.term[leaders] += 1
    ranks.founder[leaders] = ranks.anchor[leaders] = memory.names[leaders]
    for count in (ranks.reaches_all, ranks.seniority, ranks.election, ranks.heartbeat, ranks.hops):
        count[leaders] = 0


def _time_conflicts(memory: ResilientMemory, view: View, losers: Mask) -> None:
    apart = np.zeros_like(losers)
    apart[losers] = view.manifold.angle(memory.estimators[losers], memory.wanted[losers]) > CONFLICT
    memory.overruled = (memory.overruled + view.dt) * apart
