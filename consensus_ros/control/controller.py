"""The controller of a batch of robots: one on a robot's computer, and all of them offline."""

import math
from typing import Any

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.compatibility.members import settings_of, with_released_names
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.limits import limit_speed
from consensus_ros.control.links import IncomingLinks
from consensus_ros.control.neighbours import Neighbours
from consensus_ros.control.reports import ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.laws import EdgeSum, View
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import (
    ALL,
    Array,
    Indices,
    Mask,
    Selection,
    Stream,
    copy_rows,
    scaled,
)
from consensus_ros.spaces import RobotSpace


@with_released_names
class Controller:
    """Runs a law for some robots. Each uses its own rows only, so batching changes no result.

    A tick is `sense`, then any number of `receive_relative` and `receive_report`, then `step`.
    A measurement is a row with a stamp and a state. `layout` names the columns of a report.
    """

    def __init__(self, settings: ControlSettings, robots: Indices) -> None:
        self.settings = settings = settings_of(self, settings)
        self.robots = robots
        space = settings.space
        geometry = space.geometry
        self._robot_space = space if isinstance(space, RobotSpace) else None
        self.layout = ReportLayout(settings)
        self.links = IncomingLinks(settings.graph, robots, geometry.size)
        blank = space.random(np.random.default_rng(0), 1)
        self.attitudes = Inbox(len(robots), blank)
        self.neighbours = Neighbours(settings, self.layout, self.links, blank)
        receivers = self.links.rows if settings.law.talks else np.arange(0)
        owners = EdgeSum(receivers, len(robots), geometry.size)
        self.memory: Any = settings.law.memory_type(len(robots), geometry.shape, owners)
        self.awake: Mask = np.zeros(len(robots), dtype=bool)
        """Which robots have a fresh attitude. The others command zero and send nothing."""
        self.rotations: Array = np.zeros((len(robots), 3, 3))
        self.now = self._stepped = -math.inf
        self._tangent_shape = (len(robots), *space.tangent_shape)

    def sense(self, now: float, robots: Selection, attitudes: Array) -> None:
        """Begin the tick at `now` with these robots' new attitudes."""
        settings = self.settings
        if now < self.now:  # the clock was reset, so every age is void
            self.forget(ALL)
            self._stepped = -math.inf
        self.now = now
        switched_on = self.links.advance(now)
        if switched_on is not None:
            self.neighbours.forget(switched_on, now)
        self.attitudes.put(robots, attitudes, now)
        if self._robot_space:
            self.rotations = quaternions.to_matrix(self.attitudes.values)
            points = self._robot_space.read(self.rotations)
        else:
            points = self.attitudes.values.reshape((-1, *settings.space.state_shape)).copy()
        awake = self.attitudes.since(now - settings.timeout, ALL)
        woken = awake & ~self.awake
        if np.count_nonzero(woken):
            self._start(np.flatnonzero(woken), points[woken])
        self.awake = awake
        settings.law.sense(self.memory, settings.goal, points)
        self.memory.points = points

    def report(self) -> Array:
        """What each robot tells all its neighbours at this tick. Call it before `step`."""
        layout = self.layout
        reports = np.empty((len(self.robots), layout.estimator.stop))
        reports[:, layout.time] = self.now
        reports[:, layout.attitude.start] = self.attitudes.stamps
        on_robots = self._robot_space is not None
        reports[:, layout.quaternion] = self.attitudes.values if on_robots else quaternions.IDENTITY
        reports[:, layout.estimator] = self.memory.estimators.reshape(len(reports), -1)
        return reports

    @property
    def flows(self) -> Array:
        """For each link, what its receiver tells its sender, if `settings.flows`."""
        flows: Array = self.memory.flows
        return flows

    def receive_relative(self, links: Selection, measurements: Array) -> None:
        """Take in what is measured of the senders: Q_kᵀ Q_j, or else their own attitudes."""
        self.neighbours.relatives.put(links, measurements, self.now)

    def receive_report(self, links: Selection, reports: Array) -> None:
        self.neighbours.reports.put(links, reports, self.now)

    def step(self) -> Array:
        """End the tick, and return each robot's command: always finite, and within the limit."""
        settings = self.settings
        view = self._view()
        velocities = self._checked(settings.law.step(self.memory, view))
        if not self._robot_space:
            return scaled(self.awake, velocities)
        commands = self._robot_space.commands(self.rotations, view.points, velocities)
        return limit_speed(commands, self.awake[:, None] * settings.max_angular_velocity)

    def forget(self, robots: Selection) -> None:
        """Make these robots as if they had just been switched on."""
        self.awake[robots] = False
        self.attitudes.forget(robots)

    def adopt(self, old: "Controller") -> None:
        """Take over from the controller that some of these robots had under other settings."""
        _, rows, old_rows = np.intersect1d(self.robots, old.robots, return_indices=True)
        _, links, old_links = np.intersect1d(self.links.keys, old.links.keys, return_indices=True)
        self.now = max(self.now, old.now)
        copy_rows(self.attitudes, rows, old.attitudes, old_rows, "rows", "arrived")
        if self.settings.goal is not old.settings.goal:
            return  # the estimators mean something else now, so the robots wake anew
        copy_rows(self, rows, old, old_rows, "awake")
        copy_rows(self.links, links, old.links, old_links, "is_on")
        self.neighbours.adopt(links, old.neighbours, old_links)
        self.memory.adopt_agents(rows, old.memory, old_rows)
        if self.settings.law.talks:
            self.memory.adopt_links(links, old.memory, old_links)

    def _view(self) -> View:
        settings = self.settings
        links = self.links
        # A late tick stands for all the ticks that it missed.
        elapsed = min(self.now - self._stepped, settings.timeout)
        ticks = max(round(elapsed * settings.rate), 1) if self._stepped > -math.inf else 1
        self._stepped = self.now
        heard = self.neighbours.listen(self.now, self.attitudes, self.memory.points)
        return View(
            manifold=settings.space.geometry,
            goal=settings.goal,
            dt=ticks / settings.rate,
            points=self.memory.points,
            on=links.on,
            edge_sum=links.edge_sum,
            weights=links.weights * self.neighbours.live,
            heard=heard,
            link_info=self.neighbours,
            max_degree=links.max_degree,
            agents=self.robots,
            turn=round(self.now * settings.rate) % settings.swarm_size,
            jumps=not self._robot_space,
        )

    def _checked(self, velocities: Array) -> Array:
        shape = np.shape(velocities)
        if shape != self._tangent_shape:
            space = self.settings.space
            raise ScenarioError(
                f"The {self.settings.law.kind} law returned an array of shape {shape}, but on "
                f"{space} it must be {self._tangent_shape}: a tangent vector of shape "
                f"{space.tangent_shape} for each agent, as view.manifold.to_tangent gives."
            )
        return velocities

    def _start(self, rows: Indices, points: Array) -> None:
        """Give these robots x_k = y_k and the law's perturbation, and no past."""
        settings = self.settings
        geometry = settings.space.geometry
        generator = Stream.PERTURBATION.generator(settings.seed)
        draws = generator.normal(size=(settings.swarm_size, *geometry.shape))
        noise: Array = draws[self.robots[rows]] * (geometry.radius / math.sqrt(geometry.size))
        if self._robot_space:  # drawn in the body frame, so that the private frame has no say
            noise = self._robot_space.turn(self.rotations[rows], noise)
        self.memory.reset(rows, points)
        settings.law.start(self.memory, rows, settings.goal, noise)
        links = np.flatnonzero(np.isin(self.links.rows, rows))
        self.neighbours.forget(links, self.now, frames_too=True)
