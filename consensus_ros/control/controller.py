"""The controller of a batch of robots: one on a robot's computer, and all of them offline."""

import math

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import (
    ALL,
    Array,
    Indices,
    Mask,
    Selection,
    Stream,
    copy_rows,
    scaled,
)
from consensus_ros.componentwise import Maths, Parts, componentwise
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.neighbours import Neighbours
from consensus_ros.control.wiring import Wiring
from consensus_ros.laws import Fan, Memory, View
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace


class Controller:
    """Runs a law for some robots. Each uses its own rows only, so batching changes no result.

    A tick is `sense`, then any number of `sight` and `hear`, then `step`. Every input is a 2-D
    array with a stamp in column 0:

        attitude   stamp, the robot's own state
        sighting   stamp, the sender's state: Q_kᵀ Q_j under relative sensing
        report     the time of the sender's tick, its attitude (with that one's stamp), and in that
                   attitude's frame its estimator, and its flow for this link if the law has flows
    """

    def __init__(self, scenario: Scenario, robots: Indices) -> None:
        self.scenario, self.robots = scenario, robots
        space, geometry = scenario.space, scenario.space.geometry
        self._robot_space = space if isinstance(space, RobotSpace) else None
        self.wiring = Wiring(scenario.graph, robots, geometry.size)
        blank = space.random(np.random.default_rng(0), 1)
        self.attitudes = Inbox(len(robots), blank)
        self.neighbours = Neighbours(scenario, self.wiring, blank)
        owners = self.wiring.rows if scenario.law.talks else np.arange(0)
        self.memory = Memory(len(robots), geometry.shape, Fan(owners, len(robots), geometry.size))
        self.awake: Mask = np.zeros(len(robots), dtype=bool)
        """Which robots have a fresh attitude. The others command zero and send nothing."""
        self.rotations: Array = np.zeros((len(robots), 3, 3))
        self.now = self._stepped = -math.inf

    def sense(self, now: float, robots: Selection, attitudes: Array) -> None:
        """Begin the tick at `now` with these robots' new attitudes."""
        if now < self.now:  # the clock was reset, so every age is void
            self.forget(ALL)
            self._stepped = -math.inf
        self.now = now
        if (switched_on := self.wiring.advance(now)) is not None:
            self.neighbours.forget(switched_on, now)
        self.attitudes.put(robots, attitudes, now)
        if self._robot_space:
            self.rotations = quaternions.to_matrix(self.attitudes.values)
            points = self._robot_space.read(self.rotations)
        else:
            points = self.attitudes.values.reshape((-1, *self.scenario.space.state_shape)).copy()
        awake = self.attitudes.since(now - self.scenario.timeout, ALL)
        if np.count_nonzero(woken := awake & ~self.awake):
            self._start(np.flatnonzero(woken), points[woken])
        self.awake = awake
        self.scenario.law.sense(self.memory, self.scenario.goal, points)
        self.memory.points = points

    def report(self) -> Array:
        """What each robot sends at this tick, but for its flows. Call it before `step`."""
        own = self.attitudes.rows
        if not self._robot_space:
            own = np.column_stack([own[:, 0], np.tile(quaternions.IDENTITY, (len(own), 1))])
        estimators = self.memory.estimators.reshape(len(own), -1)
        return np.concatenate([np.full((len(own), 1), self.now), own, estimators], axis=1)

    def sight(self, links: Selection, sightings: Array) -> None:
        self.neighbours.sightings.put(links, sightings, self.now)

    def hear(self, links: Selection, reports: Array) -> None:
        self.neighbours.reports.put(links, reports, self.now)

    def step(self) -> Array:
        """End the tick, and return each robot's command: always finite, and within the limit."""
        scenario, wiring, points = self.scenario, self.wiring, self.memory.points
        # A late tick stands for all the ticks that it missed.
        elapsed = (
            min(self.now - self._stepped, scenario.timeout) if self._stepped > -math.inf else 0
        )
        self._stepped = self.now
        heard = self.neighbours.listen(self.now, self.attitudes, points)
        view = View(
            manifold=scenario.space.geometry,
            goal=scenario.goal,
            dt=max(round(elapsed * scenario.rate), 1) / scenario.rate,
            points=points,
            on=wiring.on,
            fan=wiring.fan,
            weights=wiring.weights * self.neighbours.live,
            heard=heard,
            news=self.neighbours,
            max_degree=wiring.max_degree,
            agents=self.robots,
            turn=round(self.now * scenario.rate) % len(scenario.robots),
            jumps=not self._robot_space,
        )
        commands = scenario.law.step(self.memory, view)
        if not self._robot_space:
            return scaled(self.awake, commands)
        commands = self._robot_space.commands(self.rotations, points, commands)
        return _limited(commands, self.awake[:, None] * scenario.max_angular_velocity)

    def forget(self, robots: Selection) -> None:
        """Make these robots as if they had just been switched on."""
        self.awake[robots] = False
        self.attitudes.forget(robots)

    def adopt(self, old: "Controller") -> None:
        """Take over from the controller that some of these robots had under other settings."""
        _, rows, old_rows = np.intersect1d(self.robots, old.robots, return_indices=True)
        _, links, old_links = np.intersect1d(self.wiring.keys, old.wiring.keys, return_indices=True)
        self.now = max(self.now, old.now)
        copy_rows(self.attitudes, rows, old.attitudes, old_rows, "rows", "arrived")
        if self.scenario.goal is not old.scenario.goal:
            return  # the estimators mean something else now, so the robots wake anew
        copy_rows(self, rows, old, old_rows, "awake")
        copy_rows(self.memory, rows, old.memory, old_rows, *Memory.PER_AGENT)
        copy_rows(self.wiring, links, old.wiring, old_links, "is_on")
        self.neighbours.adopt(links, old.neighbours, old_links)
        if self.scenario.law.talks:
            copy_rows(self.memory, links, old.memory, old_links, *Memory.PER_LINK)

    def _start(self, rows: Indices, points: Array) -> None:
        """Give these robots x_k = y_k and the law's perturbation, and no past."""
        scenario, geometry = self.scenario, self.scenario.space.geometry
        generator = Stream.PERTURBATION.generator(scenario.seed)
        draws = generator.normal(size=(len(scenario.robots), *geometry.shape))
        noise: Array = draws[self.robots[rows]] * (geometry.radius / math.sqrt(geometry.size))
        if self._robot_space:  # drawn in the body frame, so that the private frame has no say
            noise = self._robot_space.turn(self.rotations[rows], noise)
        self.memory.reset(rows, points)
        scenario.law.start(self.memory, rows, scenario.goal, noise)
        links = np.flatnonzero(np.isin(self.wiring.rows, rows))
        self.neighbours.forget(links, self.now, frames_too=True)


@componentwise
def _limited(m: Maths, command: Parts, limit: Parts) -> Parts:
    """Scaled down to the limit. No law of ours returns NaN, but a user's own may."""
    x, y, z = command
    speed = m.sqrt(x * x + y * y + z * z)
    scale = m.minimum(limit[0] / (speed + 1e-30), 1.0)
    return [m.where(speed < math.inf, scale * part, 0.0) for part in command]
