"""The control tick: messages in, the controller, messages out."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

import numpy as np

from consensus_ros.control import Cause, Controller, Inputs, Outputs
from consensus_ros.control.estimation.inbox import Messages
from consensus_ros.control.reports import Reports
from consensus_ros.nodes.agent.inputs import Source, gather
from consensus_ros.nodes.agent.report_codec import EstimatorCodec, ReportCodec
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.numerics.arrays import ALL, Selection, Stream
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace


class Emulator(Protocol):
    """Loses and delays what an agent of a simulated swarm is about to get."""

    def carry(self, now: float, sent: Messages | None) -> Messages | None: ...


EmulatorFactory = Callable[[Scenario, int, np.random.Generator], Emulator]
"""It is given the number of links."""


class _PositionSources:
    """The topics from which some agents learn where they and the others are."""

    def __init__(
        self,
        agents: list[AgentTopics],
        scenario: Scenario,
        controller: Controller,
        link_emulator: EmulatorFactory,
    ) -> None:
        around = controller.surroundings
        pairs = (
            list(zip(around.rows.tolist(), around.senders.tolist(), strict=True)) if around else []
        )
        for row, agent in enumerate(agents):
            agent.watch({sender for observer, sender in pairs if observer == row})
        self._own = {row: Source(a, *a.position) for row, a in enumerate(agents) if a.position}
        self._others = [Source(agents[row], *agents[row].sightings[j]) for row, j in pairs]
        self._links = None
        if controller.settings.links_are_emulated:
            generator = Stream.POSITIONS.generator(scenario.seed, 1, agents[0].index)
            self._links = link_emulator(scenario, len(pairs), generator)

    def added_to(self, inputs: Inputs, now: float) -> Inputs:
        sightings = gather(enumerate(self._others), now)
        return inputs._replace(
            positions=gather(self._own.items(), now),
            sightings=self._links.carry(now, sightings) if self._links else sightings,
        )


class ControllerBatch:
    """Agents with equal parameters, which share one controller."""

    def __init__(
        self,
        agents: list[AgentTopics],
        scenario: Scenario,
        controller: Controller,
        link_emulator: EmulatorFactory,
    ) -> None:
        self.agents = agents
        self.controller = controller
        incoming = controller.links
        for row, agent in enumerate(agents):
            agent.connect(set(incoming.senders[incoming.rows == row].tolist()))
        space = controller.settings.space
        assert isinstance(space, RobotSpace)
        self._report_codec = ReportCodec(controller, space)
        self._estimator_codec = EstimatorCodec(controller, space)
        self._references = {
            row: Source(agent, *agent.reference)
            for row, agent in enumerate(agents)
            if agent.reference
        }
        self._attitudes = [Source(agent, agent.attitude, agent.read_attitude) for agent in agents]
        self.outputs: Outputs | None = None
        """Those of the last tick."""
        self._relative_links = self._report_links = None
        if controller.settings.links_are_emulated:
            generator = Stream.RADIO.generator(scenario.seed, agents[0].index)
            self._relative_links = link_emulator(scenario, len(incoming), generator)
            self._report_links = link_emulator(scenario, len(incoming), generator)
        self._position_sources = _PositionSources(agents, scenario, controller, link_emulator)
        self.list_sources()

    def list_sources(self) -> None:
        """Call it when the topics on which an agent talks have changed."""
        self._sends_estimators = any(agent.radio.sends_estimator for agent in self.agents)
        incoming = self.controller.links
        self._relatives: dict[int, Source] = {}
        self._reports: dict[int, Source] = {}
        self._estimators: dict[int, Source] = {}
        for link, (row, sender) in enumerate(zip(incoming.rows, incoming.senders, strict=True)):
            agent = self.agents[row]
            radio = agent.radio
            for sources, inputs, read in [
                (self._relatives, agent.relatives, agent.relative_readers.get(sender)),
                (self._reports, radio.reports, partial(self._report_codec.read, agent.index)),
                (
                    self._estimators,
                    radio.estimators,
                    partial(self._estimator_codec.read, agent.index),
                ),
            ]:
                if sender in inputs and read:
                    sources[link] = Source(agent, inputs[sender], read)

    def tick(self, now: float, stops: Mapping[str, Cause]) -> None:
        """`stops` has what the stop of each fleet calls for, by its namespace."""
        agents = self.agents
        inputs = Inputs(
            attitudes=gather(enumerate(self._attitudes), now, len(agents)),
            reports=lambda _: self._take_reports(now),
            relatives=lambda wanted: self._take_relatives(now, wanted),
            references=self._take_references(now) if self._references else {},
            paused=[agent.paused for agent in agents],
            resumed=[row for row, agent in enumerate(agents) if agent.take_resume()],
            causes=[agent.commander.check(now, stops[agent.fleet]) for agent in agents],
            report_at_every_tick=self._sends_estimators,
        )
        if self.controller.surroundings is not None:
            inputs = self._position_sources.added_to(inputs, now)
        self.outputs = outputs = self.controller.tick(now, inputs)
        speeds = [None] * len(agents) if outputs.forward is None else outputs.forward.tolist()
        for agent, rates, mode, forward in zip(
            agents, outputs.commands.tolist(), outputs.modes, speeds, strict=True
        ):
            agent.ticks += 1
            agent.ticked_at = now
            agent.commander.send(now, rates, mode.stage, forward)
        if outputs.reports:
            self._send(outputs.reports)

    def _send(self, reports: Reports) -> None:
        if not self.controller.layout.is_plain:
            for row, message in self._report_codec.write(reports).items():
                self.agents[row].radio.send_report(message)
        if self._sends_estimators:
            for row, message in self._estimator_codec.write(reports).items():
                self.agents[row].radio.send_estimator(message)

    def _take_references(self, now: float) -> dict[int, list[float]]:
        taken = gather(self._references.items(), now)
        if not taken:
            return {}
        rows, references = taken
        return dict(zip(np.asarray(rows).tolist(), references.tolist(), strict=True))

    def _take_reports(self, now: float) -> Messages | None:
        reports = self._switched_on(gather(self._reports.items(), now))
        estimators = self._estimators and self._switched_on(gather(self._estimators.items(), now))
        if estimators:
            links, rows = estimators
            rows = self._estimator_codec.to_reports(rows)
            if reports:
                links = np.append(np.asarray(links), np.asarray(reports[0]))
                rows = np.vstack([rows, reports[1]])
            reports = links, rows
        return self._report_links.carry(now, reports) if self._report_links else reports

    def _take_relatives(self, now: float, wanted: Selection) -> Messages | None:
        # What comes on a link that is off is taken too, or it would later pass for new.
        links = self._relatives if isinstance(wanted, slice) else wanted.tolist()
        if not links:
            return None
        relatives = self._switched_on(gather(((k, self._relatives[k]) for k in links), now))
        return self._relative_links.carry(now, relatives) if self._relative_links else relatives

    def _switched_on(self, messages: Messages | None) -> Messages | None:
        incoming = self.controller.links
        if not messages or incoming.on is ALL:
            return messages
        links, rows = messages
        on = incoming.is_on[links]
        return (np.asarray(links)[on], rows[on]) if on.any() else None
