"""What is dangerous or cannot work in a scenario's `interface`."""

from collections.abc import Iterator

from consensus_ros.common.text import describe
from consensus_ros.scenario.model import Scenario
from consensus_ros.spaces import Heading


def platform_hazards(scenario: Scenario) -> Iterator[str]:
    if scenario.has_simulated_bodies:
        return
    interfaces = {robot: scenario.interface.of(robot) for robot in scenario.robots}
    # A free flyer has no thrust, and only yaws.
    falling = [
        robot
        for robot, own in interfaces.items()
        if own.command_adapter.needs == "thrust"
        and (own.thrust or not isinstance(scenario.space, Heading))
    ]
    if falling:
        yield (
            f"Body rates go to {describe(falling)}, with a constant thrust. A multicopter will "
            "fall, since nothing holds its height or keeps it upright. Set space: heading, and "
            "leave out command and thrust."
        )
    misnamed = [
        robot
        for robot, own in interfaces.items()
        if own.autopilot == "ardupilot" and own.command_topic == "ap/cmd_vel"
    ]
    if misnamed:
        yield (
            f"The topics of {describe(misnamed)} are under each robot's name, where ArduPilot has "
            "none unless you remap them. Its own are /ap/…, or /ap/v<sysid>/… with DDS_USE_NS=1. "
            "The shipped scenario ardupilot shows the keys."
        )
