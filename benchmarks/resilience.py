"""The resilient law in the real world, and against the published ones: offline, over many seeds."""

import argparse
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import psutil

from cases import cases as real_cases
from consensus_ros import Result, Simulation, make_scenario, simulate, sweep
from consensus_ros.simulation import sweeps

NOISE = math.radians(0.5)
RING = {"robots": 8, "graph": "ring"}
LOSSY = {**RING, "goal": "balance", "network": {"loss": 0.3, "delay": 0.1}, "stop_early": False}
GAINS = {
    "estimator": {"beta": [0.3, 1, 3, 10], "gamma": [1, 4, 12]},
    "gradient": {"alpha": [0.1, 0.5, 2, 6]},
}
"""At 50 Hz, the caps leave nothing above the highest of these."""
FIRST_TUNING_SEED, TUNING_SEEDS = 1000, 5
FAILS = [{"at": 30, "fail": 3}]


class Case(NamedTuple):
    name: str
    keys: dict[str, Any]
    measure: Callable[[Result], float]
    median: float = math.inf
    worst: float = math.inf


def seconds(result: Result) -> float:
    return math.inf if result.time is None else result.time


def late_error(result: Result) -> float:
    """The largest error in the last 20 s."""
    return float(result.errors[result.times >= result.times[-1] - 20].max())


def late_degrees(result: Result) -> float:
    return math.degrees(late_error(result))


def cases() -> Iterator[Case]:
    for count in (8, 32, 128):
        graph = {"kind": "random", "directed": True, "probability": 2 / (count - 1), "dwell": 0.5}
        yield Case(
            f"synchronize, {count} on random digraphs (s)",
            {"robots": count, "graph": graph},
            seconds,
            7,
            12,
        )
    for name, yaws in [
        ("twisted ring of 8", range(0, 360, 45)),
        ("two robots 180° apart", [0, 180]),
    ]:
        keys = {
            "robots": len(yaws),
            "graph": "ring",
            "initial": {"rpy_deg": [[0, 0, a] for a in yaws]},
        }
        yield Case(f"synchronize, {name} (s)", keys, seconds, worst=60)
    hard = {
        "network": {"loss": 0.5, "delay": 0.2},
        "sensor_noise": NOISE,
        "body": "rigid",
        "stop_early": False,
    }
    yield Case(
        "synchronize, 50 % loss, 200 ms, noise, rigid (°)", RING | hard, late_degrees, worst=1
    )
    lossy = LOSSY | {"duration": 120}
    yield Case("balance, 30 % loss, 100 ms", lossy, late_error, worst=1e-3)
    lossy |= {"sensor_noise": NOISE}
    yield Case("the same with noise; one fails", lossy | {"events": FAILS}, late_error, worst=5e-3)
    returns = {"events": [*FAILS, {"at": 50, "recover": 3}]}
    yield Case(
        "the same with noise; one fails and returns", lossy | returns, late_error, worst=5e-3
    )
    # Into two and six, since four robots could balance by themselves.
    parts = {"kind": "edges", "edges": [[k, k + 1] for k in range(7) if k != 1]}
    cut = {"kind": "sequence", "dwell": [1, 29, 1000], "graphs": ["ring", parts, "ring"]}
    for goal in ("synchronize", "balance"):
        keys = LOSSY | {"goal": goal, "graph": cut, "duration": 100}
        yield Case(f"{goal}, 30 % loss, cut in two and joined", keys, late_error, worst=0.01)


def tuned(case: Case, kind: str) -> dict[str, Any]:
    """A rival's best gains for this case, on other seeds than it is judged on."""
    if kind not in GAINS:
        return {"kind": kind}
    scenario = make_scenario(law=kind, seed=FIRST_TUNING_SEED, **case.keys)
    vary = {f"law.{name}": values for name, values in GAINS[kind].items()}

    def badness(tried: sweeps.Case) -> tuple[float, float]:
        error = float(np.median([trial.error for trial in tried.trials.trials]))
        return tried.trials.median_time if case.measure is seconds else 0.0, error

    best = min(sweep(scenario, vary, TUNING_SEEDS).cases, key=badness)
    return {"kind": kind} | {key.removeprefix("law."): value for key, value in best.values.items()}


def trial(case: Case, law: dict[str, Any], seed: int) -> float:
    return case.measure(simulate(make_scenario(law=law, seed=seed, **case.keys)))


def endure(goal: str, seed: int = 0) -> str:
    """Two hours, summed up for each half hour."""
    keys = LOSSY | {"goal": goal, "sensor_noise": NOISE, "sensor_drift": 1e-3, "duration": 7200}
    simulation = Simulation(make_scenario(seed=seed, **keys))
    lines = []
    for quarter in range(4):
        worst = max(
            frame.error * (frame.time > 120) for frame in (simulation.step() for _ in range(90_000))
        )
        memory = simulation.pipeline.guidance.memory
        manifold = simulation.scenario.space.manifold
        sizes = manifold.norm(memory.estimators) / manifold.radius
        lines.append(
            f"{goal}, to {30 * quarter + 30} min: worst error {worst:.2g}, "
            f"|x| {sizes.min():.3f} to {sizes.max():.3f}, "
            f"largest flow {manifold.norm(memory.flows).max():.2f}, "
            f"memory {psutil.Process().memory_info().rss / 1e6:.1f} MB"
        )
    return "\n".join(lines)


def cell(values: list[float], missed: bool) -> str:
    return f"{np.median(values):.2g} / {max(values):.2g}".replace("inf", "never") + " MISSED" * int(
        missed
    )


def heading(*names: str) -> None:
    print("\n|", " | ".join(names), "|\n|" + " --- |" * len(names))


def compare_laws(pool: Executor, options: argparse.Namespace) -> None:
    laws = options.laws.split(",")
    heading("median / worst", *laws)
    for case in (case for case in cases() if options.only in case.name):
        cells = []
        for kind in laws:
            law = tuned(case, kind)
            values = list(pool.map(partial(trial, case, law), range(options.seeds)))
            missed = np.median(values) > case.median or max(values) > case.worst
            gains = ", ".join(f"{value:g}" for value in list(law.values())[1:])
            cells.append(cell(values, missed and kind == "resilient") + f" ({gains})" * bool(gains))
        print(f"| {case.name} |", " | ".join(cells), "|", flush=True)


def real_world(pool: Executor, options: argparse.Namespace) -> None:
    spaces = options.spaces.split(",")
    heading("case", "median / worst", "target", *spaces)
    for case in (case for case in real_cases() if options.only in case.name):
        seeds = range(options.seeds)
        figures = np.array([list(pool.map(partial(case.figures, s), seeds)) for s in spaces])
        for column, (figure, target) in enumerate(case.targets.items()):
            cells = [cell(values, np.median(values) > target) for values in figures[..., column]]
            name = "" if column else f"{case.name} "
            print(f"| {name}| {figure} | {target:g} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    tables = {"real": real_world, "laws": compare_laws}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--table", choices=tables, help="this one alone")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--laws", default="resilient,estimator,gradient")
    parser.add_argument("--spaces", default="so3,heading,pointing")
    parser.add_argument("--only", default="", help="the cases whose names have this word")
    parser.add_argument("--long", action="store_true", help="run two simulated hours instead")
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        if options.long:
            print(*pool.map(endure, ["synchronize", "balance"]), sep="\n")
            return
        for name, table in tables.items():
            if options.table in (None, name):
                table(pool, options)


if __name__ == "__main__":
    main()
