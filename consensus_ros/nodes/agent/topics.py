"""One robot's topics and parameters."""

import math
from typing import Any

from rclpy.parameter import Parameter

from consensus_ros.interfaces.adapters import Reader
from consensus_ros.interfaces.feeds import Feed, Feeds
from consensus_ros.nodes.agent.radio import Radio
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.command_output import CommandOutput, leave
from consensus_ros.nodes.diagnostics import AGENT
from consensus_ros.nodes.internals import Input
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.nodes.stop_topics import STOP, STOP_PARAMETER
from consensus_ros.scenario.reading import parameters
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster


class AgentTopics(ScenarioNode):
    """An agent's node without its control loop, which an `AgentGroup` runs."""

    def __init__(self, depth: int, **options: Any) -> None:
        super().__init__(
            AGENT, parameters.AGENT_KEYS, {"graph", "goal", "network", "formation"}, **options
        )
        scenario = self.scenario
        self._depth = depth
        self.fleet, _, own = self.get_namespace().rpartition("/")
        robot = self.option(
            "robot", own, "This robot's name. By default, the end of its namespace."
        )
        self.option(
            "paused", False, "While it is true, the robot is commanded zero.", settable=True
        )
        stop_topic = self.resolve_topic_name(f"{self.fleet}/{STOP}")
        self._declare(STOP_PARAMETER, stop_topic, "Where true stops the whole fleet.", False)
        self._is_resumed = False
        self.add_post_set_parameters_callback(self._note_resume)
        self.check_spelling()
        roster = Roster(Field(scenario.robots, parameters.SOURCE))
        self.index = roster.find(Field(robot, parameters.SOURCE, "robot (or the node's namespace)"))
        self.robot = scenario.robots[self.index]

        self.feeds = Feeds(scenario.interface, self.fleet, SERIALIZER, self.robot)
        attitude = self.feeds.attitude(self.robot)
        self.attitude = self.subscriber.open(attitude, depth)
        self.read_attitude = attitude.read
        self.commander = CommandOutput(self, self.feeds, self.robot, scenario.timeout, self.warn)
        self.command = self.commander.output
        self.reference = None
        if self.index in scenario.leaders:
            self.reference = self._open(self.feeds.reference(self.robot))
        self.radio = Radio(self, self.fleet, depth)
        self.relatives: dict[int, Input] = {}
        self.relative_readers: dict[int, Reader] = {}
        """By the sender's index."""
        self.position: tuple[Input, Reader] | None = None
        self.sightings: dict[int, tuple[Input, Reader]] = {}
        """The others' positions, by their indices."""
        self.ticks = 0
        self.ticked_at = math.nan

    @property
    def paused(self) -> bool:
        return bool(self.options["paused"])

    def take_resume(self) -> bool:
        """Whether `paused` has been set to false since the last call, even if it was false."""
        if not self._is_resumed:
            return False
        self._is_resumed = False
        return True

    def _note_resume(self, changes: list[Parameter]) -> None:
        if any(change.name == "paused" for change in changes) and not self.paused:
            self._is_resumed = True

    def seconds(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def connect(self, senders: set[int]) -> None:
        """Subscribe to these in-neighbours and to no others.

        Discovery is too slow for a link that lives half a second, so this is every robot that the
        schedule can ever link to us, whether or not the link is on.
        """
        self.radio.connect(senders)
        if not self.scenario.control.measures_neighbours:
            return
        for sender in self.relatives.keys() - senders:
            self.relatives.pop(sender).close()
        for sender in sorted(senders - self.relatives.keys()):
            name = self.scenario.robots[sender]
            shared = self.scenario.sensing.has_common_frame
            feed = self.feeds.attitude(name) if shared else self.feeds.relative(self.robot, name)
            self.relatives[sender] = self.subscriber.open(feed, self._depth)
            self.relative_readers[sender] = feed.read

    def watch(self, others: set[int]) -> None:
        """Read the positions of these robots, and of no others. In a shared frame, also our own."""
        names = self.scenario.robots
        is_shared = self.scenario.sensing.has_common_frame
        if self.scenario.needs_positions and is_shared and not self.position:
            self.position = self._open(self.feeds.position(self.robot))
        for other in self.sightings.keys() - others:
            self.sightings.pop(other)[0].close()
        for other in sorted(others - self.sightings.keys()):
            name = names[other]
            feed = self.feeds.position(name) if is_shared else self.feeds.sighting(self.robot, name)
            self.sightings[other] = self._open(feed)

    def _open(self, feed: Feed) -> tuple[Input, Reader]:
        return self.subscriber.open(feed, self._depth), feed.read

    def neighbourhood(self) -> list[str]:
        """This robot, and its in-neighbours."""
        union = self.scenario.graph.union
        senders = union.senders[union.receivers == self.index]
        return [self.robot, *(self.scenario.robots[sender] for sender in senders)]

    def stop(self, patience: float = 0.2) -> None:
        """Leave the robot safe: command zero, have an autopilot hold, or land a Crazyflie.

        That takes up to 3 s. Reliable subscribers then get `patience` seconds to take the command.
        """
        leave([self.commander], self.seconds(), patience)
