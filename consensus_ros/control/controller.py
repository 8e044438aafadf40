"""The controller of a batch of robots: one on a robot's computer, and all of them offline."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.compatibility.members import settings_of, with_released_names
from consensus_ros.control.command_log import CommandLog
from consensus_ros.control.history import INTERVAL
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.limits import brake, limit_change, speed_limiter
from consensus_ros.control.links import ActiveLinks, IncomingLinks
from consensus_ros.control.motion_check import MotionCheck
from consensus_ros.control.neighbours import Neighbours
from consensus_ros.control.own_attitude import NEGLIGIBLE_LATENESS, OwnAttitude
from consensus_ros.control.pacing import BURST, REQUEST, Pacing, Period
from consensus_ros.control.reports import ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.steering import Steering
from consensus_ros.control.tracking import Tracker
from consensus_ros.laws import EdgeSum, Resilient, View
from consensus_ros.laws.base import Goal, TwoRateLaw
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
    take_rows,
)
from consensus_ros.spaces import RobotSpace

_NOBODY = np.arange(0)


@with_released_names
class Controller:
    """Runs a law for some robots. Each uses its own rows only, so batching changes no result.

    A tick is `sense`, then any number of `receive_report` and `receive_relative`, then `step`.
    That is a pipeline: screen the attitude, estimate the offsets, step the law, limit the command,
    and check that the body followed.
    A measurement is a row with a stamp and a state. `layout` names the columns of a report.
    """

    def __init__(self, settings: ControlSettings, robots: Indices) -> None:
        self.settings = settings = settings_of(self, settings)
        self.robots = robots
        space = settings.space
        geometry = space.geometry
        self._robot_space = space if isinstance(space, RobotSpace) else None
        self.steering = Steering(settings, space, robots) if isinstance(space, RobotSpace) else None
        self.layout = ReportLayout(settings)
        self.links = IncomingLinks(settings.graph, robots, geometry.size)
        blank = space.random(np.random.default_rng(0), 1)
        self.attitudes = Inbox(len(robots), blank)
        self.own = OwnAttitude(settings, len(robots))
        self.commands = CommandLog(len(robots))
        checked = (settings.robot_space or self._robot_space) if settings.motion_check else None
        self.motion = (
            MotionCheck(settings, checked.axes, self.own, self.commands) if checked else None
        )
        self.neighbours = Neighbours(settings, self.layout, self.links, self.own, blank)
        receivers = self.links.rows if settings.law.talks else np.arange(0)
        owners = EdgeSum(receivers, len(robots), geometry.size)
        self.memory: Any = settings.law.memory_type(len(robots), geometry.shape, owners)
        if settings.leaders:
            self.memory.has_leaders = True
        self._flags = np.zeros((len(robots), 2), dtype=bool, order="F")
        self._limit_speed = speed_limiter(settings.max_angular_velocity)
        self._all_awake = False
        self.awake: Mask = self._flags[:, 0]
        """Which robots have a fresh attitude. The others command zero and send nothing."""
        self.paused: Mask = self._flags[:, 1]
        """Which robots are to be commanded zero, though their estimators go on."""
        self._believed = self.own.attitudes
        self.rotations: Array = np.zeros((len(robots), 3, 3))
        """The attitudes as they should be by now."""
        self.pacing = Pacing(settings, len(robots))
        self.now = self._stepped = self._exchanged = -math.inf
        self._routine = Period(INTERVAL)
        self._due = False  # whether this tick updates every link, and the histories
        self._urgent: ActiveLinks | None = None  # those that have brought news at this tick
        self._paced = settings.law if isinstance(settings.law, TwoRateLaw) else None
        self._paced = self._paced if settings.law.has_two_rates else None
        steered = settings.leaders or settings.formation is not None
        self._tracker = None
        if (
            self._robot_space
            and type(settings.law) is Resilient
            and not (steered or settings.flows)
        ):
            self._tracker = Tracker(self._robot_space, len(robots))
        self._tangent_shape = (len(robots), *space.tangent_shape)

    def sense(self, now: float, robots: Selection, attitudes: Array) -> None:
        """Begin the tick at `now` with these robots' new attitudes."""
        self._advance(now)
        self.attitudes.put(robots, attitudes, now)
        if self._robot_space:
            self._screen(self._robot_space, robots, attitudes)
        woken = self._wake(robots)
        if self._due:
            self.own.remember()
            self.commands.remember()
        if self._tracker and self._tracker.all_met and not (self._due or len(woken)):
            return  # the law will not look at the points
        if self.steering:
            self.rotations = quaternions.to_matrix(self._believed)
            points = self.steering.points(self.rotations)
        else:
            points = self.attitudes.values.reshape((-1, *self.settings.space.state_shape)).copy()
        if len(woken):
            self._start(woken, points[woken])
        self.settings.law.sense(self.memory, self.settings.goal, points)
        self.memory.points = points

    @property
    def takes_all_relatives(self) -> bool:
        """Whether this tick uses the measurements of every link that is on."""
        return self._due or self.settings.links_are_emulated or not self.settings.needs_offsets

    @property
    def wanted_relatives(self) -> Indices | None:
        """The links whose measurements this tick can use, once it has its reports."""
        settings = self.settings
        if not settings.measures_neighbours:
            return None
        if self.takes_all_relatives:
            return self.links.numbers
        links = self._urgent if self._paced else self.links.active()
        return links.numbers if links and self.neighbours.lacks_offsets(links) else None

    @property
    def trusted(self) -> Mask:
        """Which robots may speak to their neighbours: they are awake, and not stopped."""
        if not self.motion or not self.motion.causes:
            return self.awake
        trusted = self.awake.copy()
        trusted[list(self.motion.causes)] = False
        return trusted

    @property
    def senders(self) -> Indices | None:
        """The robots that send a report at this tick."""
        return self.pacing.senders(self.trusted) if self.settings.law.talks else None

    def broadcast(self, robots: Selection = ALL) -> Array:
        """What these robots tell all their neighbours at this tick. Call it before `step`."""
        layout = self.layout
        size = self.settings.space.geometry.size
        estimators = self.memory.estimators[robots]
        reports = layout.blank(len(estimators))
        reports[:, layout.time] = self.now
        if self._robot_space:
            reports[:, layout.attitude] = take_rows(self.own.samples, robots)
        else:
            reports[:, layout.attitude.start] = self.attitudes.stamps[robots]
        reports[:, layout.estimator] = estimators.reshape(-1, size)
        if self.settings.law.screens:
            reports[:, layout.epoch.start] = self.own.epochs[robots]
            reports[:, layout.urgency.start] = self.pacing.urgencies(robots)
            reports[:, layout.shared] = self.memory.shared[robots]
        if self.settings.leaders:
            reports[:, layout.motion] = self.memory.velocities[robots].reshape(-1, size)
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
        reports = self.layout.widened(reports)
        self.neighbours.reports.put(links, reports, self.now)
        if not self._paced:
            return
        urgencies = reports[:, self.layout.urgency.start]
        if np.count_nonzero(urgencies):
            urgent = np.zeros(len(self.links), dtype=bool)
            urgent[links] = urgencies > 0
            if self._urgent:
                urgent[self._urgent.on] = True
            self._urgent = self.links.among(urgent)
            self.pacing.hurry(self.links.rows[links][urgencies == REQUEST])

    def receive_reference(self, row: int, reference: Sequence[float]) -> None:
        """Take in a leader's reference: a stamp and a quaternion, in the frame of its attitude."""
        if self.steering and self.awake[row]:
            self.steering.references[row].receive(self.now, reference)

    def step(self) -> Array:
        """End the tick, and return each robot's command: always finite, and within the limit."""
        settings = self.settings
        dt = self._elapsed(self._stepped, settings.timeout)
        self._stepped = self.now
        gain = settings.law.tracking_gain(dt)
        if self.steering and self.steering.references:
            self.steering.claim(self.now, self.memory)
        if self._paced:
            self._exchange(self._paced)
        if self._tracker:
            demands = self._tracker.demands(self.memory, self._believed, gain)
        elif self.steering:
            velocities = self._velocities(dt)
            demands = self.steering.commands(self.rotations, self.memory.points, velocities, gain)
        else:
            return scaled(self.awake & ~self.paused, self._velocities(dt))
        self.commands.latest = commands = self._limited(demands, gain, dt)
        if self.motion:
            self.motion.demands = demands
            for row, probe in self.motion.probes.items():
                commands[row] = probe.command(self.now) * (self.awake[row] and not self.paused[row])
        return commands

    def forget(self, robots: Selection) -> None:
        """Make these robots as if they had just been switched on."""
        self.awake[robots] = self._all_awake = False
        self.attitudes.forget(robots)
        self.own.forget(robots)

    def adopt(self, old: "Controller") -> None:
        """Take over from the controller that some of these robots had under other settings."""
        _, rows, old_rows = np.intersect1d(self.robots, old.robots, return_indices=True)
        _, links, old_links = np.intersect1d(self.links.keys, old.links.keys, return_indices=True)
        self.now = max(self.now, old.now)
        copy_rows(self.attitudes, rows, old.attitudes, old_rows, "rows", "arrived")
        self.own.adopt(rows, old.own, old_rows)
        self.paused[rows] = old.paused[old_rows]
        self.pacing.adopt(rows, old.pacing, old_rows)
        self.commands.adopt(rows, old.commands, old_rows)
        if self.motion and old.motion:
            self.motion.adopt(rows, old.motion, old_rows)
        if self.steering and old.steering:
            self.steering.adopt(rows.tolist(), old.steering, old_rows.tolist())
        if self.settings.goal is not old.settings.goal or self.memory.shape != old.memory.shape:
            return  # the estimators mean something else now, so the robots wake anew
        copy_rows(self, rows, old, old_rows, "awake")
        copy_rows(self.links, links, old.links, old_links, "is_on")
        self.neighbours.adopt(links, old.neighbours, old_links)
        self.memory.adopt_agents(rows, old.memory, old_rows)
        if self.settings.law.talks:
            self.memory.adopt_links(links, old.memory, old_links)

    def _advance(self, now: float) -> None:
        settings = self.settings
        if now < self.now:  # the clock was reset, so every age is void
            self.forget(ALL)
            if self.motion:
                self.motion.clock_was_reset(now)
            self._stepped = self._exchanged = -math.inf
        if settings.leaders and isinstance(settings.law, Resilient):
            settings.law.coast(self.memory, min(abs(now - self.now), settings.timeout))
        self.now = now
        self._due = self._routine.begins(now)
        self._urgent = None
        self.pacing.advance(now)
        switched_on = self.links.advance(now)
        if switched_on is not None:
            self.neighbours.forget(switched_on, now)
            self.pacing.hurry(self.links.new_senders, BURST)

    def _screen(self, space: RobotSpace, robots: Selection, attitudes: Array) -> None:
        """Work out the attitudes that can be believed."""
        settings = self.settings
        self.commands.advance(self.now, settings.timeout)
        jumps = self.own.update(self.now, robots, attitudes)
        ordinary = self.own.is_ordinary and robots is ALL
        self._believed = self.own.attitudes if ordinary else self._predicted()
        if not jumps:
            return
        jumped, turns = jumps
        if not settings.sensing.has_common_frame:
            # The sensor was reset, or the robot was thrown. Only its neighbours can tell which.
            rotations = np.tile(np.eye(3), (len(self.robots), 1, 1))
            rotations[jumped] = quaternions.to_matrix(turns)
            self._begin_frames(jumped)
            settings.law.jump(
                self.memory,
                jumped,
                settings.goal,
                lambda rows, x: space.reframe(rotations[rows], x),
            )
        if self.motion:
            self.motion.note_jumps(self.now, jumped)
            self.motion.restart(self.now, jumped, self._believed)

    def _wake(self, heard: Selection) -> Indices:
        """The robots that start afresh: their attitude has returned, or they may go on again."""
        woken = _NOBODY
        if not (self._all_awake and heard is ALL):
            awake = self.attitudes.since(self.now - self.settings.timeout, ALL)
            woken = np.flatnonzero(awake & ~self.awake)
            self.awake[:] = awake
            self._all_awake = bool(awake.all())
        rejoined = self.motion and self.motion.update(
            self.now, self._believed, self.awake, self.paused
        )
        return np.union1d(woken, rejoined) if rejoined else woken

    def _velocities(self, dt: float) -> Array:
        settings = self.settings
        if self._paced:
            return self._paced.steer(self.memory, settings.space.geometry, settings.goal, dt)
        return self._checked(settings.law.step(self.memory, self._view(self.links.active(), dt)))

    def _predicted(self) -> Array:
        """Add to a late attitude what the robot has been commanded since (a Smith predictor)."""
        stamps = self.own.samples[:, 0]
        attitudes = self.own.attitudes
        late = self.own.arrived - stamps > NEGLIGIBLE_LATENESS
        if self.settings.law.screens and np.count_nonzero(late):
            turns = self.commands.turns_since(np.flatnonzero(late), stamps[late])
            attitudes = attitudes.copy()
            attitudes[late] = quaternions.turned(attitudes[late], turns)
        return attitudes

    def _limited(self, commands: Array, gain: float, dt: float) -> Array:
        acceleration = self.settings.max_angular_acceleration
        brakes = gain and acceleration < math.inf
        if brakes:
            commands = brake(np.nan_to_num(commands, posinf=0, neginf=0), gain, acceleration)
        if self.steering and self.settings.leaders:
            commands = commands + self.steering.feedforward(self.rotations, self.memory)
        commands = self._limit_speed(commands, self._flags)
        if brakes:
            commands = limit_change(commands, self.commands.latest, acceleration * dt)
            return self._limit_speed(commands, self._flags)
        return commands

    def _elapsed(self, since: float, most: float) -> float:
        """In whole ticks. A late tick stands for all the ticks that it missed."""
        rate = self.settings.rate
        ticks = round(min(self.now - since, most) * rate) if since > -math.inf else 1
        return float(max(ticks, 1) / rate)

    def _exchange(self, law: TwoRateLaw) -> None:
        if self._due:
            dt = self._elapsed(self._exchanged, INTERVAL + self.settings.timeout)
            self._exchanged = self.now
            news = law.exchange(self.memory, self._view(self.links.active(), dt))
            # On a radio that loses much, a few reports a second would not keep a link up.
            self.pacing.hurry(
                self.links.rows[self.neighbours.fading(self.now)], BURST, request=True
            )
        elif self._urgent or (self.settings.leaders and self.memory.claims.any()):
            links = self._urgent or self.links.among(np.zeros(len(self.links), dtype=bool))
            news = law.exchange(self.memory, self._view(links, 0.0))
        else:
            return
        if self._tracker:
            urgent = None if self._due or self._tracker.is_stale else self._urgent
            self._tracker.aim(self.memory, urgent.edge_sum.reached if urgent else ALL)
        if self.settings.goal is Goal.SYNCHRONIZE:
            self.pacing.hurry(np.flatnonzero(news))
        elif self._due:
            self.pacing.hurry(np.flatnonzero(news), INTERVAL)

    def _view(self, links: ActiveLinks, dt: float) -> View:
        settings = self.settings
        points = self.memory.points
        heard = self.neighbours.listen(self.now, self._due, links, self.attitudes.values, points)
        return View(
            manifold=settings.space.geometry,
            goal=settings.goal,
            dt=dt,
            points=points,
            on=links.on,
            edge_sum=links.edge_sum,
            weights=links.weights * self.neighbours.live,
            heard=heard,
            link_info=self.neighbours,
            max_degree=self.links.max_degree,
            agents=self.robots,
            turn=round(self.now * settings.rate) % settings.swarm_size,
            jumps=not self._robot_space,
            period=1 / settings.rate,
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
        if self.motion:
            self.motion.restart(self.now, rows, self._believed)
        self.memory.reset(rows, points)
        settings.law.start(self.memory, rows, settings.goal, noise)
        self._begin_frames(rows)

    def _begin_frames(self, rows: Indices) -> None:
        self.own.begin_frame(self.now, rows)
        if self._tracker:
            self._tracker.all_met = False
        self.pacing.hurry(rows, BURST, request=True)
        links = np.flatnonzero(np.isin(self.links.rows, rows))
        self.neighbours.forget(links, self.now, frames_too=True)
