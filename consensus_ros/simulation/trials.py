"""One scenario under many seeds: will this swarm converge on this radio, and how fast?"""

import csv
import math
import multiprocessing
import os
import signal
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TextIO

from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.simulation.offline import simulate

_scenario: Scenario  # of a worker process


class Trial(NamedTuple):
    """The outcome of one seed."""

    seed: int
    reached: bool
    time: float | None
    error: float | None
    configuration: str


def run_trials(scenario: Scenario, count: int) -> Iterator[Trial]:
    """The scenario's seed and those that follow it, in order, on every core."""
    if math.isinf(scenario.duration):
        raise ScenarioError(f"{scenario.source}: duration is forever, but a trial must end.")
    workers = min(len(os.sched_getaffinity(0)), count)
    # Forked workers inherit the scenario, which may hold a user's own classes and functions.
    with multiprocessing.get_context("fork").Pool(workers, _start_worker, [scenario]) as pool:
        yield from pool.imap(_trial, range(scenario.seed, scenario.seed + count))


@dataclass(frozen=True)
class Trials:
    """What some trials add up to. One that missed the goal counts as taking for ever."""

    trials: list[Trial]

    def summary(self) -> dict[str, Any]:
        times = [math.inf if trial.time is None else trial.time for trial in self.trials]
        median = round(statistics.median(times), 9)
        worst = max(times)
        return {
            "success_rate": sum(trial.reached for trial in self.trials) / len(times),
            "median_time": median if median < math.inf else None,
            "worst_time": worst if worst < math.inf else None,
        }

    def write_csv(self, file: TextIO) -> None:
        """A row for each trial, with the summary beside it. A time that never came is empty."""
        writer = csv.writer(file, lineterminator="\n")
        summary = self.summary()
        writer.writerow([*Trial._fields, *summary])
        writer.writerows([*trial, *summary.values()] for trial in self.trials)

    def __str__(self) -> str:
        from scipy.stats import binomtest

        summary = self.summary()
        count = len(self.trials)
        missed = [str(trial.seed) for trial in self.trials if not trial.reached]
        low, high = binomtest(count - len(missed), count).proportion_ci()
        rows = {
            "trials": f"{count} (seeds {self.trials[0].seed} to {self.trials[-1].seed})",
            "success rate": f"{summary['success_rate']:.1%} "
            f"(95% confidence: {low:.1%} to {high:.1%})",
            "median time": _seconds(summary["median_time"]),
            "worst time": _seconds(summary["worst_time"]),
        }
        if missed:
            rows["missed"] = f"seed {', '.join(missed[:10])}" + ", …" * (len(missed) > 10)
        return "\n".join(f"{name:14}{value}" for name, value in rows.items())


def _seconds(time: float | None) -> str:
    return "not reached" if time is None else f"{time:.2f} s"


def _start_worker(scenario: Scenario) -> None:
    global _scenario
    _scenario = scenario
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _trial(seed: int) -> Trial:
    summary = simulate(_scenario.replace(seed=seed)).summary()
    return Trial(seed, *(summary[name] for name in Trial._fields[1:]))
