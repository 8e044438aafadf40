"""The controller of a batch of robots: one on a robot's computer, and all of them offline."""

import math

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import ALL, Array, Indices, Mask, Selection, Stream, lengths, scaled
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.offsets import INTERVAL, LIFETIME, Offsets
from consensus_ros.control.wiring import Wiring
from consensus_ros.laws import Memory, View
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace

_JUST_MISSED = 2.5  # ticks; what is later than that was delayed, or has another clock


class Controller:
    """Runs a law for some robots. Each uses its own rows only, so batching changes no result.

    A tick is `sense`, then any number of `sight` and `hear`, then `step`. Every input is a 2-D
    array with a stamp in column 0:

        attitude   stamp, the robot's own state
        sighting   stamp, the sender's state: Q_kᵀ Q_j under relative sensing
        report     the time of the sender's tick, its attitude (with that one's stamp), and its
                   estimator in that attitude's frame
    """

    def __init__(self, scenario: Scenario, robots: Indices) -> None:
        self.scenario, self.robots = scenario, robots
        space, manifold = scenario.space, scenario.space.geometry
        self._robot_space = space if isinstance(space, RobotSpace) else None
        self.wiring = Wiring(scenario.graph, robots, manifold.size)
        links, blank = len(self.wiring), space.random(np.random.default_rng(0), 1)
        self.attitudes = Inbox(len(robots), blank)
        self.sightings = Inbox(links, blank)
        talking = links if scenario.law.talks else 0
        self.reports = Inbox(talking, np.r_[0.0, quaternions.IDENTITY, np.zeros(manifold.size)])
        self.offsets = Offsets(talking)
        counts = len(robots), len(robots), talking
        self.memory = Memory(*(np.zeros((count, *manifold.shape)) for count in counts))
        self._used = np.zeros(links, dtype=bool)
        self._opened = np.zeros(links)  # when each link came on, or its receiver woke
        self.awake: Mask = np.zeros(len(robots), dtype=bool)
        """Which robots have a fresh attitude. The others command zero and send nothing."""
        self.live: Mask = np.zeros(0, dtype=bool)
        """Which of the links that are on were used in the last step."""
        self.rotations: Array = np.zeros((len(robots), 3, 3))
        self.now = self._stepped = self._surveyed = -math.inf

    def sense(self, now: float, robots: Selection, attitudes: Array) -> None:
        """Begin the tick at `now` with these robots' new attitudes."""
        if now < self.now:  # the clock was reset, so every age is void
            self.forget(ALL)
            self._stepped = self._surveyed = -math.inf
        self.now = now
        if (switched_on := self.wiring.advance(now)) is not None:
            self._forget_messages(switched_on)
        self.attitudes.put(robots, attitudes, now)
        points = self._states(self.attitudes, ALL)
        if self._robot_space:
            self.rotations = quaternions.to_matrix(points)
            points = self._robot_space.read(self.rotations)
        else:
            points = points.copy()
        awake = self.attitudes.since(now - self.scenario.timeout, ALL)
        if (woken := awake > self.awake).any():
            self._start(np.flatnonzero(woken), points[woken])
        self.awake = awake
        self.scenario.law.sense(self.memory, self.scenario.goal, points)
        self.memory.points = points

    def report(self) -> Array:
        """What each robot sends at this tick. Call it between `sense` and `step`."""
        own = self.attitudes.rows
        if not self._robot_space:
            own = np.column_stack([own[:, 0], np.tile(quaternions.IDENTITY, (len(own), 1))])
        estimators = self.memory.estimators.reshape(len(own), -1)
        return np.concatenate([np.full((len(own), 1), self.now), own, estimators], axis=1)

    def sight(self, links: Selection, sightings: Array) -> None:
        self.sightings.put_in_order(links, sightings, self.now, self.scenario.timeout)

    def hear(self, links: Selection, reports: Array) -> None:
        self.reports.put_in_order(links, reports, self.now, self.scenario.timeout)

    def step(self) -> Array:
        """End the tick, and return each robot's command."""
        scenario, wiring = self.scenario, self.wiring
        # A late tick stands for all the ticks that it missed.
        elapsed = (
            min(self.now - self._stepped, scenario.timeout) if self._stepped > -math.inf else 0
        )
        dt = max(round(elapsed * scenario.rate), 1) / scenario.rate
        self._stepped = self.now

        inbox = self.reports if scenario.law.talks else self.sightings
        self.live = inbox.since(self.now - scenario.timeout, wiring.on)
        heard = self._estimators() if scenario.law.talks else self._neighbours()
        first = ~self._used[wiring.on]
        self._used[wiring.on] = self.live
        wanted = np.where(first, self._opened[wiring.on], inbox.stamps[wiring.on])
        late = self.now - wanted
        view = View(
            manifold=scenario.space.geometry,
            goal=scenario.goal,
            dt=dt,
            points=self.memory.points,
            on=wiring.on,
            fan=wiring.fan,
            weights=wiring.weights * self.live,
            heard=heard,
            late=late * ((late > 0) & (late < _JUST_MISSED / scenario.rate)) / dt,
            first=first,
            max_degree=wiring.max_degree,
            turn=self.robots == round(self.now * scenario.rate) % len(scenario.robots),
            jumps=not self._robot_space,
        )
        commands = scenario.law.step(self.memory, view)
        if not self._robot_space:
            return scaled(self.awake, commands)
        commands = self._robot_space.commands(self.rotations, view.points, commands)
        excess = np.maximum(lengths(commands) / scenario.max_angular_velocity, 1.0)
        return scaled(self.awake / excess, commands)

    def forget(self, robots: Selection) -> None:
        """Make these robots as if they had just been switched on."""
        self.awake[robots] = False
        self.attitudes.forget(robots)

    def adopt(self, old: "Controller") -> None:
        """Take over from the controller that some of these robots had under other settings."""
        _, new_rows, old_rows = np.intersect1d(self.robots, old.robots, return_indices=True)
        _, new, before = np.intersect1d(self.wiring.keys, old.wiring.keys, return_indices=True)
        self.now = max(self.now, old.now)
        _copy(self.attitudes, new_rows, old.attitudes, old_rows, ("rows", "arrived"))
        if self.scenario.goal is not old.scenario.goal:
            return  # the estimators mean something else now, so the robots wake anew
        self.awake[new_rows] = old.awake[old_rows]
        _copy(self.memory, new_rows, old.memory, old_rows, ("estimators", "points"))
        self.wiring.is_on[new] = old.wiring.is_on[before]
        _copy(self.sightings, new, old.sightings, before, ("rows", "arrived"))
        if self.scenario.law.talks:
            _copy(self.reports, new, old.reports, before, ("rows", "arrived"))
            _copy(self.memory, new, old.memory, before, ("links",))
            _copy(self.offsets, new, old.offsets, before, Offsets.PER_LINK)

    def _start(self, rows: Indices, points: Array) -> None:
        """Give these robots x_k = y_k and the law's perturbation, and no past."""
        scenario, manifold, memory = self.scenario, self.scenario.space.geometry, self.memory
        generator = Stream.PERTURBATION.generator(scenario.seed)
        draws = generator.normal(size=(len(scenario.robots), *manifold.shape))
        noise: Array = draws[self.robots[rows]] * (manifold.radius / math.sqrt(manifold.size))
        if self._robot_space:  # drawn in the body frame, so that the private frame has no say
            noise = self._robot_space.turn(self.rotations[rows], noise)
        memory.points[rows] = memory.estimators[rows] = points
        scenario.law.start(memory, rows, scenario.goal, noise)
        links = np.flatnonzero(np.isin(self.wiring.rows, rows))
        self._forget_messages(links)
        if scenario.law.talks:
            self.offsets.surveyed[links] = -math.inf

    def _forget_messages(self, links: Indices) -> None:
        self._used[links], self._opened[links] = False, self.now
        self.sightings.forget(links)
        if self.scenario.law.talks:
            self.reports.forget(links)

    def _states(self, inbox: Inbox, sources: Selection) -> Array:
        return inbox.values[sources].reshape((-1, *self.scenario.space.state_shape))

    def _neighbours(self) -> Array:
        """y_j on each link that is on, in the receiver's frame."""
        seen, receivers = self._states(self.sightings, self.wiring.on), self.wiring.fan.receivers
        if self._robot_space and self.scenario.sensing == "relative":
            seen = quaternions.multiply(self.attitudes.values[receivers], seen)
        return self.scenario.space.seen(seen, self.memory.points[receivers])

    def _estimators(self) -> Array:
        """x_j on each link that is on, in the receiver's frame."""
        on = self.wiring.on
        heard = self.reports.values[on, 5:].reshape((-1, *self.scenario.space.manifold.shape))
        if not self._robot_space:
            return heard
        known = self.offsets.surveyed[on] >= self.now - LIFETIME
        if self.now - self._surveyed >= INTERVAL - 1e-6:
            self._surveyed = self.now
            known |= self._survey(self.live)
        elif (unknown := self.live > known).any():
            known |= self._survey(unknown)
        self.live &= known
        return self._robot_space.turn(self.offsets.matrices[on], heard)

    def _survey(self, wanted: Mask) -> Mask:
        """Survey the wanted links that have a new sighting, and say which those were."""
        on = self.wiring.on
        since = np.maximum(self.offsets.surveyed[on] + 1e-6, self.now - self.scenario.timeout)
        ready: Mask = wanted & (self.sightings.arrived[on] >= since)
        links = np.flatnonzero(self.wiring.is_on)[ready]
        relative = self.scenario.sensing == "relative"
        own = self.attitudes.rows[self.wiring.rows[links]] if relative else None
        self.offsets.survey(
            links, self.now, own, self.sightings.rows[links], self.reports.values[links, :5]
        )
        return ready


def _copy(new: object, to: Indices, old: object, at: Indices, names: tuple[str, ...]) -> None:
    for name in names:
        getattr(new, name)[to] = getattr(old, name)[at]
