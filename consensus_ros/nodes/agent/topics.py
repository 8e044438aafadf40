"""One robot's topics and parameters."""

from typing import Any

from rclpy.duration import Duration

from consensus_ros.interfaces.adapters import ZERO_COMMAND
from consensus_ros.interfaces.table import RELATIVE_ATTITUDE
from consensus_ros.nodes.agent.radio import Radio
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.diagnostics import AGENT
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.scenario.reading import parameters
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster


class AgentTopics(ScenarioNode):
    """An agent's node without its control loop, which an `AgentGroup` runs."""

    def __init__(self, depth: int, **options: Any) -> None:
        super().__init__(AGENT, parameters.AGENT_KEYS, {"graph", "goal", "network"}, **options)
        scenario = self.scenario
        interface = scenario.interface
        self._depth = depth
        self._fleet, _, own = self.get_namespace().rpartition("/")
        robot = self.option(
            "robot", own, "This robot's name. By default, the end of its namespace."
        )
        self.option(
            "paused", False, "While it is true, the robot is commanded zero.", settable=True
        )
        self.check_spelling()
        roster = Roster(Field(scenario.robots, parameters.SOURCE))
        self.index = roster.find(Field(robot, parameters.SOURCE, "robot (or the node's namespace)"))
        self.robot = scenario.robots[self.index]

        attitude = interface.attitude_adapter
        self.attitude = Input(self, attitude.type_name, interface.attitude_topic, depth)
        self.read_attitude = attitude.reader(SERIALIZER)
        self._relative = attitude if scenario.sensing.has_common_frame else RELATIVE_ATTITUDE
        self.read_relative = self._relative.reader(SERIALIZER)
        self.command = Output(self, interface.command_adapter.type_name, interface.command_topic)
        self.write_command = interface.command_adapter.writer(SERIALIZER, f"{self.robot}/base_link")
        self.radio = Radio(self, self._fleet, depth)
        self.relatives: dict[int, Input] = {}
        """By the sender's index."""
        self.ticks = 0

    @property
    def paused(self) -> bool:
        return bool(self.options["paused"])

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
            depth = 1 if self.scenario.law.talks else self._depth
            topic = self._neighbour_topic(name)
            self.relatives[sender] = Input(self, self._relative.type_name, topic, depth)

    def attitude_topics(self) -> list[str]:
        """Its own, and its in-neighbours'."""
        scenario = self.scenario
        union = scenario.graph.union
        names = [scenario.robots[j] for j in union.senders[union.receivers == self.index]]
        topic = scenario.interface.attitude_topic
        return [topic, *(f"{self._fleet}/{name}/{topic}" for name in names)]

    def stop(self, patience: float = 0.2) -> None:
        """Command zero, and wait up to `patience` seconds for reliable subscribers to have it."""
        self.command.send(self.write_command(self.seconds(), ZERO_COMMAND))
        self.command.publisher.wait_for_all_acked(Duration(seconds=patience))

    def _neighbour_topic(self, neighbour: str) -> str:
        """Our own topics go by relative names, since our namespace need not be our name."""
        scenario = self.scenario
        attitude_topic = scenario.interface.attitude_topic
        topic = scenario.sensing.neighbour_topic(self.robot, neighbour, attitude_topic)
        owner, _, rest = topic.partition("/")
        return rest if owner == self.robot else f"{self._fleet}/{topic}"
