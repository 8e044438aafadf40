"""The simulator: it stands in for the robots' hardware."""

import math
import re
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from std_msgs.msg import String

from consensus_ros.common.text import describe
from consensus_ros.evaluation import positions_message, state_message
from consensus_ros.interfaces import cdr
from consensus_ros.interfaces.adapters import Writer
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.interfaces.standard import TwistCommand
from consensus_ros.interfaces.table import RELATIVES
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.diagnostics import FLEET_STOP, SIMULATOR, THE_MONITOR, Statuses
from consensus_ros.nodes.internals import Output
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.nodes.simulator.references import References
from consensus_ros.scenario import ScenarioError
from consensus_ros.scenario.reading import parameters
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.simulation.sensors import Sensors, require_simulated_interface
from consensus_ros.simulation.world import World

NAME = SIMULATOR
KICK_TOPIC = "consensus/kick"
_FIRST_EXCHANGE = 6  # ticks in which all agents wake, and both ends of a link come to use it


class SimulatorNode(ScenarioNode):
    """Integrates the commands, and publishes what the robots' sensors would measure."""

    def __init__(self, **options: Any) -> None:
        super().__init__(NAME, parameters.SIMULATOR_KEYS, {"graph"}, **options)
        scenario = self.scenario
        names = scenario.robots
        self._relative = not scenario.sensing.has_common_frame
        self._patience = self.option(
            "wait_for_agents",
            0.0,
            "Seconds to hold the start, until every agent and the monitor are connected.",
        )
        relative_rate = self.option(
            "relative_rate", scenario.rate, "How often each relative attitude is published, in Hz."
        )
        self.check_spelling()
        self._stride = max(int(scenario.rate / max(relative_rate, 1 / scenario.timeout) + 1e-6), 1)
        self._world = World(scenario)
        for text in self._world.warnings:
            self.get_logger().warning(text)
        self._sensors = Sensors(scenario, self._world)
        self._commands = np.zeros((len(names), 3))
        self._velocities = np.zeros((len(names), 3))
        self._commanded = np.full(len(names), -math.inf)
        require_simulated_interface(scenario)
        self._feeds = Feeds(scenario.interface, self.get_namespace().rstrip("/"), SERIALIZER)
        self._command_feeds = [self._feeds.command(name) for name in names]
        self._inputs = [self.subscriber.open(feed, depth=1) for feed in self._command_feeds]
        self._references = References(self, self._feeds, self._world) if scenario.leaders else None
        self._attitudes = [self._attitude_output(name) for name in names]
        self._relatives: dict[tuple[int, int], tuple[Output, Writer]] = {}
        self._state = Output(self, ARRAY_TYPE, state_message.TOPIC)
        self._positions = None
        if scenario.positions is not None:
            self._positions = Output(self, ARRAY_TYPE, positions_message.TOPIC)
        self._clock_output = (
            Output(self, "rosgraph_msgs/msg/Clock", "/clock") if scenario.clock.simulated else None
        )
        self._ticks = 0
        self._statuses = Statuses(self) if self._patience > 0 else None
        self._held_ticks = 0
        self._unready = {*names, THE_MONITOR}
        self._first_status = self._began = self._last = math.nan
        self._next_look = 0.0
        union = scenario.measured_pairs
        pairs = zip(union.senders.tolist(), union.receivers.tolist(), strict=True)
        self._planned = set(pairs) if self._relative else set()
        self._serve(self._planned)
        self._roster = Roster(Field(names, parameters.SOURCE))
        self._kicked: deque[int] = deque()
        self.create_subscription(String, KICK_TOPIC, self._kick, len(names) + 10)

    def tick(self, now: float) -> None:
        """With a clock of its own, each tick is one period, however long it took to come."""
        self._ticks += 1
        if self._clock_output:
            now = self._ticks / self.scenario.rate
        self._take_commands(now)
        if self._statuses:
            self._held_ticks = _FIRST_EXCHANGE * self._graph_changes_soon(now)
        elif self._held_ticks:
            self._held_ticks -= 1
        else:
            self._advance(now)
        if self._clock_output:  # last, so that the agents wake to new attitudes
            self._clock_output.send(cdr.stamp(now))

    def _graph_changes_soon(self, now: float) -> bool:
        """A link that went off after only one end had used it would move the swarm's mean."""
        graph = self.scenario.graph
        return graph.phase(now) != graph.phase(now + (_FIRST_EXCHANGE + 1) / self.scenario.rate)

    def _attitude_output(self, robot: str) -> tuple[Output, Writer]:
        feed = self._feeds.attitude(robot)
        frame = self.scenario.sensing.reference_frame(robot)
        return Output(self, feed.type_name, feed.topic), self._feeds.attitude_writer(robot, frame)

    def _advance(self, now: float) -> None:
        if math.isnan(self._began):
            self._began = self._last = now
        self._began += min(now - self._last, 0.0)  # the run's time never goes back
        dt = max(now - self._last, 0.0)
        self._last = now
        stale = self._commanded < now - self.scenario.timeout
        self._commands[stale] = self._velocities[stale] = 0
        self._world.advance(self._commands, min(dt, self.scenario.timeout), self._velocities)
        self._world.play_events(now - self._began)
        while self._kicked:
            self._world.kick(self._kicked.popleft())
        self._publish(now)

    def _kick(self, message: String) -> None:
        try:
            self._kicked.append(self._roster.find(Field(message.data, KICK_TOPIC, "a message")))
        except ScenarioError as error:
            self.warn("kick", str(error))

    def housekeep(self) -> None:
        if self._statuses:
            self._wait_for_agents(self._statuses)
        if self._relative and time.monotonic() >= self._next_look:
            began = time.monotonic()
            self._serve(self._wanted())
            # A look at a large ROS graph is slow, so it gets at most 1 % of the time.
            self._next_look = time.monotonic() + max(0.25, 100 * (time.monotonic() - began))

    def _wait_for_agents(self, statuses: Statuses) -> None:
        """A link that came up one way first would move the mean that the swarm meets at, and a
        monitor that came late would miss the start."""
        for robot, values in statuses.drain():
            if math.isnan(self._first_status) and robot != THE_MONITOR:
                self._first_status = time.monotonic()
            heard = robot == THE_MONITOR or self._commanded[self._roster.indices[robot]] > -math.inf
            is_starting = values.get(FLEET_STOP) == "unknown"
            if heard and values.get("unconnected inputs") == "0" and not is_starting:
                self._unready.discard(robot)
        if self._unready and not time.monotonic() > self._first_status + self._patience:
            return
        if self._unready:
            missing = describe(sorted(self._unready))
            self.warn("start", f"Starting, though these are not connected: {missing}.")
        self.destroy_subscription(statuses.input.subscription)
        self._statuses = None

    def _take_commands(self, now: float) -> None:
        for robot, source in enumerate(self._inputs):
            for data in source.drain():
                try:
                    self._commands[robot] = self._command_feeds[robot].read(data)[1:]
                    if self._positions:
                        self._velocities[robot] = self._read_velocity(robot, data)
                    self._commanded[robot] = now
                except cdr.BadMessage as cause:
                    self.warn(source.topic, f"Dropped a message on {source.topic}: {cause}.")

    def _read_velocity(self, robot: int, data: bytes) -> Sequence[float]:
        adapter = self.scenario.interface.of(self.scenario.robots[robot]).command_adapter
        return adapter.read_linear(data)[1:] if isinstance(adapter, TwistCommand) else (0, 0, 0)

    def _publish(self, now: float) -> None:
        world, sensors = self._world, self._sensors
        sensors.scenario = self.scenario
        elapsed = now - self._began
        turn = slice(self._ticks % self._stride, None, self._stride)
        relatives = sensors.relatives(now, elapsed, *self._ends[:, turn])
        attitudes = sensors.attitudes(now)
        if self._positions:
            relatives = relatives.joined(sensors.sightings(now, elapsed, *self._ends[:, turn]))
            attitudes = attitudes.joined(sensors.own_positions(now))
        for j, k, (stamp, *values) in zip(*(part.tolist() for part in relatives), strict=True):
            if (j, k) in self._relatives:
                output, write = self._relatives[j, k]
                output.send(write(stamp, values))
        for robot, _, (stamp, *values) in zip(*(part.tolist() for part in attitudes), strict=True):
            output, write = self._attitudes[robot]
            output.send(write(stamp, values))
        if self._positions and world.positions is not None:
            self._positions.send(positions_message.write(elapsed, world.positions))
        if self._references:
            self._references.publish(now, elapsed)
        state = state_message.State(elapsed, now, world.states, world.alive, self._commands)
        self._state.send(state_message.write(state))

    def _wanted(self) -> set[tuple[int, int]]:
        """The relative attitudes that have subscribers, so a change of graph needs no message."""
        index = {name: k for k, name in enumerate(self.scenario.robots)}
        pattern = re.compile(re.escape(self.get_namespace().rstrip("/")) + r"/(\w+)/relative/(\w+)")
        wanted = set()
        for topic, _ in self.get_topic_names_and_types():
            match = pattern.fullmatch(topic)
            if match and match[1] in index and match[2] in index:
                link = index[match[2]], index[match[1]]
                served = self._relatives.get(link)
                if not served or served[0].publisher.get_subscription_count():
                    wanted.add(link)
        self._planned -= wanted  # the scenario's links are served until their agents first come
        return wanted | self._planned

    def _serve(self, links: set[tuple[int, int]]) -> None:
        names = self.scenario.robots
        for link in self._relatives.keys() - links:
            self.destroy_publisher(self._relatives.pop(link)[0].publisher)
        for j, k in sorted(links - self._relatives.keys()):
            adapter = RELATIVES[self.scenario.interface.of(names[k]).relative]
            self._relatives[j, k] = (
                Output(self, adapter.type_name, f"{names[k]}/relative/{names[j]}"),
                adapter.writer(SERIALIZER, f"{names[k]}/base_link", ""),
            )
        self._ends = np.array(list(self._relatives), dtype=np.intp).reshape(-1, 2).T
