"""Whose estimator each robot follows, so that no loop of links can turn a swarm.

Each robot tells its neighbours three ranks, and the higher one always wins:

    lineage    whose attitude the swarm meets at. A robot that hears a higher one takes it at once.
    anchor     the robot that now holds that attitude still. If it falls silent, another takes over.
    distance   the anchor's last heartbeat that has come, less the hops that it took.

A robot follows only neighbours that are fewer hops from the anchor, and takes a longer way only
with a newer heartbeat, as in DSDV routing (Perkins and Bhagwat). So what it follows leads back to
the anchor. docs/laws.md has the rest.
"""

import numpy as np

from consensus_ros.laws.base import View
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.numerics.arrays import Array, Indices, Mask

LINEAGE, ANCHOR, DISTANCE, CLAIM, AVERAGING = range(5)
"""The columns of `shared`. `leading` explains the claim. The last is a countdown, in seconds."""

SLOTS = 2**17
"""More than there are robots. A rank is a count times this, plus a number that is below it."""
SENIORITIES = 64
HEARTBEAT = 0.5
"""Seconds between the anchor's heartbeats."""
SETTLING = 1.5
"""Seconds without a new heartbeat from its parents, before a robot takes one from further away."""
PATIENCE = 3.0
"""Seconds with live links but no new heartbeat, before a robot takes over."""
DEAF = 4.0
"""Seconds for which a neighbour may keep a lower rank, before it is taken not to hear us."""
FALLBACK = 30.0
"""Seconds for which the swarm averages, after it has last heard a robot that does not follow."""

_MAX_PATIENCE = 64.0
_PATIENCE_PER_HOP = 0.4
_FALLBACK_PER_HOP = 0.1
_BITS = 17


