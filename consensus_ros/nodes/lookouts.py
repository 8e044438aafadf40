"""How the monitor learns the swarm's state: from the simulator, or from the robots' own sensors."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from consensus_ros import quaternions, wire
from consensus_ros.arrays import ALL, Array, Mask
from consensus_ros.control.inbox import Inbox
from consensus_ros.graphs import Digraph
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input
from consensus_ros.simulation import state_message
from consensus_ros.simulation.common_frame import PATIENCE, CommonFrame
from consensus_ros.simulation.state_message import State

Sample = tuple[State, bool]
"""A state, and whether its robots are all in one frame."""


class SimulatorLookout:
    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._input = Input(node, wire.ARRAY_TYPE, state_message.TOPIC, 50)

    @property
    def unconnected(self) -> int:
        return int(not self._input.connected)

    def samples(self, now: float) -> Iterator[Sample]:
        for data in self._input.drain():
            try:
                state = state_message.read(self._node.scenario, data)
            except ValueError as cause:
                self._node.warn("state", f"Dropped a message on {self._input.topic}: {cause}.")
            else:
                yield state, True


class RobotLookout:
    """A robot whose attitude is stale counts as failed."""

    def __init__(self, node: ScenarioNode) -> None:
        self._node, scenario, interface = node, node.scenario, node.scenario.interface
        names, stamped = scenario.robots, interface.stamped_command
        self._attitudes = _Topics(
            node,
            wire.ATTITUDE_TYPES[interface.attitude],
            [f"{name}/{interface.attitude_topic}" for name in names],
            partial(wire.read_attitude, interface.attitude),
        )
        self._commands = _Topics(
            node,
            wire.COMMAND_TYPES[stamped],
            [f"{name}/{interface.command_topic}" for name in names],
            partial(wire.read_command_row, stamped),
        )
        self._links = Digraph(len(names))
        self._sightings = self._watch(self._links)
        self._frame = CommonFrame(len(names))
        self._first = self._last = math.inf
        self._time: float | None = None

    @property
    def unconnected(self) -> int:
        return self._attitudes.unconnected + self._sightings.unconnected

    def samples(self, now: float) -> Iterator[Sample]:
        scenario, step = self._node.scenario, max(now - self._last, 0.0)
        self._last = now
        attitudes, alive = self._attitudes.read(now)
        commands, commanding = self._commands.read(now)
        comparable = True
        if scenario.sensing == "relative":
            if (links := scenario.graph.union) is not self._links:
                self._sightings.close()
                self._links, self._sightings = links, self._watch(links)
            seen, fresh = self._sightings.read(now)
            ends = links.senders[fresh], links.receivers[fresh]
            attitudes = self._frame.locate(attitudes, alive, *ends, seen[fresh])
            comparable = bool(self._frame.placed[alive].all())
        if self._time is not None:
            self._time += step
        elif alive.any():
            self._first = min(self._first, now)
            if (alive.all() and comparable) or now > self._first + PATIENCE:
                self._time = 0.0
        if self._time is not None:
            commands = commands[:, :3] * commanding[:, None]
            yield State(self._time, now, attitudes, alive, commands), comparable

    def _watch(self, links: Digraph) -> "_Topics":
        names = self._node.scenario.robots
        pairs = zip(links.senders, links.receivers, strict=True)
        topics = [f"{names[k]}/relative/{names[j]}" for j, k in pairs]
        read = partial(wire.read_attitude, "quaternion")
        return _Topics(self._node, wire.ATTITUDE_TYPES["quaternion"], topics, read)


class _Topics:
    """The latest four numbers on each of several topics."""

    def __init__(
        self,
        node: ScenarioNode,
        type_name: str,
        topics: list[str],
        read: Callable[[bytes], Sequence[float]],
    ) -> None:
        self._node, self._read = node, read
        self._inputs = [Input(node, type_name, topic) for topic in topics]
        self._inbox = Inbox(len(topics), quaternions.IDENTITY)

    @property
    def unconnected(self) -> int:
        return sum(not source.connected for source in self._inputs)

    def read(self, now: float) -> tuple[Array, Mask]:
        """The values, and which of them are fresh."""
        inbox = self._inbox
        for index, source in enumerate(self._inputs):
            for data in source.drain():
                with suppress(wire.BadMessage):  # the agent that reads the topic warns of it
                    inbox.put(slice(index, index + 1), np.array(self._read(data)), now)
        fresh = inbox.since(now - self._node.scenario.timeout, ALL) & (inbox.arrived <= now)
        return inbox.values.copy(), fresh

    def close(self) -> None:
        for source in self._inputs:
            self._node.destroy_subscription(source.subscription)
