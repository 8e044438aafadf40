"""What the reports of every sound agent satisfy. A neighbour whose reports do not is left out.

This finds bugs, and not attackers: reports that keep all these rules are believed.
docs/election.md lists the rules and their limits.
"""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from consensus_ros.laws.resilient.fallback import FALLBACK
from consensus_ros.laws.resilient.memory import ResilientMemory, Watch
from consensus_ros.laws.resilient.ranks import (
    MAX_ELECTION,
    MAX_HEARTBEAT,
    MAX_SENIORITY,
    MAX_TERM,
    NOBODY,
    Rank,
    differ,
    names_of,
    outranks,
)
from consensus_ros.laws.view import View
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Indices, Mask

BAN = 5.0
"""Seconds for which a neighbour is left out, and named, after it has broken a rule."""
LOOK = 1.0
"""Seconds over which the motion of a neighbour's estimator is measured."""
ANCHOR_DRIFT = 0.005
FOLLOWER_DRIFT = 0.05
"""rad/s at which an estimator may move without cause. A follower's moves with its offsets."""
STRIKES = 3
"""Leave a neighbour out once its estimator has moved without cause in so many looks in a row."""
FOLLOWER_STRIKES = 10
"""A follower is named only after this many, since it may have moved with a faulty parent.

If so, it has now left that parent out too. It then holds still, and is let in again.
"""

_SPARE_HOPS = 16  # a neighbour's scenario may list more robots than ours
_JUMP = 1.0  # rad; two robots that agree are never this far apart


class Breach(IntEnum):
    """An invariant that a neighbour has broken."""

    RANK = 1
    SEIZURE = 2
    MOTION = 3


_TEXTS = {
    Breach.RANK: "it reported a rank that no robot of this swarm can have",
    Breach.SEIZURE: "it made itself the anchor of another attitude, with no election or reference",
    Breach.MOTION: "its estimator keeps moving, though no reference moves it",
}


def without_offenders(memory: ResilientMemory, view: View, heard: Rank) -> View:
    """The view, with the weight zero on each link whose sender is left out."""
    watches = memory.watches
    links = np.arange(len(memory.agreed))[view.on]
    ranked = (view.weights > 0) & (heard.founder != NOBODY)  # a plain report has no rank
    senders = names_of(view.link_info.senders)
    _ban(watches, links[ranked & ~_are_possible(heard, senders, view)], Breach.RANK)
    _ban(watches, links[_have_seized(memory, view, heard, ranked)], Breach.SEIZURE)
    if view.is_complete:
        watches.banned = np.maximum(watches.banned - view.dt, 0)
        watches.seconds += view.dt
        _watch_motion(memory, view, heard, ranked, links)
    left_out = ((watches.banned > 0) | (watches.strikes >= STRIKES))[view.on]
    return replace(view, weights=view.weights * ~left_out) if np.count_nonzero(left_out) else view


def drop_broken_ranks(memory: ResilientMemory, view: View) -> None:
    """An agent whose own rank is impossible, as when a counter is full, starts at the lowest."""
    broken = ~_are_possible(memory.ranks, memory.names, view)
    if np.count_nonzero(broken):
        memory.rank_table[broken] = memory.ages[broken] = 0


def breaches(memory: ResilientMemory) -> dict[int, str]:
    """For each link whose sender is banned, what that has done."""
    watches = memory.watches
    links = np.flatnonzero(watches.banned).tolist()
    return {link: _TEXTS[Breach(int(watches.breach[link]))] for link in links}


def _ban(watches: Watch, links: Indices, breach: Breach) -> None:
    if len(links):
        watches.banned[links] = BAN
        watches.breach[links] = breach


