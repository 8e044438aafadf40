"""What a body can do: its speed, and its acceleration."""

import math
from collections.abc import Callable

import numpy as np

from consensus_ros.numerics.arrays import TINY, Array, Mask, lengths, scaled
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise

_BRAKING = 0.85  # the share of the acceleration that is counted on; the rest covers lag
_LINEAR_ZONE = 0.02  # rad


def speed_limiter(limit: float) -> Callable[[Array, Mask], Array]:
    """Scales commands down to the limit. Each row of its flags is: awake, and paused."""

    @componentwise
    def limit_speed(m: Maths, command: Parts, flags: Parts) -> Parts:
        x, y, z = command
        speed = m.sqrt(x * x + y * y + z * z)
        scale = m.minimum(limit * (flags[0] > flags[1]) / (speed + 1e-30), 1.0)
        if m.all(speed < math.inf):
            return scale * x, scale * y, scale * z
        # No law of ours returns NaN, but a user's own may.
        return [m.where(speed < math.inf, scale * part, 0.0) for part in command]

    return limit_speed


def braking_gain(gain: float, acceleration: float) -> float:
    """The gain near the goal: low enough that the last `_LINEAR_ZONE` needs no more than that."""
    return min(gain, math.sqrt(acceleration / _LINEAR_ZONE))


def brake(commands: Array, gain: float, acceleration: float) -> Array:
    """Slow commands of `gain` times the angle left, so that a body can stop within that angle.

    The speed is √(2aθ + (a/γ)²) − a/γ: γθ near the goal, and a steady deceleration further out.
    """
    deceleration = _BRAKING * acceleration
    knee = deceleration / braking_gain(gain, acceleration)
    speeds = lengths(commands)
    allowed = np.sqrt(2 * deceleration * speeds / gain + knee**2) - knee
    return scaled(allowed / (speeds + TINY), commands)


def limit_change(commands: Array, previous: Array, largest: float) -> Array:
    """A body that is asked for no more than it can do turns about the axis that it is given."""
    changes = commands - previous
    return previous + scaled(np.minimum(largest / (lengths(changes) + 1e-30), 1.0), changes)
