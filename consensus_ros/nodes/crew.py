"""The control tick of the agents in one process: messages in, the controller, messages out."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import repeat
from typing import TYPE_CHECKING

import numpy as np

from consensus_ros import wire
from consensus_ros.arrays import ALL, Array, Selection, Stream
from consensus_ros.control.controller import Controller
from consensus_ros.control.reports import ReportCodec
from consensus_ros.nodes.health import Health
from consensus_ros.nodes.internals import Input
from consensus_ros.simulation.radio import Radio

if TYPE_CHECKING:
    from consensus_ros.nodes.agent import AgentNode

Row = tuple[float, ...]
Reader = Callable[[bytes], Row | None]
Source = tuple["AgentNode", Input, Reader]

_NO_ATTITUDES = np.arange(0), np.zeros((0, 5))


class Crew:
    """Ticks some agents. Those with equal parameters share one call to the law."""

    def __init__(self, agents: Sequence["AgentNode"]) -> None:
        self.agents = sorted(agents, key=lambda agent: agent.index)
        self._squads: list[_Squad] = []
        self._health = [Health(agent) for agent in self.agents]
        self._began, self._attended = time.monotonic(), 0
        self._regroup()

    def tick(self, now: float) -> None:
        if [agent.scenario for agent in self.agents] != self._scenarios:
            self._regroup()
        for squad in self._squads:
            squad.tick(now)

    def attend(self) -> None:
        """Report on each agent once in a second of wall time, spread over the second."""
        count = len(self.agents)
        due = int((time.monotonic() - self._began) * count)
        for turn in range(max(self._attended, due - count), due):
            health = self._health[turn % count]
            squad = next(squad for squad in self._squads if health.agent in squad.agents)
            health.report(squad.controller, squad.agents.index(health.agent))
        self._attended = due

    def _regroup(self) -> None:
        self._scenarios = [agent.scenario for agent in self.agents]
        before, self._squads = self._squads, []
        for scenario in dict.fromkeys(self._scenarios):
            pairs = zip(self.agents, self._scenarios, strict=True)
            agents = [agent for agent, its in pairs if its is scenario]
            controller = Controller(scenario, np.array([agent.index for agent in agents]))
            for squad in before:
                controller.adopt(squad.controller)
            self._squads.append(_Squad(agents, controller))


class _Squad:
    def __init__(self, agents: list["AgentNode"], controller: Controller) -> None:
        self.agents, self.controller = agents, controller
        scenario, wiring = controller.scenario, controller.wiring
        for row, agent in enumerate(agents):
            agent.connect(set(wiring.senders[wiring.rows == row].tolist()))
        links = [(agents[row], j) for row, j in zip(wiring.rows, wiring.senders, strict=True)]
        kind = scenario.interface.attitude
        own = partial(wire.read_attitude, kind)
        self._attitudes: list[Source] = [(agent, agent.attitude, own) for agent in agents]
        sighting = partial(
            wire.read_attitude, "quaternion" if scenario.sensing == "relative" else kind
        )
        self._codec = ReportCodec(controller, agents[0].space)
        self._sightings: list[Source] = [
            (agent, agent.sightings[j], sighting) for agent, j in links
        ]
        self._reports: list[Source] = [
            (agent, agent.reports[j], partial(self._codec.read, agent.index))
            for agent, j in links
            if scenario.law.talks
        ]
        chance = Stream.RADIO.generator(scenario.seed, agents[0].index)
        self._radios = Radio(controller, chance), Radio(controller, chance)

    def tick(self, now: float) -> None:
        controller = self.controller
        controller.sense(now, *_gather(self._attitudes, now) or _NO_ATTITUDES)
        is_on = controller.wiring.is_on.tolist()
        if controller.neighbours.wants_sightings(now) and (
            sightings := self._radios[0].carry(_gather(self._sightings, now, is_on))
        ):
            controller.sight(*sightings)
        if reports := self._radios[1].carry(_gather(self._reports, now, is_on)):
            controller.hear(reports[0], self._codec.to_reports(reports[1]))
        messages = self._codec.write() if controller.scenario.law.talks else []
        commands, awake = controller.step().tolist(), controller.awake.tolist()

        stamp = wire.stamp(now)
        for row, agent in enumerate(self.agents):
            agent.ticks += 1
            agent.command.send(
                agent.write_command(stamp, wire.STILL if agent.paused else commands[row])
            )
            if agent.estimator and awake[row]:
                agent.estimator.send(messages[row])


def _gather(
    sources: list[Source], now: float, is_on: Iterable[bool] | None = None
) -> tuple[Selection, Array] | None:
    """The newest good message of each source that is on."""
    chosen, rows = [], []
    for index, ((agent, source, read), on) in enumerate(
        zip(sources, is_on or repeat(True), strict=False)
    ):
        if not on:
            source.drain()
        elif row := _latest(agent, source, read, now):
            chosen.append(index)
            rows.append(row)
    if not rows:
        return None
    return ALL if len(chosen) == len(sources) else np.array(chosen), np.array(rows)


def _latest(agent: "AgentNode", source: Input, read: Reader, now: float) -> Row | None:
    """A stamp of zero stands for now. The same value under the same stamp is not news."""
    row = None
    for data in source.drain():
        try:
            row = read(data) or row
        except wire.BadMessage as cause:
            agent.warn(f"bad {source.topic}", f"Dropped a message on {source.topic}: {cause}.")
    if not row or not row[0]:
        return row and (now, *row[1:])
    if row != source.latest:
        source.latest, source.changed = row, now
        return row
    if now - source.changed > agent.scenario.timeout:
        agent.warn(f"frozen {source.topic}", f"{source.topic} repeats one message, stamp and all.")
    return None
