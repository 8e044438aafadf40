"""When a swarm averages, because some robot does not follow the election."""

import numpy as np

from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.resilient.ranks import Rank, differ
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Mask

DEAF = 4.0
"""Seconds for which a neighbour may stay in another tree, before it is taken not to hear us."""
FALLBACK = 30.0
"""Seconds for which the swarm averages, after it has last heard a robot that does not follow."""

_FALLBACK_PER_HOP = 0.1  # s, so that a countdown cannot keep itself alive around a loop


def fall_back(memory: ResilientMemory, view: View, heard: Rank, live: Mask, same: Mask) -> Mask:
    """Which agents must average all their neighbours, because some robot does not follow the ranks.

    That robot sends plain estimators, or it cannot hear. Whoever hears it starts a countdown, which
    spreads through the swarm. A leader waits for nobody, so a tree with a claim never averages.
    `same` is `in_same_tree`.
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
    # A neighbour in an earlier term is about to follow us, and must not water our reference down.
    is_current = heard.term >= memory.ranks.term[view.edge_sum.receivers]
    fresh = live & view.link_info.fresh & (deaf | is_current)
    np.maximum.at(countdowns, view.edge_sum.receivers[fresh], offers[fresh])
    countdowns[memory.ranks.claim > 0] = 0
    averaging: Mask = countdowns > 0
    return averaging
