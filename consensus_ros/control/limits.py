"""The last word on a command."""

import math

from consensus_ros.numerics.componentwise import Maths, Parts, componentwise


@componentwise
def limit_speed(m: Maths, command: Parts, limit: Parts) -> Parts:
    """Scaled down to the limit. No law of ours returns NaN, but a user's own may."""
    x, y, z = command
    speed = m.sqrt(x * x + y * y + z * z)
    scale = m.minimum(limit[0] / (speed + 1e-30), 1.0)
    return [m.where(speed < math.inf, scale * part, 0.0) for part in command]
