"""consensus-ros sweep"""

import json
from argparse import Namespace
from typing import Any

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.observers import with_body
from consensus_ros.cli.output import protect_inputs, warn, writing
from consensus_ros.cli.trials import gather
from consensus_ros.scenario import ScenarioError, load_scenario
from consensus_ros.scenario.reading.document import is_null, parse_yaml, to_yaml
from consensus_ros.simulation.sweeps import Sweep


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    protect_inputs(options, scenario)
    sweep = Sweep(with_body(scenario, options.body), _varied(options.vary), options.trials)
    caps = list(dict.fromkeys(text for case in sweep.cases for text in case.capped.values()))
    warn(caps)
    total = options.trials * len(sweep.cases)
    done = gather(sweep.run(), total)
    warn(sweep.warnings)
    if not done:
        return NOT_REACHED
    summary = {"cases": sweep.summary(), "warnings": caps + sweep.warnings}
    print(json.dumps(summary) if options.json else sweep, flush=True)
    if options.csv:
        with writing(options.csv), options.csv.open("w", encoding="utf-8") as file:
            sweep.write_csv(file)
    if options.plot:
        from consensus_ros.viewing.sweep_figure import save_sweep_figure

        with writing(options.plot):
            save_sweep_figure(sweep, options.plot)
    return REACHED if len(done) == total else NOT_REACHED


def _varied(arguments: list[str]) -> dict[str, list[Any]]:
    """Each argument is a key, and its values as the items of a YAML list."""
    varied: dict[str, list[Any]] = {}
    for argument in arguments:
        key, _, text = (part.strip() for part in argument.partition("="))
        place = f"--vary {key}"
        if not (key and text):
            raise ScenarioError(f"--vary {argument} needs a key and values, as in law.gamma=1,2,4.")
        if key in varied:
            raise ScenarioError(f"{place} is given twice. Put all its values in one list.")
        # A value must not keep its line number, which an error would take for the file's.
        varied[key] = [_without_lines(value) for value in parse_yaml(f"[{text}]", place)]
        if any(map(is_null, varied[key])) or len({*map(to_yaml, varied[key])}) < len(varied[key]):
            raise ScenarioError(f"{place} has a value that is empty, or that is given twice.")
    return varied


def _without_lines(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _without_lines(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_lines, value))
    return None if is_null(value) else str(value)
