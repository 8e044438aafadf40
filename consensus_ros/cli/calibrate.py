"""consensus-ros calibrate"""

import math
import signal
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from consensus_ros.cli import NOT_REACHED, REACHED
from consensus_ros.cli.output import say, warn
from consensus_ros.commissioning.calibration import (
    calibrate,
    is_direction_in_doubt,
    unrevealed,
)
from consensus_ros.commissioning.drive import Findings
from consensus_ros.commissioning.rehearsal import rehearse
from consensus_ros.commissioning.routine import ANGLE, TOP_SPEED, Routine
from consensus_ros.common.interrupts import Interrupts
from consensus_ros.common.requirements import require_ros
from consensus_ros.common.text import describe
from consensus_ros.scenario import Scenario, load_scenario
from consensus_ros.scenario.reading.document import to_yaml
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.starting import isolation
from consensus_ros.theory.platforms import platform_hazards


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    routine = Routine(scenario)
    warn(list(platform_hazards(scenario)))
    if scenario.body.kind != "external":
        say("The bodies are simulated, so this is a rehearsal, and no real robot moves.")
        rehearse(routine)
    elif not (options.yes or _agreed(routine)) or not _perform(routine):
        say("Calibration was called off.")
        return NOT_REACHED
    findings = []
    for robot, name in enumerate(scenario.robots):
        asks = not options.yes and is_direction_in_doubt(routine, robot)
        findings.append(calibrate(routine, robot, _turned_clockwise(name) if asks else None))
    print(*_as_yaml(routine, findings), sep="\n")
    return REACHED if all(found.keys for found in findings) else NOT_REACHED


def _agreed(routine: Routine) -> bool:
    axes = len(routine.axes)
    if any(map(routine.hovers, range(len(routine.scenario.robots)))):
        say("Take off, and hand each vehicle over, as for a run. It is left as an agent leaves it.")
    if axes == 1:
        say("Watch which way each robot turns first. You may be asked.")
    say(
        f"This turns {describe(routine.scenario.robots)} in {isolation.own_domain()}, one at a "
        f"time: by {math.degrees(ANGLE):.0f}° and back about {axes} ax{'ie'[axes > 1]}s, at "
        f"{routine.speed:g} rad/s, or up to {TOP_SPEED:g} rad/s if a robot has a dead band. It "
        f"takes about {routine.seconds:.0f} s, and 20 s more for each such robot. Ctrl-C stops "
        "every robot. Go on? [y/N]"
    )
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _turned_clockwise(robot: str) -> bool | None:
    """The first turn is commanded counter-clockwise. The answer is None if the user cannot say."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # the robots have had their last zero
    say(f"Seen from above, did {robot} first turn clockwise or counter-clockwise? [cw/ccw/unsure]")
    answers = {"cw": True, "clockwise": True, "ccw": False, "counter-clockwise": False}
    return answers.get(sys.stdin.readline().strip().lower())


def _perform(routine: Routine) -> bool:
    require_ros()
    interrupts = Interrupts(commands_robots=True)
    from consensus_ros.nodes.calibrator import perform
    from consensus_ros.nodes.spinning import ros

    with ros([]):
        return perform(routine, lambda: interrupts, say)


def _as_yaml(routine: Routine, findings: list[Findings]) -> list[str]:
    """With the scenario's other interface keys, so that it can take the place of that key."""
    scenario = routine.scenario
    lines = [f"# {note}" for note in unrevealed(routine)]
    accelerations = [float(f"{found.acceleration:.3g}") for found in findings]
    if max(accelerations) < 2 * min(accelerations):
        lines.append(f"max_angular_acceleration: {min(accelerations)}")
    else:  # the slowest robot must not slow the others
        for found, acceleration in zip(findings, accelerations, strict=True):
            if acceleration < math.inf:
                found.limits["max_angular_acceleration"] = acceleration
    lines += _per_robot(scenario, findings)
    given = dict(scenario.given.get("interface") or {})
    own = _by_name(scenario, given.pop("robots", {}))
    lines += ["interface:", *(f"  {key}: {to_yaml(value)}" for key, value in given.items())]
    lines.append("  robots:")
    for name, found in zip(scenario.robots, findings, strict=True):
        keys = dict(own.get(name) or {})
        if found.keys:  # what was not found again is no longer true
            stale = {"attitude_mount": {"rpy_deg": [0, 0, 0]}, "attitude_delay": 0}
            keys |= {key: none for key, none in stale.items() if key in keys or key in given}
        lines += [f"    # {name}: {note}" for note in found.notes]
        lines.append(f"    {name}: {to_yaml(keys | found.keys)}")
    return lines


def _per_robot(scenario: Scenario, findings: list[Findings]) -> list[str]:
    """With the keys that the scenario already has there, so that it can take their place too."""
    if not any(found.limits for found in findings):
        return []
    given = _by_name(scenario, scenario.given.get("per_robot") or {})
    lines = ["per_robot:"]
    for name, found in zip(scenario.robots, findings, strict=True):
        keys = dict(given.get(name) or {}) | found.limits
        lines += [f"  {name}: {to_yaml(keys)}"] if keys else []
    return lines


def _by_name(scenario: Scenario, table: Mapping[Any, Any]) -> dict[str, Any]:
    """A table's keys may be robots' names or their indices."""
    roster = Roster(Field(scenario.robots, scenario.source))
    return {scenario.robots[roster.find(Field(key, ""))]: value for key, value in table.items()}
