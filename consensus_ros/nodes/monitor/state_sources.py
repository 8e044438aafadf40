"""How the monitor learns the swarm's state: from the simulator, or from the robots' own sensors."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from consensus_ros.evaluation import (
    positions_message,
    state_message,
    steering_messages,
    whereabouts,
)
from consensus_ros.evaluation.fleet import (
    PATIENCE,
    SIGHTING_LIFE,
    FleetObserver,
    leader_in_force,
    reference_in_force,
)
from consensus_ros.evaluation.state_message import State
from consensus_ros.evaluation.whereabouts import Whereabouts
from consensus_ros.graphs import Digraph
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input
from consensus_ros.nodes.latest import Latest
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array

Sample = tuple[State, bool, Whereabouts]
"""A state, whether its robots are all in one frame, and where they are."""


class SimulatorSource:
    """The truth, from the simulator."""

    frame_generation = 0  # the simulator's frame never changes

    def __init__(self, node: ScenarioNode) -> None:
        self._node = node
        self._input = Input(node, ARRAY_TYPE, state_message.TOPIC, 50)
        self.reference: Array | None = None
        steered = [steering_messages.REFERENCE] * bool(node.scenario.leaders)
        self._references = [Input(node, ARRAY_TYPE, topic, 50) for topic in steered]
        self._waiting: deque[bytes] = deque(maxlen=50)
        self._positions_input = Input(node, ARRAY_TYPE, positions_message.TOPIC, 50)
        self._coming: deque[tuple[float, Array]] = deque(maxlen=100)  # positions, with their times
        self._positions: Array | None = None

    @property
    def unconnected(self) -> int:
        lacks_positions = (
            self._node.scenario.needs_positions and not self._positions_input.connected
        )
        return (not self._input.connected) + lacks_positions

    def samples(self, now: float) -> Iterator[Sample]:
        states = self._input.drain()
        for source in self._references:  # one comes just before each state
            self._waiting.extend(source.drain())
        self._take_positions()
        for later, data in enumerate(states, 1 - len(states)):
            try:
                while len(self._waiting) > -later:
                    self.reference = steering_messages.read(self._waiting.popleft())
                state = state_message.read(self._node.scenario, data)
            except ValueError as cause:
                self._node.warn("state", f"Dropped a message on {self._input.topic}: {cause}.")
                continue
            while self._coming and self._coming[0][0] <= state.time:
                self._positions = self._coming.popleft()[1]
            yield state, True, Whereabouts(self._positions)

    def _take_positions(self) -> None:
        source = self._positions_input
        for data in source.drain():
            try:
                self._coming.append(positions_message.read(len(self._node.scenario.robots), data))
            except ValueError as cause:
                self._node.warn("positions", f"Dropped a message on {source.topic}: {cause}.")


class RobotSource:
    """The robots' own topics."""

    def __init__(self, node: ScenarioNode, feeds: Feeds) -> None:
        self._node = node
        scenario = node.scenario
        names = scenario.robots
        self._feeds = feeds
        self._attitudes = Latest(node, map(feeds.attitude, names), quaternions.IDENTITY)
        self._commands = Latest(node, map(feeds.command, names), np.zeros(3))
        self.reference: Array | None = None
        references = [feeds.reference(names[leader]) for leader in scenario.leaders]
        self._references = Latest(node, references, quaternions.IDENTITY)
        self._links = Digraph(len(names))
        self._relatives = self._watch(self._links)
        self._observer = FleetObserver(
            len(names), scenario.sensing, scenario.timeout, scenario.tolerance
        )
        self._positions: Latest | None = None
        if scenario.needs_positions:
            self._positions = self._watch_positions(scenario.control.watched_pairs)
        self._first = self._last = math.inf
        self._stall_ended = -math.inf
        self._time: float | None = None
        self._leaders: dict[int, Array] = {}  # from the frame of the states to each one's own

    @property
    def unconnected(self) -> int:
        return self._attitudes.unconnected + self._relatives.unconnected

    @property
    def frame_generation(self) -> int:
        return self._observer.frame_generation

    def samples(self, now: float) -> Iterator[Sample]:
        scenario = self._node.scenario
        if not scenario.sensing.has_common_frame and scenario.graph.union is not self._links:
            self._relatives.close()
            self._links = scenario.graph.union
            self._relatives = self._watch(self._links)
        if now > self._last + scenario.timeout:  # this node stalled, and would miss a silence
            self._stall_ended = now
        is_catching_up = self._has_old_sightings(now)
        if is_catching_up:
            self._observer.forget_frames()
        attitudes = self._attitudes.read(now)
        references = self._references.read(now)
        states, alive, commands, comparable = self._observer.observe(
            attitudes,
            self._commands.read(now),
            self._relatives.read(now),
            np.array([self._links.senders, self._links.receivers]),
            now,
            leader_in_force(scenario.leaders, references, attitudes.fresh),
        )
        comparable = comparable and not is_catching_up
        self._leaders = {
            leader: quaternions.multiply(
                attitudes.values[leader], quaternions.inverse(states[leader])
            )
            for leader in scenario.leaders
            if alive[leader] and self._observer.is_placed(leader) and not is_catching_up
        }
        self.reference = reference_in_force(scenario.leaders, references, attitudes, states)
        if self._time is not None:
            self._time += max(now - self._last, 0.0)
        elif alive.any():
            self._first = min(self._first, now)
            if (alive.all() and comparable) or now > self._first + PATIENCE:
                self._time = 0.0
        self._last = now
        if self._time is not None:
            state = State(self._time, now, states, alive, commands)
            yield state, comparable, self._whereabouts(state)

    def in_leaders_frames(self, attitude: Array) -> dict[int, Array]:
        """An attitude in the frame of the states, as each leader whose frame is known has it."""
        return {k: quaternions.multiply(turn, attitude) for k, turn in self._leaders.items()}

    def passed_on(self, references: dict[int, Array]) -> dict[int, Array]:
        """Leaders' references, each in its own frame, and the same for leaders that have joined.

        A leader that is lost is left out, since it may return in another frame.
        """
        kept = {leader: own for leader, own in references.items() if leader in self._leaders}
        if not kept:
            return {}
        first = next(iter(kept))
        common = quaternions.multiply(quaternions.inverse(self._leaders[first]), kept[first])
        return self.in_leaders_frames(common) | kept

    def _has_old_sightings(self, now: float) -> bool:
        """Whether sightings that queued during a stall may still look fresh."""
        scenario = self._node.scenario
        is_soon_after = 0 <= now - self._stall_ended < SIGHTING_LIFE * scenario.timeout
        return is_soon_after and not scenario.sensing.has_common_frame

    def _whereabouts(self, state: State) -> Whereabouts:
        scenario = self._node.scenario
        if not scenario.needs_positions:
            return Whereabouts()
        pairs = scenario.control.watched_pairs
        positions = self._positions = self._positions or self._watch_positions(pairs)
        readings = positions.read(state.clock)
        if scenario.sensing.has_common_frame:
            return whereabouts.in_shared_frame(readings)
        ends = np.array([pairs.senders, pairs.receivers])
        return whereabouts.by_sight(scenario, state.states, state.alive, readings, ends)

    def _watch_positions(self, pairs: Digraph) -> Latest:
        scenario = self._node.scenario
        names = scenario.robots
        if scenario.sensing.has_common_frame:
            return Latest(self._node, map(self._feeds.position, names), np.zeros(3))
        ends = zip(pairs.senders, pairs.receivers, strict=True)
        feeds = [self._feeds.sighting(names[k], names[j]) for j, k in ends]
        return Latest(self._node, feeds, np.zeros(3))

    def _watch(self, links: Digraph) -> Latest:
        names = self._node.scenario.robots
        pairs = zip(links.senders, links.receivers, strict=True)
        feeds = [self._feeds.relative(names[k], names[j]) for j, k in pairs]
        return Latest(self._node, feeds, quaternions.IDENTITY)
