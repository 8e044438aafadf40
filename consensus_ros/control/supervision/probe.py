"""The test turn, which tells a faulty robot from one that is only pushed, slow or late.

The robot is let go, and watched until it rests. It is then given a few short pulses about one axis.
It passes if one delay and one scale explain how it has answered them all. The pulses' signs and the
waits between them are random, so that another robot's motion cannot pass for its own.
"""

import math
from collections.abc import Generator
from enum import Enum, auto
from typing import NamedTuple, TypeVar

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.drives import MAX_PUSH, Response
from consensus_ros.control.settings import Limits
from consensus_ros.control.supervision.evidence import Doubt
from consensus_ros.control.supervision.motion_check import MAX_SKEW
from consensus_ros.control.supervision.track import LONGEST_DELAY, WINDOW, Fit, Rest, Track
from consensus_ros.numerics.arrays import Array, lengths


class Pulse(NamedTuple):
    """A pulse ends as soon as the robot has visibly turned, and at the latest after `angle` rad."""

    speed: float
    angle: float


_GENTLE = Pulse(0.35, 0.2)  # just over the usual dead bands
_FIRM = Pulse(0.6, 0.45)  # for a wide dead band, or a very weak body
_ROUNDS = 3  # of pulses, unless an earlier one settles the matter
_RETRY_ANGLE = 0.1  # rad, for a stopped robot, which may be turning unseen
_PULSES = 3  # in a round
_MORE_PULSES = 5  # once its attitude has moved wrongly, since such a one may pass by chance
_VISIBLE = 0.025  # rad, to which four deviations of the noise are added
_LEAST_ANSWER = 0.004  # rad
_MAX_SCALE = 3.0  # a turn that is more than this times its pulse has another cause
# As shares of the turn that answers a pulse: how well one delay and one scale must explain all the
# answers, and by how much the first may differ from the rest. A robot's own sway comes on top.
_MAX_MISFIT = 0.08
_MAX_CHANGE = 0.4
_SWAY = 0.005  # rad
_SETTLE = 0.4  # s for which a robot is watched after its answer should have ended
_MAX_WAIT = 0.6  # s, of the random wait before a pulse
_RESTLESS = 6.0  # s for which a robot may go on turning without slowing down
# A rest may have this misfit in rad, and its rate may change by this many rad/s in half a second.
# A hovering drone sways, so both grow by as much again for every so many seconds of waiting.
_REST_MISFIT = 0.002
_REST_CHANGE = 0.015
_SWAY_TIME = 2.0
_SLOW_SPEED = 0.15  # rad/s at most, and seconds at most, of the pulse that looks for a dead band
_SLOW_TIME = 4.0
_LOOK = 0.1  # s between two looks at whether the robot rests

_Result = TypeVar("_Result")
_Steps = Generator[float, None, _Result]
"""A part of the test. It yields the rate to command about the axis at each tick."""


class Sign(Enum):
    """What a robot that fails its test turn was seen to do."""

    FROZEN = auto()
    STILL = auto()
    REVERSED = auto()
    SKEWED = auto()
    RESTLESS = auto()
    RUNAWAY = auto()
    OUT_OF_STEP = auto()


class Failure(NamedTuple):
    """`figure` is the speed that was commanded or measured, in rad/s; or the skew, in rad."""

    sign: Sign
    figure: float = 0.0


_UNMOVED = (Sign.FROZEN, Sign.STILL)


