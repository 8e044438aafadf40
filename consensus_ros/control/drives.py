"""What test turns have shown of each robot's drive, so that its commands can allow for that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.settings import Limits
from consensus_ros.control.state import Store
from consensus_ros.numerics.arrays import Array, Mask

MAX_PUSH = 0.2
"""rad/s. An attitude that goes on turning faster, with no command, is taken for a runaway gyro."""

_SLOW = 0.2  # s; a robot that answers sooner than this is prompt enough for any usual gain
_PHASE = 0.5  # gain × delay. With this much, a loop overshoots by 4 %. From π / 2 it never settles.
_MAX_LEAD = 0.3  # rad that a robot may be commanded before its turn shows: half of MAX_UNFOLLOWED
_MAX_TRIM = 2.0  # times the holding command that a test turn suggests
_WEAK = 0.4  # a body that follows less of a test pulse than this share will not feel a shorter one
_LEAST_SCALE = 0.1  # a robot that follows less than this may have a sensor that shows too little
_TOP_SPEED = 4.0  # times what a slow robot has reached, which is within the motion check's share
_MARGIN = 1.1  # on the speed at which a robot stood still, for the width of its dead band
_WIDER = 1.3  # and on that width, each time that the robot stands still again
_NEWS = 0.7  # a limit counts as newly learned if it is under this share of the last one


def highest_gain(delay: float) -> float:
    """The gain, in 1/s, under which a robot that follows its commands this late does not swing."""
    return _PHASE / delay if delay else math.inf


def highest_speed(delay: float) -> float:
    """The speed, in rad/s, at which such a robot is not commanded too far ahead of its turn."""
    return _MAX_LEAD / delay if delay else math.inf


class Response(NamedTuple):
    """How a robot answered the test turn that it passed."""

    speed: float
    """The commanded speed that it followed, in rad/s."""
    scale: float
    """The angle that it turned, over the angle that it was commanded."""
    delay: float
    """Seconds from the middle of a commanded turn to the middle of the measured one."""
    spread: float
    """Seconds by which the measured turn lasts longer than the commanded one."""
    onset: float
    """Seconds by which its turn showed later than that of a perfect robot would have."""
    hold: Array
    """The command that keeps it still, in rad/s. It is zero unless something turns the robot."""
    fell_short: bool
    """Whether it had been doubted for turning the right way, but too little."""
    stood_at: float
    """The speed of the command under which it had stood still, if that was a smaller one; or 0."""
    ignored: float = 0.0
    """The speed of a slow pulse that did not move it, or else 0."""


class Drives:
    """What is known of each robot's drive. A limit is infinite until a test turn lowers it."""

    def __init__(self, store: Store, limits: Sequence[Limits]) -> None:
        """`limits` are what the scenario says of each robot."""
        self.limits = limits
        self._given_gains = np.array([highest_gain(each.response_time) for each in limits])
        self._given_speeds = np.array([highest_speed(each.response_time) for each in limits])
        self._given_min_speeds = np.array([each.min_speed for each in limits])
        self._is_any_described = any(each.response_time or each.min_speed for each in limits)
        state = store.per_robot("drives")
        self.responses: dict[int, Response] = state.mapping()
        """By its row: each tested robot's last response."""
        self.gains: Array = state.array(math.inf)
        """The highest gain under which it does not swing, in 1/s."""
        self.decelerations: Array = state.array(math.inf)
        """What it can be counted on to brake at, in rad/s²."""
        self.max_speeds: Array = state.array(math.inf)
        self.min_speeds: Array = state.array(0.0)
        """A speed that moves it, if it has ignored a lower one."""
        self.misses_pulses: Mask = state.array(False)
        """Whether that speed does not move it either, if it is commanded for only one tick."""
        self.ignored: Array = state.array(0.0)
        """About the highest speed that it has ignored."""
        self.trims: Array = state.array(np.zeros(3))
        """The command that holds it against a push. A test turn sets it, and feedback tunes it."""
        self.max_trims: Array = state.array(0.0)

    @property
    def are_all_perfect(self) -> bool:
        """Whether nothing is known against any robot, so that no command needs changing."""
        return not (self._is_any_described or self.responses)

    def gains_under(self, law_gain: float) -> Array:
        """The gain with which to steer each robot, in 1/s."""
        gains: Array = np.minimum(np.minimum(self._given_gains, self.gains), law_gain)
        return gains

    def highest_speeds(self) -> Array:
        speeds: Array = np.minimum(self._given_speeds, self.max_speeds)
        return speeds

    def least_speeds(self) -> Array:
        speeds: Array = np.maximum(self._given_min_speeds, self.min_speeds)
        return speeds

    def learn(self, row: int, response: Response) -> bool:
        """Returns whether the response explains why the robot was in doubt."""
        self.responses[row] = response
        is_slower = self._learn_slowness(row, response)
        is_pushed_anew = self._learn_hold(row, response)
        if response.ignored or (self.misses_pulses[row] and response.stood_at):
            self._learn_dead_band(row, response)
        # A robot that follows its test pulses, and only stood still under less, is no risk.
        only_stood = response.stood_at > 0 and response.scale > _LEAST_SCALE
        return is_slower or is_pushed_anew or response.ignored > 0 or only_stood

    def _learn_slowness(self, row: int, response: Response) -> bool:
        limits = self.gains, self.decelerations, self.max_speeds
        before = [limit[row] for limit in limits]
        self.decelerations[row] = self.max_speeds[row] = math.inf
        if not (self.misses_pulses[row] and response.stood_at):
            delay = response.delay * max(response.scale, 1)
            self.gains[row] = highest_gain(delay) if response.delay > _SLOW else math.inf
        if response.spread > _SLOW:  # it takes that long to ramp up to its speed, and down again
            self.decelerations[row] = response.speed * response.scale / response.spread
        if response.onset > _SLOW:
            self.max_speeds[row] = highest_speed(response.onset)
        if response.fell_short or response.scale < 1 / 2:
            reached = response.scale * response.speed
            against_push = max(reached - float(np.linalg.norm(response.hold)), reached / _TOP_SPEED)
            self.max_speeds[row] = min(self.max_speeds[row], _TOP_SPEED * against_push)
        return any(limit[row] < _NEWS * old for limit, old in zip(limits, before, strict=True))

    def _learn_hold(self, row: int, response: Response) -> bool:
        speed = np.linalg.norm(response.hold)
        change = np.linalg.norm(response.hold - self.trims[row])
        self.trims[row] = response.hold
        self.max_trims[row] = _MAX_TRIM * min(speed / min(response.scale, 1), MAX_PUSH)
        return bool(change > (1 - _NEWS) * speed)

    def _learn_dead_band(self, row: int, response: Response) -> None:
        was_pulsed = response.speed < _MARGIN * self.least_speeds()[row]
        if self.misses_pulses[row]:  # noise has taken some commands just past what was dropped
            self.ignored[row] *= _WIDER
        elif was_pulsed or response.scale < _WEAK:
            self.misses_pulses[row] = True
            # Without pulses, a lower gain leaves it further off. So it must swing to get one.
            self.gains[row] = math.inf
        self.ignored[row] = max(self.ignored[row], response.ignored, _MARGIN * response.stood_at)
        self.min_speeds[row] = max(self.min_speeds[row], response.speed)
