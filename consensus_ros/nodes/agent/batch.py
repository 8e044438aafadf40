"""The control tick: messages in, the controller, messages out."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from consensus_ros.control.controller import Controller
from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.nodes.agent.inputs import Messages, Source, gather
from consensus_ros.nodes.agent.report_codec import ReportCodec
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.numerics.arrays import Stream
from consensus_ros.scenario import Scenario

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
        self._codec = ReportCodec(controller, agents[0].space)
        self._attitudes = [Source(agent, agent.attitude, agent.read_attitude) for agent in agents]
        self._relatives: list[Source] = []
        self._reports: list[Source] = []
        for row, sender in zip(incoming.rows, incoming.senders, strict=True):
            agent = agents[row]
            self._relatives.append(Source(agent, agent.relatives[sender], agent.read_relative))
            if scenario.law.talks:
                read = partial(self._codec.read, agent.index)
                self._reports.append(Source(agent, agent.reports[sender], read))
        self._relative_links = self._report_links = None
        if controller.settings.links_are_emulated:
            generator = Stream.RADIO.generator(scenario.seed, agents[0].index)
            self._relative_links = link_emulator(scenario, len(incoming), generator)
            self._report_links = link_emulator(scenario, len(incoming), generator)

    def tick(self, now: float) -> None:
        controller = self.controller
        controller.sense(now, *gather(self._attitudes, now) or _NO_ATTITUDES)
        self._receive(now)
        reports = self._codec.write() if controller.settings.law.talks else []
        commands = controller.step().tolist()
        awake = controller.awake.tolist()
        for row, agent in enumerate(self.agents):
            agent.ticks += 1
            command = ZERO_COMMAND if agent.paused else commands[row]
            agent.command.send(agent.write_command(now, command))
            if agent.estimator and awake[row]:
                agent.estimator.send(reports[row])

    def _receive(self, now: float) -> None:
        controller = self.controller
        is_on = controller.links.is_on.tolist()
        if controller.neighbours.wants_relative(now):
            relatives = gather(self._relatives, now, is_on)
            if self._relative_links:
                relatives = self._relative_links.carry(now, relatives)
            if relatives:
                controller.receive_relative(*relatives)
        reports = gather(self._reports, now, is_on)
        if self._report_links:
            reports = self._report_links.carry(now, reports)
        if reports:
            links, rows = reports
            controller.receive_report(links, self._codec.to_reports(rows))
