"""One control tick, from its inputs to its outputs.

Inputs ─▶ estimation ─▶ guidance ─▶ filters ─▶ supervisor ─▶ Outputs
"""

import math

import numpy as np

from consensus_ros.control.clock import Clock, Tick
from consensus_ros.control.drive_filters import Adaptation, DeadBand
from consensus_ros.control.drives import Drives
from consensus_ros.control.estimation.command_log import LastCommands
from consensus_ros.control.estimation.neighbours import Neighbours
from consensus_ros.control.estimation.own_attitude import own_estimate
from consensus_ros.control.estimation.surroundings import Surroundings
from consensus_ros.control.filters import FilterContext, command_filters
from consensus_ros.control.guidance.cruise import Cruise
from consensus_ros.control.guidance.law_runner import LawRunner, law_runner
from consensus_ros.control.health import Fault, Health, examine, non_finite_faults, shortcomings
from consensus_ros.control.links import ActiveLinks, IncomingLinks
from consensus_ros.control.non_finite import NonFinite
from consensus_ros.control.ports import Inputs, Outputs
from consensus_ros.control.reports import ReportLayout, Reports
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.control.supervision.evidence import NO_EVIDENCE
from consensus_ros.control.supervision.motion_check import motion_check
from consensus_ros.control.supervision.supervisor import Decision, Supervisor
from consensus_ros.control.supervision.suspects import Suspects
from consensus_ros.control.user_filters import UserFilters
from consensus_ros.graphs import Range
from consensus_ros.numerics.arrays import ALL, Array, Indices, Selection


