"""What the reports of every sound agent satisfy. A neighbour whose reports do not is left out.

This finds bugs, and not attackers: reports that keep all these rules are believed.
docs/election.md lists the rules and their limits.
"""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from consensus_ros.laws.resilient.fallback import FALLBACK
from consensus_ros.laws.resilient.memory import STRIKES, ResilientMemory, Watch
from consensus_ros.laws.resilient.ranks import (
    MAX_ELECTION,
    MAX_HEARTBEAT,
    MAX_SENIORITY,
    MAX_TERM,
    NOBODY,
    Rank,
    names_of,
    outranks,
)
from consensus_ros.laws.view import View
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Indices, Mask

BAN = 5.0
"""Seconds for which a neighbour is left out, and named, after it has broken a rule."""
WINDOW = 1.0
"""Seconds over which the motion of a neighbour's estimator is measured."""
ANCHOR_DRIFT = 0.005
FOLLOWER_DRIFT = 0.05
"""rad/s at which an estimator may move without cause. A follower's moves with its offsets."""
FOLLOWER_SUSPICION = 10
"""An anchor is banned at a suspicion of `STRIKES`, but a follower only at this much.

A follower may have moved with a faulty parent. If so, it has now left that parent out too. It then
holds still, and is let in again.
"""

_FORGIVENESS = 0.2  # what a window with no motion takes off the suspicion
_SPARE_HOPS = 16  # a neighbour's scenario may list more robots than ours
_SETTLED = 3  # the seniority by which the tree that an anchor left as it restarted has died
_JUMP = 1.0  # rad; two robots that agree are never this far apart


class Breach(IntEnum):
    """An invariant that a neighbour has broken."""

    RANK = 1
    SEIZURE = 2
    MOTION = 3


_TEXTS = {
    Breach.RANK: "it reported a rank that no robot of this swarm can have",
    Breach.SEIZURE: "it suddenly claimed a higher rank for another attitude",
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
    left_out = watches.is_left_out[view.on]
    return replace(view, weights=view.weights * ~left_out) if np.count_nonzero(left_out) else view


def drop_broken_ranks(memory: ResilientMemory, view: View) -> None:
    """An agent whose own rank is impossible, as when a counter is full, starts at the lowest."""
    broken = ~_are_possible(memory.ranks, memory.names, view)
    if np.count_nonzero(broken):
        memory.drop_ranks(broken)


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
        reference_age=np.inf,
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
    """Whether each sender has just agreed with us, and now outranks us with another attitude.

    That is sound if it is a leader, or if it has joined another swarm, which has its own anchor,
    or if it has been drawn to a robot that cannot hear.
    It is banned only once, because a ban that renewed itself could keep two swarms apart for ever.
    """
    receivers = view.edge_sum.receivers
    own = memory.ranks[receivers]
    seized: Mask = ranked & memory.agreed[view.on] & outranks(heard.tree, own.tree)
    if np.count_nonzero(seized):
        is_newcomer = heard.term + heard.seniority == 0
        is_leader = np.isin(view.link_info.senders, view.leaders)
        is_new_anchor = (heard.hops == 0) & (heard.anchor != own.anchor) & ~is_newcomer & ~is_leader
        has_our_anchor = (heard.term == own.term) & (heard.election == own.election)
        has_our_anchor &= (heard.anchor == own.anchor) & (own.seniority >= _SETTLED)
        seized &= (is_new_anchor | has_our_anchor) & (heard.claim == 0) & (heard.averaging == 0)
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
    due = ranked & (watches.seconds[links] > WINDOW - 1e-6)
    if not np.count_nonzero(due):
        return
    links = links[due]
    before, ranks = watches[links], heard[np.flatnonzero(due)]
    sent, attitudes = (part[due] for part in view.link_info.as_sent)
    marks = np.stack([sent, view.heard[due]], axis=1)
    # Take the lesser of its motions in the sender's frame and in ours. A gyro's drift is in one.
    moved = manifold.norm(marks - memory.marks[links]).min(axis=1) / manifold.radius
    is_anchor = ranks.hops == 0
    is_on_probation = (before.breach == Breach.MOTION) & (before.banned + before.suspicion > 0)
    is_strict = is_anchor | is_on_probation
    # Under a claim, a reference may take some small steps before they add up to a new term.
    drifts = np.where(is_strict & (ranks.claim == 0), ANCHOR_DRIFT, FOLLOWER_DRIFT)
    allowed = (drifts + 2 * before.speed) * before.seconds
    # A robot that has never heard anyone reports its own attitude, however it is turned.
    turned = quaternions.separation(before.attitude.T, attitudes)[:, 0]
    allowed += 2 * turned * is_anchor * (ranks.seniority == 0)

    after = Watch.new(len(links))
    after.term, after.founder, after.is_anchor = ranks.term, ranks.founder, is_anchor
    after.attitude = attitudes.T
    after.breach = before.breach * (before.banned + before.suspicion > 0)
    after.banned = before.banned
    has_new_goal = _has_new_goal(before, after, view)
    is_excused = has_new_goal | (is_anchor != before.is_anchor)
    is_excused |= _may_move(ranks) & ~before.is_left_out
    is_guilty = (moved > allowed) & ~is_excused
    after.strikes = (before.strikes + 1) * is_guilty
    # What a robot did as a follower does not count against it under the strict rule for anchors.
    suspicion = np.where(has_new_goal | (is_anchor > before.is_anchor), 0, before.suspicion)
    after.suspicion = np.clip(
        suspicion + np.where(is_guilty, 1, -_FORGIVENESS), 0, FOLLOWER_SUSPICION
    )
    watches[links] = after
    memory.marks[links] = marks
    is_proved = is_guilty & (after.suspicion >= np.where(is_strict, STRIKES, FOLLOWER_SUSPICION))
    _ban(watches, links[is_proved], Breach.MOTION)


def _has_new_goal(before: Watch, after: Watch, view: View) -> Mask:
    """Whether each sender has joined another founder, or has had a new term from a leader."""
    is_led = np.isin(after.founder, names_of(np.array(view.leaders, dtype=int)))
    has_new_goal: Mask = (after.founder != before.founder) | (is_led & (after.term != before.term))
    return has_new_goal


def _may_move(ranks: Rank) -> Mask:
    """Whether each robot's estimator may move in a way that its report does not tell."""
    averages = ranks.averaging > 0
    follows_a_deaf_robot = (ranks.term == 0) & (ranks.seniority == 0) & (ranks.hops > 0)
    # A leader of release 0.2 begins no term for small steps, and leaves this field at zero.
    follows_an_older_leader = (ranks.claim > 0) & (ranks.reaches_all == 0)
    may_move: Mask = averages | follows_a_deaf_robot | follows_an_older_leader
    return may_move
