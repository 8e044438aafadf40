"""Judges many swarms that run side by side, each by the `Verdict` that it would have alone."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from consensus_ros.evaluation.errors import configuration, swarm_error, unsteered_errors
from consensus_ros.evaluation.result import Frame
from consensus_ros.evaluation.trial import Trial
from consensus_ros.evaluation.verdict import Verdict
from consensus_ros.numerics.arrays import Array, Mask
from consensus_ros.scenario import Scenario


class BatchEvaluator:
    """Measures all the errors at once, and shows a verdict only the frames that matter to it."""

    def __init__(self, scenario: Scenario, seeds: list[int]) -> None:
        """`scenario` is that of one swarm."""
        self._scenario = scenario
        self._seeds = seeds
        self._verdicts = [Verdict(scenario) for _ in seeds]
        self._next_looks = np.zeros(len(seeds))
        self._were_within = np.zeros(len(seeds), dtype=bool)
        self._is_running = np.ones(len(seeds), dtype=bool)
        self._alive = np.ones(len(scenario.robots), dtype=bool)
        self.trials: dict[int, Trial] = {}
        """By its seed: each that has ended."""

    def observe(
        self,
        time: float,
        states: Array,
        alive: Mask,
        commands: Array,
        stopped: Mapping[int, str],
        reference: Array | None,
    ) -> None:
        """The arrays have a row for each robot of each swarm. The same ones have failed in all."""
        scenario, size = self._scenario, len(self._alive)
        states, commands = (part.reshape(-1, size, *part.shape[1:]) for part in (states, commands))
        if (alive[:size] != self._alive).any():
            self._alive, self._next_looks[:] = alive[:size].copy(), time
        errors = np.full(len(states), math.nan)
        if not scenario.is_steered and self._verdicts[0].is_swarm(self._alive):
            errors = unsteered_errors(scenario, states[:, self._alive])
        stops: dict[int, dict[int, str]] = defaultdict(dict)
        for row, cause in stopped.items():
            stops[row // size][row % size] = cause
        is_within = errors <= scenario.tolerance
        is_due = (time + 1e-6 >= self._next_looks) | (is_within != self._were_within)
        is_due[list(stops)] = True
        self._were_within = is_within
        for swarm in np.flatnonzero(is_due & self._is_running).tolist():
            frame = Frame(
                time,
                states[swarm],
                self._alive,
                commands[swarm],
                scenario.graph.union,
                scenario.goal,
                errors[swarm],
                stops.get(swarm, {}),
                reference=reference,
                formation=scenario.formation,
            )
            self._show(swarm, frame)

    def _show(self, swarm: int, frame: Frame) -> None:
        scenario, verdict = self._scenario, self._verdicts[swarm]
        is_special = scenario.is_steered or bool(frame.stopped)  # `observe` lacks its error
        if is_special:
            frame = replace(frame, error=self._error(verdict, frame))
        verdict.add(frame, scenario.graph.gap)
        self._next_looks[swarm] = frame.time if is_special else verdict.next_look
        if verdict.finished:
            self._is_running[swarm] = False
            seed, since = self._seeds[swarm], verdict.outcome().since
            error = None if math.isnan(frame.error) else float(frame.error)
            ending = configuration(scenario, frame)
            self.trials[seed] = Trial(seed, since is not None, since, error, ending)

    def _error(self, verdict: Verdict, frame: Frame) -> float:
        if not verdict.is_swarm(frame.working):
            return math.nan
        return swarm_error(self._scenario, frame.states, frame.working, frame.reference)
