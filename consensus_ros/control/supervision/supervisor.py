"""Puts each robot in its mode, and lets through only the commands which that mode allows."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.own_attitude import OwnPoint
from consensus_ros.control.supervision.evidence import NO_EVIDENCE, Evidence
from consensus_ros.control.supervision.modes import OUT_OF_HAND, Cause, Mode
from consensus_ros.control.supervision.suspects import Suspects
from consensus_ros.numerics.arrays import NO_ROWS, Array, Indices, Mask

Flags = Mask | Sequence[bool] | bool
"""A flag for each robot, or one for all of them."""


@cache
def _mode_of(causes: int) -> Mode:
    return Mode.of(Cause(causes))


class Decision(NamedTuple):
    """What each robot of a batch may do at one tick."""

    modes: Sequence[Mode]
    talking: Mask
    still: Indices
    """The rows of the robots that do not follow the law."""
    stops: Mapping[int, str]
    """By its row: what is wrong with each stopped robot."""
    out_of_hand: Indices
    """The robots that a pilot or an autopilot moves."""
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

    def decide(
        self, tick: Tick, evidence: Evidence, paused: Flags, given: Sequence[Cause]
    ) -> Decision:
        """Weigh this tick's evidence, and look up each robot's mode."""
        starting = self._own.woken
        if evidence is not NO_EVIDENCE:
            self.suspects.weigh(tick, evidence)
        decision = self._look_up(paused, given)
        if self.suspects.by_row:
            passed = self.suspects.test(tick, decision.modes)
            acquitted = np.array(list(passed), dtype=int)
            decision = self._look_up(paused, given)._replace(acquitted=acquitted)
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

    def _look_up(self, paused: Flags, given: Sequence[Cause] = ()) -> Decision:
        """Find each robot's mode. The last answer is kept until a cause changes."""
        suspects = self.suspects.by_row
        suspected = {row: suspect.cause for row, suspect in suspects.items()} if suspects else {}
        paused = np.asarray(paused, dtype=bool)
        question = self._own.fresh.tobytes(), paused.tobytes(), tuple(given), suspected
        if self._last is None or question != self._last[0]:
            self._last = question, self._decision(paused, given, suspected)
        return self._last[1]

    def _decision(
        self, paused: Mask, given: Sequence[Cause], suspected: dict[int, Cause]
    ) -> Decision:
        causes = Cause.NO_ATTITUDE.value * ~self._own.fresh
        if paused.shape not in ((), causes.shape):
            raise ValueError(
                f"Inputs.paused has the shape {paused.shape}, but must be True, False, or a "
                f"flag for each of the {len(causes)} robots."
            )
        if len(given) not in (0, len(causes)):
            raise ValueError(f"Inputs.causes needs a Cause for each of the {len(causes)} robots.")
        causes |= Cause.PAUSE.value * paused
        if len(given):
            causes |= [cause.value for cause in given]
        for row, cause in suspected.items():
            causes[row] |= cause.value
        modes = tuple(_mode_of(value) for value in causes.tolist())
        stopped = [row for row, cause in suspected.items() if Cause.FAULT in cause]
        return Decision(
            modes,
            talking=np.array([mode.talks for mode in modes]),
            still=np.flatnonzero([not mode.moves for mode in modes]),
            stops={row: self.suspects.by_row[row].text for row in stopped},
            out_of_hand=np.flatnonzero(causes & OUT_OF_HAND.value),
        )
