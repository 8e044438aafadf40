"""One robot's agent, on its own computer and in the user's own ROS domain."""

from consensus_ros.starting import launching
from consensus_ros.starting.plan import plan
from launch import Action, LaunchDescription


def robot(arguments: launching.Arguments) -> list[Action]:
    return launching.start(plan(launching.scenario_of(arguments), only=[arguments["robot"]]))


def generate_launch_description() -> LaunchDescription:
    return launching.description(
        robot,
        scenario=(None, "A scenario file, or the name of a shipped one."),
        robot=(None, "The robot's name or index, or the word simulator or monitor."),
        namespace=("", "The fleet's namespace, in place of the scenario's."),
    )
