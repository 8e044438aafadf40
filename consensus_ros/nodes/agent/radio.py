"""The topics on which an agent talks with its neighbours."""

from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Input, Output

REPORT = "consensus/report"
ESTIMATOR = "estimator"


class Radio:
    """A law that is `Screened` talks on `REPORT`, and any other talks on `ESTIMATOR`.

    The first kind uses `ESTIMATOR` too, but only with the peers that know no other topic.
    """

    def __init__(self, node: ScenarioNode, fleet: str, depth: int) -> None:
        control = node.scenario.control
        self._node = node
        self._fleet = fleet
        self._depth = depth
        self.report = Output(node, ARRAY_TYPE, REPORT) if control.is_screened else None
        self.estimator = Output(node, ARRAY_TYPE, ESTIMATOR) if control.talks else None
        self.sends_estimator = control.talks and not control.is_screened
        self.reports: dict[int, Input] = {}
        self.estimators: dict[int, Input] = {}
        """By the sender's index."""

    @property
    def inputs(self) -> dict[int, Input]:
        return self.reports | self.estimators

    def send_report(self, message: bytes) -> None:
        if self.report:
            self.report.send(message)

    def send_estimator(self, message: bytes) -> None:
        if self.estimator and self.sends_estimator:
            self.estimator.send(message)

    def connect(self, senders: set[int]) -> None:
        for inputs in (self.reports, self.estimators):
            for sender in inputs.keys() - senders:
                inputs.pop(sender).close()
        if self.estimator:
            inputs, topic = (self.reports, REPORT) if self.report else (self.estimators, ESTIMATOR)
            for sender in sorted(senders - inputs.keys()):
                inputs[sender] = self._input(sender, topic)

    def find_plain_peers(self) -> bool:
        """Look for peers that talk only on `ESTIMATOR`. Returns whether anything has changed."""
        if not (self.report and self.estimator):
            return False
        before = self.sends_estimator, set(self.estimators)
        self.sends_estimator = self.estimator.connected
        for sender, report in self.reports.items():
            if report.connected:
                if sender in self.estimators:
                    self.estimators.pop(sender).close()
            elif sender not in self.estimators:
                topic = self._node.resolve_topic_name(self._topic(sender, ESTIMATOR))
                if self._node.count_publishers(topic):
                    self.estimators[sender] = self._input(sender, ESTIMATOR)
        return before != (self.sends_estimator, set(self.estimators))

    def _topic(self, sender: int, name: str) -> str:
        return f"{self._fleet}/{self._node.scenario.robots[sender]}/{name}"

    def _input(self, sender: int, name: str) -> Input:
        return Input(self._node, ARRAY_TYPE, self._topic(sender, name), self._depth)
