"""The filters that every law's commands pass, so that a body can follow it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from consensus_ros.control.guidance.demand import Demand
from consensus_ros.control.settings import Limits
from consensus_ros.numerics.arrays import TINY, Array, Indices, lengths, scaled
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise

_BRAKING = 0.85  # the share of the acceleration that braking counts on; the rest covers lag
LINEAR_ZONE = 0.02
"""The angle from the goal, in rad, within which a braked speed is proportional to the angle."""
_NOBODY = np.zeros((0, 4))


class FilterContext(NamedTuple):
    """What a filter may know besides the commands."""

    dt: float
    """Seconds since the previous commands."""
    demand: Demand
    """What the law asked for, before any filter."""
    previous: Array
    """(robots, 3): the commands of the last tick, before small ones were made into pulses."""
    attitudes: Array = _NOBODY
    """(robots, 4): each robot's attitude, xyzw, in the frame of its own sensor."""

    def split(self, commands: Array) -> tuple[Array, Array | float]:
        """The finite part of these commands that closes the error, and the feedforward."""
        feedforward = 0.0 if self.demand.feedforward is None else self.demand.feedforward
        return np.nan_to_num(commands - feedforward, posinf=0, neginf=0), feedforward

    def among(self, rows: Indices) -> "FilterContext":
        feedback, feedforward, gain = self.demand
        demand = Demand(feedback[rows], None if feedforward is None else feedforward[rows], gain)
        attitudes = self.attitudes[rows] if len(self.attitudes) else self.attitudes
        return FilterContext(self.dt, demand, self.previous[rows], attitudes)


class CommandFilter(ABC):
    """One step between the law and the robot.

    A user's filter is a dataclass whose fields are its parameters.
    """

    kind: ClassVar[str]
    """Its name under the `filters` key."""
    needs_shared_frame: ClassVar[bool] = False
    """Whether it takes the attitudes to be in the world's frame, as `sensing: shared` has them."""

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
        feedback, feedforward = context.split(commands)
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


@dataclass(frozen=True)
class OnRows(CommandFilter):
    """Applies a filter to some robots of the batch, and leaves the others' commands alone."""

    rows: Indices
    inner: CommandFilter

    def apply(self, commands: Array, context: FilterContext) -> Array:
        commands = commands.copy()
        commands[self.rows] = self.inner.apply(commands[self.rows], context.among(self.rows))
        return commands


def command_filters(
    limits: Sequence[Limits], adaptation: CommandFilter, users: CommandFilter | None = None
) -> list[CommandFilter]:
    """The filters of robots with these limits, in the order in which a command passes them.

    `adaptation` comes after the braking and before the limits. The acceleration limit gives a
    command between two that are within the speed limit, so it can come last.
    The `users` filters get a command within the speed limit, and both limits then hold for theirs.
    """
    groups: dict[Limits, list[int]] = {}
    for row, each in enumerate(limits):
        groups.setdefault(each, []).append(row)

    def on(rows: list[int], inner: CommandFilter) -> CommandFilter:
        return inner if len(groups) == 1 else OnRows(np.array(rows), inner)

    slow = [
        (each.acceleration, rows)
        for each, rows in groups.items()
        if each.limits_acceleration and each.acceleration < math.inf
    ]
    speed_limits = [on(rows, SpeedLimit(each.max_speed)) for each, rows in groups.items()]
    return [
        *(on(rows, Braking(acceleration)) for acceleration, rows in slow),
        adaptation,
        *speed_limits,
        *([users, *speed_limits] if users else []),
        *(on(rows, AccelerationLimit(acceleration)) for acceleration, rows in slow),
    ]
