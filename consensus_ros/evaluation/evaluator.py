"""Judges a run, in the same way offline and over ROS."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.evaluation.errors import configuration, swarm_error
from consensus_ros.evaluation.groups import groups_of
from consensus_ros.evaluation.history import History
from consensus_ros.evaluation.result import Frame, Result, working
from consensus_ros.evaluation.verdict import Verdict
from consensus_ros.graphs import Digraph, Range
from consensus_ros.numerics import places, quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, all_true, lengths, take_rows
from consensus_ros.scenario import Scenario

Observer = Callable[[Frame], None]
MAX_WARNINGS = 32
_KEPT = 0.95  # of the clearance; robots that stay this far apart count as having kept it


class RunEvaluator:
    """Measures the error at each step, and hands it to the verdict, history and observers."""

    def __init__(self, scenario: Scenario, observers: Sequence[Observer] = ()) -> None:
        self.scenario = scenario
        """May be replaced during a run, when the goal or the graph changes."""
        self.warnings: list[str] = []
        self.stopped: Mapping[int, str] = {}
        """What the agents say. Replace it, and do not change it."""
        self.reference: Array | None = None
        """That of the first leader to have one, in the frame of the states."""
        self.frame_generation = 0
        """Identifies the coordinate frame of the states. The caller sets it before `observe`."""
        self._subjects: set[str] = set()
        self.observers = list(observers)
        self._verdict = Verdict(scenario)
        self._history = History(scenario)
        self._phase: Hashable = None
        self._links = Digraph(len(scenario.robots))
        self._grouped: tuple[Digraph, bytes, tuple[Indices, ...]] | None = None
        self._closest = math.inf
        self._effort = 0.0

    @property
    def latest(self) -> Frame | None:
        return self._verdict.latest

    @property
    def why_no_verdict(self) -> str:
        return self._verdict.why_no_verdict

    def warn(self, subject: str, text: str) -> None:
        """Add a warning to the result, once for each subject."""
        if subject not in self._subjects and len(self._subjects) < MAX_WARNINGS:
            self._subjects.add(subject)
            self.warnings.append(text)

    def observe(
        self,
        time: float,
        clock: float,
        states: Array,
        alive: Mask,
        commands: Array,
        comparable: bool = True,
        positions: Array | None = None,
        links: Digraph | None = None,
    ) -> Frame:
        """`time` counts from the start of the run, and `clock` is what the schedule follows.

        The error is NaN unless the states are `comparable`: all in one frame.
        The `links` of a range graph follow from the `positions`, unless they are given.
        """
        scenario = self.scenario
        self._update_links(clock, states, positions, links)
        error = math.nan
        judged = working(alive, self.stopped)
        if comparable and self._verdict.is_swarm(judged):
            error = swarm_error(scenario, states, judged, self.reference)
        frame = Frame(
            time,
            states,
            alive.copy(),
            commands,
            self._links,
            scenario.goal,
            error,
            self.stopped,
            reference=self.reference,
            formation=scenario.formation,
            positions=positions,
            groups=self._groups(judged) if isinstance(scenario.graph, Range) else (),
            frame_generation=self.frame_generation,
        )
        return self.add(frame)

    def add(self, frame: Frame) -> Frame:
        """Take in a frame whose error is already known."""
        if frame.positions is not None:
            self._closest = min(self._closest, self._least_distance(frame.positions, frame.links))
        if self.latest:  # the last commands were in force until now
            self._effort += _power(self.latest) * (frame.time - self.latest.time)
        self._verdict.add(frame, self.scenario.graph.gap)
        self._history.add(frame)
        if self._verdict.settled:
            frame = replace(frame, reached=True)
        for robot, cause in frame.stopped.items():
            name = self.scenario.robots[robot]
            self.warn(f"stopped {name}", f"{name} was stopped at {frame.time:.1f} s: {cause}")
        for observer in self.observers:
            observer(frame)
        return frame

    @property
    def finished(self) -> bool:
        return self._verdict.finished

    def result(self, rate: float | None = None) -> Result:
        scenario = self.scenario
        last, since, turning, objection = self._verdict.outcome()
        names = scenario.robots
        warnings = list(self.warnings)
        real = scenario.body.kind == "external"
        if last and last is not self.latest:
            warnings.append(
                f"The robots fell silent after {last.time:.1f} s; this is the result then."
            )
        frames = self._history.ending_with(last) if last else []
        failed = [names[k] for k in np.flatnonzero(~last.alive)] if last else []
        if failed and real:
            warnings.append(f"The result leaves out {describe(failed)}, for want of an attitude.")
        elif last and not self._verdict.is_swarm(last.alive):
            warnings.append("Fewer than two robots are left, so there is no swarm to judge.")
        if scenario.cruise and self._closest < _KEPT * scenario.cruise.clearance:
            warnings.append(
                f"Two robots came within {self._closest:.2g} m of each other, though the clearance "
                f"is {scenario.cruise.clearance:g} m."
            )
        result = Result(
            scenario=replace(scenario, goal=last.goal) if last else scenario,
            reached=since is not None,
            time=since,
            error=last.error if last else math.nan,
            configuration=configuration(scenario, last) if last else "none",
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
            turning=turning,
            references=[frame.reference for frame in frames],
            formations=[frame.formation for frame in frames],
            stopped={names[k]: cause for k, cause in last.stopped.items()} if last else {},
            positions=_positions(frames, len(names)),
            groups=[[names[k] for k in group] for group in last.groups] if last else [],
            closest=self._closest,
            commands=np.array([frame.commands for frame in frames]),
            effort=self._effort,
        )
        return result.objected_to(objection) if objection else result

    def _update_links(
        self, clock: float, states: Array, positions: Array | None, links: Digraph | None
    ) -> None:
        scenario = self.scenario
        graph = scenario.graph
        phase = (graph, graph.phase(clock))
        if isinstance(graph, Range):
            if links is None and positions is None:
                links = Digraph(graph.size)
            if links is None:
                assert positions is not None
                forwards = quaternions.forward(scenario.space.attitudes(states))
                links = graph.between(positions, forwards, scenario.periodic_box)
            if phase != self._phase or not np.array_equal(links.keys, self._links.keys):
                self._links = links
        elif phase != self._phase:
            self._links = graph.at(clock)
        self._phase = phase

    def _least_distance(self, positions: Array, links: Digraph) -> float:
        """Where links go by distance alone, the closest pair has one, which saves a search."""
        graph, box = self.scenario.graph, self.scenario.periodic_box
        if not (isinstance(graph, Range) and graph.is_all_round and len(links)):
            return places.least_distance(positions, box)
        offsets = take_rows(positions, links.senders) - take_rows(positions, links.receivers)
        return float(np.fmin.reduce(lengths(places.shortest(offsets, box)), initial=math.inf))

    def _groups(self, judged: Mask) -> tuple[Indices, ...]:
        """The last answer is kept until the links or the working robots change."""
        question = self._links, judged.tobytes()
        if not self._grouped or self._grouped[:2] != question:
            self._grouped = *question, groups_of(self._links, judged)
        return self._grouped[2]


def _power(frame: Frame) -> float:
    """Σ ‖ω_k‖², over the live robots."""
    commands = frame.commands if all_true(frame.alive) else frame.commands[frame.alive]
    return float(np.square(commands).sum())


def _positions(frames: list[Frame], count: int) -> Array | None:
    if all(frame.positions is None for frame in frames):
        return None
    unknown = np.full((count, 3), math.nan)
    return np.array([unknown if frame.positions is None else frame.positions for frame in frames])
