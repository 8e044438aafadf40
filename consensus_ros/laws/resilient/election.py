"""The election of the anchor, which is the one robot that holds still while the others come to it.

Every other robot follows its parents: the neighbours that are fewer hops from the anchor. So what a
robot follows always leads back to the anchor, and no loop of links can turn the swarm.

A robot takes a longer way to the anchor only with a newer heartbeat, as in DSDV routing (Perkins
and Bhagwat). docs/laws.md describes the election from a user's side.
"""

import numpy as np

from consensus_ros.laws.resilient.memory import PATIENCE, ResilientMemory
from consensus_ros.laws.resilient.ranks import (
    NOBODY,
    Rank,
    best_links,
    differ,
    names_of,
    outranks,
)
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Indices, Mask

HEARTBEAT = 0.5
"""Seconds between the anchor's heartbeats."""
SETTLING = 1.5
"""Seconds without a new heartbeat from its parents, before a robot takes one from further away."""
DEAF = 4.0
"""Seconds for which a neighbour may stay in another tree, before it is taken not to hear us."""
FALLBACK = 30.0
"""Seconds for which the swarm averages, after it has last heard a robot that does not follow."""

_MAX_PATIENCE = 64.0  # s
_PATIENCE_PER_HOP = 0.4  # s, so that the robots nearest to a lost anchor take over first
_FALLBACK_PER_HOP = 0.1  # s, so that a countdown cannot keep itself alive around a loop


def found_lineages(memory: ResilientMemory, view: View) -> None:
    """Make each agent that has no rank yet the anchor of a lineage of its own."""
    ranks = memory.ranks
    new = ranks.founder == NOBODY
    if np.count_nonzero(new):
        ranks.founder[new] = ranks.anchor[new] = memory.names[new] = names_of(view.agents[new])
        ranks.reaches_all[new] = view.link_info.reach_all[new]


def join_higher_trees(memory: ResilientMemory, view: View, heard: Rank, live: Mask) -> Indices:
    """Have each agent join the highest tree that it hears, if that outranks its own.

    Returns the links that brought a new lineage, whose estimators their receivers must now take.
    """
    ranks = memory.ranks
    receivers = view.edge_sum.receivers
    links = np.flatnonzero(live & outranks(heard.tree, ranks[receivers].tree))
    if not len(links):
        return links
    links = best_links(heard, receivers, links)
    agents = receivers[links]
    before = ranks[agents]
    after = heard[links]
    after.hops += 1
    after.averaging = before.averaging
    ranks[agents] = after
    memory.waited[agents] = 0
    memory.orphaned[agents] = False
    brought: Indices = links[differ(before.lineage, after.lineage)]
    return brought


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
        memory.patience[renewed] = np.maximum(0.99 * memory.patience[renewed], PATIENCE)
        parents = peers & (heard.hops < ranks.hops[receivers])
    ranks.claim[receivers[parents]] = heard.claim[parents]
    return parents


def keep_an_anchor(memory: ResilientMemory, dt: float) -> None:
    """Send the anchor's heartbeats. A robot that has links but has long heard none takes over."""
    ranks = memory.ranks
    linked = memory.degrees > 0
    anchors = ranks.anchor == memory.names
    memory.ages += dt * linked
    memory.waited += dt * (linked | anchors)
    patience = memory.patience + _PATIENCE_PER_HOP * ranks.hops
    beating = memory.waited >= np.where(anchors, HEARTBEAT, patience) - 1e-6
    if not np.count_nonzero(beating):
        return
    elected = beating & ~anchors
    ranks.election[elected] += 1
    ranks.anchor[elected] = memory.names[elected]
    # On a graph that seldom connects, the old anchor may only have been slow to get through.
    memory.patience[elected] = np.minimum(2 * memory.patience[elected], _MAX_PATIENCE)
    ranks.heartbeat[beating] += 1
    ranks.hops[beating] = memory.waited[beating] = 0
    doublings = np.frexp(memory.ages[beating])[1]
    ranks.seniority[beating] = np.maximum(ranks.seniority[beating], doublings)


def fall_back(memory: ResilientMemory, view: View, heard: Rank, live: Mask, same: Mask) -> Mask:
    """Which agents must average all their neighbours, because some robot does not follow the ranks.

    That robot sends plain estimators, or it cannot hear. Whoever hears it starts a countdown, which
    spreads through the swarm. `same` is `in_same_tree`.
    """
    countdowns = memory.ranks.averaging
    if not any(map(np.count_nonzero, (live & ~same, heard.averaging, countdowns))):
        memory.outranked[view.on] *= ~live
        return np.zeros(len(countdowns), dtype=bool)
    unchanged = ~same & ~differ(heard.tree, memory.last_trees[view.on].T)
    outranked = (memory.outranked[view.on] + view.dt * live) * unchanged
    memory.outranked[view.on] = outranked
    memory.last_trees[view.on] = heard.tree.T
    deaf = view.link_info.plain | (outranked > DEAF)
    offers = np.where(deaf, FALLBACK, heard.averaging - _FALLBACK_PER_HOP)
    np.maximum(countdowns - view.dt, 0, out=countdowns)
    fresh = live & view.link_info.fresh
    np.maximum.at(countdowns, view.edge_sum.receivers[fresh], offers[fresh])
    averaging: Mask = countdowns > 0
    return averaging
