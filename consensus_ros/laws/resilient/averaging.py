"""The paper's consensus term, which both goals use."""

from consensus_ros.laws.base import stable
from consensus_ros.laws.resilient.memory import ResilientMemory
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Array, scaled


def link_pulls(memory: ResilientMemory, view: View, beta: float) -> Array:
    """β a_jk (x_j − x_k) over one tick, for each link that has brought a new report."""
    receivers = view.edge_sum.receivers
    beta_dt = view.period * stable(beta, memory.degrees, view.period)[receivers]
    weights = beta_dt * view.link_info.fresh * view.weights
    return scaled(weights, view.heard - memory.estimators[receivers])
