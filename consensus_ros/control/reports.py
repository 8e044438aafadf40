"""What one robot tells another."""

import numpy as np

from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array


class ReportLayout:
    """The named columns of a report. Vectors are in the frame of the sender's own attitude."""

    def __init__(self, settings: ControlSettings) -> None:
        size = settings.space.geometry.size
        self.width = 0
        self.time = self._add(1).start
        """The time of the sender's tick, on its own clock."""
        self.attitude = self._add(5)
        """The sender's attitude: a stamp, and then `quaternion`."""
        self.quaternion = slice(self.attitude.start + 1, self.attitude.stop)
        self.estimator = self._add(size)
        self.flow = self._add(size if settings.flows else 0)
        """The sender's flow on its link from the receiver."""

    def blank(self, count: int) -> Array:
        reports = np.zeros((count, self.width))
        reports[:, self.quaternion] = quaternions.IDENTITY
        return reports

    def _add(self, count: int) -> slice:
        self.width += count
        return slice(self.width - count, self.width)