class FloodingMemory(Memory):
    """The ranks, and the timers that change them."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.shared = self.per_agent("shared", (5,))
        self.met = self.per_agent("met", fill=False)
        """Whether it has heard a neighbour."""
        self.ages = self.per_agent("ages")
        """Seconds for which it has had live links."""
        self.waited = self.per_agent("waited")
        """Seconds since it last sent or had a new heartbeat."""
        self.patience = self.per_agent("patience", fill=PATIENCE)
        self.names = self.per_agent("names")
        """Its place in the order of precedence, below `SLOTS`."""
        self.orphaned = self.per_agent("orphaned", fill=True)
        """Whether it had no live parent, when all its links were last looked at."""
        self.outranked = self.per_link("outranked")
        """Seconds for which the sender has kept a lower rank."""
        self.last_ranks = self.per_link("last_ranks")


def found_lineages(memory: FloodingMemory, view: View) -> None:
    """An agent with no rank yet is its own anchor."""
    new = memory.shared[:, LINEAGE] == 0
    if np.count_nonzero(new):
        names = memory.names[new] = _names(view.agents[new])
        # The others must come to a robot that cannot hear them.
        seniority = SENIORITIES * view.link_info.reach_all[new]
        memory.shared[new, LINEAGE] = seniority * SLOTS + names
        memory.shared[new, ANCHOR] = names
        memory.shared[new, DISTANCE] = 0


def take_higher_ranks(memory: FloodingMemory, view: View, usable: Mask) -> Indices:
    """Join the best tree that is heard. Returns the links that brought a new lineage."""
    receivers = view.edge_sum.receivers
    heard = view.link_info.shared
    own = memory.shared[receivers]
    newer = heard[:, LINEAGE] > own[:, LINEAGE]
    elected = (heard[:, LINEAGE] == own[:, LINEAGE]) & (heard[:, ANCHOR] > own[:, ANCHOR])
    links = np.flatnonzero(usable & (newer | elected))
    if not len(links):
        return links
    ranks = heard[links]
    order = np.lexsort((ranks[:, DISTANCE], ranks[:, ANCHOR], ranks[:, LINEAGE], receivers[links]))
    links = links[order]
    best = links[np.diff(receivers[links], append=-1) != 0]
    agents = receivers[best]
    memory.shared[agents, :AVERAGING] = heard[best, :AVERAGING] - [0, 0, 1, 0]
    memory.waited[agents] = 0
    memory.orphaned[agents] = False
    brought: Indices = best[newer[best]]
    return brought


def in_same_tree(memory: FloodingMemory, view: View) -> Mask:
    heard = view.link_info.shared
    own = memory.shared[view.edge_sum.receivers]
    same: Mask = (heard[:, LINEAGE] == own[:, LINEAGE]) & (heard[:, ANCHOR] == own[:, ANCHOR])
    return same


def find_parents(memory: FloodingMemory, view: View, peers: Mask) -> Mask:
    """Take the best distance that the peers offer, and return the links from nearer the anchor."""
    receivers = view.edge_sum.receivers
    heard = view.link_info.shared
    offers = heard[:, DISTANCE] - 1
    their_hops = hops(heard)
    distances = memory.shared[:, DISTANCE]
    parents: Mask = peers & (their_hops < hops(memory.shared[receivers]))
    if view.dt:
        memory.orphaned = view.edge_sum.degrees(parents * 1.0) == 0
    searching = memory.orphaned[receivers] | (memory.waited[receivers] > SETTLING)
    better = peers & (offers > distances[receivers]) & (parents | searching)
    if np.count_nonzero(better):
        takers = receivers[better]
        heartbeats = np.ceil(distances[takers] / SLOTS)
        np.maximum.at(distances, takers, offers[better])
        renewed = takers[np.ceil(distances[takers] / SLOTS) > heartbeats]
        memory.waited[renewed] = 0
        memory.patience[renewed] = np.maximum(0.99 * memory.patience[renewed], PATIENCE)
        parents = peers & (their_hops < hops(memory.shared[receivers]))
    memory.shared[receivers[parents], CLAIM] = heard[parents, CLAIM]
    return parents


def keep_an_anchor(memory: FloodingMemory, view: View, linked: Mask) -> None:
    """The anchor beats. A robot that has links, but has long had no heartbeat, takes over."""
    shared = memory.shared
    names = memory.names
    anchors = shared[:, ANCHOR] % SLOTS == names
    memory.ages += view.dt * linked
    memory.waited += view.dt * (linked | anchors)
    patience = memory.patience + _PATIENCE_PER_HOP * hops(shared)
    due = memory.waited >= np.where(anchors, HEARTBEAT, patience) - 1e-6
    if not np.count_nonzero(due):
        return
    elected = due & ~anchors
    shared[elected, ANCHOR] = (shared[elected, ANCHOR] // SLOTS + 1) * SLOTS + names[elected]
    # On a graph that seldom connects, the anchor may only have been slow to get through.
    memory.patience[elected] = np.minimum(2 * memory.patience[elected], _MAX_PATIENCE)
    shared[due, DISTANCE] = (np.ceil(shared[due, DISTANCE] / SLOTS) + 1) * SLOTS
    memory.waited[due] = 0
    # Seniority rises at 1, 2, 4, … seconds, so a newcomer never outranks a swarm.
    earned = np.frexp(memory.ages[due])[1]
    held = shared[due, LINEAGE] // SLOTS % SENIORITIES
    shared[due, LINEAGE] += np.maximum(earned - held, 0) * SLOTS


def fall_back(memory: FloodingMemory, view: View, live: Mask, same_tree: Mask) -> Mask:
    """Which agents average all their neighbours, because some robot cannot follow their ranks."""
    heard = view.link_info.shared
    countdowns = memory.shared[:, AVERAGING]
    outside = live & ~same_tree
    if not any(map(np.count_nonzero, (outside, heard[:, AVERAGING], countdowns))):
        memory.outranked[view.on] *= ~live
        return np.zeros(len(countdowns), dtype=bool)
    ranks = heard[:, LINEAGE] + heard[:, ANCHOR]
    unchanged = ~same_tree & (ranks == memory.last_ranks[view.on])
    outranked = (memory.outranked[view.on] + view.dt * live) * unchanged
    memory.outranked[view.on] = outranked
    memory.last_ranks[view.on] = ranks
    deaf = view.link_info.older | (outranked > DEAF)
    offers = np.where(deaf, FALLBACK, heard[:, AVERAGING] - _FALLBACK_PER_HOP)
    np.maximum(countdowns - view.dt, 0, out=countdowns)
    fresh = live & view.link_info.fresh
    np.maximum.at(countdowns, view.edge_sum.receivers[fresh], offers[fresh])
    averaging: Mask = countdowns > 0
    return averaging


def hops(shared: Array) -> Array:
    """From the anchor."""
    distances = shared[:, DISTANCE]
    counts: Array = np.ceil(distances / SLOTS) * SLOTS - distances
    return counts


def _names(agents: Indices) -> Indices:
    """Robot 0 ranks highest. Reversing the bits of the others' indices scatters their ranks, so on
    a ring or a path each robot changes its mind a few times, and not once for every hop."""
    places = np.arange(_BITS)
    reversed_bits: Indices = (agents[:, None] >> places & 1) @ (1 << places[::-1])
    return SLOTS - 1 - reversed_bits
