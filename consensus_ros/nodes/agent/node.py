"""The agent as an ordinary node, alone or hosted with others."""

from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from consensus_ros.compatibility import members
from consensus_ros.nodes.agent.batch import EmulatorFactory
from consensus_ros.nodes.agent.group import AgentGroup
from consensus_ros.nodes.agent.topics import AgentTopics
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import read_ros_path


class AgentNode(AgentTopics):
    """Runs one robot. Add it to any executor, and call `stop` before you destroy it.

    With `hosted`, it has no timers, and its owner ticks an `AgentGroup` that holds it. `depth`
    is how many messages of an input it can check in one tick; it uses the newest good one.
    `link_emulator` makes what applies the `network` parameter.
    """

    def __init__(
        self,
        *,
        hosted: bool = False,
        depth: int = 4,
        link_emulator: EmulatorFactory = members.link_emulator,
        **options: Any,
    ) -> None:
        super().__init__(depth, **options)
        if not hosted:
            group = AgentGroup([self], link_emulator)
            self.create_timer(1 / self.scenario.rate, lambda: group.tick(self.seconds()))
            self.create_timer(1.0, group.housekeep, clock=Clock(clock_type=ClockType.STEADY_TIME))


def hosted_agents(robots: list[str]) -> list[AgentNode]:
    """Agents for one process, each in its robot's namespace under the process's own.

    They do without /rosout and the type description service, which would slow discovery.
    """
    names = [read_ros_path(Field(robot, "arguments", "a robot")) for robot in robots]
    lean: dict[str, Any] = {
        "enable_rosout": False,
        "parameter_overrides": [Parameter("start_type_description_service", value=False)],
    }
    host = Node("_consensus_host", start_parameter_services=False, **lean)
    fleet = host.get_namespace().rstrip("/")
    agents = [
        AgentNode(
            hosted=True, depth=1, cli_args=["--ros-args", "-r", f"__ns:={fleet}/{name}"], **lean
        )
        for name in names
    ]
    host.destroy_node()
    return agents
