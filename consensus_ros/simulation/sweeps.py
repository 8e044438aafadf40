"""Every combination of some keys' values, each over many seeds."""

import csv
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TextIO

from consensus_ros.evaluation.trial import Trial
from consensus_ros.laws import Law
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.reading.document import to_yaml
from consensus_ros.scenario.varying import varied
from consensus_ros.simulation.trials import Trials
from consensus_ros.simulation.workers import require_trials, run_all
from consensus_ros.theory.gains import capped_gains

MAX_CASES = 10_000


@dataclass
class Case:
    """One combination."""

    values: dict[str, Any]
    """By the dotted key."""
    scenario: Scenario = field(repr=False)
    trials: Trials = field(default_factory=lambda: Trials([]), repr=False)
    capped: dict[str, str] = field(default_factory=dict, repr=False)
    """By a gain's name: how it is capped."""

    @property
    def label(self) -> str:
        return label_of(self.values)


class Sweep:
    """Making one checks every combination, and runs nothing."""

    def __init__(self, scenario: Scenario, vary: Mapping[str, Iterable[Any]], trials: int) -> None:
        choices = {key: _choices(key, values) for key, values in vary.items()}
        combinations = math.prod(map(len, choices.values()))
        if combinations > MAX_CASES:
            raise ScenarioError(f"That is {combinations} combinations; the limit is {MAX_CASES}.")
        self.keys = list(choices)
        self.count = trials
        """Of the trials in each case."""
        self.cases = [
            self._case(scenario, dict(zip(self.keys, values, strict=True)))
            for values in itertools.product(*choices.values())
        ]
        self.warnings: list[str] = []
        """What came up as the trials ran."""

    def run(self) -> Iterator[Trial]:
        """Yields each trial once its case has it, so a caller may stop at any time."""
        for case in self.cases:
            case.trials.trials.clear()
        scenarios = [case.scenario for case in self.cases]
        for index, trial in run_all(scenarios, self.count, self._warn):
            self.cases[index].trials.trials.append(trial)
            yield trial

    @property
    def finished(self) -> list[Case]:
        """The cases that have any trials."""
        return [case for case in self.cases if case.trials.trials]

    def rows(self) -> list[dict[str, Any]]:
        """One for each trial: the varied keys, and then the columns of `Trials.rows`."""
        return [
            {key: plain(value) for key, value in case.values.items()} | row
            for case in self.finished
            for row in case.trials.rows()
        ]

    def write_csv(self, file: TextIO) -> None:
        writer = csv.DictWriter(file, [*self.keys, *Trials.COLUMNS], lineterminator="\n")
        writer.writeheader()
        writer.writerows(self.rows())

    def summary(self) -> list[dict[str, Any]]:
        """For each case: its values, the figures of its trials, and its gains that are capped."""
        return [
            {
                "values": {key: plain(value) for key, value in case.values.items()},
                "trials": len(case.trials.trials),
                **case.trials.summary(),
                "success_interval": case.trials.success_interval(),
                "median_interval": [_finite(end) for end in case.trials.median_interval()],
                "capped": list(case.capped),
            }
            for case in self.finished
        ]

    def __str__(self) -> str:
        table = [[*self.keys, "trials", "success (95%)", "median time (95%)", ""]]
        for case in self.finished:
            trials, capped = case.trials, " and ".join(case.capped)
            values = [str(plain(value)) for value in case.values.values()]
            figures = [str(len(trials.trials)), trials.success_text(), trials.median_text()]
            table.append([*values, *figures, capped and f"{capped} capped"])
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)

    def _case(self, scenario: Scenario, values: dict[str, Any]) -> Case:
        try:
            case = Case(values, varied(scenario, values))
            require_trials(case.scenario, self.count)
            case.capped = capped_gains(case.scenario)
        except ScenarioError as error:
            raise ScenarioError(f"With {label_of(values)}: {error}" if values else error) from None
        return case

    def _warn(self, index: int, text: str) -> None:
        label = self.cases[index].label
        text = f"With {label}: {text}" if label else text
        if text not in self.warnings:
            self.warnings.append(text)


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    trials: int = 20,
    progress: Callable[[Trial], object] = lambda _: None,
) -> Sweep:
    """Run every combination of the values under these dotted keys, each for so many seeds."""
    planned = Sweep(scenario, vary, trials)
    for trial in planned.run():
        progress(trial)
    return planned


def plain(value: Any) -> Any:
    """A value as one cell of a table: a number, or else text."""
    if isinstance(value, Mapping | list | tuple):
        return to_yaml(value) if _is_data(value) else str(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, int | float) or (hasattr(value, "item") and not value.shape):
        return value.item() if hasattr(value, "item") else value
    if isinstance(value, Law) and not vars(value):
        return value.kind
    if hasattr(value, "edges"):  # a networkx graph, whose own text only counts them
        return str(value.name or list(value.edges))
    return " ".join(str(value).split())  # a matrix prints over several lines


def label_of(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={plain(value)}" for key, value in values.items())


def _is_data(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_data, value.values() if isinstance(value, dict) else value))
    return type(value) in (int, float, bool) or isinstance(value, str)


def _choices(key: str, values: Iterable[Any]) -> list[Any]:
    if key == "seed":
        raise ScenarioError("seed cannot be varied, since each case runs all the trials' seeds.")
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise ScenarioError(f"{key} needs a list of values.")
    choices = list(values)
    if not choices:
        raise ScenarioError(f"{key} needs at least one value.")
    return choices


def _finite(seconds: float) -> float | None:
    return seconds if seconds < math.inf else None
