"""The CPU that trials cost in batches, against running them in turn. The ring of 8 loses 30 %."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import time

from consensus_ros import make_scenario, simulate
from consensus_ros.simulation.trials import run_trials
from targets import row

SCENARIO = make_scenario(robots=8, graph="ring", network={"loss": 0.3})
IN_TURN = 50  # trials that are timed in turn; each costs the same however many there are


def cpu_seconds() -> float:
    """Of this process, and of its workers that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def main() -> None:
    simulate(SCENARIO)  # it imports what is loaded late
    began = cpu_seconds()
    times = [simulate(SCENARIO.replace(seed=seed)).time for seed in range(IN_TURN)]
    each = (cpu_seconds() - began) / IN_TURN
    row("ms for one trial in turn", 1000 * each)
    for count, least in [(100, 10), (1000, 20), (10_000, 20)]:
        began, wall = cpu_seconds(), time.perf_counter()
        trials = list(run_trials(SCENARIO, count))
        cpu = cpu_seconds() - began
        row(f"{count} trials: CPU in turn / CPU in batches", count * each / cpu, least=least)
        row(f"{count} trials: cores in use", cpu / (time.perf_counter() - wall))
        row(
            f"{count} trials: a worker's MB",
            resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e3,
        )
        differing = sum(trial.time != alone for trial, alone in zip(trials, times, strict=False))
        row(f"{count} trials: times that differ from those in turn", differing, most=0)


if __name__ == "__main__":
    main()
