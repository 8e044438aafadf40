"""The whole swarm of a scenario: the agents, the monitor, and the simulator if it has one."""

from consensus_ros.starting import launching
from consensus_ros.starting.plan import plan
from launch import Action, LaunchDescription


def swarm(arguments: launching.Arguments) -> list[Action]:
    scenario = launching.scenario_of(arguments)
    rviz = launching.flag(arguments, "rviz")
    scenario = scenario.open_ended() if rviz else scenario
    return launching.start(
        plan(scenario, count=launching.whole_number(arguments, "processes")),
        launching.whole_number(arguments, "domain"),
        [launching.rviz(scenario)] if rviz else [],
    )


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        swarm,
        scenario=("demo", "A scenario file, or the name of a shipped one."),
        namespace=("", "The fleet's namespace, in place of the scenario's."),
        processes=("", "How many processes the agents share. By default, it suits the swarm."),
        domain=("", "The ROS domain of a simulated swarm. By default, a free one."),
        rviz=("false", "Whether to open RViz, and to run until it is closed."),
    )
