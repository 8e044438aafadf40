"""The gradient law (Sarlette and Sepulchre, section 6.1)."""

from dataclasses import dataclass

from consensus_ros.laws.base import MAX_STEP, Conditions, Law, stable
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.protocols import Proportional
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import TINY, Array, scaled


@dataclass(frozen=True)
class Gradient(Law, Proportional):
    """Ascend the consensus cost P_L, or descend it to balance.

    ẏ_k = ±2α Proj_k(Σ_j a_jk y_j)
    """

    kind = "gradient"

    alpha: float = 0.5

    def step(self, memory: Memory, view: View) -> Array:
        gain = view.goal * stable(2 * self.alpha, view.degrees, view.dt)
        return scaled(gain, view.manifold.to_tangent(view.points, view.pull))

    def loop_gain(self, dt: float, max_degree: float) -> float:
        return min(2 * self.alpha * max_degree, MAX_STEP / dt)

    def lowest_gains(self, conditions: Conditions) -> dict[str, float]:
        stiffness = 2 * conditions.max_degree + TINY
        return {"alpha": min(self.alpha, MAX_STEP / conditions.dt / stiffness)}
