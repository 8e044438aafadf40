"""What a run's caps and limits did to its law."""

from dataclasses import replace

import numpy as np

from consensus_ros.evaluation.result import Result
from consensus_ros.graphs import Range
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.gains import caps, is_chosen, used_gains


def with_gains(result: Result, scenario: Scenario) -> Result:
    """`scenario` is that of the agents, since the monitor is not told their law."""
    if not len(result.times):
        return result
    degree = max(float(links.in_degrees.max()) for links in dict.fromkeys(result.links))
    if isinstance(scenario.graph, Range):
        degree = max(degree, scenario.graph.assumed_degree)
    scenario = replace(scenario, goal=result.scenario.goal)
    gains = used_gains(scenario, degree)
    capped = caps(scenario, gains)
    # A user who has chosen a gain is warned that it is not used. A default is only noted.
    warnings = [text for name, text in capped.items() if is_chosen(scenario, name)]
    notes = [text for text in capped.values() if text not in warnings]
    if not scenario.control.is_screened and scenario.control.body_space:
        notes += _speed_limit(result, scenario)
    return replace(result, gains=gains, notes=notes, warnings=[*result.warnings, *warnings])


def _speed_limit(result: Result, scenario: Scenario) -> list[str]:
    limits = [scenario.control.limits_of(robot).max_speed for robot in range(len(scenario.robots))]
    is_limited = (result.speeds >= (1 - 1e-6) * np.array(limits)) & result.alive
    (samples,) = is_limited.any(axis=1).nonzero()
    if not len(samples):
        return []
    return [
        f"The speed limit, max_angular_velocity, changed the {scenario.law.kind} law: it slowed "
        f"{np.count_nonzero(is_limited.any(axis=0))} of the robots, at times up to "
        f"{result.times[samples[-1]]:.1f} s."
    ]
