"""The agents of one process."""

import time
from collections.abc import Sequence

import numpy as np

from consensus_ros.control import Cause, Controller
from consensus_ros.nodes.agent.batch import ControllerBatch, EmulatorFactory
from consensus_ros.nodes.agent.health import Health
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.nodes.stop_topics import StopTopics

_STOP_POLL = 0.1  # s between looks at the stop, while the clock gives no ticks


class AgentGroup:
    """Ticks some agents. Those with equal parameters share one call to the law."""

    def __init__(self, agents: Sequence[AgentTopics], link_emulator: EmulatorFactory) -> None:
        self._link_emulator = link_emulator
        self.agents = sorted(agents, key=lambda agent: agent.index)
        self._batches: list[ControllerBatch] = []
        self._health = [Health(agent) for agent in self.agents]
        fleets = dict.fromkeys(agent.fleet for agent in self.agents)
        self._stops = {fleet: self._open_stop(fleet) for fleet in fleets}
        self._polled = self._began = time.monotonic()
        self._reported = 0
        self._regroup()

    def tick(self, now: float) -> None:
        if [agent.scenario for agent in self.agents] != self._scenarios:
            self._regroup()
        stops = self._poll_stops()
        for batch in self._batches:
            batch.tick(now, stops)

    def housekeep(self) -> None:
        """Report on each agent once in a second of wall time, spread over the second."""
        if time.monotonic() > self._polled + _STOP_POLL:
            self._poll_stops()
        count = len(self.agents)
        due = int((time.monotonic() - self._began) * count)
        for turn in range(max(self._reported, due - count), due):
            health = self._health[turn % count]
            batch, row = self._places[health.agent.index]
            if health.agent.radio.find_plain_peers():
                batch.list_sources()
            stop = self._stops[health.agent.fleet].state.cause
            health.report(batch.outputs, batch.controller.links, row, stop)
        self._reported = due

    def _open_stop(self, fleet: str) -> StopTopics:
        agents = [agent for agent in self.agents if agent.fleet == fleet]
        names = {agent.get_fully_qualified_name(): agent.robot for agent in agents}
        robots = {robot for scenario in {a.scenario for a in agents} for robot in scenario.robots}
        return StopTopics(agents[0], fleet, names, robots)

    def _poll_stops(self) -> dict[str, Cause]:
        self._polled = time.monotonic()
        return {fleet: stop.poll() for fleet, stop in self._stops.items()}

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
