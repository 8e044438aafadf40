"""How the estimators come to agree: each follows those of its parents in the election's tree.

ẋ_k = β Σ_{parents j} a_jk (x_j − x_k)
"""

import numpy as np

from consensus_ros.laws.resilient import election, fallback, invariants, leading
from consensus_ros.laws.resilient.averaging import link_pulls
from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.resilient.ranks import Rank, differ
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import ALL, TINY, Array, Indices, Mask, Selection, scaled

LEAK = 0.002
"""The rate in 1/s at which an averaging estimator is drawn to its own point, so it cannot fade."""
NEWS = 0.004
"""The change of an estimator, as a share of a point's norm, that is worth a report of its own."""
LOOP_LIMIT = 0.35
"""The angle in rad by which skewed mounts may keep a short loop of links from closing."""
LOOP_PATIENCE = 1.5
"""Seconds for which a loop may stay open, while news goes round it."""

_LOOP_LIMIT_PER_HOP = 0.05  # rad; the mounts' errors add up as the root of the hops
_TIE_BREAKER = 1e-8


def agree(memory: ResilientMemory, view: View, heard: Rank, beta: float) -> Mask:
    """Take one step of the election and of the estimators. Returns which agents have news."""
    # News reaches few agents of a large batch, and the others are left alone.
    agents: Selection = ALL if view.is_complete or view.has_leaders else view.edge_sum.reached
    election.found_lineages(memory, view)
    ranks_before = Rank(memory.ranks[agents].parts.copy())
    if view.is_complete:  # every agent has just sent a report
        memory.told = memory.estimators.copy()

    live = view.weights > 0
    new_lineages = election.join_better_trees(memory, view, heard, live)
    same_tree = election.in_same_tree(memory, view, heard)
    parents = election.find_parents(memory, view, heard, live & same_tree)
    fallen_back = fallback.fall_back(memory, view, heard, live, same_tree)
    peers = live & same_tree
    if fallen_back:
        has_left_parents = fallen_back.agents[view.edge_sum.receivers]
        parents = np.where(has_left_parents, fallen_back.guides, parents)
        peers &= ~has_left_parents
    _take_estimators(memory, view, new_lineages)
    if view.is_complete:
        election.keep_an_anchor(memory, view)
        _time_disagreements(memory, view, heard, peers)

    shares = _shares(view, _without_contradictions(memory, view, parents), beta)
    shares[new_lineages] = 0
    x = memory.estimators
    change = view.edge_sum.sum(scaled(shares, view.heard - x[view.edge_sum.receivers]))
    if fallen_back:
        change[fallen_back.averaging] = _averaged(memory, view, beta)[fallen_back.averaging]
    x[agents] += change[agents]

    news = np.zeros_like(memory.met)
    if view.has_leaders:
        silent_parents = (
            ~live & same_tree & (heard.hops < memory.ranks.hops[view.edge_sum.receivers])
        )
        news = _keep_up(memory, view, shares, new_lineages, silent_parents)
    invariants.drop_broken_ranks(memory, view)
    _forget_agreements(memory, agents, ranks_before)
    news[agents] |= _has_news(memory, view, agents, ranks_before)
    if np.count_nonzero(news):
        memory.told[news] = x[news]
    return news


def open_loops(memory: ResilientMemory) -> Array:
    """For each link, the angle by which a loop through it has long failed to close, or zero."""
    return np.where(memory.disagreed > LOOP_PATIENCE, memory.disagreements, 0.0)


def _take_estimators(memory: ResilientMemory, view: View, links: Indices) -> None:
    """An agent that joins another lineage takes the sender's estimator as it is."""
    if len(links):
        agents = view.edge_sum.receivers[links]
        # From exactly the opposite point, no way round would be the shortest.
        memory.estimators[agents] = view.heard[links] + _TIE_BREAKER * memory.perturbations[agents]


