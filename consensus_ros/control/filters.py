"""The filters that every law's commands pass, so that a body can follow it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from consensus_ros.control.guidance.demand import Demand
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics.arrays import TINY, Array, lengths, scaled
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise

_BRAKING = 0.85  # the share of the acceleration that braking counts on; the rest covers lag
LINEAR_ZONE = 0.02
"""The angle from the goal, in rad, within which a braked speed is proportional to the angle."""


class FilterContext(NamedTuple):
    """What a filter may know besides the commands."""

    dt: float
    """Seconds since the previous commands."""
    demand: Demand
    """What the law asked for, before any filter."""
    previous: Array
    """(robots, 3): the commands that were sent at the last tick."""


class CommandFilter(ABC):
    """One step between the law and the robot."""

    @abstractmethod
    def apply(self, commands: Array, context: FilterContext) -> Array:
        """New body rates for these ones. Both are (robots, 3), in rad/s."""


@dataclass(frozen=True)
class Braking(CommandFilter):
    """Slows a robot that nears its goal, so that it can stop within the angle θ that is left.

    The speed is √(2aθ + (a/γ)²) − a/γ. That is γθ near the goal, and a steady deceleration further
    out. The law's gain tells θ from its command, so a law with no known gain is not braked.
    """

    acceleration: float

    def apply(self, commands: Array, context: FilterContext) -> Array:
        gain = context.demand.gain
        if not gain:
            return commands
        # What keeps up with a turning reference closes no angle, and so needs no braking.
        feedforward = 0.0 if context.demand.feedforward is None else context.demand.feedforward
        feedback = np.nan_to_num(commands - feedforward, posinf=0, neginf=0)
        deceleration = _BRAKING * self.acceleration
        knee = deceleration / min(gain, math.sqrt(self.acceleration / LINEAR_ZONE))
        speeds = lengths(feedback)
        allowed = np.sqrt(2 * deceleration * speeds / gain + knee**2) - knee
        return scaled(allowed / (speeds + TINY), feedback) + feedforward


@dataclass(frozen=True)
class SpeedLimit(CommandFilter):
    """Scales a command down to the limit. One that is not finite becomes zero."""

    speed: float

    def apply(self, commands: Array, context: FilterContext) -> Array:
        return _slowed(commands, limit=self.speed)


@componentwise
def _slowed(m: Maths, command: Parts, limit: float) -> Parts:
    x, y, z = command
    speed = m.sqrt(x * x + y * y + z * z)
    scale = m.minimum(limit / (speed + 1e-30), 1.0)
    if m.all(speed < math.inf):
        return scale * x, scale * y, scale * z
    # No law of ours returns NaN, but a user's own may.
    return [m.where(speed < math.inf, scale * part, 0.0) for part in command]


@dataclass(frozen=True)
class AccelerationLimit(CommandFilter):
    """Limits how fast a command changes.

    A body that is asked for more than it can do saturates each axis apart, and leaves its path.
    """

    acceleration: float

    def apply(self, commands: Array, context: FilterContext) -> Array:
        changes = commands - context.previous
        shares = np.minimum(self.acceleration * context.dt / (lengths(changes) + 1e-30), 1.0)
        return context.previous + scaled(shares, changes)


def command_filters(settings: ControlSettings) -> list[CommandFilter]:
    """The filters of these settings, in the order in which a command passes them.

    The acceleration limit gives a command between two that are within the speed limit, so it can
    come last. Bare points of a manifold have no body, and so no filters.
    """
    if not settings.body_space:
        return []
    speed = SpeedLimit(settings.max_angular_velocity)
    acceleration = settings.acceleration_limit
    if acceleration == math.inf:
        return [speed]
    return [Braking(acceleration), speed, AccelerationLimit(acceleration)]
