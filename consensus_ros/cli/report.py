"""consensus-ros report"""

from argparse import Namespace
from itertools import count
from pathlib import Path

from consensus_ros.cli.output import conclude, protect_inputs, warn
from consensus_ros.common.requirements import require_bags
from consensus_ros.scenario import load_scenario


def main(options: Namespace) -> int:
    require_bags("report")
    from consensus_ros.recording.replay import read_recording

    scenario = None if options.scenario is None else load_scenario(options.scenario)
    protect_inputs(options, scenario)
    result = read_recording(
        options.recording,
        scenario=scenario,
        topic=options.topic,
        goal=options.goal,
        sensing=options.sensing,
    )
    warn(result.warnings)
    options.plot = options.plot or _unused_name(options.recording.resolve().stem)
    return conclude(result, options)


def _unused_name(stem: str) -> Path:
    names = (Path(f"{stem}-{n}.png" if n > 1 else f"{stem}.png") for n in count(1))
    return next(name for name in names if not name.exists())
