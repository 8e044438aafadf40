"""The monitor: it publishes the error and the markers, and decides the result."""

import math
import time
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64

from consensus_ros.common.extensions import Extensible
from consensus_ros.common.text import describe
from consensus_ros.evaluation.evaluator import Observer, RunEvaluator
from consensus_ros.evaluation.result import Result, changes_of_stopped
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.diagnostics import (
    FAULT,
    FLEET_STOP,
    MONITOR,
    THE_MONITOR,
    TWIN,
    VEHICLE,
    Statuses,
    StatusPublisher,
)
from consensus_ros.nodes.frame_watch import FrameWatch
from consensus_ros.nodes.monitor.agent_states import AgentStates
from consensus_ros.nodes.monitor.markers import Markers
from consensus_ros.nodes.monitor.references import RealLeaders, SimulatedLeaders
from consensus_ros.nodes.monitor.silence import OVERDUE, SilenceWatch
from consensus_ros.nodes.monitor.state_sources import RobotSource, SimulatorSource
from consensus_ros.nodes.monitor.transforms import Transforms
from consensus_ros.nodes.serializer import SERIALIZER
from consensus_ros.scenario.reading import parameters
from consensus_ros.simulation.references import ReferenceScript

DISCOVERY = 15.0
STALL = 5.0
"""Seconds of wall time without a tick, after which the monitor says that the clock stands."""
HELD = 0.95
"""The share of the rate that counts as holding it."""


