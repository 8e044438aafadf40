"""consensus-ros simulate --trials"""

import json
import signal
import time
from argparse import Namespace
from contextlib import suppress

from tqdm import tqdm

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.output import say, writing
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.trials import Trial, Trials, run_trials

_LOG_PERIOD = 5.0  # s between lines, where there is no terminal for a bar


def main(options: Namespace, scenario: Scenario, warnings: list[str]) -> int:
    done: list[Trial] = []
    for number in (signal.SIGINT, signal.SIGTERM):  # a background job starts with SIGINT ignored
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        bar = tqdm(
            run_trials(scenario, options.trials), total=options.trials, leave=False, disable=None
        )
        due = time.monotonic() + _LOG_PERIOD
        for trial in bar:
            done.append(trial)
            if bar.disable and time.monotonic() > due:
                due = time.monotonic() + _LOG_PERIOD
                say(f"Ran {len(done)}/{options.trials} trials.")
    if len(done) < options.trials:
        say(f"Interrupted after {len(done)} of {options.trials} trials.")
    if not done:
        return NOT_REACHED
    trials = Trials(done)
    details = {"trials": [trial._asdict() for trial in done], "warnings": warnings}
    print(json.dumps(trials.summary() | details) if options.json else trials)
    if options.csv:
        with writing(options.csv), options.csv.open("w") as file:
            trials.write_csv(file)
    return REACHED if sum(trial.reached for trial in done) == options.trials else NOT_REACHED
