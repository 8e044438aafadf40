"""Vicsek's law on any manifold (Sarlette and Sepulchre, section 6.2)."""

from dataclasses import dataclass

from consensus_ros.laws.base import MAX_STEP, Conditions, Law, stable
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.protocols import Proportional
from consensus_ros.laws.view import View
from consensus_ros.numerics.arrays import Array, scaled

_SELF = 1 + 1e-9  # an agent's own weight; the excess keeps it in place where the mean is a tie


@dataclass(frozen=True)
class Vicsek(Law, Proportional):
    """y_k(t + 1) = the mean of y_k(t) and of its in-neighbours.

    A robot cannot jump, so it turns towards that mean at γ times the angle. With `asynchronous`,
    the agents take turns, one at each step.
    """

    kind = "vicsek"
    balances = False

    asynchronous: bool = False
    gamma: float = 2.0

    def step(self, memory: Memory, view: View) -> Array:
        way = view.manifold.toward(view.points, _SELF * view.points + view.pull)
        moving = (view.agents == view.turn) | (not self.asynchronous)
        gain = 1 / view.dt if view.jumps else stable(self.gamma, 1.0, view.dt)
        return scaled(moving * gain, way)

    def loop_gain(self, dt: float, max_degree: float) -> float:
        return min(self.gamma, MAX_STEP / dt)

    def lowest_gains(self, conditions: Conditions) -> dict[str, float]:
        return {} if conditions.jumps else {"gamma": min(self.gamma, MAX_STEP / conditions.dt)}
