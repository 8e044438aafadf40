"""The test turn, which tells a faulty robot from one that is only pushed, slow or late.

The robot is let go, and watched until it rests. It is then given a round of short pulses about one
axis. It passes if one delay and one scale explain how it has answered them all. The pulses' signs
and the waits between them are random, so that another robot's motion cannot pass for its own.
"""

import math
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.drives import MAX_PUSH, Response
from consensus_ros.control.settings import Limits
from consensus_ros.control.supervision.answers import Answers, Failure, Symptom
from consensus_ros.control.supervision.evidence import Doubt
from consensus_ros.control.supervision.track import LONGEST_DELAY, WINDOW, Rest, Track
from consensus_ros.numerics.arrays import Array, lengths


class Pulse(NamedTuple):
    """A pulse ends as soon as the robot has visibly turned, and at the latest after `angle` rad."""

    speed: float
    angle: float


_GENTLE = Pulse(0.35, 0.2)  # just over the usual dead bands
_FIRM = Pulse(0.6, 0.45)  # for a wide dead band, or a very weak body
_ROUNDS = 3  # in a full test; one more follows if the robot did not move in the last
_PULSES = 3  # in a round
_MORE_PULSES = 5  # once its attitude has moved wrongly, since such a robot may pass by chance
_VISIBLE = 0.025  # rad, to which four deviations of the noise are added
_SETTLE = 0.4  # s for which a robot is watched after its answer should have ended
_MAX_WAIT = 0.6  # s, of the random wait before a pulse

# A stopped robot may be turning unseen. So most of its tests are one round of pulses this small,
# and only every so many is a full one.
_BRIEF_ANGLE = 0.1
_FULL_EVERY = 12

# A rest may have this misfit in rad, and its rate may change by this many rad/s in half a second.
# A hovering drone sways, so both grow by as much again for every _SWAY_TIME seconds of waiting.
_REST_MISFIT = 0.002
_REST_CHANGE = 0.015
_SWAY_TIME = 2.0
_RESTLESS = 6.0  # s for which a robot may go on turning without slowing down by a tenth
_LOOK = 0.1  # s between two looks at whether the robot rests

# The slow pulse that looks for a dead band: its highest speed, and its longest duration.
_SLOW_SPEED = 0.15
_SLOW_TIME = 4.0

_Result = TypeVar("_Result")
_Steps = Generator[float, None, _Result]
"""A part of the test. It yields the rate to command about the axis at each tick."""


