"""The default law: the paper's estimator laws, made to survive loss, delay and robots that fail.

law            the equations, and what the controller calls
synchronizing  how the estimators come to agree
election       which robot holds still, and whom each of the others follows
leading        how a leader with a reference takes the swarm over
fallback       when the swarm averages, because some robot does not follow the election
invariants     what every report must satisfy, and leaving out a neighbour whose reports do not
balancing      how the estimators track the centroid
averaging      the consensus term that both goals use
memory         what the law keeps between steps
ranks, wire    a robot's standing in the election, and its five numbers in a report
"""

from consensus_ros.laws.resilient.law import Resilient
from consensus_ros.laws.resilient.memory import ResilientMemory

__all__ = ["Resilient", "ResilientMemory"]
