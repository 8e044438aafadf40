"""The monitor: it publishes the error and the markers, and decides the result."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64

from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.health import StatusPublisher
from consensus_ros.nodes.lookouts import RobotLookout, SimulatorLookout
from consensus_ros.nodes.markers import Markers
from consensus_ros.nodes.statuses import MONITOR, THE_MONITOR, Statuses
from consensus_ros.scenario import parameters
from consensus_ros.scenario.roster import describe
from consensus_ros.simulation.referee import Observer, Referee
from consensus_ros.simulation.result import Result

DISCOVERY = 15.0
HELD = 0.95
"""The share of the rate that counts as holding it."""


class MonitorNode(ScenarioNode):
    def __init__(self, observers: Sequence[Observer] = (), **options: Any) -> None:
        super().__init__(MONITOR, parameters.MONITOR_KEYS, {"graph", "goal"}, **options)
        self.referee = Referee(self.scenario, [Markers(self), *observers])
        self._simulated = self.scenario.body.kind != "external"
        self._lookout = SimulatorLookout(self) if self._simulated else RobotLookout(self)
        self._error = self.create_publisher(Float64, "consensus/error", 10)
        self._statuses = Statuses(self)
        self._rates: dict[str, tuple[float, int]] = {}  # a sum of reported rates, and their count
        self._unconnected: set[str] = set()
        self._samples, self._born = 0, time.monotonic()
        self.check_spelling()
        self._status, self._status_due = StatusPublisher(self), 0.0

    @property
    def finished(self) -> bool:
        """Real robots that are never heard get the run's duration, and at least DISCOVERY."""
        if self._samples or self._simulated:
            return self.referee.finished
        return time.monotonic() > self._born + max(self.scenario.duration, DISCOVERY)

    def tick(self, now: float) -> None:
        self.referee.scenario = self.scenario
        for state, comparable in self._lookout.samples(now):
            if not self.referee.finished:
                self._samples += 1
                self._error.publish(Float64(data=self.referee.observe(*state, comparable).error))

    def attend(self) -> None:
        if time.monotonic() >= self._status_due:  # the simulator waits for it, so at first often
            self._status_due = time.monotonic() + (1.0 if self._samples else 0.2)
            state = "watching" if self._samples else "waiting"
            values = {"state": state, "unconnected inputs": str(self._lookout.unconnected)}
            self._status.publish(DiagnosticStatus.OK, state, values)
        for robot, values in self._statuses.drain():
            if robot == THE_MONITOR:
                continue
            total, count = self._rates.get(robot, (0.0, 0))
            if rate := float(values.get("rate", 0)):
                # A rate from before the start stands only until there is one from the run.
                total, count = total + rate if count else rate, count + bool(self._samples)
            self._rates[robot] = total, count
            self._unconnected.discard(robot)
            if self._simulated and values.get("unconnected inputs") != "0":  # drivers come and go
                self._unconnected.add(robot)

    def result(self) -> Result:
        rates = [total / max(count, 1) for total, count in self._rates.values() if total]
        result = self.referee.result(min(rates, default=0.0))
        if self.referee.latest:
            result.warnings.extend(self._shortfalls(rates, self.referee.latest.time))
        return result

    def _shortfalls(self, rates: list[float], seconds: float) -> Iterator[str]:
        wanted = self.scenario.rate
        achieved = {"the slowest robot": min(rates, default=wanted)}
        if self._simulated and seconds > 2:
            achieved["the simulator"] = self._samples / seconds
        if slow := [
            f"{who} ran at {hz:.1f} Hz" for who, hz in achieved.items() if hz < HELD * wanted
        ]:
            yield (
                f"The rate of {wanted:g} Hz was not held: {' and '.join(slow)}. Lower the rate or "
                "the clock's speed, or use fewer processes or more computers."
            )
        unheard = set(self.scenario.robots) - self._rates.keys() if seconds > 2 else set()
        if missing := sorted(self._unconnected | unheard):
            yield f"Discovery was incomplete: {describe(missing)} lacked a connection at the end."
