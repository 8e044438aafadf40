"""One step of each law, on batches of agents."""

from consensus_ros.compatibility.modules import released_attributes
from consensus_ros.laws.base import Goal, Law, View
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.estimator import Estimator
from consensus_ros.laws.gradient import Gradient
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.resilient import Resilient
from consensus_ros.laws.vicsek import Vicsek

LAWS: dict[str, type[Law]] = {law.kind: law for law in (Resilient, Estimator, Gradient, Vicsek)}
"""The laws that a scenario can name. The first is the default."""

__all__ = [
    "LAWS",
    "EdgeSum",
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

__getattr__ = released_attributes(__name__)
