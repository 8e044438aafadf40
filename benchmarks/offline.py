"""The speed and the memory of `simulate` and of the batched mean, as ratios taken in one run."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import subprocess
import sys
import time
import timeit
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from consensus_ros import Digraph, SpecialOrthogonal, make_scenario, simulate
from release import running_from, unpack
from targets import row


def seconds(**keys: Any) -> float:
    """For a whole run, with its set-up and its result."""
    keys = {"graph": "ring", "stop_early": False, **keys}
    began = time.perf_counter()
    simulate(make_scenario(**keys))
    return time.perf_counter() - began


def released_seconds(**keys: Any) -> float:
    keys = {"graph": "ring", "stop_early": False, **keys}
    program = (
        "from time import perf_counter as now; from consensus_ros import make_scenario, simulate;"
        "simulate(make_scenario(robots=2, graph='ring'));"
        f"began = now(); simulate(make_scenario(**{keys})); print(now() - began)"
    )
    with TemporaryDirectory() as folder:
        options = running_from(unpack(Path(folder), "0.2"))
        return float(subprocess.check_output([sys.executable, "-c", program], **options))


def peak_bytes(**keys: Any) -> int:
    tracemalloc.start()
    seconds(**keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def plain_step(robots: int) -> float:
    """The seconds for one step of the same law on a ring, robot by robot, in one frame."""
    attitudes = list(Rotation.random(robots, random_state=0))
    estimators = [attitude.as_matrix() for attitude in attitudes]
    began = time.perf_counter()
    heard = list(estimators)
    for k, attitude in enumerate(attitudes):
        x = heard[k]
        y = attitude.as_matrix()
        estimators[k] = x = (
            x + 0.125 * (heard[k - 1] + heard[(k + 1) % robots] - 2 * x) + 4e-5 * (y - x)
        )
        left, _, right = np.linalg.svd(y.T @ x)
        left[:, -1] *= np.linalg.det(left @ right)
        rate = 2.5 * Rotation.from_matrix(left @ right).as_rotvec()
        attitudes[k] = attitude * Rotation.from_rotvec(0.02 * rate / max(np.linalg.norm(rate), 1))
    return time.perf_counter() - began


def lattice(robots: int, reach: int) -> Digraph:
    senders = np.repeat(np.arange(robots), reach)
    receivers = (senders + np.tile(np.arange(reach) + 1, robots)) % robots
    return Digraph(robots, senders, receivers, directed=False)


def log_seconds(count: int) -> list[float]:
    """Of whole commands, on random contacts among 80 robots."""
    generator = np.random.default_rng(0)
    contacts = np.column_stack([np.arange(count), generator.integers(0, 80, (count, 2))])
    taken = []
    with TemporaryDirectory() as folder:
        np.savetxt(f"{folder}/log.txt", contacts, "%d")
        file = Path(folder, "swarm.yaml")
        graph = "{kind: trace, path: log.txt, time_scale: 0.01}"
        file.write_text(f"{{robots: 80, graph: {graph}, duration: 0.02}}")
        for command in ("check", "simulate"):
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "consensus_ros", command, file], capture_output=True
            )
            taken.append(time.perf_counter() - began)
    return taken


def main() -> None:
    seconds(robots=2, duration=1)  # imports
    taken = seconds(robots=10_000, duration=20)
    row("10,000 robots: simulated time / real time", 20 / taken)
    row("10,000 robots, release 0.2: the same", 20 / released_seconds(robots=10_000, duration=20))
    row("10,000 robots: per-robot loop / ours", plain_step(10_000) / (taken / 1000), least=30)
    row(
        "10,000 robots: peak memory, MB",
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        most=1000,
    )

    base = {"robots": 1000, "duration": 2}
    for name, change in [
        ("robots", {"robots": 10_000}),
        ("links", {"graph": lattice(1000, 10)}),
        ("duration", {"duration": 20}),
    ]:
        times = [min(seconds(**keys) for _ in range(3)) for keys in (base, base | change)]
        row(f"ten times the {name}: time", times[1] / times[0], most=12)
        row(
            f"ten times the {name}: memory",
            peak_bytes(**base | change) / peak_bytes(**base),
            most=12,
        )

    rows = {count: log_seconds(count) for count in (30_000, 300_000)}
    for column, name in enumerate(["check", "the start of simulate"]):
        row(f"a log of 300,000 contacts: {name}, s", rows[300_000][column], most=5)
        row(f"ten times the log: {name}", rows[300_000][column] / rows[30_000][column], most=12)

    sets = [Rotation.random(100, random_state=seed) for seed in range(1000)]
    matrices = np.array([rotations.as_matrix() for rotations in sets])
    rivals = lambda: SpecialOrthogonal(3).mean(matrices), lambda: [r.mean() for r in sets]
    ours, theirs = np.min([[timeit.timeit(f, number=1) for f in rivals] for _ in range(50)], axis=0)
    row("1,000 means of 100 rotations: SciPy loop / ours", theirs / ours, least=5)


if __name__ == "__main__":
    main()