def _are_possible(ranks: Rank, names: Indices, view: View) -> Mask:
    """Whether the robots with these names can have these ranks."""
    highest = Rank.row(
        term=MAX_TERM * view.has_leaders,
        reaches_all=1,
        seniority=MAX_SENIORITY,
        founder=np.inf,
        election=MAX_ELECTION,
        anchor=np.inf,
        heartbeat=MAX_HEARTBEAT,
        hops=2 * view.swarm_size + _SPARE_HOPS,
        claim=len(view.leaders),
        averaging=FALLBACK,
        quiet=np.inf,
    )
    counts = ranks.counts
    possible: Mask = np.all(ranks.table <= np.array(highest), axis=1)
    possible &= (counts == np.abs(np.floor(counts))).all(axis=0)
    possible &= (ranks.hops > 0) | (ranks.anchor == names)
    if view.has_leaders:
        leaders = names_of(np.array(view.leaders))
        possible &= (ranks.claim == 0) | (ranks.anchor[:, None] == leaders).any(axis=1)
    return possible


def _have_seized(memory: ResilientMemory, view: View, heard: Rank, ranked: Mask) -> Mask:
    """A robot that has just agreed with us can become an anchor only of the attitude that we had.

    Only a leader brings another. An attitude from another swarm comes with that swarm's anchor.
    """
    receivers = view.edge_sum.receivers
    seized: Mask = ranked & (heard.hops == 0) & memory.agreed[view.on]
    if np.count_nonzero(seized):
        seized &= outranks(heard.tree, memory.ranks[receivers].tree)
    if np.count_nonzero(seized):
        seized &= ~np.isin(view.link_info.senders, view.leaders)
        seized &= view.manifold.angle(view.heard, memory.estimators[receivers]) > _JUMP
    return seized


def _watch_motion(
    memory: ResilientMemory, view: View, heard: Rank, ranked: Mask, links: Indices
) -> None:
    """Within one term, an estimator stands still, or turns no faster than its report says."""
    manifold = view.manifold
    watches = memory.watches
    if view.has_leaders:
        speeds = manifold.norm(view.link_info.velocities) * (ranked & (heard.claim > 0))
        watches.speed[links] = np.maximum(watches.speed[links], speeds / manifold.radius)
    due = ranked & (watches.seconds[links] > LOOK - 1e-6)
    if not np.count_nonzero(due):
        return
    links = links[due]
    before, ranks = watches[links], heard[np.flatnonzero(due)]
    sent, attitudes = (part[due] for part in view.link_info.as_sent)
    marks = np.stack([sent, view.heard[due]], axis=1)
    # A gyro that drifts moves it in one robot's frame, and only a true turn moves it in both.
    moved = manifold.norm(marks - memory.marks[links]).min(axis=1) / manifold.radius
    is_anchor = ranks.hops == 0
    is_strict = is_anchor | (before.banned > 0)
    drifts = np.where(is_strict, ANCHOR_DRIFT, FOLLOWER_DRIFT)
    allowed = (drifts + 2 * before.speed) * before.seconds
    # A robot that has never heard anyone reports its own attitude, however it is turned.
    turned = quaternions.separation(before.attitude.T, attitudes)[:, 0]
    allowed += 2 * turned * is_anchor * (ranks.seniority == 0)

    after = Watch.new(len(links))
    after.role = ranks.term, ranks.founder, is_anchor
    after.attitude = attitudes.T
    is_left_out = (before.banned > 0) | (before.strikes >= STRIKES)
    is_excused = differ(after.role, before.role) | (_may_move(ranks) & ~is_left_out)
    after.strikes = (before.strikes + 1) * ((moved > allowed) & ~is_excused)
    after.breach, after.banned = before.breach, before.banned
    watches[links] = after
    memory.marks[links] = marks
    is_proved = after.strikes >= np.where(is_strict, STRIKES, FOLLOWER_STRIKES)
    _ban(watches, links[is_proved], Breach.MOTION)


def _may_move(ranks: Rank) -> Mask:
    """Whether each robot's estimator may move in a way that its report does not tell."""
    averages = ranks.averaging > 0
    follows_a_deaf_robot = (ranks.term == 0) & (ranks.seniority == 0) & (ranks.hops > 0)
    # A leader of release 0.2 begins no term for small steps, and leaves this field at zero.
    follows_an_older_leader = (ranks.claim > 0) & (ranks.reaches_all == 0)
    may_move: Mask = averages | follows_a_deaf_robot | follows_an_older_leader
    return may_move
