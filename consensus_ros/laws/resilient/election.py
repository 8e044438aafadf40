"""The election of the anchor, which is the one robot that holds still while the others come to it.

Every other robot follows its parents: the neighbours that are fewer hops from the anchor. So what a
robot follows always leads back to the anchor, and no loop of links can turn the swarm.

A robot takes a longer way to the anchor only with a newer heartbeat, as in DSDV routing (Perkins
and Bhagwat). docs/election.md has the rules, and says why the swarm recovers from any history.
"""

import numpy as np

from consensus_ros.laws.resilient.fallback import FALLBACK
from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.resilient.ranks import (
    AGE_UNKNOWN,
    MAX_ELECTION,
    MAX_HEARTBEAT,
    MAX_SENIORITY,
    MAX_TERM,
    NOBODY,
    PATIENCE,
    Rank,
    best_links,
    differ,
    has_better_reference,
    names_of,
    outranks,
)
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Array, Indices, Mask

HEARTBEAT = 0.5
"""Seconds between the anchor's heartbeats."""
SETTLING = 1.5
"""Seconds without a new heartbeat from its parents, before a robot takes one from further away."""

_PATIENCE_PER_HOP = 0.4  # s; heartbeats bunch up on a long way, and the nearest take over first


def found_lineages(memory: ResilientMemory, view: View) -> None:
    """Make each agent that has no rank yet the anchor of a lineage of its own."""
    ranks = memory.ranks
    new = ranks.founder == NOBODY
    if np.count_nonzero(new):
        ranks.founder[new] = ranks.anchor[new] = memory.names[new] = names_of(view.agents[new])
        ranks.reaches_all[new] = view.link_info.reach_all[new]
        if not view.has_leaders:
            ranks.reference_age[new] = AGE_UNKNOWN


def join_better_trees(memory: ResilientMemory, view: View, heard: Rank, live: Mask) -> Indices:
    """Have each agent join the best tree that it hears, if that is better than its own.

    Returns the links that brought a new lineage, whose estimators their receivers must now take.
    """
    ranks = memory.ranks
    receivers = view.edge_sum.receivers
    better = live & outranks(heard.tree, ranks[receivers].tree)
    if view.has_leaders:
        better = _weigh_references(memory, view, heard, live, better)
    links = np.flatnonzero(better)
    if not len(links):
        return links
    links = best_links(heard, receivers, links)
    agents = receivers[links]
    before = ranks[agents]
    after = heard[links]
    after.hops += 1
    after.averaging = before.averaging * (after.term == before.term)
    # If the sender does not tell the reference's age, a claim or an unchanged term still does.
    inferred_ages = np.where(
        after.claim > 0, 0, np.where(after.term == before.term, before.reference_age, AGE_UNKNOWN)
    )
    after.reference_age = np.where(
        after.reference_age == AGE_UNKNOWN, inferred_ages, after.reference_age
    )
    ranks[agents] = after
    memory.waited[agents] = 0
    memory.orphaned[agents] = False
    brought: Indices = links[differ(before.lineage, after.lineage)]
    return brought


def _weigh_references(
    memory: ResilientMemory, view: View, heard: Rank, live: Mask, higher: Mask
) -> Mask:
    """Which links offer a better tree, given those that offer a `higher` one.

    A tree's counters say only what has happened before, and a leader may not hear them. So a tree
    that has a claim and the better reference wins whatever its counters are.
    """
    ranks = memory.ranks
    receivers = view.edge_sum.receivers
    own = ranks[receivers]
    rivals = live & differ(heard.tree, own.tree)
    if not np.count_nonzero(rivals):
        return higher
    is_anchor = own.anchor == memory.names[receivers]
    refused = higher & has_better_reference(own, heard, view.gap) & ((own.claim > 0) | is_anchor)
    # Without a claim, and for release 0.2, only the counters can tell the others which tree won.
    must_raise_term = refused & (is_anchor | (heard.reference_age == AGE_UNKNOWN))
    np.maximum.at(
        ranks.term, receivers[must_raise_term], heard.term[must_raise_term] % MAX_TERM + 1
    )
    # Robots lose a failed leader one after another. The last must not pull the others back to it.
    is_heard = (heard.claim > 0) & ((own.claim == 0) | (heard.reference_age < PATIENCE / 2))
    pulling = rivals & is_heard & has_better_reference(heard, own, view.gap)
    better: Mask = (higher & ~refused) | pulling
    return better


