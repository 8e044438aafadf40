"""consensus-ros doctor"""

import json
import math
import time
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.output import say, warn
from consensus_ros.commissioning.diagnosis import Line
from consensus_ros.common.requirements import require_ros
from consensus_ros.scenario import load_scenario
from consensus_ros.starting import isolation
from consensus_ros.theory.platforms import platform_hazards

_DISCOVERY = 3.0  # s more, while a robot has not been heard


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    require_ros()
    from consensus_ros.nodes.listener import Listener
    from consensus_ros.nodes.spinning import ros

    warnings = list(platform_hazards(scenario))
    warn(warnings)
    say(f"Listening for {options.seconds:g} s in {isolation.own_domain()}.")
    with ros([]):
        node = Listener(scenario, scenario.interface)
        node.watch_vehicles()
        end = time.monotonic() + options.seconds
        while time.monotonic() < end + _DISCOVERY * (not node.has_heard_all):
            node.poll()
            time.sleep(0.005)
        diagnosis = node.diagnosis()
    parts = {"robots": list(diagnosis.robots()), "links": list(diagnosis.links())}
    lines = parts["robots"] + parts["links"]
    count = sum(len(line.faults) for line in lines)
    if options.json:
        found = {part: {line.name: _as_data(line) for line in parts[part]} for part in parts}
        print(json.dumps({"ok": not count, **found, "warnings": warnings}))
    else:
        print(*map(_as_text, lines), sep="\n")
        print(f"{count or 'No'} fault{'s' * (count != 1)}.")
    return NOT_REACHED if count else REACHED


def _as_data(line: Line) -> dict[str, Any]:
    return line.facts | {"faults": [fault._asdict() for fault in line.faults]}


def _as_text(line: Line) -> str:
    facts = line.facts
    words = [facts["topic"] + " not heard" * (not facts["found"])]
    shown: dict[str, Callable[[Any], str]] = {
        "type": lambda name: name.rpartition("/")[2],
        "rate": "{:.1f} Hz".format,
        "delay": "delay {:.3f} s".format,
        "frame": "frame {!r}".format,
        "clock_offset": "clock {:+.3f} s".format,
        "command_heard": lambda heard: (
            f"{facts['command_topic']} has {'a' if heard else 'no'} listener"
        ),
        "vehicle": str,
        "disagreement": lambda angle: f"the ends differ by {math.degrees(angle):.1f}°",
    }
    words += [show(facts[key]) for key, show in shown.items() if facts.get(key) is not None]
    if facts["other_clock"]:
        words.append("stamped by another clock")
    head = f"{'FAULT' if line.faults else 'ok':5} {line.name}: {', '.join(words)}"
    return "\n".join([head, *(f"        {f.text}\n          {f.mend}" for f in line.faults)])
