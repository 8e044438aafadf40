"""Who hears whom, and when. `connectivity` loads SciPy, so it is imported by name."""

from consensus_ros.graphs.digraph import Digraph
from consensus_ros.graphs.ranges import Range
from consensus_ros.graphs.schedules import Cycle, Fixed, Function, RandomSwitching, Schedule, Trace
from consensus_ros.graphs.shapes import complete, path, proximity, ring, star

__all__ = [
    "Cycle",
    "Digraph",
    "Fixed",
    "Function",
    "RandomSwitching",
    "Range",
    "Schedule",
    "Trace",
    "complete",
    "path",
    "proximity",
    "ring",
    "star",
]
