"""How simulated robots get from place to place, where no physics engine does that for them."""

import numpy as np

from consensus_ros.numerics import places, quaternions
from consensus_ros.numerics.arrays import TINY, Array, lengths, scaled
from consensus_ros.scenario import Scenario


class Travel:
    """Each robot takes up the velocity that it is commanded along its own axes.

    A kinematic body does so at once, and any other at its `max_linear_acceleration`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._space = scenario.space
        self._box = scenario.periodic_box
        self._velocities: Array = np.zeros((len(scenario.robots), 3))
        self._accelerations = np.full(len(scenario.robots), np.inf)
        for robots, alike in scenario.robot_kinds:
            if alike.body.has_rate_loop:
                self._accelerations[robots] = alike.body.max_linear_acceleration

    def advance(self, positions: Array, states: Array, commands: Array, dt: float) -> Array:
        """The positions after `dt` seconds. `states` are those before the step's turn."""
        if not dt:
            return positions
        changes = commands - self._velocities
        sizes = lengths(changes)
        shares = np.minimum(sizes, self._accelerations * dt) / (sizes + TINY)
        self._velocities = self._velocities + scaled(shares, changes)
        velocities = quaternions.rotate(self._space.attitudes(states), self._velocities)
        return np.asfortranarray(places.inside(positions + velocities * dt, self._box))
