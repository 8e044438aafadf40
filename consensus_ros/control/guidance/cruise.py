"""Drives each robot forward, and brakes for those ahead. docs/flocks.md derives the rule."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.control.estimation.own_attitude import OwnPoint
from consensus_ros.control.estimation.surroundings import Surroundings
from consensus_ros.control.settings import USUAL_AGE, ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.numerics.arrays import TINY, Array, Indices, Mask, lengths

_PATIENCE = 5.0  # s that discovery is given, before a robot says why it stands still
_ONE_PLACE = 0.1  # of the clearance; no two bodies are that near, so a position is wrong
_CRAWL = 0.05  # of the speed; a slower robot looks as if it stood
_ABEAM = 1e-9  # the cosine of a right angle, after rounding
_MAX_NAMED = 32  # robots with a fault

_UNPLACED = "{own} has no fresh position of its own, so it does not drive."
_NEVER_HEARD = (
    "{own} has never had the position of {others}, so it does not drive. Switch every robot on, "
    "or take the absent ones out of the key robots."
)
_LOOKING = "{own} has just started, and looks for {others} before it drives."
_ALONE = (
    "{own} has no fresh position of any other robot, so it does not drive. If silence surely "
    "means that nobody is near, set cruise.when_alone to drive."
)
_LATE = (
    "{own} gets the position of {others} over 2 s late, by the stamps, so it does not drive. A "
    "computer or the network is overloaded, or a clock has been set."
)
_BLOCKED = "{own} waits behind the place where it last knew {others} to be."
_COINCIDENT = (
    "{own} finds {others} in its own place, so it does not drive. Their positions may count from "
    "different origins, as wheel odometry does, or the messages may have no position in them."
)


class Cruise:
    """Chooses each robot's forward speed. Its heading stays the law's."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        own: OwnPoint,
        surroundings: Surroundings | None,
    ) -> None:
        assert settings.cruise
        self._cruise = settings.cruise
        self._own = own
        self._around = surroundings
        self._reaction = settings.cruise.reaction_time + 1 / settings.rate
        self._first_look = settings.timeout + settings.link_delay
        self._longest_silence = _longest_silence(settings)
        # The metres that each robot has been commanded and, being late, has yet to drive.
        self._undriven: Array = store.per_robot("cruise").array(0.0)
        self._reach = braking_reach(settings)

    def speeds(self, tick: Tick, rates: Array, still: Indices) -> Array:
        """In m/s. The robots are commanded these `rates`, and those in `still` may not move."""
        around = self._around
        speeds = np.full(len(rates), self._cruise.speed)
        if around is not None and self._cruise.clearance:
            self._undriven += around.speeds * tick.elapsed
            self._undriven *= math.exp(-tick.elapsed / (self._cruise.reaction_time + TINY))
            speeds = np.minimum(speeds, self._speeds_to_stop_in(self._rooms(tick, around, rates)))
            for robots, _, _ in self._reasons_to_stand(tick, around):
                speeds[robots] = 0
        speeds[still] = 0
        if around is not None:
            around.speeds[:] = speeds
        return speeds

    def complaints(
        self, tick: Tick, names: Sequence[str], robots: Indices
    ) -> Iterator[tuple[int, str]]:
        """The row of each robot that lacks the positions to drive by, and what it lacks."""
        around = self._around
        if around is None or not self._cruise.clearance:
            return
        untold = self._own.fresh & (tick.now > self._own.epochs + _PATIENCE)
        reasons = [*self._reasons_to_stand(tick, around), self._blocked(around)]
        for standing, pairs, text in reasons:
            for row in np.flatnonzero(standing & untold)[:_MAX_NAMED].tolist():
                others = [names[k] for k in around.senders[pairs & (around.rows == row)]]
                yield row, text.format(own=names[robots[row]], others=describe(others))
            untold &= ~standing

    def _blocked(self, around: Surroundings) -> tuple[Mask, Mask, str]:
        """A robot that waits behind a silent one may seem to stand for no reason."""
        reach = self._cruise.following_distance(0) + self._cruise.speed * self._longest_silence
        pairs = (
            around.is_known & ~around.is_fresh & (around.aheads > 0) & (around.distances < reach)
        )
        is_slow = around.speeds < _CRAWL * self._cruise.speed
        return around.robots_with(pairs) & is_slow, pairs, _BLOCKED

    def _rooms(self, tick: Tick, around: Surroundings, rates: Array) -> Array:
        """How far each robot can drive before it has used up its half of the gap to another."""
        cruise = self._cruise
        (pairs,) = (around.is_known & (around.distances < self._reach)).nonzero()
        rows, distances = around.rows[pairs], around.distances[pairs]
        gaps = np.maximum(distances - cruise.clearance, 0)
        # Unseen, a robot drives at full speed at most, and near another at gap / 2T at most.
        unseen = np.maximum(around.unseen_motion(tick, pairs, self._longest_silence), USUAL_AGE)
        shrunk = gaps * np.exp(-unseen / (2 * self._reaction))
        gaps = np.maximum(gaps - cruise.speed * unseen, shrunk)

        # A robot that turns as it stops may come to face one that is now beside it.
        sweeps = lengths(rates) * (self._reaction + cruise.speed / cruise.deceleration)
        cosines = np.clip(around.aheads[pairs] / (distances + TINY), -1, 1)
        closing = np.cos(np.maximum(np.arccos(cosines) - sweeps[rows], 0))
        is_ahead = closing > _ABEAM
        rooms = np.full(len(rates), self._reach)
        np.minimum.at(rooms, rows[is_ahead], gaps[is_ahead] / (2 * closing[is_ahead]))
        return rooms

    def _speeds_to_stop_in(self, rooms: Array) -> Array:
        """The v with v T + v² / 2a = room, where the undriven way replaces v T if it is more."""
        reaction, deceleration = self._reaction, self._cruise.deceleration
        steady = 2 * rooms / (reaction + np.sqrt(reaction**2 + 2 * rooms / deceleration))
        slowing = np.sqrt(2 * deceleration * np.maximum(rooms - self._undriven, 0))
        return np.minimum(steady, slowing)

    def _reasons_to_stand(
        self, tick: Tick, around: Surroundings
    ) -> Iterator[tuple[Mask, Mask, str]]:
        """For each reason: the robots that have it, the pairs that it is about, and its text."""
        robots_with = around.robots_with
        everyone = np.ones(len(around), dtype=bool)
        yield ~around.is_placed, everyone, _UNPLACED
        if around.is_shared:
            yield robots_with(~around.is_known), ~around.is_known, _NEVER_HEARD
        # A robot that is unseen at first may yet turn up, and one that drove off before it had
        # begun to turn could lose its only link.
        is_new = tick.now < self._own.epochs + self._first_look
        yield robots_with(~around.is_near) & is_new, ~around.is_near, _LOOKING
        if not self._cruise.drives_alone:
            yield robots_with(everyone) & ~robots_with(around.is_fresh), everyone, _ALONE
        is_late = around.too_late()
        yield robots_with(is_late), is_late, _LATE
        is_here = around.distances < _ONE_PLACE * self._cruise.clearance
        yield robots_with(is_here & around.is_known), is_here & around.is_known, _COINCIDENT


def braking_reach(settings: ControlSettings) -> float:
    """The distance in metres beyond which no robot slows another, however late its position."""
    cruise = settings.cruise
    if not (cruise and cruise.clearance):
        return 0.0
    unseen = cruise.speed * 2 * (_longest_silence(settings) + MAX_LATENESS)
    return cruise.following_distance(1 / settings.rate) + unseen


def _longest_silence(settings: ControlSettings) -> float:
    """A robot that is silent for longer is taken to have failed, and to have come to a stop."""
    cruise = settings.cruise
    assert cruise
    return settings.timeout + cruise.stopping_distance(1 / settings.rate) / cruise.speed
