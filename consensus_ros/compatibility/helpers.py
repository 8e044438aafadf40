"""Small functions and constants of release 0.2, in terms of what has replaced them."""

import math
from collections.abc import Callable, Sequence

from consensus_ros.control import filters
from consensus_ros.control.guidance.demand import Demand
from consensus_ros.graphs.log_columns import Columns, Unsettled, find_columns
from consensus_ros.laws.resilient import wire
from consensus_ros.numerics.arrays import Array, Indices, Mask, scaled
from consensus_ros.scenario import Scenario

LINEAGE, ANCHOR, DISTANCE, CLAIM, AVERAGING = range(wire.SIZE)
SLOTS = 2**17
SENIORITIES = 64


def hops(shared: Array) -> Array:
    counts: Array = wire.unpack(shared).hops
    return counts


def brake(commands: Array, gain: float, acceleration: float) -> Array:
    return filters.Braking(acceleration).apply(commands, _context(commands, gain))


def braking_gain(gain: float, acceleration: float) -> float:
    return min(gain, math.sqrt(acceleration / filters.LINEAR_ZONE))


def limit_change(commands: Array, previous: Array, largest: float) -> Array:
    return filters.AccelerationLimit(largest).apply(commands, _context(previous))


def speed_limiter(limit: float) -> Callable[[Array, Mask], Array]:
    """Each row of its flags is: awake, and paused."""
    limited = filters.SpeedLimit(limit).apply
    return lambda rates, flags: scaled(flags[:, 0] > flags[:, 1], limited(rates, _context(rates)))


def copy_rows(target: object, rows: Indices, source: object, old: Indices, *names: str) -> None:
    for name in names:
        getattr(target, name)[rows] = getattr(source, name)[old]


def true_acceleration(scenario: Scenario) -> float:
    return scenario.body.acceleration


def from_values(rows: Sequence[Sequence[str]]) -> Columns | None:
    try:
        return find_columns(rows, header=[])
    except Unsettled:
        return None


def _context(commands: Array, gain: float | None = None) -> filters.FilterContext:
    return filters.FilterContext(1.0, Demand(commands, None, gain), previous=commands)
