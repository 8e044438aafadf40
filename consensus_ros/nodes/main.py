"""The executables. Each takes charge of Ctrl-C first, and only then imports what is slow."""

import sys
from collections.abc import Callable

from consensus_ros.common.interrupts import Interrupts


def agent() -> int:
    return _guarded(_agent)


def simulator() -> int:
    return _guarded(_simulator)


def monitor() -> int:
    return _guarded(_monitor)


def _guarded(run: Callable[[Interrupts], int]) -> int:
    interrupts = Interrupts(commands_robots=True)
    from consensus_ros.common.requirements import require_ros
    from consensus_ros.scenario import ScenarioError, plugins

    try:
        require_ros()
        from consensus_ros.nodes.spinning import ros

        plugins.load_from_environment()
        with ros(sys.argv), plugins.blaming_plugins():
            return run(interrupts)
    except ScenarioError as error:
        print(error, file=sys.stderr)
        return 2


def _agent(interrupts: Interrupts) -> int:
    """One agent; or, given the names of robots as arguments, an agent for each of them."""
    from rclpy.utilities import remove_ros_args

    from consensus_ros.nodes.agent.group import AgentGroup
    from consensus_ros.nodes.agent.node import AgentNode, hosted_agents
    from consensus_ros.nodes.command_output import leave
    from consensus_ros.nodes.spinning import TickLoop, spin, stagger
    from consensus_ros.simulation.link_emulator import LinkEmulator

    robots = remove_ros_args(sys.argv)[1:]
    nodes = hosted_agents(robots) if robots else [AgentNode(hosted=True)]
    scenario = nodes[0].scenario
    lag = stagger(nodes[0].index, len(scenario.robots))
    try:
        spin(
            TickLoop(AgentGroup(nodes, LinkEmulator), nodes, scenario.rate, lag), lambda: interrupts
        )
    finally:
        leave([node.commander for node in nodes], nodes[0].seconds(), patience=0.2)
    return 0


def _simulator(interrupts: Interrupts) -> int:
    from consensus_ros.nodes.simulator.node import SimulatorNode
    from consensus_ros.nodes.spinning import TickLoop, spin

    node = SimulatorNode()
    spin(TickLoop(node, [node], node.scenario.rate * node.scenario.clock.speed), lambda: interrupts)
    return 0


def _monitor(interrupts: Interrupts) -> int:
    from consensus_ros.nodes.monitor.node import MonitorNode
    from consensus_ros.nodes.spinning import MONITOR_LAG, TickLoop, spin

    node = MonitorNode()
    spin(
        TickLoop(node, [node], node.scenario.rate, MONITOR_LAG),
        lambda: interrupts or node.finished,
    )
    result = node.result()
    for text in result.warnings:
        node.get_logger().warning(text)
    for line in str(result).splitlines():
        node.get_logger().info(line)
    return 0 if result.reached or interrupts else 1


if __name__ == "__main__":
    sys.exit({"agent": agent, "simulator": simulator, "monitor": monitor}[sys.argv.pop(1)]())
