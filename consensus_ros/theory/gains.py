"""What the caps on the gains, and the speed limit, will do to a scenario's law."""

import math
from collections.abc import Iterator

import numpy as np

from consensus_ros.graphs import Fixed, RandomSwitching, Range
from consensus_ros.laws import Estimator, Gradient, Vicsek
from consensus_ros.scenario.gains import caps, used_gains
from consensus_ros.scenario.model import Scenario

_SAMPLES = 64  # of a graph that changes, in which its largest degree is looked for


def gain_facts(scenario: Scenario) -> Iterator[str]:
    degree = largest_degree(scenario)
    gains = used_gains(scenario, degree)
    capped = caps(scenario, gains)
    if gains and not capped:
        used = " and ".join(f"{name} {gain:g}" for name, gain in gains.items())
        yield f"The law uses its gains as they are given: {used}."
    yield from capped.values()
    law = scenario.law
    if scenario.control.body_space and isinstance(law, Gradient | Estimator | Vicsek):
        # The law's highest speed: Proj_k of a point is at most 1 rad, and a turn at most π.
        fastest = gains.get("gamma") or 2 * gains["alpha"] * degree
        fastest *= math.pi if isinstance(law, Vicsek) else 1
        limit = min(alike.max_angular_velocity for _, alike in scenario.robot_kinds)
        if fastest > limit:
            yield (
                f"The speed limit changes the {law.kind} law, which can ask for {fastest:.3g} "
                f"rad/s, where max_angular_velocity is {limit:g}."
            )


def capped_gains(scenario: Scenario) -> dict[str, str]:
    return caps(scenario, used_gains(scenario, largest_degree(scenario)))


def largest_degree(scenario: Scenario) -> float:
    """The largest in-degree at any one time. For a graph that changes, it is that of a sample."""
    graph = scenario.graph
    if isinstance(graph, Range):
        return graph.assumed_degree
    times = graph.samples()
    if isinstance(graph, RandomSwitching):
        times = np.arange(_SAMPLES) * graph.dwell[1]
    if isinstance(graph, Fixed) or not len(times):
        return float(graph.union.in_degrees.max())
    chosen = (graph.links(time) for time in times[:: math.ceil(len(times) / _SAMPLES)])
    return max(float(np.bincount(graph.union.receivers[on], w, 1).max()) for on, w in chosen)
