"""The control tick: messages in, the controller, messages out."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from consensus_ros.control.controller import Controller
from consensus_ros.nodes.agent.inputs import Messages, Source, gather
from consensus_ros.nodes.agent.report_codec import EstimatorCodec, ReportCodec
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.nodes.internals import Output
from consensus_ros.numerics.arrays import ALL, Stream
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace

_NO_ATTITUDES = np.arange(0), np.zeros((0, 5))


class Emulator(Protocol):
    """Loses and delays what an agent of a simulated swarm is about to get."""

    def carry(self, now: float, sent: Messages | None) -> Messages | None: ...


EmulatorFactory = Callable[[Scenario, int, np.random.Generator], Emulator]
"""It is given the number of links."""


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
        self._paused: list[bool] = []
        self._relative_links = self._report_links = None
        if controller.settings.links_are_emulated:
            generator = Stream.RADIO.generator(scenario.seed, agents[0].index)
            self._relative_links = link_emulator(scenario, len(incoming), generator)
            self._report_links = link_emulator(scenario, len(incoming), generator)
        self.list_sources()

    def list_sources(self) -> None:
        """Call it when an agent's inputs have changed."""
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

    def tick(self, now: float) -> None:
        controller = self.controller
        paused = [agent.paused or agent.commander.is_held(now) for agent in self.agents]
        if paused != self._paused:
            controller.paused[:] = self._paused = paused
        attitudes = gather(enumerate(self._attitudes), now, len(self._attitudes))
        controller.sense(now, *attitudes or _NO_ATTITUDES)
        for row, source in self._references.items():
            references = gather([(row, source)], now)
            if references:
                controller.receive_reference(row, references[1][0].tolist())
        self._receive_reports(now)
        self._receive_relatives(now)
        reports = list(self._outgoing())
        commands = controller.step().tolist()
        awake = controller.awake.tolist()
        trusted = controller.trusted.tolist()
        for row, agent in enumerate(self.agents):
            agent.ticks += 1
            idle = paused[row] or not trusted[row]
            agent.commander.send(
                now, commands[row], idle=idle, ready=awake[row] and not agent.paused
            )
        for output, report in reports:
            if output:
                output.send(report)

    def _outgoing(self) -> Iterator[tuple[Output | None, bytes]]:
        controller = self.controller
        senders = controller.senders
        if senders is not None and controller.settings.law.screens:
            outputs = [self.agents[row].radio.report for row in senders]
            yield from zip(outputs, self._report_codec.write(senders), strict=True)
        wanted = [agent.radio.sends_estimator for agent in self.agents]
        if any(wanted):
            senders = np.flatnonzero(controller.trusted & wanted)
            outputs = [self.agents[row].radio.estimator for row in senders]
            yield from zip(outputs, self._estimator_codec.write(senders), strict=True)

    def _receive_reports(self, now: float) -> None:
        reports = self._switched_on(gather(self._reports.items(), now))
        estimators = self._switched_on(gather(self._estimators.items(), now))
        if estimators:
            links, rows = estimators
            rows = self._estimator_codec.to_reports(rows)
            if reports:
                links = np.append(np.asarray(links), np.asarray(reports[0]))
                rows = np.vstack([rows, reports[1]])
            reports = links, rows
        if self._report_links:
            reports = self._report_links.carry(now, reports)
        if reports:
            self.controller.receive_report(*reports)

    def _receive_relatives(self, now: float) -> None:
        wanted = self.controller.wanted_relatives
        if wanted is None:
            return
        # What comes on a link that is off is taken too, or it would later pass for new.
        taken = self._relatives if self.controller.takes_all_relatives else wanted.tolist()
        sources = ((link, self._relatives[link]) for link in taken)
        relatives = self._switched_on(gather(sources, now))
        if self._relative_links:
            relatives = self._relative_links.carry(now, relatives)
        if relatives:
            self.controller.receive_relative(*relatives)

    def _switched_on(self, messages: Messages | None) -> Messages | None:
        incoming = self.controller.links
        if not messages or incoming.on is ALL:
            return messages
        links, rows = messages
        on = incoming.is_on[links]
        return (np.asarray(links)[on], rows[on]) if on.any() else None
