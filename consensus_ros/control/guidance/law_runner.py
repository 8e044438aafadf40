"""Runs the law: it keeps the law's memory, shows it the links, and writes its reports."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.control.clock import INTERVAL, Tick, seconds_since, whole_periods
from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.control.estimation.neighbours import Heard, Neighbours
from consensus_ros.control.estimation.own_attitude import OwnPoint
from consensus_ros.control.guidance.bodies import bodies_of
from consensus_ros.control.guidance.demand import Demand
from consensus_ros.control.guidance.leaders import Leaders, References
from consensus_ros.control.guidance.pacing import BURST, Pacing
from consensus_ros.control.guidance.reporting import Reporter
from consensus_ros.control.links import ActiveLinks
from consensus_ros.control.non_finite import NonFinite
from consensus_ros.control.reports import REQUEST
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.laws import (
    EdgeSum,
    Elects,
    FollowsLeaders,
    Goal,
    Proportional,
    Screened,
    SharesNumbers,
    TwoRateLaw,
)
from consensus_ros.laws.view import View
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices, Selection, Stream
from consensus_ros.spaces import RobotSpace


class LawRunner:
    """Steps a law at every tick, on all the links that are on."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        robots: Indices,
        own: OwnPoint,
        neighbours: Neighbours,
        non_finite: NonFinite,
    ) -> None:
        self.settings = settings
        self._non_finite = non_finite
        self._title = f"The {getattr(settings.law, 'kind', type(settings.law).__name__)} law"
        self._robots = robots
        self._indices = robots % settings.swarm_size  # in their own swarms, if several run as one
        self._own = own
        self._neighbours = neighbours
        self._links = neighbours.links
        law = settings.law
        geometry = settings.space.geometry
        owners = EdgeSum(
            self._links.rows if settings.talks else NO_ROWS, len(robots), geometry.size
        )
        self.memory: Any = law.memory_type(len(robots), geometry.shape, owners)
        self._geometry = geometry
        self._velocity_shape = (len(robots), *settings.space.tangent_shape)
        self._bodies = bodies_of(settings, robots)
        self._proportional = law if isinstance(law, Proportional) else None
        self._pacing = Pacing(settings, store)
        self._exchanged = -math.inf  # the time of a two-rate law's last routine exchange
        self.reporter = Reporter(settings, self.memory, own, neighbours, self._pacing)
        self.leaders: Leaders | None = None
        if settings.leaders and isinstance(law, FollowsLeaders):
            self.leaders = Leaders(settings, store, self._indices, law, self.memory)

    def sense(self, tick: Tick, starting: Indices) -> None:
        """Show the law each robot's own point. The robots in `starting` join the swarm anew."""
        self._pacing.advance(tick)
        if len(self._links.new_senders) or len(self._own.new_frames):
            # The neighbours must learn these robots' offsets, from a burst of reports.
            self._pacing.hurry(self._links.new_senders, BURST)
            self._pacing.hurry(self._own.new_frames, BURST, request=True)
        if self.leaders:
            self.leaders.coast(tick)
            if len(self._own.new_frames):
                self.leaders.void_references(self._own.new_frames)
        if len(self._own.jumps.rows):
            self._take_jumps()
        points = self._bodies.read(self._own.believed)
        if len(starting) and self.leaders:
            starting = self.leaders.rejoin(starting, points[starting])
        if len(starting):
            self._start(starting, points[starting])
        self.settings.law.sense(self.memory, self.settings.goal, points)
        self.memory.points = points

    def answer_and_choose_links(self, tick: Tick, reports: Messages | None) -> ActiveLinks | None:
        """Plan the answers to these new reports, and return the links that the law takes in now."""
        return self._links.active()

    def demand(self, tick: Tick, heard: Heard | None, references: References) -> Demand:
        """Step the law, and return what it asks of the bodies."""
        claimed = self.leaders and self.leaders.claim(tick, references, self._own.fresh)
        if claimed and heard is None:  # a reference is news, though no link has brought any
            no_links = self._links.among(np.zeros(len(self._links), dtype=bool))
            heard = self._neighbours.estimate(tick, no_links)
        velocities = self._checked(self._velocities(tick, heard))
        velocities = self._non_finite.zeroed(velocities, self._title)
        law = self._proportional
        gain = law.loop_gain(tick.dt, self._links.max_degree) if law else None
        feedback = self._bodies.commands(self.memory.points, velocities, gain)
        feedforward = self.leaders.feedforward(self._bodies) if self.leaders else None
        return Demand(feedback, feedforward, gain)

    def open_loops(self) -> Array:
        law = self.settings.law
        return law.open_loops(self.memory) if isinstance(law, Screened) else np.zeros(0)

    def breaches(self) -> Mapping[int, str]:
        law = self.settings.law
        return law.breaches(self.memory) if isinstance(law, SharesNumbers) else {}

    def anchors(self) -> Indices:
        law = self.settings.law
        return law.anchors(self.memory, self.settings.goal) if isinstance(law, Elects) else NO_ROWS

    def forget(self, rows: Indices) -> None:
        self.memory.reset(rows, np.zeros((len(rows), *self.memory.shape)))

    def keep_rhythm(self, old: "LawRunner") -> None:
        self._pacing.keep_rhythm(old._pacing)
        self._exchanged = old._exchanged

    def _velocities(self, tick: Tick, heard: Heard | None) -> Array:
        assert heard  # this runner chooses links at every tick
        view = self._view(tick, heard, tick.dt, is_complete=True)
        return self.settings.law.step(self.memory, view)

    def _view(self, tick: Tick, heard: Heard, dt: float, *, is_complete: bool) -> View:
        settings = self.settings
        points = self.memory.points
        links = heard.links
        states = self._own.inbox.values
        return View(
            manifold=self._geometry,
            goal=settings.goal,
            dt=dt,
            points=points,
            on=links.on,
            edge_sum=links.edge_sum,
            weights=links.weights * heard.live,
            heard=heard.estimators() if settings.talks else heard.points(states, points),
            link_info=heard,
            max_degree=self._max_degree(),
            agents=self._indices,
            turn=round(tick.now * settings.rate) % settings.swarm_size,
            jumps=not settings.body_space,
            period=1 / settings.rate,
            is_complete=is_complete,
            has_leaders=bool(settings.leaders),
            leaders=settings.leaders,
            swarm_size=settings.swarm_size,
            gap=settings.graph.gap,
        )

    def _max_degree(self) -> Any:
        """It is one number, unless swarms that run side by side each have their own."""
        links, size = self._links, self.settings.swarm_size
        if not self.settings.batch_seeds:
            return links.max_degree
        maxima = links.degrees.reshape(-1, size).max(axis=1)
        return links.max_degree if maxima.min() == links.max_degree else np.repeat(maxima, size)

    def _checked(self, velocities: Array) -> Array:
        velocities = np.asarray(velocities)
        if velocities.shape != self._velocity_shape:
            space = self.settings.space
            raise ScenarioError(
                f"The {self.settings.law.kind} law returned an array of shape {velocities.shape}, "
                f"but on {space} it must be {self._velocity_shape}: a tangent vector of shape "
                f"{space.tangent_shape} for each agent, as view.manifold.to_tangent gives."
            )
        return velocities

    def _start(self, rows: Indices, points: Array) -> None:
        """Give these robots x_k = y_k, and the law's perturbation."""
        settings = self.settings
        geometry = self._geometry
        seeds = settings.batch_seeds or [settings.seed]
        shape = (settings.swarm_size, *geometry.shape)
        draws = np.concatenate([Stream.PERTURBATION.generator(s).normal(size=shape) for s in seeds])
        noise: Array = draws[self._robots[rows]] * (geometry.radius / math.sqrt(geometry.size))
        # The noise is drawn in the body frame, so that a robot's private frame has no say in it.
        noise = self._bodies.from_body_frames(rows, noise)
        self.memory.reset(rows, points)
        settings.law.start(self.memory, rows, settings.goal, noise)

    def _take_jumps(self) -> None:
        """A jump may mean that a private frame was reset. The law's memory is in that frame."""
        settings = self.settings
        law = settings.law
        space = settings.space
        is_private = not settings.sensing.has_common_frame
        if is_private and isinstance(law, Screened) and isinstance(space, RobotSpace):
            jumped, turns = self._own.jumps
            rotations = np.tile(np.eye(3), (len(self._robots), 1, 1))
            rotations[jumped] = quaternions.to_matrix(turns)
            law.jump(
                self.memory, jumped, settings.goal, lambda k, x: space.reframe(rotations[k], x)
            )


