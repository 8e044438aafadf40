"""Puts each robot in its mode, and lets through only the commands which that mode allows."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.own_attitude import OwnPoint
from consensus_ros.control.supervision.evidence import NO_EVIDENCE, Evidence
from consensus_ros.control.supervision.modes import Cause, Mode
from consensus_ros.control.supervision.suspects import Suspects
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices, Mask

Flags = Mask | Sequence[bool] | bool
"""A flag for each robot, or one for all of them."""

_MODES = [Mode.of(Cause(causes)) for causes in range((~Cause.NONE).value + 1)]


class Decision(NamedTuple):
    """What each robot of a batch may do at one tick."""

    modes: Sequence[Mode]
    talking: Mask
    still: Indices
    """The rows of the robots that do not follow the law."""
    stops: Mapping[int, str]
    """By its row: what is wrong with each stopped robot."""
    acquitted: Indices = NO_ROWS
    """The robots that have just passed their test turns."""
    starting: Indices = NO_ROWS
    """The robots whose stops have just ended, or whose attitudes have just returned.

    The law starts anew for each.
    """


class Supervisor:
    """Works out which causes hold for each robot, and looks its mode up in the table."""

    def __init__(self, own: OwnPoint, suspects: Suspects) -> None:
        self._own = own
        self.suspects = suspects
        self._last: tuple[object, Decision] | None = None

    def decide(self, tick: Tick, evidence: Evidence, paused: Flags, waiting: Flags) -> Decision:
        """Weigh this tick's evidence, and look up each robot's mode."""
        starting = self._own.woken
        if evidence is not NO_EVIDENCE:
            self.suspects.weigh(tick, evidence)
        decision = self._look_up(paused, waiting)
        if self.suspects.by_row:
            passed = self.suspects.test(tick, decision.modes)
            acquitted = np.array(list(passed), dtype=int)
            decision = self._look_up(paused, waiting)._replace(acquitted=acquitted)
            rejoined = [row for row, cause in passed.items() if Cause.FAULT in cause]
            starting = np.append(starting, np.array(rejoined, dtype=int))
        return decision._replace(starting=starting) if len(starting) else decision

    def permit(self, decision: Decision, commands: Array) -> Array:
        """Replace the command of each robot that may not follow the law: zero, or a test turn."""
        if not len(decision.still):
            return commands
        commands = commands.copy()
        commands[decision.still] = 0
        for row, suspect in self.suspects.by_row.items():
            if decision.modes[row].probed:
                commands[row] = suspect.probe.command
        return commands

    def _look_up(self, paused: Flags, waiting: Flags) -> Decision:
        """Find each robot's mode. The last answer is kept until a cause changes."""
        suspects = self.suspects.by_row
        suspected = {row: suspect.cause for row, suspect in suspects.items()} if suspects else {}
        paused = np.asarray(paused, dtype=bool)
        waiting = np.asarray(waiting, dtype=bool)
        question = self._own.fresh.tobytes(), paused.tobytes(), waiting.tobytes(), suspected
        if self._last is None or question != self._last[0]:
            self._last = question, self._decision(paused, waiting, suspected)
        return self._last[1]

    def _decision(self, paused: Mask, waiting: Mask, suspected: dict[int, Cause]) -> Decision:
        causes = Cause.NO_ATTITUDE.value * ~self._own.fresh
        for name, flags in {"paused": paused, "waiting": waiting}.items():
            if flags.shape not in ((), causes.shape):
                raise ValueError(
                    f"Inputs.{name} has the shape {flags.shape}, but must be True, False, or a "
                    f"flag for each of the {len(causes)} robots."
                )
        causes += Cause.PAUSE.value * paused + Cause.NOT_READY.value * waiting
        for row, cause in suspected.items():
            causes[row] += cause.value
        modes = tuple(_MODES[value] for value in causes.tolist())
        stopped = [row for row, cause in suspected.items() if Cause.FAULT in cause]
        return Decision(
            modes,
            talking=np.array([mode.talks for mode in modes]),
            still=np.flatnonzero([not mode.moves for mode in modes]),
            stops={row: self.suspects.by_row[row].text for row in stopped},
        )
