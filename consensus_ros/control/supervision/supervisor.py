"""Puts each robot in its mode. Nothing else stops a robot, or lets it go on."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.control.supervision.evidence import Evidence, Finding
from consensus_ros.control.supervision.modes import Cause, Mode
from consensus_ros.control.supervision.probe import Probe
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
    rejoined: Indices = NO_ROWS
    """The robots that have just passed their test turns."""
    starting: Indices = NO_ROWS
    """Those, and the robots whose attitudes have just returned. The law starts anew for each."""


class Suspect(NamedTuple):
    """A robot that must pass a test turn before it follows the law again."""

    text: str
    probe: Probe

    @property
    def cause(self) -> Cause:
        return Cause.FAULT if self.probe.failures else Cause.DOUBT


class Supervisor:
    """Works out which causes hold for each robot, and looks its mode up in the table."""

    def __init__(self, settings: ControlSettings, store: Store, own: OwnPoint) -> None:
        self._settings = settings
        self._own = own
        self.suspects: dict[int, Suspect] = store.lasting("suspects").mapping()
        """By their rows."""
        self._last: tuple[object, Decision] | None = None

    def decide(self, tick: Tick, evidence: Evidence, paused: Flags, waiting: Flags) -> Decision:
        """Weigh this tick's evidence, and look up each robot's mode."""
        for row in evidence.jumped:
            if row in self.suspects:
                self.suspects[row].probe.fail(tick.now)
        for finding in evidence.findings:
            if finding.row not in self.suspects:
                self._suspect(tick, finding)
        decision = self._look_up(paused, waiting)
        starting = self._own.woken
        if self.suspects:
            rejoined = self._judge_test_turns(tick, decision.modes)
            decision = self._look_up(paused, waiting)._replace(rejoined=rejoined)
            starting = np.append(starting, rejoined)
        return decision._replace(starting=starting) if len(starting) else decision

    def permit(self, tick: Tick, decision: Decision, commands: Array) -> Array:
        """Replace the command of each robot that may not follow the law: zero, or a test turn."""
        if not len(decision.still):
            return commands
        commands = commands.copy()
        commands[decision.still] = 0
        for row, suspect in self.suspects.items():
            if decision.modes[row].probed:
                commands[row] = suspect.probe.command(tick.now)
        return commands

    def keep_stops(self, old: "Supervisor", now: float) -> None:
        """Take over the stopped robots after the clock has gone back, which mends no fault."""
        for row, suspect in old.suspects.items():
            if suspect.cause is Cause.FAULT:
                suspect.probe.fail(now)
                self.suspects[row] = suspect

    def _suspect(self, tick: Tick, finding: Finding) -> None:
        probe = Probe(self._settings, tick.now, finding.noise)
        if finding.is_certain:
            probe.fail(tick.now)
        self.suspects[finding.row] = Suspect(finding.text, probe)

    def _judge_test_turns(self, tick: Tick, modes: Sequence[Mode]) -> Indices:
        """Show each probe its robot's attitude, and release the robots that have passed."""
        own = self._own
        assert isinstance(own, OwnAttitude)  # only robots are ever suspected
        for row, (_, probe) in self.suspects.items():
            if modes[row].probed:
                # A law that does not make up for a late attitude must not pass with one.
                stamp = own.samples[row, 0] if own.makes_up_for_lateness else tick.now
                probe.observe(tick.now, float(stamp), own.samples[row, 1:])
            else:
                probe.postpone(tick.now)
        passed = [row for row, (_, probe) in self.suspects.items() if probe.passed]
        for row in passed:
            del self.suspects[row]
        return np.array(passed, dtype=int)

    def _look_up(self, paused: Flags, waiting: Flags) -> Decision:
        """Find each robot's mode. The last answer is kept until a cause changes."""
        suspected = {row: it.cause for row, it in self.suspects.items()} if self.suspects else {}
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
        stopped = [row for row, cause in suspected.items() if cause is Cause.FAULT]
        return Decision(
            modes,
            talking=np.array([mode.talks for mode in modes]),
            still=np.flatnonzero([not mode.moves for mode in modes]),
            stops={row: self.suspects[row].text for row in stopped},
        )
