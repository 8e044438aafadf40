"""The agent: one robot's node."""

from consensus_ros.nodes.agent.node import AgentNode, hosted_agents

__all__ = ["AgentNode", "hosted_agents"]