def _time_disagreements(memory: ResilientMemory, view: View, heard: Rank, peers: Mask) -> None:
    """Two robots of one tree differ by more than mounts explain only if a loop does not close."""
    angles = view.manifold.angle(view.heard, memory.estimators[view.edge_sum.receivers])
    too_large = angles > LOOP_LIMIT + _LOOP_LIMIT_PER_HOP * np.sqrt(heard.hops)
    # With no anchor, the branches of a tree may part, though every measurement is right.
    has_anchor = memory.waited[view.edge_sum.receivers] < LOOP_PATIENCE
    disagreed = memory.disagreed[view.on] + view.dt * has_anchor
    memory.disagreed[view.on] = disagreed * (peers & too_large)
    memory.disagreements[view.on] = angles
    memory.agreed[:] = False
    memory.agreed[view.on] = peers & ~too_large


def _forget_agreements(memory: ResilientMemory, agents: Selection, before: Rank) -> None:
    """An agent that has changed its own tree cannot blame its neighbours for differing from it."""
    has_changed = np.zeros_like(memory.met)
    has_changed[agents] = differ(before.tree, memory.ranks[agents].tree)
    memory.agreed &= ~has_changed[memory.owners.receivers]


def _without_contradictions(memory: ResilientMemory, view: View, parents: Mask) -> Mask:
    """Leave out the parents that have long disagreed. If all of an agent's have, keep the first."""
    suspects = parents & (memory.disagreed[view.on] > LOOP_PATIENCE)
    if not np.count_nonzero(suspects):
        return parents
    agreeing: Mask = parents & ~suspects
    if view.is_complete:
        receivers = view.edge_sum.receivers
        torn = view.edge_sum.degrees(agreeing * 1.0) == 0
        links = np.flatnonzero(suspects & torn[receivers])
        agreeing[links[np.diff(receivers[links], prepend=-1) != 0]] = True
    return agreeing


def _shares(view: View, parents: Mask, beta: float) -> Array:
    """How much of x_j − x_k each link adds in this step.

    The equation is integrated exactly over the step, but a parent's news is taken whole at once.
    """
    receivers = view.edge_sum.receivers
    urgent = parents & view.link_info.urgent & view.link_info.fresh
    hurried = view.edge_sum.degrees(urgent * 1.0) > 0
    weights = view.weights * np.where(hurried[receivers], urgent, parents)
    degrees = view.edge_sum.degrees(weights)
    totals = np.where(hurried, 1.0, -np.expm1(-beta * degrees * view.dt))
    shares: Array = weights * (totals / (degrees + TINY))[receivers]
    return shares


def _averaged(memory: ResilientMemory, view: View, beta: float) -> Array:
    """The step of ẋ_k = β Σ_j a_jk (x_j − x_k) + LEAK (y_k − x_k), over all neighbours."""
    leak = LEAK * view.dt * (view.points - memory.estimators)
    return view.edge_sum.sum(link_pulls(memory, view, beta)) + leak


def _keep_up(
    memory: ResilientMemory, view: View, shares: Array, new_lineages: Indices, silent_parents: Mask
) -> Mask:
    """Follow the parents' velocities too, or else the reference. Returns whose have changed."""
    receivers = view.edge_sum.receivers
    heard = view.link_info.velocities
    velocities = memory.velocities
    before = velocities.copy()
    velocities[receivers[new_lineages]] = heard[new_lineages]
    velocities += view.edge_sum.sum(scaled(shares, heard - velocities[receivers]))
    leading.lead(memory, view)
    leading.end_coasting(memory, view, silent_parents)
    changed: Mask = view.manifold.norm(velocities - before) > 2 * NEWS * view.manifold.radius
    return changed


def _has_news(memory: ResilientMemory, view: View, agents: Selection, before: Rank) -> Mask:
    """Whether these agents' estimators have moved, or their trees or claims have changed."""
    manifold = view.manifold
    moved = manifold.norm(memory.estimators[agents] - memory.told[agents]) > NEWS * manifold.radius
    after = memory.ranks[agents]
    news: Mask = moved | differ(before.tree, after.tree) | (before.claim != after.claim)
    return news
