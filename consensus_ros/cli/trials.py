"""consensus-ros simulate --trials"""

import json
import signal
import sys
from argparse import Namespace
from contextlib import suppress

from tqdm import tqdm

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.output import say, writing
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.trials import Trial, Trials, run_trials


def main(options: Namespace, scenario: Scenario, warnings: list[str]) -> int:
    done: list[Trial] = []
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        running = run_trials(scenario, options.trials)
        pace = 0.1 if sys.stderr.isatty() else 5.0  # a log keeps every redraw
        done.extend(
            tqdm(running, total=options.trials, unit="trial", leave=False, mininterval=pace)
        )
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
