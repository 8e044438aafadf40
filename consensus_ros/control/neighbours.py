"""What a batch of robots has heard on its links, brought into each receiver's own frame."""

import math

import numpy as np

from consensus_ros.compatibility.members import with_released_names
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.links import IncomingLinks
from consensus_ros.control.offsets import INTERVAL, LIFETIME, Offsets
from consensus_ros.control.reports import ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, copy_rows
from consensus_ros.spaces import RobotSpace

_JUST_MISSED = 2.5  # ticks; what is later than that was delayed, or has another clock


@with_released_names
class Neighbours:
    """After `listen`, it answers for the links that are on. `laws.View` describes each answer."""

    def __init__(
        self, settings: ControlSettings, layout: ReportLayout, links: IncomingLinks, blank: Array
    ) -> None:
        self._settings = settings
        self._layout = layout
        self._links = links
        self._space = settings.space
        self._talks = settings.law.talks
        self._has_offsets = self._talks and isinstance(self._space, RobotSpace)
        window = settings.reorder_window
        self.relatives = Inbox(len(links), blank, window)
        self.reports = Inbox(len(links) * self._talks, layout.blank(1)[0, 1:], window)
        self.inbox = self.reports if self._talks else self.relatives
        """The one that the law feeds on."""
        self.offsets = Offsets(len(links) * self._has_offsets)
        self.live: Mask = np.zeros(0, dtype=bool)
        self._unused_since = np.full(len(links), -math.inf)  # NaN while a link is in use
        self._now = self._updated = -math.inf
        self._all_known = False  # whether every link that is on has an offset

    def wants_relative(self, now: float) -> bool:
        """Whether this tick can use any. A law that talks needs them only to update offsets."""
        if not self._has_offsets:
            return not self._talks
        return self._update_is_due(now) or not self._all_known or self._settings.links_are_emulated

    def listen(self, now: float, attitudes: Inbox, points: Array) -> Array:
        """What was heard on each link. `attitudes` and `points` are the receivers' own."""
        self._now = now
        self.live = self.inbox.since(now - self._settings.timeout, self._links.on)
        if self._has_offsets and (not self._all_known or self._update_is_due(now)):
            self._update_offsets(attitudes)
        return (
            self._payload(self._layout.estimator)
            if self._talks
            else self._points(attitudes, points)
        )

    @property
    def fresh(self) -> Mask:
        return self.inbox.since(self._now, self._links.on)

    def lateness(self) -> tuple[Mask, Array]:
        on = self._links.on
        now = self._now
        unused_since = self._unused_since[on].copy()
        self._unused_since[on] = np.where(self.live, math.nan, np.fmin(unused_since, now))
        first = ~np.isnan(unused_since)
        late = now - np.where(first, unused_since, self.inbox.stamps[on])
        return first, np.where((late > 0) & (late < _JUST_MISSED / self._settings.rate), late, 0.0)

    @property
    def reverse_flows(self) -> Array:
        return self._payload(self._layout.flow)

    def forget(self, links: Indices, now: float, *, frames_too: bool = False) -> None:
        self._unused_since[links] = now
        self._all_known = False
        self.relatives.forget(links)
        if self._talks:
            self.reports.forget(links)
        if frames_too and self._has_offsets:
            self.offsets.updated[links] = -math.inf

    def adopt(self, links: Indices, old: "Neighbours", old_links: Indices) -> None:
        copy_rows(self, links, old, old_links, "_unused_since")
        copy_rows(self.relatives, links, old.relatives, old_links, "rows", "arrived")
        if self._talks:
            copy_rows(self.reports, links, old.reports, old_links, "rows", "arrived")
        if self._has_offsets:
            copy_rows(self.offsets, links, old.offsets, old_links, *Offsets.PER_LINK)

    def _points(self, attitudes: Inbox, points: Array) -> Array:
        space = self._space
        receivers = self._links.edge_sum.receivers
        seen = self.relatives.values[self._links.on].reshape((-1, *space.state_shape))
        if isinstance(space, RobotSpace):
            seen = self._settings.sensing.in_own_frame(attitudes.values[receivers], seen)
        return space.seen(seen, points[receivers])

    def _update_is_due(self, now: float) -> bool:
        return not 0 <= now - self._updated < INTERVAL - 1e-6

    def _update_offsets(self, attitudes: Inbox) -> None:
        """Update every live link when it is time to, and until then those with no offset."""
        known = self.offsets.updated[self._links.on] >= self._now - LIFETIME
        due = self._update_is_due(self._now)
        if due:
            self._updated = self._now
        wanted = self.live if due else self.live & ~known
        if np.count_nonzero(wanted):
            known |= self._measure_offsets(wanted, attitudes)
        self.live &= known
        self._all_known = np.count_nonzero(known) == len(known)

    def _payload(self, columns: slice) -> Array:
        on = self._links.on
        values = self.reports.rows[on, columns].reshape((-1, *self._space.geometry.shape))
        if isinstance(self._space, RobotSpace):
            return self._space.turn(self.offsets.matrices[on], values)
        return values

    def _measure_offsets(self, wanted: Mask, attitudes: Inbox) -> Mask:
        """Update the wanted links that have a new measurement, and say which those were."""
        incoming = self._links
        now = self._now
        since = np.maximum(self.offsets.updated[incoming.on] + 1e-6, now - self._settings.timeout)
        ready: Mask = wanted & (self.relatives.arrived[incoming.on] >= since)
        everyone = np.count_nonzero(ready) == len(ready)
        links = incoming.on if everyone else np.flatnonzero(incoming.is_on)[ready]
        own = attitudes.rows[incoming.rows[links]]
        theirs = self.reports.rows[links, self._layout.attitude].copy()
        if (
            self._settings.sensing.has_common_frame
        ):  # the relatives are in the receiver's frame already
            own[:, 1:] = quaternions.IDENTITY
        else:
            # A report cannot be younger than its arrival. Believing a clock that runs ahead would
            # overstate every turn of its robot, and the swarm would chase that for ever.
            theirs[:, 0] -= np.maximum(self.reports.stamps[links] - self.reports.arrived[links], 0)
        self.offsets.update(links, now, own, self.relatives.rows[links], theirs)
        return ready
