"""A law in one file: each robot turns along the shortest way to each of its neighbours."""

from dataclasses import dataclass

import numpy as np

from consensus_ros import Law, Memory, View
from consensus_ros.numerics.arrays import Array, scaled


@dataclass(frozen=True)
class Geodesic(Law):
    """ẏ_k = κ Σ_j a_jk exp(−b θ_jk) log_k(y_j)"""

    kind = "geodesic"
    balances = False

    kappa: float = 2.0
    b: float = 0.5

    def step(self, memory: Memory, view: View) -> Array:
        own, theirs = view.receiver_points, view.sender_points  # a row for each link
        weights = np.exp(-self.b * view.manifold.angle(own, theirs))
        return self.kappa * view.sum(scaled(weights, view.manifold.log(own, theirs)))
