"""A bounded record of a run."""

from consensus_ros.evaluation.result import Frame
from consensus_ros.graphs import Fixed, Range
from consensus_ros.scenario import Scenario

MAX_SAMPLES = 4096
MAX_SAMPLE_BYTES = 64 * 2**20


class History:
    """Evenly spaced frames. Each time that it is full, it drops every other one."""

    def __init__(self, scenario: Scenario) -> None:
        switching = 0 if isinstance(scenario.graph, Fixed | Range) else len(scenario.graph.union)
        self._sample_bytes = 2 * scenario.initial.nbytes + 16 * switching
        self._frames: list[Frame] = []
        self._seen = 0
        self._stride = 1

    def add(self, frame: Frame) -> None:
        if self._seen % self._stride == 0:
            self._frames.append(frame)
            if len(self._frames) > self._capacity(frame):
                self._frames = self._frames[::2]
                self._stride *= 2
        self._seen += 1

    def _capacity(self, frame: Frame) -> int:
        size = self._sample_bytes
        if frame.positions is not None:  # then each frame may have links of its own
            size += 2 * frame.positions.nbytes + 32 * len(frame.links)
        return min(max(MAX_SAMPLE_BYTES // size, 8), MAX_SAMPLES)

    def ending_with(self, last: Frame) -> list[Frame]:
        return [*(frame for frame in self._frames if frame.time < last.time), last]
