"""Vicsek's law on any manifold (section 6.2)."""

from dataclasses import dataclass

from consensus_ros.laws.base import Law, View, stable
from consensus_ros.laws.memory import Memory
from consensus_ros.numerics.arrays import Array, scaled

_SELF = 1 + 1e-9  # an agent's own weight; the excess keeps it in place where the mean is a tie


@dataclass(frozen=True)
class Vicsek(Law):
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
        return scaled(
            moving * (1 / view.dt if view.jumps else stable(self.gamma, 1.0, view.dt)), way
        )
