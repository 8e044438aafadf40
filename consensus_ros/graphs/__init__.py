"""Who hears whom, and when."""

from consensus_ros.graphs.digraph import Digraph
from consensus_ros.graphs.schedules import Cycle, Fixed, RandomSwitching, Schedule
from consensus_ros.graphs.shapes import complete, path, ring, star

__all__ = [
    "Cycle",
    "Digraph",
    "Fixed",
    "RandomSwitching",
    "Schedule",
    "complete",
    "path",
    "ring",
    "star",
]
