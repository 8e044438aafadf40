"""About how long a swarm takes, from the rate of its slowest mode."""

import math
from collections.abc import Iterator

import numpy as np

from consensus_ros.control.drives import highest_gain, highest_speed
from consensus_ros.graphs import Digraph, RandomSwitching, connectivity
from consensus_ros.laws import Estimator, Goal, Gradient, Resilient, Vicsek
from consensus_ros.laws.base import MAX_STEP
from consensus_ros.scenario.model import Scenario
from consensus_ros.theory.lags import loop_gain

_MAX_DENSE = 200  # robots; past it, the graph is taken for a path as long as it is wide
_SAMPLES = 32


def time_hazards(scenario: Scenario) -> Iterator[str]:
    if math.isinf(scenario.duration) or not loop_gain(scenario) or scenario.network.loss == 1:
        return
    events = [event.at for event in scenario.events if event.at <= scenario.duration]
    upset = max(events, default=0) if scenario.goal is Goal.BALANCE else 0
    upset = max(
        [upset, *(e.at for e in scenario.references if e.attitude and e.at <= scenario.duration)]
    )
    seconds = upset + settling_time(scenario)
    if seconds > scenario.duration:
        yield (
            f"The run may end too soon: this swarm can take about {seconds:.0f} s, and the "
            f"duration is {scenario.duration:g} s. Raise it, or add links."
        )


def settling_time(scenario: Scenario) -> float:
    law = scenario.law
    network = scenario.network
    gain = min(loop_gain(scenario), highest_gain(scenario.response_time))
    acceleration = min(scenario.body.acceleration, scenario.max_angular_acceleration)
    speed = min(scenario.max_angular_velocity, math.sqrt(math.pi * acceleration))
    speed = min(speed, highest_speed(scenario.response_time))
    slew = math.pi / speed + speed / acceleration
    folds = max(math.log(1 / scenario.tolerance), 1)
    mean = _mean_graph(scenario)
    degree = float(mean.in_degrees.max())
    heard = 1 - network.loss
    if isinstance(law, Resilient) and scenario.goal is Goal.SYNCHRONIZE:
        late = scenario.sensor_delay
        start = 4 * max(late.attitude, late.relative, network.delay, 1 / scenario.rate) / heard**2
        hop = network.delay + 1 / scenario.rate + 0.3 * network.loss / heard
        wait = 1 / max(_slowest_mode(mean), 1e-9) if len(scenario.graph.dwells or "no") > 1 else 0
        return slew + folds / gain + start + hop * connectivity.depth(mean) + min(wait, 60)
    most = MAX_STEP * scenario.rate / degree
    if isinstance(law, Gradient | Vicsek):
        coupling = gain / (float(scenario.graph.union.in_degrees.max()) + isinstance(law, Vicsek))
        coupling *= 1 - network.loss ** (scenario.timeout * scenario.rate)
    else:
        assert isinstance(law, Estimator | Resilient)
        coupling = min(law.beta, most) * (heard if scenario.control.is_screened else 1)
        coupling /= 1 + coupling * degree * network.delay
    rate = coupling * _slowest_mode(mean)
    if isinstance(law, Estimator) and scenario.goal is Goal.SYNCHRONIZE:
        gain /= 3 * math.sqrt(len(scenario.robots))  # the mean of random points is short
    elif scenario.goal is Goal.BALANCE:
        # Near a balanced state, a few robots have modes that are far slower than the rest.
        rate = min(rate / (1 + coupling * degree / gain), gain / 4) / 2.5
    return slew + folds / max(min(rate, gain), 1e-9) + 2 / gain


def _mean_graph(scenario: Scenario) -> Digraph:
    """Each link at its mean weight over time."""
    schedule = scenario.graph
    union = schedule.union
    if isinstance(schedule, RandomSwitching):
        both_ways = schedule.directed and scenario.flows
        share = schedule.probability ** (1 + both_ways)
        return Digraph(union.size, union.senders, union.receivers, union.weights * share)
    if schedule.dwells is None or len(schedule.dwells) == 1:
        return union
    weights = union.weights / (10 * _SAMPLES)  # for a link that the samples miss
    for time in (np.arange(_SAMPLES) + 0.5) / _SAMPLES * sum(schedule.dwells):
        on, strengths = schedule.links(time)
        weights[on] += strengths / _SAMPLES
    return Digraph(union.size, union.senders, union.receivers, weights)


def _slowest_mode(graph: Digraph) -> float:
    """The real part of λ₂."""
    if graph.size > _MAX_DENSE:
        return float(graph.in_degrees.mean() / 2 * (math.pi / (1 + connectivity.depth(graph))) ** 2)
    return float(np.sort(np.linalg.eigvals(connectivity.in_laplacian(graph).toarray()).real)[1])
