"""The simulator node."""

from consensus_ros.nodes.simulator.node import KICK_TOPIC, SimulatorNode

__all__ = ["KICK_TOPIC", "SimulatorNode"]
