"""Drives each robot forward, and brakes for those ahead. docs/flocks.md derives the rule."""

from collections.abc import Iterator, Sequence

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.control.estimation.own_attitude import OwnPoint
from consensus_ros.control.estimation.surroundings import Surroundings
from consensus_ros.control.settings import USUAL_AGE, ControlSettings, CruiseSettings
from consensus_ros.numerics.arrays import TINY, Array, Indices, Mask, dots, lengths

_PATIENCE = 5.0  # s that discovery is given, before a robot says why it stands still
_ONE_PLACE = 0.1  # of the clearance; no two bodies are that near, so a position is wrong
_MAX_NAMED = 32  # robots with a fault

_UNPLACED = "{own} has no fresh position of its own, so it does not drive."
_NEVER_HEARD = (
    "{own} has never had the position of {others}, so it does not drive. Switch every robot on, "
    "or take the absent ones out of the key robots."
)
_ALONE = (
    "{own} has no fresh position of any other robot, so it does not drive. If silence surely "
    "means that nobody is near, set cruise.when_alone to drive."
)
_COINCIDENT = (
    "{own} finds {others} in its own place, so it does not drive. Their positions may count from "
    "different origins, as wheel odometry does, or the messages may have no position in them."
)


class Cruise:
    """Chooses each robot's forward speed. Its heading stays the law's."""

    def __init__(
        self, settings: ControlSettings, own: OwnPoint, surroundings: Surroundings | None
    ) -> None:
        assert settings.cruise
        self._cruise = settings.cruise
        self._own = own
        self._around = surroundings
        self._reaction = settings.cruise.reaction_time + 1 / settings.rate
        self._first_look = settings.timeout + settings.link_delay
        self._longest_silence = _longest_silence(settings)
        self._reach = braking_reach(settings)

    def speeds(self, tick: Tick, rates: Array, still: Indices) -> Array:
        """In m/s. The robots are commanded these `rates`, and those in `still` may not move."""
        around = self._around
        speeds = np.full(len(rates), self._cruise.speed)
        if around is not None and self._cruise.clearance:
            (near,) = (around.is_known & (lengths(around.offsets) < self._reach)).nonzero()
            np.minimum.at(speeds, around.rows[near], self._safe_speeds(tick, around, near, rates))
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
        for standing, pairs, text in self._reasons_to_stand(tick, around):
            for row in np.flatnonzero(standing & untold)[:_MAX_NAMED].tolist():
                others = [names[k] for k in around.senders[pairs & (around.rows == row)]]
                yield row, text.format(own=names[robots[row]], others=describe(others))
            untold &= ~standing

    def _safe_speeds(self, tick: Tick, around: Surroundings, pairs: Indices, rates: Array) -> Array:
        """For each pair, the most at which its observer can stop within half of the gap."""
        cruise = self._cruise
        rows = around.rows[pairs]
        offsets = around.offsets[pairs]
        distances = lengths(offsets)
        gaps = np.maximum(distances - cruise.clearance, 0)
        # Unseen, a robot drives at full speed at most, and near another at gap / 2T at most.
        unseen = around.unseen_motion(tick, pairs, self._longest_silence)
        unseen = np.maximum(unseen, USUAL_AGE)
        gaps = np.maximum(
            gaps - cruise.speed * unseen, gaps * np.exp(-unseen / (2 * self._reaction))
        )

        # A robot that turns as it stops may come to face one that is now beside it.
        stopping_time = self._reaction + cruise.speed / cruise.deceleration
        sweeps = lengths(rates.reshape(len(rates), -1))[rows] * stopping_time
        cosines = np.clip(dots(offsets, around.forwards[rows]) / (distances + TINY), -1, 1)
        closing = np.cos(np.maximum(np.arccos(cosines) - sweeps, 0))
        is_ahead = closing > 1e-9
        rooms = gaps / (2 * np.where(is_ahead, closing, 1))
        return np.where(is_ahead, _speeds_to_stop_in(rooms, self._reaction, cruise), np.inf)

    def _reasons_to_stand(
        self, tick: Tick, around: Surroundings
    ) -> Iterator[tuple[Mask, Mask, str]]:
        """For each reason: the robots that have it, the pairs that it is about, and its text."""

        def robots_with(pairs: Mask) -> Mask:
            robots = np.zeros_like(around.is_placed)
            robots[around.rows[pairs]] = True
            return robots

        everyone = np.ones(len(around), dtype=bool)
        yield ~around.is_placed, everyone, _UNPLACED
        # A camera sees only some of the others, so its robot waits just for a first look.
        is_waiting = around.is_shared | (tick.now < self._own.epochs + self._first_look)
        yield robots_with(~around.is_known) & is_waiting, ~around.is_known, _NEVER_HEARD
        if not self._cruise.drives_alone:
            yield robots_with(everyone) & ~robots_with(around.is_fresh), everyone, _ALONE
        is_here = lengths(around.offsets) < _ONE_PLACE * self._cruise.clearance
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


def _speeds_to_stop_in(rooms: Array, reaction: float, cruise: CruiseSettings) -> Array:
    """The v that solves v T + v² / 2a = room."""
    speeds: Array = 2 * rooms / (reaction + np.sqrt(reaction**2 + 2 * rooms / cruise.deceleration))
    return speeds
