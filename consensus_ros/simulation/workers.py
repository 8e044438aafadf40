"""Runs the trials of some scenarios on every core, in batches where it can."""

import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from consensus_ros.evaluation.trial import Trial
from consensus_ros.laws import LAWS
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.plugins import blaming_plugins
from consensus_ros.scenario.reading.keys import MAX_SEED
from consensus_ros.simulation.batch import OVERHEAD, Outcome, largest_batch, run_batch, run_in_turn
from consensus_ros.simulation.bodies import require_engine
from consensus_ros.simulation.swarm import require_simulated

_scenarios: Sequence[Scenario]  # of a worker process


def require_trials(scenario: Scenario, count: int) -> None:
    """Refuse a scenario that cannot be run so many times."""
    if count < 1:
        raise ScenarioError(f"The number of trials is {count}, but must be 1 or more.")
    if math.isinf(scenario.duration):
        raise ScenarioError(f"{scenario.source}: duration is forever, but a trial must end.")
    if scenario.seed + count - 1 > MAX_SEED:
        raise ScenarioError(f"{scenario.source}: the last trial's seed would be over {MAX_SEED}.")
    require_simulated(scenario)
    require_engine(scenario)


def run_all(
    scenarios: Sequence[Scenario], count: int, warn: Callable[[str], object]
) -> Iterator[tuple[int, Trial]]:
    """Each trial with the index of its scenario, in order. A scenario's own seed is its first."""
    for scenario in scenarios:
        require_trials(scenario, count)
    cores = len(os.sched_getaffinity(0))
    jobs = [
        (index, seeds)
        for index, scenario in enumerate(scenarios)
        for seeds in _batches(scenario, count, math.ceil(cores / len(scenarios)))
    ]
    # Forked workers inherit the scenarios, which may hold a user's own classes and functions.
    context = multiprocessing.get_context("fork")
    with context.Pool(min(cores, len(jobs)), _start_worker, [scenarios]) as pool:
        for (index, _), outcome in zip(jobs, pool.imap(_work, jobs), strict=True):
            for text in outcome.warnings:
                warn(text)
            for trial in outcome.trials:
                yield index, trial


def _batches(scenario: Scenario, count: int, cores: int) -> list[range]:
    """Of about equal size: one for each core, unless that would make them too small to pay."""
    needed = math.ceil(count / largest_batch(scenario))
    paying = count * len(scenario.robots) // (2 * OVERHEAD)
    parts = min(max(needed, min(cores * math.ceil(needed / cores), paying)), count)
    ends = [scenario.seed + count * part // parts for part in range(parts + 1)]
    return list(map(range, ends, ends[1:]))


def _start_worker(scenarios: Sequence[Scenario]) -> None:
    global _scenarios
    _scenarios = scenarios
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _work(job: tuple[int, range]) -> Outcome:
    index, seeds = job
    scenario = _scenarios[index]
    with blaming_plugins():
        if len(seeds) == 1 or not _has_users_code(scenario):
            return run_batch(scenario, seeds)
        # A user's code may look across the rows of a batch, or may count on their number. So one
        # seed is also run alone, and the batch is believed only if it gives the same.
        (alone,) = run_in_turn(scenario, seeds[-1:]).trials
        with suppress(Exception):  # a fault that is not the batch's will come again in turn
            batch = run_batch(scenario, seeds)
            if batch.trials[-1].is_like(alone):
                return batch
        return run_in_turn(scenario, seeds)


def _has_users_code(scenario: Scenario) -> bool:
    parts = scenario.space, scenario.space.manifold
    is_foreign = any(not type(part).__module__.startswith("consensus_ros.") for part in parts)
    return is_foreign or type(scenario.law) not in LAWS.values() or bool(scenario.filters)
