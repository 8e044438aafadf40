"""How a swarm comes to a robot that does not follow the election, and so cannot come to it."""

from typing import NamedTuple

import numpy as np

from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.resilient.ranks import Rank, differ
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Mask

DEAF = 4.0
"""Seconds for which a neighbour may stay in another tree, before it is taken not to hear us."""
FALLBACK = 30.0
"""Seconds for which the swarm averages, after it has last heard a robot that has no rank."""
DRAWN = FALLBACK / 2
"""Seconds for which the swarm is drawn to a robot that cannot hear, after it has last heard that.

A countdown falls with each hop from its cause. So a robot whose countdown is no longer than this
follows the neighbours that have longer ones, which is much quicker than averaging them all.
"""

_FALLBACK_PER_HOP = 0.1  # s, so that a countdown cannot keep itself alive around a loop


class Fallback(NamedTuple):
    """What the agents follow in place of their parents."""

    agents: Mask
    """Which agents have a countdown."""
    averaging: Mask
    """Which of those average all their neighbours."""
    guides: Mask
    """For the rest of them: the links that lead towards a robot that cannot hear."""


def fall_back(
    memory: ResilientMemory, view: View, heard: Rank, live: Mask, same: Mask
) -> Fallback | None:
    """Find the agents that must leave their parents, because some robot does not follow the ranks.

    That robot sends plain estimators, or it cannot hear. Whoever hears it starts a countdown, which
    spreads through the swarm. A leader waits for nobody, so a tree with a claim never averages.
    `same` is `in_same_tree`.
    """
    countdowns = memory.ranks.averaging
    if not any(map(np.count_nonzero, (live & ~same, heard.averaging, countdowns))):
        memory.outranked[view.on] *= ~live
        return None
    unchanged = ~same & ~differ(heard.tree, memory.last_trees[view.on].T)
    outranked = (memory.outranked[view.on] + view.dt * live) * unchanged
    memory.outranked[view.on] = outranked
    memory.last_trees[view.on] = heard.tree.T
    deaf = view.link_info.plain | (outranked > DEAF)
    relayed = heard.averaging - _FALLBACK_PER_HOP
    offers = np.where(view.link_info.plain, FALLBACK, np.maximum(DRAWN * deaf, relayed))
    np.maximum(countdowns - view.dt, 0, out=countdowns)
    # A neighbour in an earlier term is about to follow us, and must not water our reference down.
    is_current = heard.term >= memory.ranks.term[view.edge_sum.receivers]
    fresh = live & view.link_info.fresh & (deaf | is_current)
    np.maximum.at(countdowns, view.edge_sum.receivers[fresh], offers[fresh])
    countdowns[memory.ranks.claim > 0] = 0
    is_nearer = deaf | (heard.averaging > countdowns[view.edge_sum.receivers])
    return Fallback(countdowns > 0, countdowns > DRAWN, live & is_nearer)
