"""A bounded record of a run."""

from consensus_ros.evaluation.result import Frame
from consensus_ros.graphs import Fixed
from consensus_ros.scenario import Scenario

MAX_SAMPLES = 4096
MAX_SAMPLE_BYTES = 64 * 2**20


class History:
    """Evenly spaced frames. Each time that it is full, it drops every other one."""

    def __init__(self, scenario: Scenario) -> None:
        switching = 0 if isinstance(scenario.graph, Fixed) else len(scenario.graph.union)
        sample_bytes = 2 * scenario.initial.nbytes + 16 * switching
        self._capacity = min(max(MAX_SAMPLE_BYTES // sample_bytes, 8), MAX_SAMPLES)
        self._frames: list[Frame] = []
        self._seen = 0
        self._stride = 1

    def add(self, frame: Frame) -> None:
        if self._seen % self._stride == 0:
            self._frames.append(frame)
            if len(self._frames) > self._capacity:
                self._frames = self._frames[::2]
                self._stride *= 2
        self._seen += 1

    def ending_with(self, last: Frame) -> list[Frame]:
        return [*(frame for frame in self._frames if frame.time < last.time), last]
