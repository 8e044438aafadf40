"""Progress on standard error, and the result on standard output."""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from tqdm import tqdm

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.evaluation.result import Frame, Result, changes_of_stopped
from consensus_ros.scenario import Scenario, ScenarioError


def say(text: str) -> None:
    tqdm.write(text, file=sys.stderr)


def warn(texts: list[str]) -> None:
    for text in texts:
        say(f"Warning: {text}")


class Progress:
    """A bar on a terminal, and a line every five seconds of the run in a log."""

    def __init__(self, scenario: Scenario) -> None:
        bounded = math.isfinite(scenario.duration)
        self._bar = tqdm(
            total=scenario.duration if bounded else None,
            bar_format="{n:5.1f} s " + ("|{bar:30}| " if bounded else "") + "{desc}",
            desc="waiting for the robots",
            disable=None,
            leave=False,
        )
        self._next_line = 0.0
        self._names = scenario.robots
        self._stopped: Mapping[int, str] = {}

    def __call__(self, frame: Frame) -> None:
        for text in changes_of_stopped(self._names, self._stopped, frame.stopped):
            say(f"{frame.time:5.1f} s  {text}")
        self._stopped = frame.stopped
        if not self._bar.disable:
            self._bar.set_description_str(_status(frame), refresh=False)
            self._bar.update(min(frame.time, self._bar.total or math.inf) - self._bar.n)
        elif frame.time >= self._next_line:
            self._next_line += max(5.0, self._next_line // 60 * 10)
            say(f"{frame.time:5.1f} s  {_status(frame)}")

    def close(self) -> None:
        self._bar.close()


def _status(frame: Frame) -> str:
    links = np.count_nonzero(frame.links.between(frame.alive))
    stopped = f", {len(frame.stopped)} stopped" * bool(frame.stopped)
    return f"error {frame.error:.2g}, {links} links on{stopped}"


def conclude(result: Result, options: Namespace) -> int:
    """Print the result, plot it if asked to, and return the exit code."""
    print(json.dumps(result.summary()) if options.json else result, flush=True)
    if options.plot:
        from consensus_ros.viewing.figure import save_figure

        with writing(options.plot):
            save_figure(result, options.plot)
    return REACHED if result.reached else NOT_REACHED


def protect_inputs(options: Namespace, scenario: Scenario | None) -> None:
    """Refuse an output that is one of the inputs, under any name."""
    inputs = [getattr(options, "recording", None)]
    if scenario:
        graphs = [scenario.given.get(key) for key in ("graph", "visibility")]
        inputs += [
            scenario.source,
            *getattr(options, "plugin", []),
            *(graph.get("path") for graph in graphs if isinstance(graph, dict)),
        ]
    for option in ("csv", "plot"):
        output = getattr(options, option, None)
        for path in filter(None, inputs) if output and output.exists() else ():
            if output and os.path.exists(path) and output.samefile(path):
                raise ScenarioError(
                    f"--{option} {output} would overwrite an input; choose another name."
                )


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise ScenarioError(f"{path}: cannot be written: {error.strerror}.") from None
    say(f"Wrote {path}.")
