"""What each robot believes about its own attitude."""

from typing import NamedTuple

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.command_log import CommandLog, LastCommands
from consensus_ros.control.estimation.history import MAX_LATENESS, History
from consensus_ros.control.estimation.inbox import Inbox, Messages
from consensus_ros.control.estimation.screening import Screen, screen
from consensus_ros.control.estimation.stamp_pace import StampPace
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import (
    ALL,
    NO_ROWS,
    Array,
    Indices,
    Mask,
    Selection,
    all_true,
    take_rows,
)
from consensus_ros.numerics.quaternions import IDENTITY

_ODOMETER_STEP = 0.05  # rad; smaller turns cannot be told from noise until they add up
_ANY_SPEED = 1e12  # rad/s


class Jumps(NamedTuple):
    """The robots whose attitudes have just jumped, and the rotation of each jump."""

    rows: Indices
    turns: Array


_NO_JUMPS = Jumps(NO_ROWS, np.zeros((0, 4)))


class OwnPoint:
    """The state of agents that are bare points of a manifold. It is believed as it comes."""

    def __init__(self, settings: ControlSettings, store: Store) -> None:
        self._timeout = settings.timeout
        state = store.per_robot("own point")
        self.inbox = Inbox(state, settings.space.random(np.random.default_rng(0), 1))
        self.believed: Array = self.inbox.values
        """Each state as it should be by now."""
        self.fresh: Mask = state.array(False)
        """Whether each robot's state has come within the timeout."""
        self.epochs: Array = state.array(0.0)
        """When each robot's frame began. Neighbours drop their offsets to it when that changes."""
        self.woken = NO_ROWS
        """The robots whose state is fresh at this tick, and was not at the last."""
        self.jumps = _NO_JUMPS
        self.new_frames = NO_ROWS
        """The robots whose frames began at this tick."""

    def update(self, tick: Tick, states: Messages | None) -> None:
        if states:
            self.inbox.put(*states, tick.now)
        self.woken = self.new_frames = NO_ROWS
        if states and states[0] is ALL and all_true(self.fresh):
            return  # as at most ticks, every robot was heard and still is
        fresh = self.inbox.since(tick.now - self._timeout, ALL)
        self.woken = np.flatnonzero(fresh & ~self.fresh)
        self.fresh[:] = fresh

    def begin_frames(self, tick: Tick, rows: Indices) -> None:
        """From now on, these robots' states cannot be compared with their earlier ones."""
        self.epochs[rows] = tick.now
        self.new_frames = np.append(self.new_frames, rows)

    def reported(self, rows: Selection) -> Array:
        """The stamp and the quaternion that each of these robots tells its neighbours."""
        stamps = self.inbox.stamps[rows]
        return np.column_stack([stamps, np.tile(IDENTITY, (len(stamps), 1))])


class OwnAttitude(OwnPoint):
    """Robots' attitudes: stamped on our clock, screened for jumps, and remembered for a while."""

    def __init__(self, settings: ControlSettings, store: Store, last: LastCommands) -> None:
        super().__init__(settings, store)
        self.clock_slack = 2 / settings.rate + 0.02
        """Seconds by which a stamp may be ahead of the tick that takes it."""
        self.makes_up_for_lateness = settings.is_screened
        self._is_screened = settings.is_screened
        self._max_speed = 2 * settings.top_speed
        self._frames_are_private = not settings.sensing.has_common_frame

        state = store.per_robot("own attitude")
        self._screens: Array = state.array(Screen.blank)
        self._strict_screens: Array = state.array(Screen.blank)  # for a law that is not screened
        self.leapt = NO_ROWS
        """The robots whose attitudes have just jumped. Only a screened law gets them as `jumps`."""
        self.sensors = Screen.over(self._screens)
        self.samples: Array = self.sensors.sample.T
        """(robots, 5): the stamp and the quaternion of the last attitude that was believed."""
        self._attitudes: Array = self.samples[:, 1:]
        self._late: Array = self.sensors.late
        self.odometers: Array = state.array(0.0)
        """The angle that each robot has turned in all."""
        self._marks: Array = state.array(IDENTITY)  # the attitude when its odometer last advanced
        self._past = store.per_robot("own history")
        self.history = History(self._past, MAX_LATENESS + settings.link_delay, IDENTITY)
        self.commands = CommandLog(store, last)
        self.stamp_pace = StampPace(store)

    def update(self, tick: Tick, states: Messages | None) -> None:
        super().update(tick, states)
        self.commands.advance(tick)
        self.jumps = self._take(tick, *states) if states else _NO_JUMPS
        self.leapt = self.jumps.rows
        if states and not self._is_screened:
            self.leapt = self._find_leaps(tick, *states)
        self.believed = self._predicted(tick)
        if len(self.jumps.rows) and self._frames_are_private:
            # The sensor was reset, or the robot was thrown. Only its neighbours can tell which.
            self.begin_frames(tick, self.jumps.rows)
        if tick.is_routine:
            self._remember(tick)

    def begin_frames(self, tick: Tick, rows: Indices) -> None:
        super().begin_frames(tick, rows)
        self._marks[rows] = self._attitudes[rows]
        self._past.reset(rows)

    def reported(self, rows: Selection) -> Array:
        return take_rows(self.samples, rows)

    def _take(self, tick: Tick, rows: Selection, attitudes: Array) -> Jumps:
        """Screen these robots' new attitudes."""
        before = self._screens[rows]
        max_speed = self._max_speed if self._is_screened else _ANY_SPEED
        after = screen(before, attitudes, now=tick.now, slack=self.clock_slack, max_speed=max_speed)
        jumps = _NO_JUMPS
        (jumped,) = after[:, Screen.place("jumped")].nonzero()
        if len(jumped):
            old, new = (Screen.over(table[jumped]).sample[1:].T for table in (before, after))
            turns = quaternions.multiply(new, quaternions.inverse(old))
            jumps = Jumps(np.arange(len(self._screens))[rows][jumped], turns)
        self._screens[rows] = after
        return jumps

    def _find_leaps(self, tick: Tick, rows: Selection, attitudes: Array) -> Indices:
        """The paper's laws believe every attitude, but the motion check must still see a jump."""
        before = self._strict_screens[rows]
        self._strict_screens[rows] = after = screen(
            before, attitudes, now=tick.now, slack=self.clock_slack, max_speed=self._max_speed
        )
        leapt: Indices = np.arange(len(self._screens))[rows][Screen.over(after).jumped > 0]
        return leapt

    def _predicted(self, tick: Tick) -> Array:
        """Add to a late attitude what the robot has been commanded since (a Smith predictor)."""
        attitudes = self._attitudes
        (late,) = self._late.nonzero()
        if len(late) and self.makes_up_for_lateness:
            turns = self.commands.turns_since(tick, late, self.samples[late, 0])
            attitudes = attitudes.copy()
            attitudes[late] = quaternions.turned(attitudes[late], turns)
        return attitudes

    def _remember(self, tick: Tick) -> None:
        self.history.record(self.samples)
        self.commands.remember(tick)
        self.stamp_pace.update(self.sensors)
        turns = quaternions.separation(self._marks, self._attitudes)[:, 0]
        turned = turns > _ODOMETER_STEP + 3 * self.sensors.usual_step
        if np.count_nonzero(turned):
            self.odometers[turned] += turns[turned]
            self._marks[turned] = self._attitudes[turned]


def own_estimate(settings: ControlSettings, store: Store, last: LastCommands) -> OwnPoint:
    return OwnAttitude(settings, store, last) if settings.body_space else OwnPoint(settings, store)
