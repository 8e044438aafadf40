"""How a leader with a fresh reference becomes the anchor, and how the others keep up with it.

A leader claims the swarm with its priority. The anchor's claim is part of the rank that every robot
hears. A leader begins a new term unless it keeps hearing a higher claim than its own.
"""

import numpy as np

from consensus_ros.laws.resilient.election import is_overdue, patience
from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.resilient.ranks import MAX_TERM, NEVER_LED
from consensus_ros.laws.view import View
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import TINY, Indices, Mask, scaled

COASTING = 0.7
"""Seconds for which an estimator goes on turning after its parents have fallen silent.

It is long enough to ask them three times for a report, on a radio that loses many.
"""
CONFLICT = 0.1
"""The angle between two leaders' references, in rad, from which they are said to disagree."""

_LONG_OVERRULED = 1.0  # s; a shorter conflict may be only a reference that is still on its way
_INSTANT = 1e-4  # s over which the direction of a velocity is taken


def lead(memory: ResilientMemory, view: View) -> None:
    """Set the estimator of each leader that wins to its reference."""
    ranks = memory.ranks
    anchors = memory.is_anchor
    claiming = memory.claims > 0
    _compare_references(memory, view)
    # If the two references differed, a takeover turns the swarm, so first wait out the gap.
    is_lost = is_overdue(memory, view) | (~memory.differs & (ranks.reference_age > patience(ranks)))
    leading: Mask = claiming & (anchors | is_lost | (memory.claims >= ranks.claim))
    # A leader carries on no tree that it has from a neighbour, even one that names it as anchor.
    is_taking_over = (ranks.hops > 0) | (ranks.claim == 0)
    # A step of the reference begins a term too, since a new lineage reaches every robot at once.
    _begin_terms(memory, view, leading & (is_taking_over | memory.stepped))
    memory.stepped[:] = False
    resigning = anchors & ~leading & (ranks.claim > 0)
    ranks.heartbeat[resigning] += 1
    ranks.claim[anchors | leading] = memory.claims[anchors | leading]
    ranks.reference_age[leading] = 0
    memory.estimators[leading] = memory.wanted[leading]
    memory.velocities[leading] = memory.wanted_velocities[leading]
    memory.met |= leading
    if view.is_complete:
        _time_conflicts(memory, view, claiming & ~leading)


def coast(memory: ResilientMemory, manifold: Manifold, dt: float) -> None:
    """Move each estimator along the geodesic that its velocity begins, and turn that with it."""
    speeds = manifold.norm(memory.velocities)
    rows = np.flatnonzero(speeds)
    if len(rows):
        before = memory.estimators[rows]
        velocities = memory.velocities[rows]
        memory.estimators[rows] = after = manifold.project(before + dt * velocities)
        memory.told[rows] += after - before  # the neighbours coast alike, so this is no news
        turned = manifold.project(after + _INSTANT * velocities) - after
        memory.velocities[rows] = scaled(speeds[rows] / (manifold.norm(turned) + TINY), turned)


def end_coasting(memory: ResilientMemory, view: View, silent_parents: Mask) -> None:
    """Stop each estimator whose leader has stopped, or may have failed.

    A parent whose link is on but silent has probably failed. One whose link the schedule has off
    has not, so its child goes on turning for as long as the schedule can explain the silence.
    """
    ranks = memory.ranks
    if view.is_complete:
        is_deserted = memory.orphaned & (view.edge_sum.degrees(silent_parents * 1.0) > 0)
        memory.coasted = (memory.coasted + view.dt) * (is_deserted & ~memory.is_anchor)
    is_lost = (memory.coasted > COASTING) | is_overdue(memory, view)
    memory.velocities[is_lost | (ranks.claim == 0)] = 0


def rejoin(memory: ResilientMemory, agents: Indices) -> Mask:
    """Give the lowest rank to those that have followed a reference, but leave their estimators.

    Such a robot comes to the swarm, as any newcomer does. If the whole swarm was away, it has no
    one to come to, and finishes the turn that it was making.
    """
    ranks = memory.ranks[agents]
    has_age = memory.met[agents] & (ranks.reference_age >= 0) & (ranks.reference_age < NEVER_LED)
    were_led: Mask = (ranks.term > 0) | has_age
    memory.drop_ranks(agents[were_led])
    return were_led


def _begin_terms(memory: ResilientMemory, view: View, leaders: Mask) -> None:
    ranks = memory.ranks
    ranks.term[leaders] = ranks.term[leaders] % MAX_TERM + 1
    ranks.reaches_all[leaders] = view.link_info.reach_all[leaders]
    ranks.founder[leaders] = ranks.anchor[leaders] = memory.names[leaders]
    for count in (ranks.seniority, ranks.election, ranks.heartbeat, ranks.hops, memory.waited):
        count[leaders] = 0


def _compare_references(memory: ResilientMemory, view: View) -> None:
    """The estimator shows a higher leader's reference only when news of that has just come."""
    claiming = memory.claims > 0
    rows = claiming & (memory.claims < memory.ranks.claim) & (memory.waited <= view.dt)
    memory.differs &= claiming
    if np.count_nonzero(rows):
        angles = view.manifold.angle(memory.estimators[rows], memory.wanted[rows])
        memory.differs[rows] = angles > CONFLICT


def _time_conflicts(memory: ResilientMemory, view: View, losers: Mask) -> None:
    """A conflict counts once the leader has heard of it again after it has lasted for long."""
    memory.conflict_seconds = (memory.conflict_seconds + view.dt * losers) * memory.differs
    is_long = memory.conflict_seconds - memory.waited > _LONG_OVERRULED + view.gap
    memory.protests = losers & is_long
