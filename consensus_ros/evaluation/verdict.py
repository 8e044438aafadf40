"""Whether a swarm has reached its goal, and whether its run is over."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from consensus_ros.evaluation.groups import describe_split
from consensus_ros.evaluation.reference_trail import ReferenceTrail
from consensus_ros.evaluation.result import Frame
from consensus_ros.numerics import places
from consensus_ros.numerics.arrays import Mask, lengths
from consensus_ros.scenario import Scenario

HOLD = 2.0
"""Seconds that the error must stay within tolerance (and after the last event) to stop early."""
REST = 0.01
"""rad/s. A swarm that turns no faster is at rest. A wide tolerance allows 0.3 of itself."""
SHUTDOWN_GAP = 10.0
"""Real robots that fall silent within this many seconds of each other are being switched off."""

_SPACING = 0.25  # s between the frames that are kept
_EVEN_PACE = 0.01  # of the cruising speed, by which the robots of a steady flock may differ
_STANDING = 0.1  # of the cruising speed; a slower flock has not set off
_JITTER = 0.005  # m by which a robot at rest may shift
_ARRIVING = 0.05  # rad/s: the most at which a swarm may be closing in as its run ends
_MISSED_REFERENCE = "Not reached: the robots agree, but not on the last reference that was given."
_LOST_REFERENCE = (
    "No verdict: every robot may have changed its frame before the swarm came to its last "
    "reference, and no working leader has one now."
)


class Outcome(NamedTuple):
    """The frame that a run is judged by, since when the goal had held, and the turning rate."""

    frame: Frame | None
    since: float | None
    turning: float
    objection: str = ""
    """Why a swarm that ended within its tolerance is not said to have reached its goal."""


class Verdict:
    """Follows a run frame by frame."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._real = scenario.body.kind == "external"
        self._rest = max(REST, 0.3 * scenario.tolerance)
        self.latest: Frame | None = None
        self._first_within: Frame | None = None
        self._recent: deque[Frame] = deque(maxlen=round(HOLD / _SPACING) + 1)
        self._last_loss = -math.inf
        self._before_losses: Outcome | None = None
        self._references = ReferenceTrail(scenario)
        self._hold = HOLD
        self.settled = False
        """Whether the goal has held for long enough, and the swarm is at rest."""

    def add(self, frame: Frame, gap: float = 0.0) -> None:
        """`gap` is for how many seconds the graph in force may keep news from a robot."""
        if self._real and self.latest:
            self._watch_for_shutdown(self.latest, frame)
        self.latest = frame
        kept = not self._recent or frame.time >= self._recent[-1].time + _SPACING - 1e-9
        if kept:
            self._recent.append(frame)
        self._references.add(frame)
        is_within = frame.error <= self._scenario.tolerance and not self._references.is_missed
        if frame.stopped or len(frame.groups) > 1 or not is_within:
            self._first_within = None
            self._hold = HOLD
            self.settled = False
            return
        self._first_within = self._first_within or frame
        if self._can_part_in_a_gap(frame, gap):
            self._hold = HOLD + gap
        if frame.time + 1e-9 < self._first_within.time + self._hold:
            self.settled = False
        elif kept or not self.settled:
            self.settled = self._is_at_rest(frame)

    def _watch_for_shutdown(self, previous: Frame, frame: Frame) -> None:
        """Keep the outcome from just before the robots began to fall silent."""
        if (previous.alive & ~frame.alive).any():
            if frame.time > self._last_loss + SHUTDOWN_GAP and self.is_swarm(previous.alive):
                self._before_losses = self._judge()
            self._last_loss = frame.time
        if (frame.alive & ~previous.alive).any() and not self._would_hide_a_miss(frame):
            self._last_loss = -math.inf  # a robot is back, so that was no shutdown

    def _would_hide_a_miss(self, frame: Frame) -> bool:
        """Whether forgetting the shutdown could leave out a robot that never agreed.

        It could if the goal was not reached before the losses, and a robot of then is still silent.
        """
        before = self._before_losses
        if not (before and before.frame) or before.since is not None:
            return False
        return bool((before.frame.alive & ~frame.alive).any())

    def _can_part_in_a_gap(self, frame: Frame, gap: float) -> bool:
        """Robots at rest stay together with no links. Those that turn or drift may not."""
        scenario = self._scenario
        is_turning = frame.reference is not None and self._references.is_turning
        return is_turning or 2 * scenario.sensor_drift * gap > scenario.tolerance

    def is_swarm(self, alive: Mask) -> bool:
        """The last robot to be left agrees with itself, which means nothing."""
        return bool(np.count_nonzero(alive) >= min(len(alive), 2))

    @property
    def why_no_verdict(self) -> str:
        """Why the error no longer tells whether the goal is reached, or else nothing."""
        return _LOST_REFERENCE if self._references.is_lost else ""

    @property
    def finished(self) -> bool:
        if self.latest is None:
            return False
        scenario = self._scenario
        time = self.latest.time + 1e-9
        early = scenario.stop_early and self.settled and time >= scenario.last_event + HOLD
        return (early and self._moves_as_one(self.latest)) or time >= scenario.duration

    @property
    def next_look(self) -> float:
        """Until this time, frames of a swarm with no leaders and no positions change nothing.

        That holds unless its error crosses the tolerance, or a robot fails, recovers or is stopped.
        """
        assert self.latest
        times = [self._recent[-1].time + _SPACING, self._scenario.duration]
        if self._first_within and not self.settled:
            times.append(self._first_within.time + self._hold)
        if self._scenario.last_event + HOLD > self.latest.time:
            times.append(self._scenario.last_event + HOLD)
        return min(times)

    def _moves_as_one(self, last: Frame) -> bool:
        """Robots that drive at different speeds may yet split, and a flock at rest may start."""
        scenario, before = self._scenario, self._recent[0]
        if last.positions is None or before.positions is None:
            return True
        moves = places.shortest(last.positions - before.positions, scenario.periodic_box)
        moves = moves[last.working]
        way = float(lengths(moves).mean())
        has_origin = not self._real or scenario.sensing.has_common_frame
        full_way = scenario.cruise.speed * (last.time - before.time) if scenario.cruise else 0.0
        if has_origin and way < _STANDING * full_way:
            return False
        allowed = (_EVEN_PACE + scenario.tolerance) * max(way, full_way) + _JITTER
        return bool((lengths(moves - moves.mean(axis=0)) <= allowed).all())

    def outcome(self) -> Outcome:
        switched_off = self._real and self.latest and not self.is_swarm(self.latest.alive)
        return self._before_losses if switched_off and self._before_losses else self._judge()

    def _judge(self) -> Outcome:
        last = self.latest
        if not last:
            return Outcome(None, None, 0.0)
        first = self._first_within
        turning = self._turning(self._recent[0], last)
        objection = self._objection(last)
        if objection:
            return Outcome(last, None, turning, objection)
        reached = first is not None and (self.settled or self._is_arriving(first, last))
        if first and not reached and last.time < first.time + HOLD:  # the net turn hides a swing
            turning = max(turning, self._turning(self._recent[max(len(self._recent) - 2, 0)], last))
        return Outcome(last, first.time if first and reached else None, turning)

    def _objection(self, last: Frame) -> str:
        first = self._first_within
        if len(last.groups) > 1:
            return describe_split(self._scenario.robots, last.groups, last.positions)
        if first and self._hold > HOLD and last.time + 1e-9 < first.time + self._hold:
            return (
                f"No verdict: the swarm was within its tolerance for the last "
                f"{last.time - first.time:.1f} s, but links of this graph can stay off for so long "
                f"that it takes {self._hold:.1f} s to tell. Give it a longer duration."
            )
        if self._references.is_missed and last.error <= self._scenario.tolerance:
            return self.why_no_verdict or _MISSED_REFERENCE
        return ""

    def _is_at_rest(self, last: Frame) -> bool:
        """Robots that are not commanded may be turned together by something else."""
        commanded = np.abs(last.commands).max() > self._rest
        following = last.reference is not None  # and then the error bounds the turning
        return following or not commanded or self._turning(self._recent[0], last) <= self._rest

    def _is_arriving(self, first: Frame, last: Frame) -> bool:
        """A run may end just after the goal was met. Passing through it does not count."""
        if last.time + 1e-9 >= first.time + HOLD:
            return False
        if first is last:
            return len(self._recent) == 1 and self._recent[0] is last
        return self._turning(first, last) <= max(_ARRIVING, self._rest)

    def _turning(self, before: Frame, after: Frame) -> float:
        """The working robots' mean net turn, in rad/s."""
        both = before.alive & after.working
        if after.time <= before.time or not both.any():
            return 0.0
        space = self._scenario.space
        angles = space.manifold.angle(*(space.points(f.states[both]) for f in (before, after)))
        return float(angles.mean() / (after.time - before.time))
