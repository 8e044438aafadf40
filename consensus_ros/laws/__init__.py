"""One step of each law, on batches of agents."""

from consensus_ros.laws.base import Fan, Goal, Law, Memory, View
from consensus_ros.laws.estimator import Estimator
from consensus_ros.laws.gradient import Gradient
from consensus_ros.laws.resilient import Resilient
from consensus_ros.laws.vicsek import Vicsek

LAWS: dict[str, type[Law]] = {law.kind: law for law in (Resilient, Estimator, Gradient, Vicsek)}
"""The laws that a scenario can name. The first is the default."""

__all__ = [
    "LAWS",
    "Estimator",
    "Fan",
    "Goal",
    "Gradient",
    "Law",
    "Memory",
    "Resilient",
    "Vicsek",
    "View",
]
