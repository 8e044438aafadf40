"""consensus-ros simulate --trials"""

import json
import signal
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress

from tqdm import tqdm

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.output import say, warn, writing
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.gains import is_chosen
from consensus_ros.simulation.trials import Trial, Trials, run_trials
from consensus_ros.theory.gains import capped_gains

_LOG_PERIOD = 5.0  # s between lines, where there is no terminal for a bar


def main(options: Namespace, scenario: Scenario, warnings: list[str]) -> int:
    capped = [text for name, text in capped_gains(scenario).items() if is_chosen(scenario, name)]
    warn(capped)
    found: list[str] = []
    done = gather(run_trials(scenario, options.trials, found.append), options.trials)
    found = list(dict.fromkeys(found))
    warn(found)
    warnings = [*warnings, *capped, *found]
    if not done:
        return NOT_REACHED
    trials = Trials(done)
    details = {"trials": [trial._asdict() for trial in done], "warnings": warnings}
    print(json.dumps(trials.summary() | details) if options.json else trials)
    if options.csv:
        with writing(options.csv), options.csv.open("w") as file:
            trials.write_csv(file)
    return REACHED if sum(trial.reached for trial in done) == options.trials else NOT_REACHED


def gather(trials: Iterator[Trial], total: int) -> list[Trial]:
    """Show the progress, and return the trials that have finished: all of them, or up to Ctrl-C."""
    done: list[Trial] = []
    for number in (signal.SIGINT, signal.SIGTERM):  # a background job starts with SIGINT ignored
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        bar = tqdm(trials, total=total, leave=False, disable=None)
        if bar.disable:
            say(f"Running {total} trials.")
        due = time.monotonic() + _LOG_PERIOD
        for trial in bar:
            done.append(trial)
            if bar.disable and time.monotonic() > due:
                due = time.monotonic() + _LOG_PERIOD
                say(f"Ran {len(done)}/{total} trials.")
    if len(done) < total:
        say(f"Interrupted after {len(done)} of {total} trials.")
    return done
