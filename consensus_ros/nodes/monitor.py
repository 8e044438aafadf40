"""The monitor: it publishes the error and decides the result. No agent reads it."""

from collections.abc import Sequence
from typing import Any

from std_msgs.msg import Float64

from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.lookouts import RobotLookout, SimulatorLookout
from consensus_ros.nodes.statuses import Statuses
from consensus_ros.scenario import parameters
from consensus_ros.simulation.referee import Observer, Referee
from consensus_ros.simulation.result import Result

NAME = "consensus_monitor"


class MonitorNode(ScenarioNode):
    def __init__(self, observers: Sequence[Observer] = (), **options: Any) -> None:
        super().__init__(NAME, parameters.MONITOR_KEYS, {"graph", "goal"}, **options)
        self.referee = Referee(self.scenario, observers)
        external = self.scenario.body.kind == "external"
        self._lookout = RobotLookout(self) if external else SimulatorLookout(self)
        self._error = self.create_publisher(Float64, "consensus/error", 10)
        self._statuses = Statuses(self)
        self._rates: dict[str, tuple[float, int]] = {}

    def tick(self, now: float) -> None:
        self.referee.scenario = self.scenario
        for sample in self._lookout.samples(now):
            if not self.referee.finished:
                self._error.publish(Float64(data=self.referee.observe(*sample).error))

    def attend(self) -> None:
        for robot, values in self._statuses.drain():
            if values.get("state") == "running" and (rate := float(values["rate"])):
                total, count = self._rates.get(robot, (0.0, 0))
                self._rates[robot] = total + rate, count + 1

    def result(self) -> Result:
        rate = min((total / count for total, count in self._rates.values()), default=None)
        return self.referee.result(rate)
