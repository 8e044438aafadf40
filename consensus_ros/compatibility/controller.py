"""The controller of releases 0.1 and 0.2, whose tick was several calls in a fixed order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from consensus_ros import control
from consensus_ros.compatibility.deprecation import Renamed, warn
from consensus_ros.compatibility.laws import OldMemory, adapted
from consensus_ros.control import Inputs, LinkStatus, Outputs
from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.control.estimation.neighbours import Neighbours
from consensus_ros.control.health import Fault, examine
from consensus_ros.control.links import ActiveLinks
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import ALL, Array, Indices, Mask, Selection, scaled


class Controller:
    """A tick is `sense`, then any number of `receive_report` and `receive_relative`, then `step`.

    Each of those runs its part of today's `Controller.tick`.
    """

    def __init__(self, settings: Any, robots: Indices) -> None:
        """`settings` may also be a whole scenario."""
        own = getattr(settings, "control", settings)
        core = control.Controller(replace(own, law=adapted(own.law)), robots)
        self._wrap(core, settings, np.zeros(len(robots), dtype=bool))

    def _wrap(self, core: control.Controller, scenario: Any, paused: Mask) -> None:
        self._core = core
        self.scenario = scenario
        self.paused = paused
        self._tick = Tick(self.now, self.now, 0.0, 1 / core.settings.rate, is_routine=True)
        self._decision = core.supervisor._look_up(paused)
        self._heard: list[tuple[Indices, Array]] = []
        self._references: dict[int, Sequence[float]] = {}

    def __getattr__(self, name: str) -> Any:
        """`settings`, `robots`, `layout`, `own` and `forget` are as they were."""
        return getattr(object.__getattribute__(self, "_core"), name)

    def tick(self, now: float, inputs: Inputs) -> Outputs:
        return self._core.tick(now, inputs)

    def sense(self, now: float, robots: Selection, attitudes: Array) -> None:
        warn("Controller.sense", "Controller.tick")
        self._tick = self._core._advance(now)
        inputs = Inputs((robots, attitudes) if len(attitudes) else None, paused=self.paused)
        self._decision = self._core._sense(self._tick, inputs)
        self._heard = []

    def broadcast(self, robots: Selection = ALL) -> Array:
        rows = np.arange(len(self._core.robots))[robots]
        return self._core.guidance.reporter.table(self._tick._replace(now=self.now), rows)

    def report(self) -> Array:
        return self.broadcast()[:, : self.layout.estimator.stop].copy()

    def receive_report(self, links: Selection, reports: Array) -> None:
        messages = np.arange(len(self._core.links))[links], self.layout.widened(reports)
        self._core.neighbours.reports.put(*messages, self.now)
        self._heard.append(messages)
        self._links_to_use()  # which answers the requests

    def receive_relative(self, links: Selection, measurements: Array) -> None:
        self._core.neighbours.relatives.put(links, measurements, self.now)

    def receive_reference(self, row: int, reference: Sequence[float]) -> None:
        self._references[row] = reference

    hear = receive_report
    sight = receive_relative

    def step(self) -> Array:
        inputs = Inputs(references=self._references)
        self._references = {}
        commands = self._core._command(self._tick, inputs, self._links_to_use(), self._decision)
        return scaled(~self.paused, commands)

    def adopt(self, old: "Controller") -> None:
        self._core.adopt(old._core)
        _, rows, old_rows = np.intersect1d(self.robots, old.robots, return_indices=True)
        self.paused[rows] = old.paused[old_rows]

    def _links_to_use(self) -> ActiveLinks | None:
        heard: Messages | None = None
        if self._heard:
            links, reports = zip(*self._heard, strict=True)
            heard = np.concatenate(links), np.concatenate(reports)
        return self._core.guidance.answer_and_choose_links(self._tick, heard)

    @property
    def now(self) -> float:
        return self._core._clock.now

    @property
    def awake(self) -> Mask:
        return self._core.own.fresh

    @property
    def trusted(self) -> Mask:
        return self._core.supervisor._look_up(self.paused).talking

    @property
    def senders(self) -> Indices | None:
        if not self.settings.talks:
            return None
        pacing = self._core.guidance._pacing
        senders = pacing.due(self.trusted)
        return senders if len(senders) or pacing._all_are_due else None

    @property
    def takes_all_relatives(self) -> bool:
        settings = self._core.settings
        return self._tick.is_routine or settings.links_are_emulated or not settings.needs_offsets

    @property
    def wanted_relatives(self) -> Indices | None:
        wanted = self._core.neighbours.wanted_relatives(self._tick, self._links_to_use())
        if isinstance(wanted, slice):
            return self._core.links.numbers
        return wanted if len(wanted) else None

    @property
    def flows(self) -> Any:
        return self.settings.law.link_flows(self._core.guidance.memory)

    @property
    def memory(self) -> Any:
        memory = self._core.guidance.memory
        return OldMemory(memory) if self.settings.law.kind == "resilient" else memory

    @property
    def attitudes(self) -> Any:
        return self._core.own.inbox

    @property
    def rotations(self) -> Array:
        return quaternions.to_matrix(self._core.own.believed)

    @property
    def links(self) -> Any:
        return _Links(self._core.links, fan="edge_sum")

    wiring = links

    @property
    def neighbours(self) -> Any:
        return _Neighbours(self._core.neighbours, self._tick._replace(now=self.now))

    @property
    def motion(self) -> Any:
        return _Motion(self) if self._core.motion_check else None


class _Links(Renamed):
    def __len__(self) -> int:
        return len(self._target)


class _Neighbours(Renamed):
    def __init__(self, neighbours: Neighbours, tick: Tick) -> None:
        super().__init__(neighbours, sightings="relatives")
        vars(self)["live"] = neighbours.statuses(tick)[neighbours.links.on] == LinkStatus.SOUND


class _Motion:
    """The stops and the test turns, which the supervisor now has."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller

    @property
    def causes(self) -> dict[int, str]:
        suspects = self._controller.supervisor.suspects.by_row
        return {row: suspect.text for row, suspect in suspects.items() if suspect.text}

    @property
    def probes(self) -> dict[int, Any]:
        suspects = self._controller.supervisor.suspects.by_row
        return {row: suspect.probe for row, suspect in suspects.items()}


def of_simulation(simulation: Any) -> Controller:
    controller = Controller.__new__(Controller)
    controller._wrap(simulation.pipeline, simulation.scenario.control, simulation.paused)
    return controller


def faults(controller: Controller, names: Sequence[str]) -> Iterator[Fault]:
    core = controller._core
    tick = controller._tick._replace(now=controller.now)
    yield from examine(tick, names, core.robots, core.own, core.neighbours, core.guidance).faults