class MonitorNode(ScenarioNode, Extensible):
    """Judges a swarm. The agents run without it."""

    def __init__(self, observers: Sequence[Observer] = (), **options: Any) -> None:
        super().__init__(
            MONITOR, parameters.MONITOR_KEYS, {"graph", "goal", "formation"}, **options
        )
        self.evaluator = RunEvaluator(self.scenario, [Markers(self), *observers])
        feeds = Feeds(self.scenario.interface, self.get_namespace().rstrip("/"), SERIALIZER)
        if self.scenario.publish_tf:
            self.evaluator.observers.append(Transforms(self))
        self._simulated = self.scenario.body.kind != "external"
        self._source = SimulatorSource(self) if self._simulated else RobotSource(self, feeds)
        self.references = ReferenceScript(() if self._simulated else self.scenario.references)
        """The events, where there is no simulator to play them."""
        self.leaders: RealLeaders | SimulatedLeaders = (
            RealLeaders(self, feeds, self._source, self.references)
            if isinstance(self._source, RobotSource)
            else SimulatedLeaders(self)
        )
        self.agents = AgentStates(self.scenario.robots)
        self._error = self.create_publisher(Float64, "consensus/error", 10)
        self._statuses = Statuses(self)
        self._rates: dict[str, tuple[float, int]] = {}  # a sum of reported rates, and their count
        self._unconnected: set[str] = set()
        self._latest: dict[str, dict[str, str]] = {}  # each agent's last status
        self._indices = {name: index for index, name in enumerate(self.scenario.robots)}
        self._frames = FrameWatch(self, feeds, () if self._simulated else self.scenario.robots)
        self._samples = 0
        self._simulator_watch = SilenceWatch(first_interval=math.inf)  # its speed is not known
        self._agent_watch = SilenceWatch(first_interval=1.0)
        self.stalled_simulator = ""
        """A sentence that says so, once it has."""
        self.stalled_agents = ""
        """A sentence that names those which are silent now, if any are."""
        self._twins: set[str] = set()
        self._born = self._ticked = time.monotonic()
        self.check_spelling()
        self._status = StatusPublisher(self)
        self._status_due = 0.0

    @property
    def finished(self) -> bool:
        """Real robots that are never heard get the run's duration, and at least DISCOVERY."""
        if self._samples or self._simulated:
            return self.evaluator.finished or bool(self.stalled_simulator)
        return time.monotonic() > self._born + max(self.scenario.duration, DISCOVERY)

    def tick(self, now: float) -> None:
        self._ticked = time.monotonic()
        self.evaluator.scenario = self.scenario
        for state, comparable, whereabouts in self._source.samples(now):
            self._simulator_watch.hear("the simulator")
            if not self.evaluator.finished:
                if self._simulated and not self._samples:
                    self.agents.note_the_start()
                self._samples += 1
                self.evaluator.reference = self._source.reference
                self.evaluator.frame_generation = self._source.frame_generation
                frame = self.evaluator.observe(*state, comparable, *whereabouts)
                self._error.publish(Float64(data=frame.error))
        if self.evaluator.latest:
            self.leaders.tick(now, self.evaluator.latest)

    def housekeep(self) -> None:
        self._simulator_watch.advance()
        self._agent_watch.advance()
        if time.monotonic() >= self._status_due:  # the simulator waits for it, so at first often
            self._status_due = time.monotonic() + (1.0 if self._samples else 0.2)
            state = "watching" if self._samples else "waiting"
            values = {"state": state, "unconnected inputs": str(self._source.unconnected)}
            self._look_for_stalls()
            frames = self._frames.warning()
            if frames:
                self.warn("frames", frames)
                self.evaluator.warn("frames", frames)
            level = (
                DiagnosticStatus.WARN if frames or self.evaluator.stopped else DiagnosticStatus.OK
            )
            self._status.publish(level, frames or state, values)
        for robot, values in self._statuses.drain():
            if robot == THE_MONITOR:
                continue
            self._agent_watch.hear(robot)
            self.agents.hear(robot, values)
            self._twins.discard(robot)
            if f"{FAULT}{TWIN} {robot}" in values:
                self._twins.add(robot)
            self._note_faults(self._indices[robot], values)
            self._latest[robot] = values
            total, count = self._rates.get(robot, (0.0, 0))
            rate = float(values.get("rate", 0))
            if rate:
                # A rate from before the start stands only until there is one from the run.
                total = total + rate if count else rate
                count = count + bool(self._samples)
            self._rates[robot] = total, count
            self._unconnected.discard(robot)
            if self._simulated and values.get("unconnected inputs") != "0":  # drivers come and go
                self._unconnected.add(robot)

    def _look_for_stalls(self) -> None:
        for text in self._stopped_clock():
            self.warn("stall", text)
        if self._simulated and self._simulator_watch.silent():
            self.stalled_simulator = f"The simulator stalled: it was silent for {OVERDUE:g} s."
            self.evaluator.warn("silent simulator", self.stalled_simulator)
        silent = describe(self._agent_watch.silent())
        self.stalled_agents = silent and (
            f"No agent of {silent} was heard for {OVERDUE:g} s. It has stalled or ended, or it is "
            "out of range."
        )
        if silent:
            self.warn("silent agents", self.stalled_agents)
            self.evaluator.warn(f"silent {silent}", self.stalled_agents)

    def _note_faults(self, robot: int, values: dict[str, str]) -> None:
        evaluator = self.evaluator
        for key, text in values.items():
            if key.startswith(FAULT):
                evaluator.warn(key.removeprefix(FAULT), text)
        if ("cause" in values) != (robot in evaluator.stopped):
            stopped = {k: cause for k, cause in evaluator.stopped.items() if k != robot}
            stopped |= {robot: values["cause"]} if "cause" in values else {}
            for text in changes_of_stopped(self.scenario.robots, evaluator.stopped, stopped):
                self.get_logger().warning(text)
            evaluator.stopped = stopped

    def result(self) -> Result:
        rates = [total / max(count, 1) for total, count in self._rates.values() if total]
        result = self.evaluator.result(min(rates, default=0.0))
        result.warnings.extend(self._stopped_clock())
        if self.evaluator.latest:
            result.warnings.extend(self._shortfalls(rates, self.evaluator.latest.time))
            if not result.reached and self.evaluator.latest.time > 2:
                result.warnings.extend(self._without_attitude(result.failed))
            result.warnings.extend(self._held_back())
        doubt = self.doubt()
        return result.objected_to(doubt) if result.reached and doubt else result

    def doubt(self) -> str:
        """Why what was last seen may not be how the swarm is, or else nothing."""
        if self.stalled_simulator:
            return "No verdict: the simulator stalled before the run's end."
        if self._twins and not self._simulated:
            return f"No verdict: two robots may be publishing as {describe(sorted(self._twins))}."
        return ""

    def _stopped_clock(self) -> Iterator[str]:
        """Nothing is judged while a simulated clock stands still. Ours may be slow to start."""
        seconds = time.monotonic() - self._ticked
        started = self._samples or not self._simulated
        if started and seconds > STALL + 1 / self.scenario.rate:
            yield (
                f"The time on /clock has not advanced for {seconds:.0f} s, so the robots have not "
                "been judged since. The simulator may be paused, or gone."
            )

    def _without_attitude(self, failed: Collection[str]) -> Iterator[str]:
        """The monitor may see a robot whose own agent does not."""
        names = [robot for robot in self._having("state", "no attitude") if robot not in failed]
        if names:
            yield f"No attitude was reaching the agent of {describe(names)}, so it commanded zero."

    def _held_back(self) -> Iterator[str]:
        """What else kept robots from following the law, as the run ended."""
        if self._having(FLEET_STOP, "yes"):
            yield "The fleet was stopped. `consensus-ros resume` or the live view ends that."
        if released := self._having("mode", "DEAD_MAN"):
            yield f"The dead man's switch of {describe(released)} was not held."
        reasons = dict.fromkeys(values.get(VEHICLE, "") for values in self._latest.values())
        for reason in filter(None, reasons):
            names = describe(self._having(VEHICLE, reason))
            yield f"At the end, no commands were going to {names}: {reason}."

    def _having(self, key: str, value: str) -> list[str]:
        return sorted(robot for robot, values in self._latest.items() if values.get(key) == value)

    def _shortfalls(self, rates: list[float], seconds: float) -> Iterator[str]:
        wanted = self.scenario.rate
        achieved = {"the slowest robot": min(rates, default=wanted)}
        if self._simulated and seconds > 2:
            achieved["the simulator"] = self._samples / seconds
        slow = [f"{who} ran at {hz:.1f} Hz" for who, hz in achieved.items() if hz < HELD * wanted]
        if slow:
            yield (
                f"The rate of {wanted:g} Hz was not held: {' and '.join(slow)}. Lower the rate or "
                "the clock's speed, or use fewer processes or more computers."
            )
        unheard = set(self.scenario.robots) - self._rates.keys() if seconds > 2 else set()
        missing = sorted(self._unconnected | unheard)
        if missing:
            yield f"Discovery was incomplete: {describe(missing)} lacked a connection at the end."
