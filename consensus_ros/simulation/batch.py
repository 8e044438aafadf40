"""Many seeds of one scenario as one simulation, which spares most of Python's overhead.

The swarms stand side by side in one world, under one controller. No link joins two of them, and
each draws its own random numbers. So each does what it would do alone.
"""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from consensus_ros.control import Outputs
from consensus_ros.control.health import NON_FINITE
from consensus_ros.evaluation.batch import BatchEvaluator
from consensus_ros.evaluation.trial import Trial
from consensus_ros.graphs import Cycle, Fixed, RandomSwitching, Trace
from consensus_ros.graphs.side_by_side import SideBySide, repeated
from consensus_ros.laws import Gradient
from consensus_ros.scenario import Scenario
from consensus_ros.simulation.link_emulator import MAX_IN_FLIGHT
from consensus_ros.simulation.offline import Simulation
from consensus_ros.simulation.swarm import SimulatedSwarm

OVERHEAD = 400
"""A tick costs about as much as this many more robots would, however few it has."""
_MOST_NUMBERS = 400_000  # in the points of one batch's robots and links: about 200 MB in all
_MOST_ROWS = 12_000  # robots and links; the arrays of a larger batch no longer fit in the cache
_PLAIN_SCHEDULES = (Fixed, Cycle, RandomSwitching, Trace)


class Outcome(NamedTuple):
    """Some trials, and what a user must be told of them."""

    trials: list[Trial]
    warnings: list[str]


def largest_batch(scenario: Scenario) -> int:
    """How many seeds may run as one. It is 1 if they must run in turn."""
    schedules = [scenario.graph, *filter(None, [scenario.visibility])]
    bodies = {alike.body.kind for _, alike in scenario.robot_kinds}
    is_plain = all(type(schedule) in _PLAIN_SCHEDULES for schedule in schedules)
    if not is_plain or bodies - {"kinematic", "rigid"} or scenario.positions is not None:
        return 1
    # This law's loop gain follows the graph's largest degree, and a controller has only one.
    if isinstance(scenario.law, Gradient) and isinstance(scenario.graph, RandomSwitching):
        return 1
    rows = len(scenario.robots) + max(len(schedule.union) for schedule in schedules)
    network = scenario.network
    in_flight = (
        rows * scenario.rate * (network.delay + network.jitter + scenario.sensor_delay.relative)
    )
    limits = [_MOST_ROWS / rows, _MOST_NUMBERS / (rows * scenario.space.geometry.size)]
    return max(int(min(*limits, MAX_IN_FLIGHT / 10 / (in_flight + 1))), 1)


def run_batch(scenario: Scenario, seeds: range) -> Outcome:
    """A trial for each seed, of which there may be no more than `largest_batch`."""
    scenarios = {seed: scenario.replace(seed=seed) for seed in seeds}
    trials: dict[int, Trial] = {}
    warnings: list[str] = []
    while len(left := [scenarios[seed] for seed in seeds if seed not in trials]) > 1:
        trials |= _run_while_it_pays(left, warnings)
    last = run_in_turn(scenario, [alone.seed for alone in left])
    trials |= {trial.seed: trial for trial in last.trials}
    return Outcome([trials[seed] for seed in seeds], (warnings + last.warnings)[:1])


def run_in_turn(scenario: Scenario, seeds: Sequence[int]) -> Outcome:
    outcome = Outcome([], [])
    for seed in seeds:
        with closing(Simulation(scenario.replace(seed=seed))) as simulation:
            outcome.trials.append(Trial.of(simulation.run()))
            outcome.warnings.extend(_non_finite(simulation.outputs))
    return outcome._replace(warnings=outcome.warnings[:1])


def _non_finite(outputs: Outputs | None) -> list[str]:
    """A law that returns NaN looks like one that is merely bad, unless the user is told."""
    faults = outputs.health.faults if outputs else []
    return [fault.text for fault in faults if fault.subject.startswith(NON_FINITE)]


def _run_while_it_pays(scenarios: list[Scenario], warnings: list[str]) -> dict[int, Trial]:
    """A swarm that has ended still costs time. Once that adds up, the rest start over."""
    one = scenarios[0]
    size = len(one.robots)
    swarm = SimulatedSwarm(_side_by_side(scenarios))
    evaluator = BatchEvaluator(one, [scenario.seed for scenario in scenarios])
    wasted = 0  # every cost here is in ticks of one robot
    while running := len(scenarios) - len(evaluator.trials):
        outputs = swarm.control()
        world = swarm.world
        evaluator.observe(
            swarm.time, world.states, world.alive, outputs.commands, outputs.stops, swarm.reference
        )
        swarm.move(outputs)
        ended = len(evaluator.trials) * size
        wasted += ended
        still_to_waste = ended * math.ceil((one.duration - swarm.time) * one.rate)
        restart = (running * size + OVERHEAD) * swarm.time * one.rate
        if min(wasted, still_to_waste) > restart:
            break
    warnings += _non_finite(outputs)
    return evaluator.trials


def _side_by_side(scenarios: list[Scenario]) -> Scenario:
    """One scenario with the robots of all these. Its `leaders` still count within one swarm."""
    one, count = scenarios[0], len(scenarios)
    firsts = range(0, count * len(one.robots), len(one.robots))
    late, outliers = one.sensor_delay, one.sensor_outliers
    if late.robots is not None:
        late = replace(late, robots=tuple(first + k for first in firsts for k in late.robots))
    if outliers.links is not None:
        outliers = replace(outliers, links=repeated(outliers.links, count))
    sights = [scenario.visibility for scenario in scenarios if scenario.visibility]
    return replace(
        one,
        batch_seeds=tuple(scenario.seed for scenario in scenarios),
        robots=one.robots * count,
        initial=np.concatenate([scenario.initial for scenario in scenarios]),
        graph=SideBySide([scenario.graph for scenario in scenarios]),
        visibility=SideBySide(sights) if sights else None,
        events=tuple(e._replace(robot=first + e.robot) for e in one.events for first in firsts),
        formation=None if one.formation is None else np.tile(one.formation, (count, 1)),
        per_robot={first + k: kind for first in firsts for k, kind in one.per_robot.items()},
        sensor_delay=late,
        sensor_outliers=outliers,
    )
