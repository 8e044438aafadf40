"""The robots that must pass a test turn, and each robot's record of doubts and stops."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.drives import Drives, Response
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.control.supervision import symptoms
from consensus_ros.control.supervision.answers import Failure
from consensus_ros.control.supervision.evidence import Doubt, Evidence
from consensus_ros.control.supervision.modes import Cause, Mode
from consensus_ros.control.supervision.probe import Probe
from consensus_ros.numerics.arrays import Indices, Stream

MAX_STOPS = 3
"""A robot that is stopped this often gets no more test turns, until the user resumes."""
STOP_MEMORY = 300.0
"""Seconds for which a robot must run without a stop, for its earlier stops to be forgotten."""
MAX_RELAPSES = 2
"""This many relapses in a row stop a robot, since test turns evidently miss its fault.

A relapse is a doubt after a test turn which found no cause for the last one, if it comes soon, or
if the robot has not followed a single turn in between.
"""
_RELAPSE_TIME = 5.0  # s


@dataclass
class Suspect:
    """A robot that does not follow the law until it has passed a test turn."""

    probe: Probe
    cause: Cause = Cause.DOUBT
    text: str = ""
    """Why it is stopped, once it is."""


@dataclass
class Record:
    """What has happened to one robot before."""

    chance: np.random.Generator
    """It makes this robot's test turns differ from every other's, and from its own earlier ones."""
    stops: int = 0
    rejoined: float = -math.inf
    relapses: int = 0
    unexplained: float = -math.inf
    """When it last passed a test turn that found no cause."""


class Suspects:
    """Turns doubts into test turns, and failed test turns into stops."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        robots: Indices,
        own: OwnPoint,
        drives: Drives,
        links_fit: Callable[[int], bool],
    ) -> None:
        self._settings = settings
        self._robots = robots
        self._own = own
        self._drives = drives
        self._links_fit = links_fit
        state = store.lasting("suspects")
        self.by_row: dict[int, Suspect] = state.mapping()
        self._records: dict[int, Record] = state.mapping()

    def weigh(self, tick: Tick, evidence: Evidence) -> None:
        for doubt in evidence.doubts:
            if doubt.row not in self.by_row:
                record = self._suspect(doubt)
                is_soon = tick.now < record.unexplained + _RELAPSE_TIME
                is_relapse = is_soon or (record.unexplained > -math.inf and not doubt.has_followed)
                record.relapses = record.relapses + 1 if is_relapse else 0
                if record.relapses >= MAX_RELAPSES:
                    self._stop(tick, doubt.row, symptoms.RELAPSES)
        for row in evidence.jumping:
            if row not in self.by_row:
                assert self._settings.body_space
                self._suspect(Doubt(row, self._settings.body_space.axes[-1], np.zeros(3), False))
            self._stop(tick, row, symptoms.JUMPS)

    def resume(self, rows: Sequence[int]) -> None:
        """Forget these robots' earlier stops. One that is stopped must still pass a test turn."""
        for row in self._records.keys() & rows:
            self._records[row] = Record(self._records[row].chance)
            suspect = self.by_row.get(row)
            if suspect and Cause.FAULT in suspect.cause:
                suspect.probe.begin_again(in_full=True)
                suspect.cause = Cause.FAULT
                suspect.text = suspect.text.removesuffix(symptoms.LOCKED)

    def test(self, tick: Tick, modes: Sequence[Mode]) -> dict[int, Cause]:
        """Go on with each test turn. Returns the robots that have passed, with their old causes."""
        own = self._own
        assert isinstance(own, OwnAttitude)  # only robots are ever suspected
        passed = {}
        for row, suspect in list(self.by_row.items()):
            if not modes[row].probed:
                suspect.probe.begin_again()
                continue
            # A law that does not make up for a late attitude feels that lateness as a delay.
            stamp = own.samples[row, 0] if own.makes_up_for_lateness else own.sensors.arrived[row]
            sent, attitude = own.commands.last.sent[row], own.samples[row, 1:]
            outcome = suspect.probe.step(tick, sent, float(stamp), attitude, self._links_fit(row))
            if isinstance(outcome, Failure):
                self._stop(
                    tick, row, symptoms.of_failure(outcome, suspect.probe.doubt.axis, own, row)
                )
            elif outcome:
                passed[row] = suspect.cause
                self._release(tick, row, outcome)
        return passed

    def keep_stops(self, old: "Suspects") -> None:
        """Take over the stopped robots after the clock has gone back, which mends no fault."""
        for row, suspect in old.by_row.items():
            if Cause.FAULT in suspect.cause:
                suspect.probe.begin_again()
                self.by_row[row] = suspect
                self._records[row] = Record(old._records[row].chance, old._records[row].stops)

    def _suspect(self, doubt: Doubt) -> Record:
        settings = self._settings
        assert settings.body_space
        robot = int(self._robots[doubt.row])
        chance = Stream.TEST_TURNS.generator(settings.seed_of(robot), robot % settings.swarm_size)
        record = self._records.setdefault(doubt.row, Record(chance))
        probe = Probe(
            doubt, settings.body_space.axes, self._drives.limits[doubt.row], record.chance
        )
        self.by_row[doubt.row] = Suspect(probe)
        return record

    def _stop(self, tick: Tick, row: int, text: str) -> None:
        """One that is already stopped keeps its first text, which came from the fullest test."""
        suspect = self.by_row[row]
        if Cause.FAULT in suspect.cause:
            return
        record = self._records[row]
        record.stops = record.stops + 1 if tick.now < record.rejoined + STOP_MEMORY else 1
        is_locked = record.stops >= MAX_STOPS
        suspect.cause = Cause.FAULT | Cause.LOCK if is_locked else Cause.FAULT
        suspect.text = text + symptoms.LOCKED * is_locked
        if not suspect.probe.failures:
            suspect.probe.fail()

    def _release(self, tick: Tick, row: int, response: Response) -> None:
        record = self._records[row]
        if Cause.FAULT in self.by_row.pop(row).cause:
            record.rejoined = tick.now
        is_explained = self._drives.learn(row, response)
        record.unexplained = -math.inf if is_explained else tick.now