class Probe:
    """Tests one robot, again and again, until it passes."""

    def __init__(
        self, doubt: Doubt, axes: Array, limits: Limits, chance: np.random.Generator
    ) -> None:
        """`axes` are all those about which the robot is ever commanded."""
        self.doubt = doubt
        self._axes = axes
        self._limits = limits
        self._chance = chance
        self.failures = 0
        self._pulses = _PULSES
        self._commanded = 0.0  # the net angle of all its pulses
        self._now = 0.0
        self.begin_again()

    @property
    def command(self) -> Array:
        return self._hold + self._rate * self.doubt.axis

    def begin_again(self) -> None:
        """Forget the test that is under way, as when the robot takes no commands for a while."""
        self._track = Track(self._axes)
        self._steps = self._test()
        self._rate = 0.0
        self._hold: Array = np.zeros(3)
        self._links_fit = True

    def fail(self) -> None:
        self.failures += 1
        self.begin_again()

    def step(
        self, tick: Tick, sent: Array, stamp: float, attitude: Array, links_fit: bool
    ) -> Response | Failure | None:
        """Take the robot's latest attitude, and choose its `command`. Returns the outcome, if any.

        `sent` is the last command that really went out, which may have been made into pulses.
        `links_fit` is false while what it measures of every neighbour contradicts its attitude.
        """
        self._now = tick.now
        self._links_fit &= links_fit
        self._commanded += float((sent - self._hold) @ self.doubt.axis) * tick.elapsed
        self._track.add(tick.now, self._commanded, stamp, attitude)
        try:
            self._rate = next(self._steps)
        except StopIteration as end:
            outcome: Response | Failure = end.value
            if isinstance(outcome, Failure):
                if outcome.sign not in _UNMOVED:
                    self._pulses = _MORE_PULSES
                self.fail()
            return outcome
        return None

    def _test(self) -> _Steps[Response | Failure]:
        """A round that is disturbed is repeated, and so is one that was too gentle to be felt."""
        yield from self._let_go()
        failures: list[Failure] = []
        while len(failures) < self._rounds():
            outcome = yield from self._round(self._pulse_after(failures))
            if isinstance(outcome, Response):
                return outcome._replace(ignored=(yield from self._find_dead_band(outcome)))
            failures.append(outcome)
            is_unmoved = len(failures) > 1 and all(f.sign in _UNMOVED for f in failures[-2:])
            if is_unmoved or outcome.sign not in (*_UNMOVED, Sign.OUT_OF_STEP):
                break
        return failures[-1]

    def _rounds(self) -> int:
        """A stopped robot gets one round of small pulses, and ever more seldom the full test."""
        is_full = self.failures == 0 or (self.failures >= 8 and self.failures.bit_count() == 1)
        return _ROUNDS if is_full else 1

    def _pulse_after(self, failures: list[Failure]) -> Pulse:
        """A pulse is firm if a gentle one has not been felt, or if this is the last chance."""
        if self._rounds() == 1:
            return Pulse((_FIRM, _GENTLE)[self.failures % 2].speed, _RETRY_ANGLE)
        ignored = np.linalg.norm(self.doubt.command) * self.doubt.stood_still
        is_unfelt = _GENTLE.speed < ignored < _FIRM.speed or any(
            f.sign in _UNMOVED for f in failures
        )
        return _FIRM if is_unfelt or len(failures) == _ROUNDS - 1 else _GENTLE

    def _let_go(self) -> _Steps[None]:
        """Command zero. If the robot turns back, its command was holding it, so restore that."""
        held = self.doubt.command
        speed = float(np.linalg.norm(held))
        may_hold = not self.failures and self.doubt.stood_still and speed <= MAX_PUSH
        end = self._now + LONGEST_DELAY
        while self._track.time < end:
            if (
                may_hold
                and not self._hold.any()
                and -self._track.turn @ held > 2 * _VISIBLE * speed
            ):
                self._hold = held
                end = self._now + LONGEST_DELAY
            yield 0.0
        rest = self._track.rest(ago=0) if self._hold.any() else None
        if rest and -rest.rate @ held > 0.7 * speed**2:  # the drive ignores it after all
            self._hold = np.zeros(3)

    def _come_to_rest(self) -> _Steps[Rest | Failure]:
        """Wait until the attitude is still, or turns steadily and no faster than a push would."""
        yield from self._wait(self._now + _MAX_WAIT * self._chance.random())
        slowest = math.inf
        slowed = began = self._now
        while True:
            rest, earlier = self._track.rest(ago=0), self._track.rest(ago=0.5)
            if rest and earlier:
                speed, change = lengths([rest.rate, rest.rate - earlier.rate] @ self._axes.T)
                leniency = 1 + (self._now - began) / _SWAY_TIME
                if (
                    rest.misfit < leniency * _REST_MISFIT
                    and change < leniency * _REST_CHANGE + 4 * rest.rate_error
                    and speed < MAX_PUSH + 3 * rest.rate_error
                ):
                    return rest
                if speed < 0.9 * slowest:
                    slowest, slowed = speed, self._now
                if self._now > slowed + _RESTLESS:
                    return Failure(Sign.RESTLESS if self._links_fit else Sign.RUNAWAY, speed)
            yield from self._wait(self._track.time + _LOOK)

    def _round(self, pulse: Pulse) -> _Steps[Response | Failure]:
        """The first pulse lasts until the robot moves, and the others are as long."""
        rest = yield from self._come_to_rest()
        if isinstance(rest, Failure):
            return rest
        limits = self._limits
        speed = min(max(pulse.speed, limits.min_speed), limits.max_speed)
        visible = _VISIBLE + 4 * rest.scatter
        longest = max(pulse.angle / speed, math.sqrt(visible / limits.acceleration))
        signs = [self._first_sign()]
        began = self._now
        seconds = yield from self._first_pulse(rest, signs[0] * speed, longest, visible)
        fit = first = self._track.fit(rest.start, began)
        failure = self._judge(fit, speed * seconds, speed)
        # One pulse can show that nothing moves, but a push could fake any other answer to it.
        if failure and failure.sign in (*_UNMOVED, Sign.OUT_OF_STEP):
            return failure
        while len(signs) < (2 if failure else self._pulses):
            yield from self._wait(self._now + _MAX_WAIT * self._chance.random())
            is_repeated = len(signs) > 1 and signs[-1] == signs[-2]
            signs.append(-signs[-1] if is_repeated or failure else self._chance.choice([-1, 1]))
            yield from self._pulse(signs[-1] * speed, seconds)
            yield from self._wait(self._now + fit.delay + fit.spread / 2 + _SETTLE)
            fit = self._track.fit(rest.start, began)
            verdict = self._judge(fit, speed * seconds, speed)
            if bool(verdict) != bool(failure) or not self._is_alike(first, fit, speed * seconds):
                return Failure(Sign.OUT_OF_STEP)
            failure = verdict
        return failure or self._response(fit, speed, visible)

    def _is_alike(self, first: Fit, fit: Fit, angle: float) -> bool:
        """Whether the answer to the first pulse alone was as large as that to them all."""
        change, scale = lengths([fit.response - first.response, fit.response] @ self._axes.T)
        return bool(change < _MAX_CHANGE * scale + 4 * first.error + 2 * _SWAY / angle)

    def _find_dead_band(self, response: Response) -> _Steps[float]:
        """Try a slow pulse, if a small command caused the doubt. Returns its speed if ignored."""
        doubted = float(np.linalg.norm(self.doubt.command))
        if self.failures or self._hold.any() or not 0 < doubted < response.speed:
            return 0.0
        yield from self._wait(self._now + WINDOW)  # so that the rest has no part of the last answer
        rest = yield from self._come_to_rest()
        if isinstance(rest, Failure):
            return 0.0
        angle = _VISIBLE + 8 * rest.scatter
        speed = max(min(0.7 * doubted, _SLOW_SPEED), angle / _SLOW_TIME)
        began, start = self._now, self._commanded
        while abs(self._commanded - start) < angle and self._now < began + _SLOW_TIME:
            yield math.copysign(speed, self.doubt.command @ self.doubt.axis)
        yield from self._wait(self._now + response.delay + response.spread / 2 + _SETTLE)
        fit = self._track.fit(rest.start, began, np.array([[response.delay], [response.spread]]))
        is_ignored = abs(fit.response @ self.doubt.axis) < response.scale / 2
        return (
            speed if is_ignored and fit.misfit < angle / 2 < abs(self._commanded - start) else 0.0
        )

    def _first_sign(self) -> float:
        """It is random, unless earlier pulses have taken the robot away from its place."""
        if abs(self._commanded) > _RETRY_ANGLE / 2:
            return -math.copysign(1, self._commanded)
        return float(self._chance.choice([-1, 1]))

    def _first_pulse(
        self, rest: Rest, rate: float, longest: float, visible: float
    ) -> _Steps[float]:
        """Give it, and await its answer. Returns for how many seconds it was commanded."""

        def has_moved() -> bool:
            elapsed = self._track.time - rest.time
            turn = self._track.turn - rest.turn - rest.rate * elapsed
            return bool(np.linalg.norm(self._axes @ turn) > visible + 2 * rest.rate_error * elapsed)

        began = self._now
        yield rate
        while self._now < began + longest - 1e-6 and not has_moved():
            yield rate
        seconds = self._now - began
        while self._track.time < began + LONGEST_DELAY and not has_moved():
            yield 0.0
        # A weak body takes as long to stop as it was given to start.
        yield from self._wait(self._now + min(seconds, 0.75) + _SETTLE)
        return seconds

    def _pulse(self, rate: float, seconds: float) -> _Steps[None]:
        end = self._now + seconds - 1e-6
        while self._now < end:
            yield rate

    def _wait(self, until: float) -> _Steps[None]:
        """Command zero until an attitude has come that was measured at this time."""
        while self._track.time < until - 1e-6:
            yield 0.0

    def _judge(self, fit: Fit, angle: float, speed: float) -> Failure | None:
        """None means that the robot has followed its pulses so far, each of this `angle`."""
        response = fit.response @ self._axes.T @ self._axes
        scale = float(np.linalg.norm(response))
        least = _LEAST_ANSWER / angle + 4 * fit.error
        if not self._links_fit and self._push(fit).any():
            return Failure(Sign.RUNAWAY, float(np.linalg.norm(self._push(fit))))
        if scale < least and np.linalg.norm(fit.response) > max(0.3, 2 * least):
            return Failure(Sign.SKEWED, math.pi / 2)  # it turns about an axis that is left free
        if scale < least and fit.misfit < _VISIBLE / 2:
            return Failure(Sign.STILL if self._track.has_changed else Sign.FROZEN, speed)
        is_explained = fit.misfit < _MAX_MISFIT * scale * angle + min(_SWAY, scale * angle / 5)
        if not (is_explained and least <= scale <= _MAX_SCALE and fit.delay <= LONGEST_DELAY):
            return Failure(Sign.OUT_OF_STEP)
        skew = math.acos(min(max(float(response @ self.doubt.axis) / scale, -1), 1))
        if skew > MAX_SKEW + 2 * fit.error / scale:
            return Failure(Sign.REVERSED if skew > math.pi - MAX_SKEW else Sign.SKEWED, skew)
        return None

    def _push(self, fit: Fit) -> Array:
        """The command that would cancel the robot's drift, or zero if that is lost in the noise."""
        # A weak or slow body follows a small steady command better than it follows a pulse.
        scale = np.clip(fit.response @ self.doubt.axis, 1, 2)
        hold: Array = self._hold - fit.drift @ self._axes.T @ self._axes / scale
        return hold * (np.linalg.norm(hold) * scale > _least_drift(fit))

    def _response(self, fit: Fit, speed: float, visible: float) -> Response:
        doubt = self.doubt
        hold = self._push(fit)
        if doubt.stood_still and np.linalg.norm(doubt.command) < 1.5 * _least_drift(fit):
            hold = doubt.command  # a push that small would not have shown
        scale = float(fit.response @ doubt.axis)
        onset = fit.delay + visible / speed * (1 / scale - 1)
        return Response(speed, scale, fit.delay, fit.spread, onset, hold)


def _least_drift(fit: Fit) -> float:
    return 0.002 + 4 * fit.drift_error
