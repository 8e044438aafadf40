"""What a run shows while it goes, and what it leaves."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from consensus_ros.common.text import describe
from consensus_ros.graphs import Digraph
from consensus_ros.laws import Goal
from consensus_ros.numerics.arrays import Array, Indices, Mask
from consensus_ros.scenario import Scenario

_ENDINGS = {
    "synchronized": "synchronized",
    "balanced": "balanced",
    "consensus": "in a consensus: each robot is at the mean of its own neighbours",
    "anti-consensus": "in an anti-consensus: no robot can get further from its neighbours",
    "formation": "in formation",
    "none": "in none of the paper's configurations",
}


@dataclass(frozen=True)
class Frame:
    """The swarm at one instant. Arrays have a leading robot axis."""

    time: float
    """Seconds since the run began."""
    states: Array
    """Quaternions xyzw in the robot spaces, and otherwise embedded points."""
    alive: Mask
    commands: Array
    links: Digraph
    """The links that the schedule has on. It is the same object until they change."""
    goal: Goal
    error: float
    stopped: Mapping[int, str] = field(default_factory=dict)
    """By its index: why each robot has been stopped by its agent. The error leaves these out."""
    reached: bool = False
    """Whether the goal has held for a while, with the swarm at rest."""
    reference: Array | None = None
    """The quaternion that the swarm is to follow, in the frame of `states`, while there is one."""
    formation: Array | None = None
    positions: Array | None = None
    """(robots, 3) in metres, if the robots have any. One that is not known is NaN."""
    groups: tuple[Indices, ...] = ()
    """Under a range graph: the sets of working robots that no link joins, the largest first."""
    frame_generation: int = 0
    """Changes when the coordinate frame of `states` may have, as when all real robots restart."""

    @property
    def working(self) -> Mask:
        """Which robots are alive, and not stopped."""
        return working(self.alive, self.stopped)


def changes_of_stopped(
    names: Sequence[str], before: Mapping[int, str], after: Mapping[int, str]
) -> list[str]:
    stopped = [f"{names[k]} is stopped: {cause}" for k, cause in after.items() if k not in before]
    return stopped + [f"{names[k]} has rejoined." for k in before if k not in after]


def working(alive: Mask, stopped: Mapping[int, str]) -> Mask:
    if stopped:
        alive = alive.copy()
        alive[list(stopped)] = False
    return alive


@dataclass(frozen=True, eq=False)
class Result:
    """The summary of a run, and its trajectories. docs/commands.md describes each field."""

    scenario: Scenario = field(repr=False)
    reached: bool
    time: float | None
    error: float
    configuration: str
    initial: dict[str, list[Any]] = field(repr=False)
    final: dict[str, list[Any]] = field(repr=False)
    failed: list[str]
    warnings: list[str]
    rate: float | None
    times: Array = field(repr=False)
    """(samples,). A long run is thinned evenly, and always keeps its first and last sample."""
    errors: Array = field(repr=False)
    states: Array = field(repr=False)
    """(samples, robots, ...)."""
    speeds: Array = field(repr=False)
    """(samples, robots): the norms of the commands."""
    alive: Mask = field(repr=False)
    links: list[Digraph] = field(repr=False)
    goals: list[Goal] = field(repr=False)
    turning: float = 0.0
    references: list[Array | None] = field(default_factory=list, repr=False)
    formations: list[Array | None] = field(default_factory=list, repr=False)
    stopped: dict[str, str] = field(default_factory=dict)
    objection: str = ""
    """Why the goal does not count as reached, or cannot be known to be, whatever the error is."""
    positions: Array | None = field(default=None, repr=False)
    """(samples, robots, 3), if the robots have any."""
    groups: list[list[str]] = field(default_factory=list)
    closest: float = math.inf
    commands: Array = field(default_factory=lambda: np.zeros(0), repr=False)
    """(samples, robots, ...): body rates in the robot spaces, and otherwise tangent vectors."""
    effort: float = 0.0
    """∫ Σ_k ‖ω_k‖² dt over the whole run, in rad²/s."""
    gains: dict[str, float] = field(default_factory=dict)
    """The lowest value that the law really used for each gain that it may cap."""
    notes: list[str] = field(default_factory=list)
    """How a cap or a limit changed the law."""

    def objected_to(self, objection: str) -> "Result":
        """The same result, but not reached. The objection is its headline, and a warning."""
        warnings = self.warnings if objection in self.warnings else [*self.warnings, objection]
        return replace(self, reached=False, time=None, warnings=warnings, objection=objection)

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = [
            "reached",
            "time",
            "error",
            "turning",
            "configuration",
            "initial",
            "final",
            "failed",
            "stopped",
            "warnings",
            "effort",
            "gains",
            "notes",
        ]
        summary = {name: getattr(self, name) for name in names}
        if math.isnan(self.error):
            summary["error"] = None
        if self.positions is not None:
            summary |= {
                "initial_positions": self._by_robot(self.positions[0]),
                "positions": self._by_robot(self.positions[-1]),
                "closest": self.closest if self.closest < math.inf else None,
                "groups": self.groups,
            }
        return summary if self.rate is None else {**summary, "rate": self.rate}

    def _by_robot(self, positions: Array) -> dict[str, list[float] | None]:
        rows = zip(self.scenario.robots, positions.tolist(), strict=True)
        return {name: None if math.isnan(sum(row)) else row for name, row in rows}

    @property
    def headline(self) -> str:
        count = len(self.scenario.robots) - len(self.failed)
        goal = self.scenario.goal
        robots = f"{count} robot{'s' * (count != 1)}"
        if not len(self.times):
            return "No result: the run ended before the robots were heard."
        if self.stopped:
            verb = "was" if len(self.stopped) == 1 else "were"
            return f"Not reached: {describe(list(self.stopped))} {verb} stopped."
        if self.objection:
            return self.objection
        if math.isnan(self.error):
            real = self.scenario.body.kind == "external"
            causes = {
                0: "every robot has failed",
                1: f"only one robot {'was heard' if real else 'is left'}",
            }
            return f"No result: {causes.get(count, f'{robots} ended in no common frame')}."
        done, task = f"{goal}d", str(goal)
        if self.formations and self.formations[-1] is not None:
            done, task = "took their formation", "take their formation"
        if self.references and self.references[-1] is not None:
            done, task = "came to the reference", "come to the reference"
        if self.reached:
            return f"Reached: {robots} {done} in {self.time:.1f} s."
        if self.error <= self.scenario.tolerance:
            return f"Not reached: {robots} had not come to rest in {self.times[-1]:.1f} s."
        return f"Not reached: {robots} did not {task} in {self.times[-1]:.1f} s."

    def __str__(self) -> str:
        scenario = self.scenario
        lines = [self.headline]
        unit = " rad" if scenario.goal is Goal.SYNCHRONIZE else ""
        lines += [f"  {name}: {cause}" for name, cause in list(self.stopped.items())[:8]]
        if math.isnan(self.error):
            return "\n".join(lines)
        if not (self.reached or self.objection):
            lines.append(
                f"The {'others' if self.stopped else 'swarm'} ended {_ENDINGS[self.configuration]}."
            )
        lines += [
            f"  error          {self.error:.2g}{unit} (tolerance {scenario.tolerance:g})",
            f"  turning        {self.turning:.2g} rad/s",
            f"  configuration  {self.configuration}",
            f"  effort         {self.effort:.3g} rad²/s",
        ]
        if self.closest < math.inf and self.scenario.cruise:
            clearance = self.scenario.cruise.clearance
            lines.append(f"  closest pair   {self.closest:.3g} m (clearance {clearance:g})")
        if self.rate is not None:
            lines.append(f"  slowest robot  {self.rate:.1f} Hz")
        if self.failed:
            lines.append(f"  failed         {describe(self.failed)}")
        return "\n".join([*lines, *self.notes])