class TwoRateRunner(LawRunner):
    """Has a law steer at every tick, but exchange only at routine ticks and when news comes."""

    def __init__(self, law: TwoRateLaw, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._law = law

    def answer_and_choose_links(self, tick: Tick, reports: Messages | None) -> ActiveLinks | None:
        news = self._take_news(*reports) if reports else None
        return self._links.active() if tick.is_routine else news

    def _take_news(self, links: Selection, reports: Array) -> ActiveLinks | None:
        """Answer the requests among these reports, and return the links of the urgent ones."""
        urgencies = reports[:, self._neighbours.layout.urgency.start]
        if not np.count_nonzero(urgencies):
            return None
        self._pacing.hurry(self._links.rows[links][urgencies == REQUEST])
        urgent = np.zeros(len(self._links), dtype=bool)
        urgent[links] = urgencies > 0
        return self._links.among(urgent)

    def _velocities(self, tick: Tick, heard: Heard | None) -> Array:
        if heard and tick.is_routine:
            self._exchange_with_all(tick, heard)
        elif heard:
            self._exchange_news(tick, heard)
        return self._law.steer(self.memory, self._geometry, self.settings.goal, tick.dt)

    def _exchange_with_all(self, tick: Tick, heard: Heard) -> None:
        settings = self.settings
        elapsed = seconds_since(self._exchanged, tick.now, INTERVAL + settings.timeout)
        self._exchanged = tick.now
        view = self._view(tick, heard, whole_periods(elapsed, settings.rate), is_complete=True)
        news = self._law.exchange(self.memory, view)
        # To balance, a robot that is not at rest talks at every tick until the next routine one.
        self._pacing.hurry(np.flatnonzero(news), INTERVAL if settings.goal is Goal.BALANCE else 0)
        # On a radio that loses much, a few reports a second would not keep a link up.
        self._pacing.hurry(self._links.rows[self._neighbours.fading(tick)], BURST, request=True)

    def _exchange_news(self, tick: Tick, heard: Heard) -> None:
        news = self._law.exchange(self.memory, self._view(tick, heard, 0.0, is_complete=False))
        if self.settings.goal is Goal.SYNCHRONIZE:
            self._pacing.hurry(np.flatnonzero(news))


def law_runner(settings: ControlSettings, *arguments: Any) -> LawRunner:
    """The arguments are those of `LawRunner`."""
    if isinstance(settings.law, TwoRateLaw):
        return TwoRateRunner(settings.law, settings, *arguments)
    return LawRunner(settings, *arguments)
