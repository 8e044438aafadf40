"""The agents of one process."""

import time
from collections.abc import Sequence

import numpy as np

from consensus_ros.control import Controller
from consensus_ros.nodes.agent.batch import ControllerBatch, EmulatorFactory
from consensus_ros.nodes.agent.health import Health
from consensus_ros.nodes.agent.topics import AgentTopics


class AgentGroup:
    """Ticks some agents. Those with equal parameters share one call to the law."""

    def __init__(self, agents: Sequence[AgentTopics], link_emulator: EmulatorFactory) -> None:
        self._link_emulator = link_emulator
        self.agents = sorted(agents, key=lambda agent: agent.index)
        self._batches: list[ControllerBatch] = []
        self._health = [Health(agent) for agent in self.agents]
        self._began = time.monotonic()
        self._reported = 0
        self._regroup()

    def tick(self, now: float) -> None:
        if [agent.scenario for agent in self.agents] != self._scenarios:
            self._regroup()
        for batch in self._batches:
            batch.tick(now)

    def housekeep(self) -> None:
        """Report on each agent once in a second of wall time, spread over the second."""
        count = len(self.agents)
        due = int((time.monotonic() - self._began) * count)
        for turn in range(max(self._reported, due - count), due):
            health = self._health[turn % count]
            batch, row = self._places[health.agent.index]
            if health.agent.radio.find_plain_peers():
                batch.list_sources()
            health.report(batch.outputs, batch.controller.links, row)
        self._reported = due

    def _regroup(self) -> None:
        self._scenarios = [agent.scenario for agent in self.agents]
        before = self._batches
        self._batches = []
        for scenario in dict.fromkeys(self._scenarios):
            pairs = zip(self.agents, self._scenarios, strict=True)
            agents = [agent for agent, its in pairs if its is scenario]
            controller = Controller(scenario.control, np.array([agent.index for agent in agents]))
            for batch in before:
                controller.adopt(batch.controller)
            self._batches.append(ControllerBatch(agents, scenario, controller, self._link_emulator))
        self._places = {
            agent.index: (batch, row)
            for batch in self._batches
            for row, agent in enumerate(batch.agents)
        }
