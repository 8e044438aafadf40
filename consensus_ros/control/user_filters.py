"""Runs the filters of the `filters` key, and checks what they return."""

from copy import deepcopy

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.control.filters import CommandFilter, FilterContext
from consensus_ros.control.non_finite import NonFinite
from consensus_ros.numerics.arrays import Array, Mask, lengths

_ROUNDING = 1e-9  # rad/s


class UserFilters(CommandFilter):
    """Each controller has copies of its own, so that no two runs share a filter's state."""

    def __init__(self, filters: tuple[CommandFilter, ...], non_finite: NonFinite) -> None:
        self._filters = deepcopy(filters)
        self._non_finite = non_finite
        self.overruled: Mask = np.zeros(0, dtype=bool)
        """Which robots' commands they changed at the last tick."""

    def apply(self, commands: Array, context: FilterContext) -> Array:
        given = commands
        for each in self._filters:
            title = f"The {getattr(each, 'kind', type(each).__name__)} filter"
            commands = np.asarray(each.apply(commands.copy(), context), dtype=float)
            if commands.shape != given.shape:
                raise ScenarioError(
                    f"{title} returned shape {commands.shape}, but must return three body rates "
                    f"for each robot: {given.shape}."
                )
            commands = self._non_finite.zeroed(commands, title)
        self.overruled = lengths(commands - given) > _ROUNDING
        return commands
