"""The control laws. Each is written once, for a batch of agents on any manifold."""

from consensus_ros.laws.base import Conditions, Law, TwoRateLaw
from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.estimator import Estimator
from consensus_ros.laws.gradient import Gradient
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.protocols import (
    Elects,
    FollowsLeaders,
    KeepsFlows,
    Proportional,
    Screened,
    Sees,
    SharesNumbers,
    Talks,
    Tracking,
)
from consensus_ros.laws.resilient import Resilient
from consensus_ros.laws.vicsek import Vicsek
from consensus_ros.laws.view import Goal, View

LAWS: dict[str, type[Law]] = {law.kind: law for law in (Resilient, Estimator, Gradient, Vicsek)}
"""The laws that a scenario can name. The first is the default."""

__all__ = [
    "LAWS",
    "Conditions",
    "EdgeSum",
    "Elects",
    "Estimator",
    "FollowsLeaders",
    "Goal",
    "Gradient",
    "KeepsFlows",
    "Law",
    "Memory",
    "Proportional",
    "Resilient",
    "Screened",
    "Sees",
    "SharesNumbers",
    "Talks",
    "Tracking",
    "TwoRateLaw",
    "Vicsek",
    "View",
]
