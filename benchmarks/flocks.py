"""Swarms that move: `flocks.py [safety] [size]`. With no argument it runs both."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import math
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from consensus_ros import make_scenario, simulate
from consensus_ros.numerics.arrays import Array, Mask
from targets import row

SPEED, CLEARANCE, RADIUS = 0.3, 0.4, 1.5
FLOCK = {
    "robots": 12,
    "space": "heading",
    "positions": {"kind": "random", "size": 3},
    "graph": {"kind": "range", "radius": RADIUS},
    "cruise": {"speed": SPEED, "clearance": CLEARANCE},
    "network": {"loss": 0.3},
    "duration": 20,
    "stop_early": False,
}
FIRST_SEED = 20_000
WINDOW = 25  # ticks over which a speed is taken


class Outcome(NamedTuple):
    """Of one run, by its true positions and headings."""

    closest: float
    seconds: float
    """Until it was one flock at full speed for good, or infinity."""
    is_called_reached: bool
    is_one_flock: bool


def is_connected(positions: Array) -> bool:
    return bool(connected_components(squareform(pdist(positions)) <= RADIUS)[0] == 1)


def run(keys: dict[str, Any]) -> Outcome:
    """A flock is connected, agrees within 0.02 rad, and has every robot at 95 % of the speed."""
    result = simulate(make_scenario(**keys))
    assert result.positions is not None
    positions, times = result.positions, result.times
    headings = np.exp(2j * np.arctan2(result.states[..., 2], result.states[..., 3]))
    agrees = np.abs(np.angle(headings / headings.mean(axis=1, keepdims=True))).max(axis=1) < 0.02
    is_flock: Mask = agrees & [is_connected(places) for places in positions]
    ways = np.linalg.norm(positions[WINDOW:] - positions[:-WINDOW], axis=2).min(axis=1)
    is_fast = ways >= 0.95 * SPEED * (times[WINDOW:] - times[:-WINDOW])
    (misses,) = (~(is_flock[:-WINDOW] & is_fast)).nonzero()
    seconds = math.inf if misses[-1] == len(ways) - 1 else float(times[misses[-1] + 1])
    closest = min(float(pdist(places).min()) for places in positions)
    return Outcome(closest, seconds, result.reached, bool(is_flock[-1]))


def safety(name: str, has_targets: bool = False, **changes: Any) -> None:
    candidates = (FLOCK | changes | {"seed": seed} for seed in count(FIRST_SEED))
    connected = (keys for keys in candidates if is_connected(make_scenario(**keys).positions))
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(run, islice(connected, 100)))
    seconds = [outcome.seconds for outcome in outcomes]
    closest = min(outcome.closest for outcome in outcomes)
    flocks = int(np.isfinite(seconds).sum())
    false = sum(outcome.is_called_reached and not outcome.is_one_flock for outcome in outcomes)
    row(f"{name}: closest pair / clearance", closest / CLEARANCE, least=0.95)
    row(f"{name}: one flock at full speed, of 100", flocks, 90 if has_targets else -math.inf)
    row(f"{name}: median seconds", float(np.median(seconds)), most=5 if has_targets else math.inf)
    row(f"{name}: wrongly called reached", false, most=0)


def size() -> None:
    """As dense as the twelve. The first 10 s, in which the swarm sorts itself, cost the most."""
    side = 3 * math.sqrt(1000 / 12)
    keys = {"robots": 1000, "positions": {"kind": "random", "size": side}, "network": {}}
    began = time.perf_counter()
    result = simulate(make_scenario(**FLOCK | keys | {"duration": 10}))
    row("1,000 robots: simulated time / wall time", 10 / (time.perf_counter() - began), least=1)
    row("1,000 robots: MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, most=500)
    row("1,000 robots: closest pair / clearance", result.closest / CLEARANCE, least=0.95)


if __name__ == "__main__":
    chosen = sys.argv[1:] or ["size", "safety"]
    if "size" in chosen:
        size()
    if "safety" in chosen:
        safety("relative", has_targets=True)
        safety("shared", has_targets=True, sensing="shared")
        slow = {"kind": "rigid", "max_linear_acceleration": 0.3, "command_delay": 0.1}
        safety("slow and late", body=slow, sensor_delay=0.2, duration=30)
