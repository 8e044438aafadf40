"""What a batch of robots has heard on its links, brought into each receiver's own frame."""

import math

import numpy as np

from consensus_ros.compatibility.members import with_released_names
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.links import ActiveLinks, IncomingLinks
from consensus_ros.control.offsets import MAX_TRANSIT, Offsets
from consensus_ros.control.own_attitude import OwnAttitude
from consensus_ros.control.pacing import NEWS
from consensus_ros.control.reports import NO_EPOCH, ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics.arrays import Array, Indices, Mask, Selection, copy_rows, scaled
from consensus_ros.spaces import RobotSpace

_FADING = 2.0  # s
_JUST_MISSED = 2.5  # ticks; what is later than that was delayed, or has another clock


@with_released_names
class Neighbours:
    """After `listen`, it is the `LinkInfo` of the links that were listened to."""

    def __init__(
        self,
        settings: ControlSettings,
        layout: ReportLayout,
        links: IncomingLinks,
        own: OwnAttitude,
        blank: Array,
    ) -> None:
        self._settings = settings
        self._layout = layout
        self._links = links
        self._space = settings.space
        self._talks = settings.law.talks
        window = settings.reorder_window
        self.relatives = Inbox(len(links), blank, window)
        self.reports = Inbox(len(links) * self._talks, layout.blank(1)[0, 1:], window)
        self.inbox = self.reports if self._talks else self.relatives
        """The one that the law feeds on."""
        self.offsets = Offsets(settings, layout, links, own) if settings.needs_offsets else None
        self.live: Mask = np.zeros(0, dtype=bool)
        self.fresh: Mask = np.zeros(0, dtype=bool)
        self._on: Selection = np.arange(0)
        self._read = np.full(len(links), -math.inf)  # the arrival of what the law last had
        self._unused_since = np.full(len(links), -math.inf)  # NaN while a link is in use
        self._awaited = np.zeros(len(links), dtype=bool)  # unheard since its receiver woke
        self._now = -math.inf

    def lacks_offsets(self, links: ActiveLinks) -> bool:
        return bool(self.offsets and np.count_nonzero(self.offsets.unmeasured(links.on)))

    def fading(self, now: float) -> Indices:
        """The links that are on, and have lately gone stale."""
        silences = now - self.inbox.arrived[self._links.on] - self._settings.timeout
        fading: Indices = self._links.numbers[(silences > 0) & (silences < _FADING)]
        return fading

    def listen(
        self, now: float, due: bool, links: ActiveLinks, attitudes: Array, points: Array
    ) -> Array:
        """What was heard on these links. `attitudes` and `points` are the receivers' own."""
        self._now = now
        self._on = on = links.on
        arrived = self.inbox.arrived[on]
        self.fresh = arrived > self._read[on]
        self._read[on] = arrived
        self.live = arrived >= now - self._settings.timeout
        if self.offsets:
            self.offsets.update(now, due, links.numbers[self.live], self.relatives, self.reports)
            self.live &= self.offsets.usable[on]
        if self._settings.leaders:
            return self._vectors(self._layout.estimator) + scaled(self._ages(), self.velocities)
        if self._talks:
            return self._vectors(self._layout.estimator)
        receivers = links.edge_sum.receivers
        seen = self.relatives.values[on].reshape((-1, *self._space.state_shape))
        if isinstance(self._space, RobotSpace):
            seen = self._settings.sensing.in_own_frame(attitudes[receivers], seen)
        return self._space.seen(seen, points[receivers])

    @property
    def urgent(self) -> Mask:
        urgent: Mask = self.reports.rows[self._on, self._layout.urgency.start] >= NEWS
        return urgent

    def lateness(self) -> tuple[Mask, Array]:
        on = self._on
        stamps = self.inbox.stamps[on]
        unused_since = self._unused_since[on].copy()
        # Both ends must count from the same tick: that at which the later one woke.
        woken = self._awaited[on] & self.fresh
        unused_since[woken] = np.maximum(unused_since[woken], stamps[woken])
        self._awaited[on] &= ~woken
        self._unused_since[on] = np.where(self.live, math.nan, np.fmin(unused_since, self._now))
        first = ~np.isnan(unused_since)
        late = self._now - np.where(first, unused_since, stamps)
        just_missed = (late > 0) & (late < _JUST_MISSED / self._settings.rate)
        return first, np.where(just_missed, late, 0.0)

    @property
    def reverse_flows(self) -> Array:
        return self._vectors(self._layout.flow)

    @property
    def shared(self) -> Array:
        return self.reports.rows[self._on, self._layout.shared]

    @property
    def velocities(self) -> Array:
        return self._vectors(self._layout.motion)

    @property
    def older(self) -> Mask:
        older: Mask = self._layout.epochs(self.reports.rows)[self._on] == NO_EPOCH
        return older

    @property
    def reach_all(self) -> Mask:
        return self._links.reach_all

    def forget(self, links: Indices, now: float, *, frames_too: bool = False) -> None:
        self._unused_since[links] = now
        self._awaited[links] = frames_too
        self._read[links] = -math.inf
        self.relatives.forget(links)
        if self._talks:
            self.reports.forget(links)
        if frames_too and self.offsets:
            self.offsets.forget(links)

    def adopt(self, links: Indices, old: "Neighbours", old_links: Indices) -> None:
        copy_rows(self, links, old, old_links, "_unused_since", "_awaited", "_read")
        copy_rows(self.relatives, links, old.relatives, old_links, "rows", "arrived")
        if self._talks:
            copy_rows(self.reports, links, old.reports, old_links, "rows", "arrived")
        if self.offsets and old.offsets:
            self.offsets.adopt(links, old.offsets, old_links)

    def _ages(self) -> Array:
        """Of the reports: since they were sent, if the sender's clock seems to be ours."""
        arrived = self.reports.arrived[self._on]
        transits = arrived - self.reports.stamps[self._on]
        believed = (transits >= 0) & (transits <= MAX_TRANSIT + self._settings.link_delay)
        return np.where(self.live, self._now - arrived + np.where(believed, transits, 0), 0.0)

    def _vectors(self, columns: slice) -> Array:
        on = self._on
        values = self.reports.rows[on, columns].reshape((-1, *self._space.geometry.shape))
        if self.offsets and isinstance(self._space, RobotSpace):
            return self._space.reframe(self.offsets.matrices[on], values)
        return values
