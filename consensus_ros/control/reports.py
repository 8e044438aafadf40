"""What one robot tells another."""

from typing import NamedTuple

import numpy as np

from consensus_ros.control.settings import ControlSettings
from consensus_ros.laws import SharesNumbers
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Selection
from consensus_ros.numerics.records import Column, Record

ROUTINE, NEWS, REQUEST = range(3)
"""A report's urgency. News is used as soon as it comes, and a request is also answered."""
UNKNOWN = 1e6
"""The variance of an offset that has not been measured."""
NO_EPOCH = -1.0
"""Stands for the time at which a frame began, where that is not known."""


class EndOffset(Record):
    """One end's own estimate of a link's offset, as it tells the other end."""

    rotation = Column(quaternions.IDENTITY)
    variance = Column(UNKNOWN)
    epoch = Column(NO_EPOCH)
    """When the other end's frame began. The offset is void in any later frame."""


NO_REVERSE = tuple(EndOffset.blank.tolist())
"""The `reverse` columns of a sender that has no offset to the receiver's frame."""


class Reports(NamedTuple):
    """What a batch of robots says at one tick."""

    senders: Indices
    """The rows of the robots that have a report."""
    table: Array
    """Their reports. The columns `flow` and `reverse` are blank, as they differ by receiver."""
    due: Indices
    """Those of `senders` whose reports are due. See `Inputs.report_at_every_tick`."""
    flows: Array | None
    """For each link into the batch: the `flow` columns of the report to that link's sender."""
    offsets: Array | None
    """The same for the `reverse` columns."""


class ReportLayout:
    """The named columns of a report. Vectors are in the frame of the sender's own attitude.

    A *plain* report ends with `flow`. The columns after it exist only if the law is `Screened`.
    """

    def __init__(self, settings: ControlSettings) -> None:
        law = settings.law
        size = settings.space.geometry.size
        self.is_plain = not settings.is_screened
        extra = 0 if self.is_plain else 1
        self.width = 0
        self.time = self._add(1).start
        """The time of the sender's tick, on its own clock."""
        self.attitude = self._add(5)
        """The sender's attitude: a stamp, and then `quaternion`."""
        self.quaternion = slice(self.attitude.start + 1, self.attitude.stop)
        self.estimator = self._add(size)
        self.flow = self._add(size if settings.flows else 0)
        """The sender's flow on its link from the receiver."""
        self.epoch = self._add(extra)
        """When the sender's frame began."""
        self.urgency = self._add(extra)
        self.shared = self._add(law.shared_size if isinstance(law, SharesNumbers) else 0)
        """The numbers that the sender's law shares."""
        self.motion = self._add(size if settings.leaders else 0)
        """How fast the sender's estimator turns."""
        self.reverse = self._add(extra * len(NO_REVERSE))
        """The sender's offset to the receiver's frame, as an `EndOffset`."""

    def blank(self, count: int) -> Array:
        reports = np.zeros((count, self.width), order="F")
        reports[:, self.quaternion] = quaternions.IDENTITY
        if not self.is_plain:
            reports[:, self.epoch] = NO_EPOCH
            reports[:, self.urgency] = NEWS
            reports[:, self.reverse] = NO_REVERSE
        return reports

    def widened(self, reports: Array) -> Array:
        """Plain reports in this layout, with the columns that they lack left blank."""
        if reports.shape[1] == self.width:
            return reports
        whole = self.blank(len(reports))
        whole[:, : reports.shape[1]] = reports
        return whole

    def epochs(self, reports: Array) -> Array:
        if self.is_plain:
            return np.broadcast_to(NO_EPOCH, len(reports))
        return reports[:, self.epoch.start]

    def reverse_offsets(self, reports: Array, rows: Selection) -> Array:
        if self.is_plain:
            return np.tile(NO_REVERSE, (len(reports[rows]), 1))
        return np.array(reports[rows, self.reverse])

    def _add(self, count: int) -> slice:
        self.width += count
        return slice(self.width - count, self.width)
