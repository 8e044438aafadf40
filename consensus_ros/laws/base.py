"""What every law must provide."""

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from consensus_ros.common.extensions import Extensible
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.protocols import Screened, Talks
from consensus_ros.laws.view import Goal, View
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Mask, Selection

MAX_STEP = 0.25
"""The largest share of an error that one step may correct.

Gains are lowered to respect it. That keeps every step stable at any gain, degree and step length,
even though over ROS a command takes up to two ticks to show in a measurement.
"""


class Conditions(NamedTuple):
    """What decides how far a law must lower its gains. `View` has the same fields."""

    goal: Goal
    dt: float
    max_degree: float
    jumps: bool


class Law(Extensible):
    """One step of a control law, for any number of agents on any manifold.

    A law is a frozen dataclass whose fields are its gains. Its state is in its `Memory`.
    At each tick, `sense` takes in the agent's own motion, and then `step` takes in the neighbours.
    `laws.protocols` lists what else a law can do.
    """

    kind: ClassVar[str]
    """Its name in a scenario."""
    balances: ClassVar[bool] = True
    """Whether a scenario may use it with `goal: balance`."""
    memory_type: ClassVar[type[Memory]] = Memory

    def start(self, memory: Any, agents: Selection, goal: Goal, noise: Array) -> None:
        """Set up agents that have just started, with x_k = y_k. `noise` can break their ties."""

    def sense(self, memory: Any, goal: Goal, points: Array) -> None:
        """Bring `memory.estimators` up to date with newly measured points, before they are sent."""

    @abstractmethod
    def step(self, memory: Any, view: View) -> Array:
        """Advance the memory by `view.dt`, and return each agent's velocity: a tangent vector.

        `memory` is of this law's `memory_type`. On so3 a tangent vector is three body rates.
        """

    def lowest_gains(self, conditions: Conditions) -> dict[str, float]:
        """By its name: the lowest value that `step` really uses for each gain, if it has a cap."""
        return {}


class TwoRateLaw(Law, Talks, Screened):
    """A law that talks with its neighbours less often than it commands its body.

    In place of `step`, the controller calls `exchange` when there is something to take in, and
    `steer` at every tick. An agent with nothing new to say sends only five reports a second.
    """

    @abstractmethod
    def exchange(self, memory: Any, view: View) -> Mask:
        """Take in what was heard, and return which agents now have something new to say.

        Five times a second, the view is complete: it has every link that is on.
        In between, it has only the links that have just brought news, and no time passes.
        """

    @abstractmethod
    def steer(self, memory: Any, manifold: Manifold, goal: Goal, dt: float) -> Array:
        """Each agent's velocity."""

    def step(self, memory: Any, view: View) -> Array:
        self.exchange(memory, view)
        return self.steer(memory, view.manifold, view.goal, view.dt)


def stable(gain: float, stiffness: Array | float, dt: float) -> Array:
    """`gain`, lowered for each agent whose gain × stiffness × dt would pass MAX_STEP."""
    gains: Array = gain / np.maximum(1.0, stiffness * (gain * dt / MAX_STEP))
    return gains
