"""consensus-ros check"""

import math
import textwrap
from argparse import Namespace

from consensus_ros import theory
from consensus_ros.graphs import Range, Schedule, Trace, connectivity
from consensus_ros.laws import LAWS
from consensus_ros.scenario import Scenario, load_scenario
from consensus_ros.scenario.reading.roster import require_ros_names
from consensus_ros.simulation.link_emulator import require_room
from consensus_ros.spaces import RobotSpace
from consensus_ros.starting.bag_command import bag_command

_MAX_EXACT = 1000  # changes of a log, past which its exact horizon takes too long


def main(options: Namespace) -> int:
    scenario = load_scenario(options.scenario)
    real = scenario.body.kind == "external"
    if isinstance(scenario.space, RobotSpace):
        require_ros_names([*scenario.robots, *scenario.namespace.split("/")], scenario.source)
    if not real:
        require_room(scenario)
    count = len(scenario.robots)
    findings = theory.check(scenario)
    warned = any(finding.warning for finding in findings)
    print(_outlook(scenario, warned), end="\n\n")
    print(
        f"{count} robot{'s' * (count > 1)} on {scenario.space}, to {scenario.goal}, "
        f"with the {scenario.law.kind} law."
    )
    paragraphs = [
        _range(scenario.graph) if isinstance(scenario.graph, Range) else _graph(scenario.graph)
    ]
    paragraphs += [scenario.graph.reading] if isinstance(scenario.graph, Trace) else []
    paragraphs += ["Warning: " * warning + text for text, warning in findings]
    for paragraph in paragraphs:
        print(f"\n{textwrap.fill(paragraph, 100, break_on_hyphens=False)}")
    if real:
        print(f"\nTo record the robots for `report`:\n  {bag_command(scenario)}")
    return 0


def _outlook(scenario: Scenario, warned: bool) -> str:
    tasks = ["hold its formation"] * (scenario.formation is not None)
    task = " and ".join(
        (tasks or [str(scenario.goal)]) + ["follow its leaders"] * bool(scenario.leaders)
    )
    if warned:
        return f"This swarm may not {task}. The warnings below say why."
    if type(scenario.law) not in LAWS.values() or scenario.filters:
        return f"It is not known whether this swarm will {task}."
    is_by_range = isinstance(scenario.graph, Range)
    return f"This swarm should {task}{', if it stays connected' * is_by_range}."


def _range(graph: Range) -> str:
    view = "" if graph.is_all_round else f", in a cone of {math.degrees(graph.field_of_view):g}°"
    return f"Each robot hears those within {graph.radius:g} m{view}."


def _graph(schedule: Schedule) -> str:
    union = schedule.union
    uses = f"The graph uses {len(union)} links, counting each direction"
    if not len(connectivity.roots(union)):
        return f"{uses}, and no robot reaches all the others."
    if isinstance(schedule, Trace) and len(schedule.dwells or ()) > _MAX_EXACT:
        bound = connectivity.horizon_bound(schedule)
        return f"{uses}. It is uniformly connected, with a horizon of at most {bound:.4g} s."
    horizon = connectivity.horizon(schedule)
    if math.isinf(horizon):
        return f"{uses}. By chance it connects again and again, but within no fixed horizon."
    if horizon:
        return f"{uses}. It is uniformly connected, with a horizon of {horizon:.4g} s."
    if connectivity.is_strongly_connected(union):
        return f"{uses}. It is fixed and strongly connected."
    return f"{uses}. It is fixed, and some robots reach all the others, but not all robots do."
