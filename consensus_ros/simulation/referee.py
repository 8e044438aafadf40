"""Judges a run, in the same way offline and over ROS."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from consensus_ros import measures
from consensus_ros.arrays import Array, Mask, lengths
from consensus_ros.graphs import Digraph, Fixed
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.roster import describe
from consensus_ros.simulation.result import Frame, Result

Observer = Callable[[Frame], None]

HOLD = 2.0
"""Seconds that the error must stay within tolerance (and after the last event) to stop early."""
SHUTDOWN_GAP = 10.0
"""Real robots that fall silent within this many seconds of each other are being switched off."""
MAX_SAMPLES = 4096
MAX_SAMPLE_BYTES = 64 * 2**20


class Referee:
    """Measures the error at each step, keeps a bounded history, and says when the run is over."""

    def __init__(self, scenario: Scenario, observers: Sequence[Observer] = ()) -> None:
        self.scenario = scenario
        """May be replaced during a run, when the goal or the graph changes."""
        self.warnings: list[str] = []
        self.latest: Frame | None = None
        self.observers = list(observers)
        self._within_since: float | None = None
        self._history: list[Frame] = []
        switching = 0 if isinstance(scenario.graph, Fixed) else len(scenario.graph.union)
        sample_bytes = 2 * scenario.initial.nbytes + 16 * switching
        self._capacity = min(max(MAX_SAMPLE_BYTES // sample_bytes, 8), MAX_SAMPLES)
        self._seen, self._stride = 0, 1
        self._phase: Hashable = None
        self._links = Digraph(len(scenario.robots))
        self._last_loss = -math.inf
        self._before_losses: tuple[Frame, float | None] | None = None

    def observe(
        self,
        time: float,
        clock: float,
        states: Array,
        alive: Mask,
        commands: Array,
        comparable: bool = True,
    ) -> Frame:
        """`time` counts from the start of the run, and `clock` is what the schedule follows.

        The error is NaN unless the states are `comparable`: all in one frame.
        """
        scenario = self.scenario
        if (phase := (scenario.graph, scenario.graph.phase(clock))) != self._phase:
            self._phase, self._links = phase, scenario.graph.at(clock)
        error = math.nan
        if comparable and self._is_swarm(alive):
            points = scenario.space.points(states[alive])
            error = measures.goal_error(scenario.space.manifold, points, scenario.goal)
        frame = Frame(time, states, alive.copy(), commands, self._links, scenario.goal, error)
        self.add(frame)
        return frame

    def add(self, frame: Frame) -> None:
        """Take in a frame whose error is already known."""
        if self.latest and np.count_nonzero(frame.alive) < np.count_nonzero(self.latest.alive):
            if frame.time > self._last_loss + SHUTDOWN_GAP and self._is_swarm(self.latest.alive):
                self._before_losses = self.latest, self._within_since
            self._last_loss = frame.time
        if not frame.error <= self.scenario.tolerance:
            self._within_since = None
        elif self._within_since is None:
            self._within_since = frame.time
        self.latest = frame
        if self._seen % self._stride == 0:
            self._history.append(frame)
            if len(self._history) > self._capacity:
                self._history, self._stride = self._history[::2], 2 * self._stride
        self._seen += 1
        for observer in self.observers:
            observer(frame)

    @property
    def finished(self) -> bool:
        if self.latest is None:
            return False
        scenario, time = self.scenario, self.latest.time + 1e-9
        if time >= scenario.duration:
            return True
        if not scenario.stop_early or self._within_since is None:
            return False
        return time >= max([self._within_since, *(e.at for e in scenario.events[-1:])]) + HOLD

    def result(self, rate: float | None = None) -> Result:
        scenario, last, since = self.scenario, self.latest, self._within_since
        names, warnings = scenario.robots, list(self.warnings)
        real = scenario.body.kind == "external"
        if real and last and self._before_losses and not self._is_swarm(last.alive):
            last, since = self._before_losses
            warnings.append(
                f"The robots fell silent after {last.time:.1f} s; this is the result then."
            )
        frames = [*(f for f in self._history if f.time < last.time), last] if last else []
        failed = [names[k] for k in np.flatnonzero(~last.alive)] if last else []
        if failed and real:
            warnings.append(f"The result leaves out {describe(failed)}, for want of an attitude.")
        return Result(
            scenario=replace(scenario, goal=last.goal) if last else scenario,
            reached=since is not None,
            time=since,
            error=last.error if last else math.nan,
            configuration=self._configuration(last) if last else "none",
            initial=dict(zip(names, frames[0].states.tolist(), strict=True)) if last else {},
            final=dict(zip(names, last.states.tolist(), strict=True)) if last else {},
            failed=failed,
            warnings=warnings,
            rate=rate,
            times=np.array([frame.time for frame in frames]),
            errors=np.array([frame.error for frame in frames]),
            states=np.array([frame.states for frame in frames]),
            speeds=np.array([lengths(frame.commands.reshape(len(names), -1)) for frame in frames]),
            alive=np.array([frame.alive for frame in frames]),
            links=[frame.links for frame in frames],
            goals=[frame.goal for frame in frames],
        )

    def _is_swarm(self, alive: Mask) -> bool:
        """The last real robot to be switched off agrees with itself, which means nothing."""
        least = min(len(alive), 2) if self.scenario.body.kind == "external" else 1
        return bool(np.count_nonzero(alive) >= least)

    def _configuration(self, frame: Frame) -> str:
        """Judged among the live robots, on every link that the schedule can use."""
        if math.isnan(frame.error):
            return "none"
        space, union = self.scenario.space, self.scenario.graph.union
        return measures.configuration(
            space.manifold,
            space.points(frame.states[frame.alive]),
            union.among(frame.alive),
            frame.goal,
            self.scenario.tolerance,
        )