def in_same_tree(memory: ResilientMemory, view: View, heard: Rank) -> Mask:
    """For each link, whether its two ends have the same lineage and the same anchor."""
    return ~differ(heard.tree, memory.ranks[view.edge_sum.receivers].tree)


def find_parents(memory: ResilientMemory, view: View, heard: Rank, peers: Mask) -> Mask:
    """Take the best heartbeat that the links within a tree offer, and return the parents' links."""
    ranks = memory.ranks
    receivers = view.edge_sum.receivers
    hops = ranks.hops[receivers]
    heartbeats = ranks.heartbeat[receivers]
    parents: Mask = peers & (heard.hops < hops)
    if view.is_complete:
        memory.orphaned = view.edge_sum.degrees(parents * 1.0) == 0
    searching = memory.orphaned[receivers] | (memory.waited[receivers] > SETTLING)
    newer = heard.heartbeat > heartbeats
    shorter = (heard.heartbeat == heartbeats) & (heard.hops + 1 < hops)
    offers = np.flatnonzero(peers & (newer | shorter) & (parents | searching))
    if len(offers):
        best = best_links(heard, receivers, offers)
        ranks.heartbeat[receivers[best]] = heard.heartbeat[best]
        ranks.hops[receivers[best]] = heard.hops[best] + 1
        renewed = receivers[best[newer[best]]]
        memory.waited[renewed] = 0
        parents = peers & (heard.hops < ranks.hops[receivers])
        if view.has_leaders:
            _take_claims(ranks, heard, receivers, best[newer[best]])
    return parents


def _take_claims(ranks: Rank, heard: Rank, receivers: Indices, links: Indices) -> None:
    """Each of these links has brought a new heartbeat, which says if the anchor has a claim."""
    agents = receivers[links]
    ranks.claim[agents] = heard.claim[links]
    own, told = ranks.reference_age[agents], heard.reference_age[links]
    # Without a claim, the lesser age is the truer one, unless it is unknown.
    least = np.minimum(own, told)
    ages = np.where(least == AGE_UNKNOWN, np.maximum(own, told), least)
    ranks.reference_age[agents] = np.where(heard.claim[links] > 0, 0, ages)


def patience(ranks: Rank) -> Array:
    """For how many seconds each robot waits for a heartbeat, on links that are always on."""
    seconds: Array = PATIENCE + _PATIENCE_PER_HOP * ranks.hops
    return seconds


def is_overdue(memory: ResilientMemory, view: View) -> Mask:
    """Whether each robot has waited for a heartbeat for longer than the graph can explain."""
    overdue: Mask = memory.waited >= patience(memory.ranks) + view.gap - 1e-6
    return overdue


def keep_an_anchor(memory: ResilientMemory, view: View) -> None:
    """Send the anchor's heartbeats. A robot that has links but has long heard none takes over."""
    ranks = memory.ranks
    linked = memory.degrees > 0
    anchors = memory.is_anchor
    memory.ages += view.dt * linked
    memory.waited += view.dt
    if view.has_leaders:
        ranks.reference_age += view.dt * (ranks.reference_age != AGE_UNKNOWN)
    beating = np.where(
        anchors, memory.waited >= HEARTBEAT - 1e-6, linked & is_overdue(memory, view)
    )
    if not np.count_nonzero(beating):
        return
    _take_over(memory, beating & (~anchors | (ranks.heartbeat >= MAX_HEARTBEAT)))
    beating &= memory.is_anchor
    ranks.heartbeat[beating] = np.minimum(ranks.heartbeat[beating] + 1, MAX_HEARTBEAT)
    ranks.hops[beating] = memory.waited[beating] = 0
    doublings = np.minimum(np.frexp(memory.ages[beating])[1], MAX_SENIORITY)
    ranks.seniority[beating] = np.maximum(ranks.seniority[beating], doublings)


def _take_over(memory: ResilientMemory, orphans: Mask) -> None:
    """Make each the anchor of a new tree. One whose `election` is full averages instead."""
    ranks = memory.ranks
    elected = orphans & (ranks.election < MAX_ELECTION)
    ranks.election[elected] += 1
    ranks.anchor[elected] = memory.names[elected]
    ranks.heartbeat[elected] = ranks.claim[orphans] = 0
    ranks.averaging[orphans & ~elected] = FALLBACK