class Controller:
    """Runs a law for a batch of robots: one on a robot's own computer, or all of them offline.

    `robots` are their indices in the swarm, in rising order. A robot's place among them is its
    *row*. Each robot uses its own rows only, so batching changes no result.
    """

    _clock: Clock
    guidance: LawRunner
    _health: Health  # it is set at every routine tick, which the first one is

    def __init__(self, settings: ControlSettings, robots: Indices) -> None:
        self.settings = settings
        self.robots = np.asarray(robots)
        self.layout = ReportLayout(settings)
        self._build()

    def tick(self, now: float, inputs: Inputs) -> Outputs:
        """Run one tick at the time `now`, in seconds. Its three steps follow this method."""
        tick = self._advance(now)
        decision = self._sense(tick, inputs)
        reports = self.guidance.reporter.write(tick, decision.talking, inputs.report_at_every_tick)
        links = self._listen(tick, inputs, reports)
        commands = self._command(tick, inputs, links, decision)
        forward = self.cruise.speeds(tick, commands, decision.still) if self.cruise else None
        return Outputs(commands, reports, decision.modes, decision.stops, self._health, forward)

    def _sense(self, tick: Tick, inputs: Inputs) -> Decision:
        """Estimate each robot's own attitude, and have the supervisor choose the robot's mode."""
        self.own.update(tick, inputs.attitudes)
        evidence = self.motion_check.update(tick) if self.motion_check else NO_EVIDENCE
        if inputs.resumed:
            self.supervisor.suspects.resume(inputs.resumed)
        decision = self.supervisor.decide(tick, evidence, inputs.paused, inputs.causes)
        if self.motion_check and len(decision.out_of_hand):
            self.motion_check.excuse(tick, decision.out_of_hand)
        if len(decision.starting) or len(decision.acquitted):
            self._restart(tick, decision)
        if self.surroundings is not None:
            self._look_around(tick, inputs, self.surroundings)
        self.neighbours.drop_outdated(tick)
        self.guidance.sense(tick, decision.starting)
        return decision

    def _listen(self, tick: Tick, inputs: Inputs, reports: Reports | None) -> ActiveLinks | None:
        """Take in the neighbours' reports and attitudes. Returns the links for the law to use."""
        heard = inputs.reports(reports)
        if heard:
            self.neighbours.reports.put(*heard, tick.now)
        links = self.guidance.answer_and_choose_links(tick, heard)
        seen = inputs.relatives(self.neighbours.wanted_relatives(tick, links))
        if seen:
            self.neighbours.relatives.put(*seen, tick.now)
        return links

    def _command(
        self, tick: Tick, inputs: Inputs, links: ActiveLinks | None, decision: Decision
    ) -> Array:
        """Estimate those links, step the law, filter its commands, and apply each robot's mode."""
        heard = self.neighbours.estimate(tick, links) if links else None
        demand = self.guidance.demand(tick, heard, inputs.references)
        context = FilterContext(tick.dt, demand, self._last.smooth, self.own.believed)
        commands = demand.total
        for command_filter in self.filters:
            commands = command_filter.apply(commands, context)
        smooth = self.supervisor.permit(decision, commands)
        commands = self.dead_band.apply(smooth, context)
        wanted = demand.feedback
        if self._user_filters:  # a robot that they hold back from its goal is not at fault
            wanted = np.where(self._user_filters.overruled[:, None], smooth, wanted)
        self._last.record(wanted, demand.gain, smooth, commands)
        if tick.is_routine:
            self._health = self._examine(tick)
        return commands

    def forget(self, rows: Selection = ALL) -> None:
        """Make these robots as if they had just been switched on, but keep any stop in force."""
        indices = np.arange(len(self.robots))[rows]
        self._store.reset(indices)
        self.guidance.forget(indices)

    def adopt(self, old: "Controller") -> None:
        """Take over from the controller that some of these robots had under other settings."""
        _, rows, old_rows = np.intersect1d(self.robots, old.robots, return_indices=True)
        _, links, old_links = np.intersect1d(self.links.keys, old.links.keys, return_indices=True)
        self._clock.now = max(self._clock.now, old._clock.now)
        self._store.adopt_robots(rows, old._store, old_rows)
        if self.surroundings is not None and old.surroundings is not None:
            self.surroundings.adopt(old.surroundings)
        if not self.settings.has_estimators_like(old.settings):
            self.own.fresh[rows] = False  # so they start anew at the next tick
            return
        self._store.adopt_links(links, old._store, old_links)
        self.links.adopt(links, old.links, old_links)
        self.guidance.memory.adopt_agents(rows, old.guidance.memory, old_rows)
        if self.settings.talks:
            self.guidance.memory.adopt_links(links, old.guidance.memory, old_links)

    def continue_from(self, old: "Controller") -> None:
        """`adopt`, and keep the old one's rhythm, where only the `nearby` pairs have changed."""
        self.adopt(old)
        self._clock = old._clock
        if old._clock.now > -math.inf:
            self._health = old._health
        self.links.keep_rhythm(old.links)
        self.guidance.keep_rhythm(old.guidance)

    def _advance(self, now: float) -> Tick:
        if now < self._clock.now:  # as when a simulator is reset: every time that is kept is void
            suspects = self.supervisor.suspects
            self._build()
            self.supervisor.suspects.keep_stops(suspects)
        self.links.advance(now)
        return self._clock.advance(now)

    def _restart(self, tick: Tick, decision: Decision) -> None:
        self.own.begin_frames(tick, decision.starting)
        if self.motion_check:
            self.motion_check.restart(tick, decision.starting, decision.acquitted)

    def _look_around(self, tick: Tick, inputs: Inputs, surroundings: Surroundings) -> None:
        surroundings.update(tick, inputs.positions, inputs.sightings)
        graph = self.settings.graph
        if isinstance(graph, Range):
            self.links.follow(graph, surroundings.is_near)

    def _examine(self, tick: Tick) -> Health:
        names = self.settings.robot_names
        health = examine(tick, names, self.robots, self.own, self.neighbours, self.guidance)
        if self.drives.responses:
            health.faults.extend(
                shortcomings(names, self.robots, self.own, self.drives, self._last)
            )
        if self._non_finite.culprits:
            health.faults.extend(non_finite_faults(names, self.robots, self._non_finite.culprits))
        if self.cruise:
            for row, text in self.cruise.complaints(tick, names, self.robots):
                health.faults.append(Fault(row, f"cruise {names[self.robots[row]]}", text))
        return health

    def _build(self) -> None:
        settings = self.settings
        self._clock = Clock(settings)
        self.links = IncomingLinks(settings.graph, self.robots, settings.space.geometry.size)
        self._store = store = Store(len(self.robots), self.links.rows)
        self._last = LastCommands(store, settings.command_shape)
        self.own = own_estimate(settings, store, self._last)
        self.neighbours = Neighbours(settings, store, self.layout, self.links, self.own)
        self._non_finite = non_finite = NonFinite(store)
        self.guidance = law_runner(
            settings, store, self.robots, self.own, self.neighbours, non_finite
        )
        self.surroundings: Surroundings | None = None
        if settings.needs_positions:
            self.surroundings = Surroundings(settings, store, self.robots, self.own)
        self.cruise: Cruise | None = None
        if settings.cruise:
            self.cruise = Cruise(settings, store, self.own, self.surroundings)
        limits = [settings.limits_of(robot) for robot in self.robots.tolist()]
        self.drives = drives = Drives(store, limits)
        # Bare points of a manifold have no body, and so no filters.
        adaptation = Adaptation(drives)
        self._user_filters = UserFilters(settings.filters, non_finite) if settings.filters else None
        self.filters = []
        if settings.body_space:
            self.filters = command_filters(limits, adaptation, self._user_filters)
        self.dead_band = DeadBand(store, drives)
        self.motion_check = motion_check(settings, store, self.own, self._last, drives)
        suspects = Suspects(settings, store, self.robots, self.own, drives, self.neighbours.fit)
        self.supervisor = Supervisor(self.own, suspects)
