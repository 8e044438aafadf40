"""What is dangerous or cannot work in a scenario's `interface`."""

from collections.abc import Iterator

from consensus_ros.common.text import describe
from consensus_ros.scenario.model import Scenario
from consensus_ros.spaces import Heading

_LEAST_RATE = 5  # Hz; a Crazyflie levels itself after 0.5 s without a command


def platform_hazards(scenario: Scenario) -> Iterator[str]:
    if scenario.has_simulated_bodies:
        return
    interfaces = {robot: scenario.interface.of(robot) for robot in scenario.robots}
    thrusts = {
        robot: own.thrust
        for robot, own in interfaces.items()
        if own.command_adapter.needs == "thrust"
    }
    falling = [robot for robot, thrust in thrusts.items() if thrust]
    # Over PX4's own bridge, the agent can tell a free flyer from a multicopter by itself.
    floating = [
        robot
        for robot in thrusts.keys() - falling
        if interfaces[robot].autopilot != "px4" or not isinstance(scenario.space, Heading)
    ]
    if floating:
        yield (
            f"Body rates go to {describe(sorted(floating))} with thrust: 0, which suits only a "
            "free flyer. A multicopter will fall. ATMOS can only yaw, so start from the shipped "
            "scenario px4_free_flyers, which has space: heading."
        )
    if falling:
        yield (
            f"Body rates go to {describe(falling)}, with a constant thrust. A multicopter will "
            "fall, since nothing holds its height or keeps it upright. Set space: heading, and "
            "leave out command and thrust."
        )
    streamed = [
        robot for robot, own in interfaces.items() if own.autopilot not in ("", "ardupilot")
    ]
    if streamed and scenario.rate < _LEAST_RATE:
        yield (
            f"At {scenario.rate:g} Hz, one late command brings the failsafe of "
            f"{describe(streamed)}. Set rate to {_LEAST_RATE} or more."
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
