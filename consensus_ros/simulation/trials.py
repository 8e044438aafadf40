"""One scenario under many seeds: will this swarm converge on this radio, and how fast?"""

import csv
import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, TextIO

from consensus_ros.evaluation.trial import Trial
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.workers import run_all

__all__ = ["Trial", "Trials", "run_trials"]

_FEWEST_FOR_INTERVAL = 6


def run_trials(
    scenario: Scenario, count: int, warn: Callable[[str], object] = lambda _: None
) -> Iterator[Trial]:
    """The scenario's seed and those that follow it, in order, on every core."""
    for _, trial in run_all([scenario], count, lambda _, text: warn(text)):
        yield trial


@dataclass(frozen=True)
class Trials:
    """What some trials add up to. One that missed the goal counts as taking for ever."""

    trials: list[Trial]
    COLUMNS: ClassVar = (*Trial._fields, "success_rate", "median_time", "worst_time")

    @property
    def success_rate(self) -> float:
        return sum(trial.reached for trial in self.trials) / len(self.trials)

    @property
    def median_time(self) -> float:
        return round(statistics.median(self._times()), 9)

    def success_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's, at 95 %."""
        from scipy.stats import binomtest

        successes = sum(trial.reached for trial in self.trials)
        low, high = binomtest(successes, len(self.trials)).proportion_ci()
        return float(low), float(high)

    def median_interval(self) -> tuple[float, float]:
        """Two of the times, which hold the true median with 95 % confidence or more.

        It assumes no distribution, and so takes six trials to say more than "from 0 to infinity".
        """
        from scipy.stats import binom

        times = [0.0, *self._times(), math.inf]
        rank = int(binom.ppf(0.025, len(self.trials), 0.5))
        return times[rank], times[-1 - rank]

    def summary(self) -> dict[str, Any]:
        median, worst = self.median_time, self._times()[-1]
        return {
            "success_rate": self.success_rate,
            "median_time": median if median < math.inf else None,
            "worst_time": worst if worst < math.inf else None,
        }

    def rows(self) -> list[dict[str, Any]]:
        """One for each trial, with the summary beside it. A time that never came is None."""
        summary = self.summary()
        return [trial._asdict() | summary for trial in self.trials]

    def write_csv(self, file: TextIO) -> None:
        writer = csv.DictWriter(file, self.COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows())

    def success_text(self) -> str:
        low, high = self.success_interval()
        return f"{self.success_rate:.0%} ({low:.0%} to {high:.0%})"

    def median_text(self) -> str:
        if math.isinf(self.median_time):
            return "not reached"
        if len(self.trials) < _FEWEST_FOR_INTERVAL:
            return f"{self.median_time:.2f} s (too few trials)"
        low, high = (f"{end:.2f}".replace("inf", "never") for end in self.median_interval())
        return f"{self.median_time:.2f} s ({low} to {high})"

    def __str__(self) -> str:
        summary = self.summary()
        count = len(self.trials)
        missed = [str(trial.seed) for trial in self.trials if not trial.reached]
        low, high = self.success_interval()
        rows = {
            "trials": f"{count} (seeds {self.trials[0].seed} to {self.trials[-1].seed})",
            "success rate": f"{self.success_rate:.1%} (95% confidence: {low:.1%} to {high:.1%})",
            "median time": _seconds(summary["median_time"]),
            "worst time": _seconds(summary["worst_time"]),
        }
        if missed:
            rows["missed"] = f"seed {', '.join(missed[:10])}" + ", …" * (len(missed) > 10)
        return "\n".join(f"{name:14}{value}" for name, value in rows.items())

    def _times(self) -> list[float]:
        return sorted(math.inf if trial.time is None else trial.time for trial in self.trials)


def _seconds(time: float | None) -> str:
    return "not reached" if time is None else f"{time:.2f} s"
