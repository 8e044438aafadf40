"""The agent: one robot's node, with its topics and its parameters."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.parameter import Parameter

from consensus_ros import wire
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.crew import Crew
from consensus_ros.nodes.internals import Input, Output
from consensus_ros.scenario import parameters
from consensus_ros.scenario.fields import Field
from consensus_ros.scenario.roster import Roster, read_ros_path

NAME = "consensus_agent"


class AgentNode(ScenarioNode):
    """Runs one robot. Add it to any executor, and call `stop` before you destroy it.

    With `hosted`, it has no timers, and its owner ticks a `Crew` that it is a member of. `depth`
    is how many messages of an input it can check in one tick; it uses the newest good one.
    """

    def __init__(self, *, hosted: bool = False, depth: int = 4, **options: Any) -> None:
        super().__init__(NAME, parameters.AGENT_KEYS, {"graph", "goal", "network"}, **options)
        scenario, interface = self.scenario, self.scenario.interface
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

        self.attitude = Input(
            self, wire.ATTITUDE_TYPES[interface.attitude], interface.attitude_topic, depth
        )
        self.command = Output(
            self, wire.COMMAND_TYPES[interface.stamped_command], interface.command_topic
        )
        self.write_command = wire.CommandWriter(
            interface.stamped_command, f"{self.robot}/base_link"
        )
        self.estimator = Output(self, wire.ARRAY_TYPE, "estimator") if scenario.law.talks else None
        self.sightings: dict[int, Input] = {}
        self.reports: dict[int, Input] = {}
        """By the sender's index."""
        self.ticks = 0

        if not hosted:
            crew = Crew([self])
            self.create_timer(1 / scenario.rate, lambda: crew.tick(self.seconds()))
            self.create_timer(1.0, crew.attend, clock=Clock(clock_type=ClockType.STEADY_TIME))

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
        for inputs in (self.sightings, self.reports):
            for sender in inputs.keys() - senders:
                self.destroy_subscription(inputs.pop(sender).subscription)
        interface = self.scenario.interface
        for sender in sorted(senders - self.sightings.keys()):
            name = self.scenario.robots[sender]
            if self.scenario.sensing == "relative":
                source = wire.ATTITUDE_TYPES["quaternion"], f"relative/{name}"
            else:
                source = self.attitude.type_name, f"{self._fleet}/{name}/{interface.attitude_topic}"
            self.sightings[sender] = Input(self, *source, 1 if self.estimator else self._depth)
            if self.estimator:
                self.reports[sender] = Input(
                    self, wire.ARRAY_TYPE, f"{self._fleet}/{name}/estimator", self._depth
                )

    def stop(self, patience: float = 0.2) -> None:
        """Command zero, and wait up to `patience` seconds for reliable subscribers to have it."""
        self.command.send(self.write_command(wire.stamp(self.seconds()), wire.STILL))
        self.command.publisher.wait_for_all_acked(Duration(seconds=patience))


def hosted_agents(robots: list[str]) -> list[AgentNode]:
    """Agents for one process, each in its robot's namespace under the process's own.

    They do without /rosout and the type description service, which would slow discovery.
    """
    names = [read_ros_path(Field(robot, "arguments", "a robot")) for robot in robots]
    lean = {
        "enable_rosout": False,
        "parameter_overrides": [Parameter("start_type_description_service", value=False)],
    }
    scout = Node("_consensus_host", start_parameter_services=False, **lean)
    fleet = scout.get_namespace().rstrip("/")
    agents = [
        AgentNode(
            hosted=True, depth=1, cli_args=["--ros-args", "-r", f"__ns:={fleet}/{name}"], **lean
        )
        for name in names
    ]
    scout.destroy_node()
    return agents
