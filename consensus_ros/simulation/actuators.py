"""What a simulated robot's drive makes of a command, before its body follows it."""

from collections import deque

import numpy as np

from consensus_ros.numerics.arrays import Array, lengths, scaled
from consensus_ros.scenario.model import ActuatorFlaws


class Actuators:
    """They act on a command late, ignore a small one, and add a steady rate of their own."""

    def __init__(self, flaws: ActuatorFlaws, count: int) -> None:
        self._flaws = flaws
        self._rates = _Delay(flaws.command_delay, count)
        self._velocities = _Delay(flaws.command_delay, count)

    def rates(self, commands: Array, dt: float) -> Array:
        """The body rates (robots, 3) for the next `dt` seconds, given this tick's commands."""
        in_force = self._rates.pass_on(commands, dt)
        obeyed = lengths(in_force) >= self._flaws.dead_band
        rates: Array = scaled(obeyed, in_force) + np.array(self._flaws.rate_bias)
        return rates

    def velocities(self, commands: Array, dt: float) -> Array:
        """The same for linear velocities, which are only late."""
        return self._velocities.pass_on(commands, dt)


class _Delay:
    def __init__(self, seconds: float, count: int) -> None:
        self._seconds = seconds
        self._time = 0.0
        self._waiting: deque[tuple[float, Array]] = deque()  # each command, and when it is due
        self._in_force: Array = np.zeros((count, 3))

    def pass_on(self, commands: Array, dt: float) -> Array:
        self._waiting.append((self._time + self._seconds, commands))
        while self._waiting and self._waiting[0][0] <= self._time + dt / 2:  # to the nearest tick
            _, self._in_force = self._waiting.popleft()
        self._time += dt
        return self._in_force
