"""Writes what a batch of robots tells its neighbours."""

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.neighbours import Neighbours
from consensus_ros.control.estimation.own_attitude import OwnPoint
from consensus_ros.control.guidance.pacing import Pacing
from consensus_ros.control.reports import Reports
from consensus_ros.control.settings import ControlSettings
from consensus_ros.laws import FollowsLeaders, KeepsFlows, Memory, SharesNumbers
from consensus_ros.numerics.arrays import Array, Indices, Mask


class Reporter:
    """Fills each column of `ReportLayout` that the law's protocols call for."""

    def __init__(
        self,
        settings: ControlSettings,
        memory: Memory,
        own: OwnPoint,
        neighbours: Neighbours,
        pacing: Pacing,
    ) -> None:
        self._settings = settings
        self._memory = memory
        self._own = own
        self._layout = neighbours.layout
        self._offsets = None if self._layout.is_plain else neighbours.offsets
        self._pacing = pacing
        self._size = settings.space.geometry.size

    def write(self, tick: Tick, talking: Mask, at_every_tick: bool) -> Reports | None:
        """What the robots that may talk tell their neighbours at this tick."""
        if not self._settings.talks:
            return None
        due = self._pacing.due(talking)
        senders = np.flatnonzero(talking) if at_every_tick else due
        if not len(senders):
            return None
        offsets = self._offsets.outgoing.copy(order="F") if self._offsets else None
        return Reports(senders, self.table(tick, senders), due, self._flows(), offsets)

    def table(self, tick: Tick, rows: Indices) -> Array:
        """The part of these robots' reports that is the same for all their neighbours."""
        law = self._settings.law
        layout = self._layout
        table = layout.blank(len(rows))
        table[:, layout.time] = tick.now
        table[:, layout.attitude] = self._own.reported(rows)
        table[:, layout.estimator] = self._memory.estimators[rows].reshape(-1, self._size)
        if not layout.is_plain:
            table[:, layout.epoch.start] = self._own.epochs[rows]
            table[:, layout.urgency.start] = self._pacing.urgencies(rows)
        if isinstance(law, SharesNumbers):
            table[:, layout.shared] = law.shared_numbers(self._memory, rows)
        if self._settings.leaders and isinstance(law, FollowsLeaders):
            velocities = law.estimator_velocities(self._memory)[rows]
            table[:, layout.motion] = velocities.reshape(-1, self._size)
        return table

    def _flows(self) -> Array | None:
        law = self._settings.law
        if self._settings.flows and isinstance(law, KeepsFlows):
            return np.array(law.link_flows(self._memory)).reshape(-1, self._size)
        return None
