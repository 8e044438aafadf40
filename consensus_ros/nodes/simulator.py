"""The simulator: it stands in for the robots' hardware."""

import math
import re
import time
from collections import deque
from typing import Any

import numpy as np
from std_msgs.msg import String

from consensus_ros import wire
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.statuses import THE_MONITOR, Statuses
from consensus_ros.scenario import ScenarioError, parameters
from consensus_ros.scenario.fields import Field
from consensus_ros.scenario.roster import Roster, describe
from consensus_ros.simulation import state_message
from consensus_ros.simulation.world import World

NAME = "consensus_simulator"
KICK_TOPIC = "consensus/kick"


class SimulatorNode(ScenarioNode):
    """Integrates the commands, and publishes what the robots' sensors would measure."""

    def __init__(self, **options: Any) -> None:
        super().__init__(NAME, parameters.SIMULATOR_KEYS, **options)
        scenario, interface = self.scenario, self.scenario.interface
        names, self._relative = scenario.robots, scenario.sensing == "relative"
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
        self._commands = np.zeros((len(names), 3))
        self._commanded = np.full(len(names), -math.inf)
        command_type = wire.COMMAND_TYPES[interface.stamped_command]
        self._inputs = [
            Input(self, command_type, f"{n}/{interface.command_topic}", depth=1) for n in names
        ]
        self._attitudes = [
            (
                Output(
                    self, wire.ATTITUDE_TYPES[interface.attitude], f"{n}/{interface.attitude_topic}"
                ),
                wire.AttitudeWriter(
                    interface.attitude, f"{n}/odom" if self._relative else "world", f"{n}/base_link"
                ),
            )
            for n in names
        ]
        self._sightings: dict[tuple[int, int], tuple[Output, wire.AttitudeWriter]] = {}
        self._state = Output(self, wire.ARRAY_TYPE, state_message.TOPIC)
        self._clock = (
            Output(self, "rosgraph_msgs/msg/Clock", "/clock") if scenario.clock.simulated else None
        )
        self._beats = 0
        self._statuses = Statuses(self) if self._patience > 0 else None
        self._unready = {*names, THE_MONITOR}
        self._first_word = self._began = self._last = math.nan
        self._next_look = 0.0
        union = scenario.graph.union
        pairs = zip(union.senders.tolist(), union.receivers.tolist(), strict=True)
        self._planned = set(pairs) if self._relative else set()
        self._serve(self._planned)
        self._roster = Roster(Field(names, parameters.SOURCE))
        self._kicked: deque[int] = deque()
        self.create_subscription(String, KICK_TOPIC, self._kick, len(names) + 10)

    def tick(self, now: float) -> None:
        """With a clock of its own, each tick is one period, however long it took to come."""
        self._beats += 1
        if self._clock:
            now = self._beats / self.scenario.rate
        self._take_commands(now)
        if not self._statuses:
            self._advance(now)
        if self._clock:  # last, so that the agents wake to new attitudes
            self._clock.send(wire.stamp(now))

    def _advance(self, now: float) -> None:
        if math.isnan(self._began):
            self._began = self._last = now
        self._began += min(now - self._last, 0.0)  # the run's time never goes back
        dt, self._last = max(now - self._last, 0.0), now
        self._commands[self._commanded < now - self.scenario.timeout] = 0
        self._world.advance(self._commands, min(dt, self.scenario.timeout))
        self._world.play_events(now - self._began)
        while self._kicked:
            self._world.kick(self._kicked.popleft())
        self._publish(now)

    def _kick(self, message: String) -> None:
        try:
            self._kicked.append(self._roster.find(Field(message.data, KICK_TOPIC, "a message")))
        except ScenarioError as error:
            self.warn("kick", str(error))

    def attend(self) -> None:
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
            if math.isnan(self._first_word) and robot != THE_MONITOR:
                self._first_word = time.monotonic()
            heard = robot == THE_MONITOR or self._commanded[self._roster.indices[robot]] > -math.inf
            if heard and values.get("unconnected inputs") == "0":
                self._unready.discard(robot)
        if self._unready and not time.monotonic() > self._first_word + self._patience:
            return
        if self._unready:
            missing = describe(sorted(self._unready))
            self.warn("start", f"Starting, though these are not connected: {missing}.")
        self.destroy_subscription(statuses.input.subscription)
        self._statuses = None

    def _take_commands(self, now: float) -> None:
        stamped = self.scenario.interface.stamped_command
        for robot, source in enumerate(self._inputs):
            for data in source.drain():
                try:
                    self._commands[robot] = wire.read_command(stamped, data)
                    self._commanded[robot] = now
                except wire.BadMessage as cause:
                    self.warn(source.topic, f"Dropped a message on {source.topic}: {cause}.")

    def _publish(self, now: float) -> None:
        world, stamp = self._world, wire.stamp(now)
        alive, attitudes = world.alive.tolist(), world.attitudes()
        turn = slice(self._beats % self._stride, None, self._stride)
        if links := list(self._sightings.items())[turn]:
            seen = world.sightings(attitudes, *self._ends[:, turn]).tolist()
            for ((j, k), (output, write)), q in zip(links, seen, strict=True):
                if alive[j] and alive[k]:
                    output.send(write(stamp, q))
        for (output, write), q, works in zip(
            self._attitudes, attitudes.tolist(), alive, strict=True
        ):
            if works:
                output.send(write(stamp, q))
        state = now - self._began, now, world.states, world.alive, self._commands
        self._state.send(state_message.write(state_message.State(*state)))

    def _wanted(self) -> set[tuple[int, int]]:
        """The relative attitudes that have subscribers, so a change of graph needs no word."""
        index = {name: k for k, name in enumerate(self.scenario.robots)}
        pattern = re.compile(re.escape(self.get_namespace().rstrip("/")) + r"/(\w+)/relative/(\w+)")
        wanted = set()
        for topic, _ in self.get_topic_names_and_types():
            if (match := pattern.fullmatch(topic)) and match[1] in index and match[2] in index:
                link = index[match[2]], index[match[1]]
                served = self._sightings.get(link)
                if not served or served[0].publisher.get_subscription_count():
                    wanted.add(link)
        self._planned -= wanted  # the scenario's links are served until their agents first come
        return wanted | self._planned

    def _serve(self, links: set[tuple[int, int]]) -> None:
        names = self.scenario.robots
        for link in self._sightings.keys() - links:
            self.destroy_publisher(self._sightings.pop(link)[0].publisher)
        for j, k in sorted(links - self._sightings.keys()):
            self._sightings[j, k] = (
                Output(self, wire.ATTITUDE_TYPES["quaternion"], f"{names[k]}/relative/{names[j]}"),
                wire.AttitudeWriter("quaternion", f"{names[k]}/base_link"),
            )
        self._ends = np.array(list(self._sightings), dtype=np.intp).reshape(-1, 2).T
