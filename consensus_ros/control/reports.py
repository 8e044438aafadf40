"""What one robot tells another."""

import numpy as np

from consensus_ros.control.offset_filter import UNKNOWN
from consensus_ros.control.pacing import NEWS
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Selection

NO_EPOCH = -1.0
"""The epoch of a sender whose reports have none."""
NO_REVERSE = (*quaternions.IDENTITY.tolist(), UNKNOWN, NO_EPOCH)


class ReportLayout:
    """The named columns of a report. Vectors are in the frame of the sender's own attitude.

    Those up to `flow` are what an `estimator.v1` message holds. The rest exist if the law screens.
    """

    def __init__(self, settings: ControlSettings) -> None:
        law = settings.law
        size = settings.space.geometry.size
        self.width = 0
        self.time = self._add(1).start
        """The time of the sender's tick, on its own clock."""
        self.attitude = self._add(5)
        """The sender's attitude: a stamp, and then `quaternion`."""
        self.quaternion = slice(self.attitude.start + 1, self.attitude.stop)
        self.estimator = self._add(size)
        self.flow = self._add(size * settings.flows)
        """The sender's flow on its link from the receiver."""
        self.epoch = self._add(law.screens)
        """When the sender's frame began."""
        self.urgency = self._add(law.screens)
        """As in `pacing`."""
        self.shared = self._add(law.shared_size * law.screens)
        """The sender's `Memory.shared`."""
        self.motion = self._add(size * bool(settings.leaders))
        """How fast the estimator turns."""
        self.reverse = self._add(len(NO_REVERSE) * law.screens)
        """The sender's offset to the receiver's frame: xyzw, a variance, and that frame's epoch."""
        self._extended = law.screens

    def blank(self, count: int) -> Array:
        reports = np.zeros((count, self.width), order="F")
        reports[:, self.quaternion] = quaternions.IDENTITY
        if self._extended:
            reports[:, self.epoch] = NO_EPOCH
            reports[:, self.urgency] = NEWS
            reports[:, self.reverse] = NO_REVERSE
        return reports

    def widened(self, reports: Array) -> Array:
        """Reports that end with `flow`, with the rest blank."""
        if reports.shape[1] == self.width:
            return reports
        whole = self.blank(len(reports))
        whole[:, : reports.shape[1]] = reports
        return whole

    def epochs(self, reports: Array) -> Array:
        if self._extended:
            return reports[:, self.epoch.start]
        return np.broadcast_to(NO_EPOCH, len(reports))

    def reverse_offsets(self, reports: Array, rows: Selection) -> Array:
        if self._extended:
            return np.array(reports[rows, self.reverse])
        return np.tile(NO_REVERSE, (len(reports[rows]), 1))

    def _add(self, count: int) -> slice:
        self.width += count
        return slice(self.width - count, self.width)
