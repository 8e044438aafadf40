"""What is kept of one run among many."""

import math
from typing import NamedTuple

from consensus_ros.evaluation.result import Result


class Trial(NamedTuple):
    """The outcome of one seed."""

    seed: int
    reached: bool
    time: float | None
    error: float | None
    configuration: str

    @classmethod
    def of(cls, result: Result) -> "Trial":
        summary = result.summary()
        return cls(result.scenario.seed, *(summary[name] for name in cls._fields[1:]))

    def is_like(self, other: "Trial") -> bool:
        """Whether the two are the same, but for the rounding of their errors."""
        errors = (math.inf if each.error is None else each.error for each in (self, other))
        is_near = math.isclose(*errors, rel_tol=1e-6, abs_tol=1e-9)
        return is_near and self._replace(error=None) == other._replace(error=None)
