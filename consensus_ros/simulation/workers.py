"""Runs the trials of some scenarios on every core, in batches where it can."""

import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.pool import IMapIterator
from multiprocessing.process import BaseProcess

import numpy as np

from consensus_ros.evaluation.trial import Trial
from consensus_ros.laws import LAWS
from consensus_ros.scenario import Scenario, ScenarioError
from consensus_ros.scenario.plugins import blaming_plugins
from consensus_ros.scenario.reading.keys import MAX_SEED
from consensus_ros.simulation.batch import OVERHEAD, Outcome, largest_batch, run_batch, run_in_turn
from consensus_ros.simulation.bodies import require_engine
from consensus_ros.simulation.swarm import require_simulated

_CHECKED = 3  # seeds of a batch that has a user's code are also run alone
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
    scenarios: Sequence[Scenario], count: int, warn: Callable[[int, str], object]
) -> Iterator[tuple[int, Trial]]:
    """Each trial with the index of its scenario, in order. A scenario's own seed is its first.

    `warn` gets that index too.
    """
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
    others = context.active_children()
    with context.Pool(min(cores, len(jobs)), _start_worker, [scenarios]) as pool:
        workers = [child for child in context.active_children() if child not in others]
        outcomes = pool.imap(_work, jobs)
        for index, _ in jobs:
            outcome = _next_outcome(outcomes, workers)
            for text in outcome.warnings:
                warn(index, text)
            for trial in outcome.trials:
                yield index, trial


def _next_outcome(outcomes: "IMapIterator[Outcome]", workers: list[BaseProcess]) -> Outcome:
    """A pool by itself would wait for ever for a worker that has died."""
    while all(worker.is_alive() for worker in workers):
        with suppress(multiprocessing.TimeoutError):
            return outcomes.next(timeout=0.5)
    raise ScenarioError(
        "A process that ran trials has died. A law may have ended it, or memory may have run out."
    )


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
    # Otherwise a law that uses this generator would draw the same numbers in every worker.
    np.random.seed()  # noqa: NPY002
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _work(job: tuple[int, range]) -> Outcome:
    index, seeds = job
    scenario = _scenarios[index]
    with blaming_plugins():
        if not _has_users_code(scenario):
            return run_batch(scenario, seeds)
        if len(seeds) <= _CHECKED:
            return run_in_turn(scenario, seeds)
        return _run_checked_batch(scenario, seeds)


def _run_checked_batch(scenario: Scenario, seeds: range) -> Outcome:
    """A user's code may look across the rows of a batch, or may count on their number.

    So some seeds are also run alone, and the batch is believed only if it gives the same. One
    would not do: under a maximum over all rows, the swarm that has the maximum is not disturbed.
    """
    alone = run_in_turn(scenario, seeds[:_CHECKED]).trials
    try:
        batch = run_batch(scenario, seeds)
    except Exception as error:  # a fault that is not the batch's will come again in turn
        cause = f"raised {type(error).__name__}: {str(error).rstrip('.')}"
    else:
        if all(map(Trial.is_like, batch.trials, alone)):
            return batch
        cause = "gave other results. It may look across robots, or draw unseeded random numbers"
    outcome = run_in_turn(scenario, seeds)
    slow = f"The trials ran in turn, which is slow, since in a batch your own code {cause}."
    return outcome._replace(warnings=[*outcome.warnings, slow])


def _has_users_code(scenario: Scenario) -> bool:
    parts = scenario.space, scenario.space.manifold
    is_foreign = any(not type(part).__module__.startswith("consensus_ros.") for part in parts)
    return is_foreign or type(scenario.law) not in LAWS.values() or bool(scenario.filters)
