"""The references that the monitor gives: the live view's, and on real robots the scenario's."""

from consensus_ros.evaluation import steering_messages
from consensus_ros.evaluation.result import Frame
from consensus_ros.interfaces.arrays import ARRAY_TYPE
from consensus_ros.interfaces.feeds import Feeds
from consensus_ros.nodes.base import ScenarioNode
from consensus_ros.nodes.internals import Output
from consensus_ros.nodes.monitor.state_sources import RobotSource
from consensus_ros.nodes.reference_output import ReferenceOutputs
from consensus_ros.numerics.arrays import Array
from consensus_ros.simulation.references import ReferenceScript


class SimulatedLeaders:
    """Only the simulator knows its leaders' private frames, so it gives them every reference."""

    def __init__(self, node: ScenarioNode) -> None:
        self.is_steered = False
        """Whether the live view's reference has taken the place of the scenario's."""
        topics = [steering_messages.STEER] if node.scenario.leaders else []
        self._outputs = [Output(node, ARRAY_TYPE, topic) for topic in topics]

    def steer(self, attitude: Array | None) -> None:
        self.is_steered = attitude is not None
        for output in self._outputs:
            output.send(steering_messages.write(attitude))

    def tick(self, now: float, frame: Frame) -> None:
        """The simulator repeats the reference by itself."""


class RealLeaders:
    """Each gets its reference in the frame of its own attitude, at every tick."""

    def __init__(
        self, node: ScenarioNode, feeds: Feeds, source: RobotSource, script: ReferenceScript
    ) -> None:
        self.is_steered = False
        self._source = source
        self._script = script
        self._outputs = ReferenceOutputs(node, feeds, node.scenario.robots, node.scenario.leaders)
        self._steered: dict[int, Array] = {}

    def steer(self, attitude: Array | None) -> None:
        """It is converted once, since the frame of the states may shift as robots come and go."""
        self.is_steered = attitude is not None
        self._steered = {} if attitude is None else self._source.in_leaders_frames(attitude)

    def tick(self, now: float, frame: Frame) -> None:
        if not self.is_steered:
            self._outputs.send(now, self._script.at(frame.time))
            return
        self._steered = self._source.passed_on(self._steered)
        self._outputs.send(now, self._steered)
