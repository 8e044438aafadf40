"""The monitor node, where it learns the state from, and what it shows."""

from consensus_ros.nodes.monitor.node import MonitorNode

__all__ = ["MonitorNode"]