class Probe:
    """Gives one robot test turns, again and again, until it passes one."""

    def __init__(
        self, doubt: Doubt, axes: Array, limits: Limits, chance: np.random.Generator
    ) -> None:
        """`axes` are all those about which the robot is ever commanded."""
        self.doubt = doubt
        self._axes = axes
        self._limits = limits
        self._chance = chance
        self.failures = 0
        """How many tests the robot has failed."""
        self._brief_tests = 0  # that are still to come before the next full one
        self._pulses = _PULSES
        self._commanded = 0.0  # the net angle of all its pulses
        self._now = 0.0
        self.begin_again()

    @property
    def command(self) -> Array:
        command = self._hold + self._rate * self.doubt.axis
        return command * min(self._limits.max_speed / (float(np.linalg.norm(command)) + 1e-30), 1)

    def begin_again(self, *, in_full: bool = False) -> None:
        """Forget the test that is under way, as when the robot takes no commands for a while."""
        if in_full:
            self._brief_tests = 0
        self._track = Track(self._axes)
        self._steps = self._test()
        self._rate = 0.0
        self._hold: Array = np.zeros(3)
        self._links_fit = True

    def fail(self) -> None:
        self.failures += 1
        self._brief_tests = (self._brief_tests - 1) % _FULL_EVERY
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
                if not outcome.symptom.is_unmoved:
                    self._pulses = _MORE_PULSES
                self.fail()
            return outcome
        return None

    def _test(self) -> _Steps[Response | Failure]:
        """A round that is disturbed is repeated, and so is one that was too gentle to be felt."""
        yield from self._let_go()
        if self._brief_tests:
            speed = _GENTLE.speed if self.failures % 2 else _FIRM.speed
            return (yield from self._round(Pulse(speed, _BRIEF_ANGLE)))
        symptoms: list[Symptom] = []
        while True:
            outcome = yield from self._round(self._pulse_after(symptoms))
            if isinstance(outcome, Response):
                return outcome._replace(ignored=(yield from self._find_dead_band(outcome)))
            symptoms.append(outcome.symptom)
            is_unmoved_twice = [symptom.is_unmoved for symptom in symptoms[-2:]] == [True, True]
            # Whoever has disturbed the earlier rounds may be holding the robot in this one.
            is_last = len(symptoms) >= _ROUNDS and not outcome.symptom.is_unmoved
            if outcome.symptom.is_conclusive or is_unmoved_twice or is_last:
                return outcome

    def _pulse_after(self, symptoms: list[Symptom]) -> Pulse:
        """A pulse is firm if a gentle one is not felt, or if this is the robot's last chance."""
        if self.doubt.stood_still and _GENTLE.speed < self.doubt.speed < _FIRM.speed:
            return _FIRM
        is_unfelt = any(symptom.is_unmoved for symptom in symptoms)
        return _FIRM if is_unfelt or len(symptoms) == _ROUNDS - 1 else _GENTLE

    def _let_go(self) -> _Steps[None]:
        """Command zero. If the robot turns back, its command was holding it, so restore that."""
        doubt = self.doubt
        may_hold = not self.failures and doubt.stood_still and doubt.speed <= MAX_PUSH
        backwards = -doubt.command / (doubt.speed + 1e-30)
        end = self._now + LONGEST_DELAY
        while self._track.time < end:
            if may_hold and self._track.turn @ backwards > 2 * _VISIBLE:
                may_hold = False
                self._hold = doubt.command
                end = self._now + LONGEST_DELAY
            yield 0.0
        rest = self._track.rest(ago=0) if self._hold.any() else None
        if rest and rest.rate @ backwards > 0.7 * doubt.speed:  # it goes on, so that did nothing
            self._hold = np.zeros(3)

    def _come_to_rest(self) -> _Steps[Rest | Failure]:
        """Wait until the attitude is still, or turns steadily and no faster than a push would."""
        yield from self._wait_at_random()
        slowest = math.inf
        slowed = began = self._now
        while True:
            rest, earlier = self._track.rest(ago=0), self._track.rest(ago=0.5)
            if rest and earlier:
                speed, change = lengths([rest.rate, rest.rate - earlier.rate] @ self._axes.T)
                leniency = 1 + (self._now - began) / _SWAY_TIME
                is_slow = speed < MAX_PUSH + 3 * rest.rate_error
                is_steady = change < leniency * _REST_CHANGE + 4 * rest.rate_error
                if is_slow and is_steady and rest.misfit < leniency * _REST_MISFIT:
                    return rest
                if speed < 0.9 * slowest:
                    slowest, slowed = speed, self._now
                if self._now > slowed + _RESTLESS:
                    turning = Symptom.RESTLESS if self._links_fit else Symptom.RUNAWAY
                    return Failure(Symptom.OUT_OF_STEP if is_slow else turning, speed)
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
        fit = self._track.fit(rest.start, began)
        is_weak = limits.acceleration < math.inf
        answers = first = Answers(fit, self.doubt.axis, self._axes, speed, speed * seconds, is_weak)
        failure = first.failure()
        if failure and not failure.symptom.is_conclusive:
            return failure
        # A push can fake any answer to one pulse, so a wrong one must be repeated too.
        while len(signs) < (2 if failure else self._pulses):
            yield from self._wait_at_random()
            is_repeated = len(signs) > 1 and signs[-1] == signs[-2]
            signs.append(-signs[-1] if is_repeated or failure else self._chance.choice([-1, 1]))
            end = self._now + seconds
            while self._now < end - 1e-6:
                yield signs[-1] * speed
            yield from self._await_answer(answers.fit.delay, answers.fit.spread)
            answers = first._replace(fit=self._track.fit(rest.start, began))
            if not answers.are_like(first):
                return Failure(Symptom.OUT_OF_STEP)
        return answers.failure() or self._response(answers, visible)

    def _first_sign(self) -> float:
        """It is random, unless earlier pulses have taken the robot away from its place."""
        if abs(self._commanded) > _BRIEF_ANGLE / 2:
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
        yield from self._wait(self._now + min(seconds, _FIRM.angle / _FIRM.speed) + _SETTLE)
        return seconds

    def _response(self, answers: Answers, visible: float) -> Response | Failure:
        """What a robot that has followed its pulses has shown, unless its gyro runs away."""
        doubt = self.doubt
        hold = answers.holding_command(self._hold)
        if hold.any() and not self._links_fit:
            return Failure(Symptom.RUNAWAY, float(np.linalg.norm(hold)))
        if doubt.stood_still and doubt.speed < 1.5 * answers.least_drift:
            hold = doubt.command  # a push that small would not have shown
        fit = answers.fit
        stood_at = doubt.speed if doubt.stood_still and doubt.speed < answers.speed else 0.0
        # A robot that gives only a share of each command needs that much longer to turn visibly.
        onset = fit.delay + visible / answers.speed * (1 / answers.scale - 1)
        return Response(
            answers.speed,
            answers.scale,
            fit.delay,
            fit.spread,
            onset,
            hold,
            doubt.fell_short,
            stood_at,
        )

    def _find_dead_band(self, response: Response) -> _Steps[float]:
        """Try a slow pulse, if a small command caused the doubt. Returns its speed if ignored."""
        doubt = self.doubt
        if self.failures or self._hold.any() or not 0 < doubt.speed < response.speed:
            return 0.0
        yield from self._wait(self._now + WINDOW)  # so that the rest has no part of the last answer
        rest = yield from self._come_to_rest()
        if isinstance(rest, Failure):
            return 0.0
        angle = _VISIBLE + 8 * rest.scatter
        # It is well below the doubted speed, which may lie at the very edge of the dead band.
        speed = max(min(0.7 * doubt.speed, _SLOW_SPEED), angle / _SLOW_TIME)
        began, start = self._now, self._commanded
        while abs(self._commanded - start) < angle and self._now < began + _SLOW_TIME:
            yield math.copysign(speed, doubt.command @ doubt.axis)
        was_sent = abs(self._commanded - start) > angle / 2
        yield from self._await_answer(response.delay, response.spread)
        fit = self._track.fit(rest.start, began, np.array([[response.delay], [response.spread]]))
        is_ignored = abs(fit.response @ doubt.axis) < response.scale / 2 and fit.misfit < angle / 2
        return speed if was_sent and is_ignored else 0.0

    def _await_answer(self, delay: float, spread: float) -> _Steps[None]:
        yield from self._wait(self._now + delay + spread / 2 + _SETTLE)

    def _wait_at_random(self) -> _Steps[None]:
        yield from self._wait(self._now + _MAX_WAIT * self._chance.random())

    def _wait(self, until: float) -> _Steps[None]:
        """Command zero until an attitude has come that was measured at this time."""
        while self._track.time < until - 1e-6:
            yield 0.0
