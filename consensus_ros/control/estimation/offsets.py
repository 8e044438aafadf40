"""The rotation between two robots' private frames.

Robot k needs Z_j and Q_kᵀ Q_j from the same instant, and a radio does not deliver that. But if R_k
and R_j are the robots' own attitudes, each in its private frame, then the offset

    O_kj = R_k (Q_kᵀ Q_j) R_jᵀ

is constant, or drifts slowly. With it, Q_kᵀ Q_j Z_j = R_kᵀ O_kj R_j Z_j for a report of any age.
So we line the three rotations up by their stamps five times a second, and filter the result.
"""

import numpy as np

from consensus_ros.control.clock import INTERVAL, Tick
from consensus_ros.control.estimation.history import (
    MAX_EXTRAPOLATION,
    MAX_LATENESS,
    NEVER,
    History,
)
from consensus_ros.control.estimation.inbox import Inbox
from consensus_ros.control.estimation.link_status import LinkStatus
from consensus_ros.control.estimation.offset_filter import (
    MAX_MISSES,
    MOUNT_LIMIT,
    FilterInputs,
    FilterState,
    FusedOffset,
    filter_offset,
    fuse_offsets,
)
from consensus_ros.control.estimation.own_attitude import OwnAttitude
from consensus_ros.control.links import IncomingLinks
from consensus_ros.control.reports import NO_EPOCH, UNKNOWN, EndOffset, ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import ALL, Array, Indices, Mask, Selection, take_rows

LIFETIME = 5.0
"""Seconds for which an unmeasured offset is used, if its sender cannot tell us of a restart."""
MAX_TRANSIT = 1.0
"""Seconds that a report may take. One that seems to take longer has another clock's stamp."""

_AGEING = 0.003  # rad/s: how fast an end's offset loses weight while it is not measured
_OTHER_CLOCK = 30.0  # s; a measurement that seems older than this is stamped by another clock
_LONG_UNSTEADY = 12  # measurements in a row that must miss the gate before that is reported


class Offsets:
    """The offset of each link into a batch of robots."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        layout: ReportLayout,
        links: IncomingLinks,
        own: OwnAttitude,
    ) -> None:
        self._settings = settings
        self._layout = layout
        self._links = links
        self._own = own
        self._max_lateness = MAX_LATENESS + settings.link_delay
        self._votes_to_start = 3 if settings.is_screened else 1

        self._state = state = store.per_link("offsets")
        self.matrices: Array = state.array(np.eye(3), order="C")
        """The offsets that the law uses, which both ends' estimates go into."""
        self.usable: Mask = state.array(False)
        self.outgoing: Array = state.array(EndOffset.blank)
        """This end's own estimates, to be told to each link's sender."""
        self._filters: Array = state.array(FilterState.blank)
        self._measured: Array = state.array(NEVER)  # when the filter last took a measurement
        self._lateness: Array = state.array(0.0)  # of the last measurement, if that was too late
        self._clash: Array = state.array(0.0)  # the angle between the ends' estimates, if too large
        # Whether the sender's sensor fits the attitudes, and contradicts this end's frozen one.
        self._is_contradicted: Mask = state.array(False)
        self._epochs: Array = state.array(NO_EPOCH)  # when the sender's frame began
        # A measurement waits here until both robots' attitudes have caught up with its stamp.
        self._waiting: Array = state.array([NEVER, *quaternions.IDENTITY])
        self._history = History(state, self._max_lateness + INTERVAL, quaternions.IDENTITY)

    def unmeasured(self, links: Selection) -> Mask:
        unknown: Mask = FilterState.over(self._filters).variance[links] >= UNKNOWN
        return unknown

    def update(self, tick: Tick, links: Indices, relatives: Inbox, reports: Inbox) -> None:
        """Update these live links at a routine tick. In between, update only the unmeasured."""
        epochs = self._layout.epochs(reports.rows)[links]
        restarted = epochs != self._epochs[links]
        if np.count_nonzero(restarted):
            self.forget(links[restarted])
            self._epochs[links] = epochs
        if tick.is_routine:
            self._history.record(self._their_attitudes(reports, ALL))
        else:
            links = links[self.unmeasured(links)]
        if len(links):
            self._measure(tick.now, links, relatives, reports)
            self._fuse(tick.now, self._sliced(links), reports)

    def forget(self, links: Indices) -> None:
        """One end of each of these links has a new frame."""
        self._state.reset(links)

    def faults(self) -> dict[LinkStatus, Array]:
        """For each kind of fault, a figure for each link, which is zero if it is free of it.

        That of `LATE` is in seconds, and that of `CLASH` in degrees.
        """
        filters = FilterState.over(self._filters)
        unfit = filters.misses >= _LONG_UNSTEADY
        return {
            LinkStatus.LATE: self._lateness,
            LinkStatus.CLASH: np.degrees(self._clash),
            LinkStatus.FROZEN: filters.frozen * (unfit & self._is_contradicted),
            LinkStatus.UNMOVED: filters.frozen * (unfit & ~self._is_contradicted),
            LinkStatus.UNSTEADY: unfit * (1 - filters.frozen),
        }

    def fit(self, links: Indices) -> bool:
        """Whether the measurements on any of these links fit the attitudes, or none is measured."""
        filters = FilterState.over(self._filters[links])
        misses = filters.misses[self._measured[links] > NEVER]
        return bool(not len(misses) or misses.min() < MAX_MISSES)

    def _sliced(self, links: Indices) -> Selection:
        """A slice if these are all the links, since that selects them without a copy."""
        return ALL if len(links) == len(self.usable) else links

    def _measure(self, now: float, links: Indices, relatives: Inbox, reports: Inbox) -> None:
        """Filter each measurement once both robots' attitudes have caught up with its stamp."""
        self._take(now, links, relatives)
        chosen = self._sliced(links)
        stamps = self._waiting[chosen, 0]
        own = take_rows(self._own.samples, self._links.rows[chosen])
        theirs = self._their_attitudes(reports, chosen)
        # A rough first offset is better than none, so it does not wait as long.
        slack = np.where(self.unmeasured(links), INTERVAL, MAX_EXTRAPOLATION)
        ready = (stamps > NEVER) & (np.minimum(own[:, 0], theirs[:, 0]) + slack >= stamps)
        if np.count_nonzero(ready) == len(ready):
            self._filter(now, links, own, theirs)
        elif np.count_nonzero(ready):
            self._filter(now, links[ready], own[ready], theirs[ready])
        unread = relatives.unread(links)
        if np.count_nonzero(unread):
            self._take(now, links[unread], relatives)

    def _take(self, now: float, links: Indices, relatives: Inbox) -> None:
        """Let the newest measurement wait on each link where none does."""
        free = self._waiting[links, 0] < now - self._max_lateness - 2 * INTERVAL
        self._waiting[links[free], 0] = NEVER
        fresh = relatives.since(now - self._settings.timeout, links)
        links = links[free & fresh & relatives.unread(links)]
        relatives.mark_read(links)
        arrived = relatives.arrived[links]
        rows = take_rows(relatives.rows, links)
        ages = arrived - rows[:, 0]
        self._lateness[links] = 0
        odd = (ages > self._max_lateness) | (ages < -self._own.clock_slack)
        if np.count_nonzero(odd):
            rows[odd, 0] = self._restamped(links[odd], arrived[odd], ages[odd])
        self._waiting[self._sliced(links)] = rows

    def _restamped(self, links: Indices, arrived: Array, ages: Array) -> Array:
        """A camera may share the attitude sensor's clock, or have its own, or be too late."""
        own_ages = ages - self._own.sensors.clock_offset[self._links.rows[links]]
        same_clock = (own_ages > -MAX_LATENESS) & (own_ages <= self._max_lateness)
        late = ~same_clock & (ages > 0) & (ages < _OTHER_CLOCK)
        self._lateness[links] = ages * late
        return np.where(late, NEVER, arrived - np.maximum(own_ages, 0) * same_clock)

    def _their_attitudes(self, reports: Inbox, links: Selection) -> Array:
        """The senders' attitudes, stamped on our clock."""
        samples: Array = reports.rows[links, self._layout.attitude].copy(order="F")
        transits, believed = transit_times(reports, links, self._settings)
        samples[:, 0] = np.maximum(samples[:, 0] + np.where(believed, 0, transits), NEVER)
        return samples

    def _filter(self, now: float, links: Indices, own: Array, theirs: Array) -> None:
        rows = self._links.rows[links]
        chosen = self._sliced(links)
        measurements = self._waiting[chosen]
        stamps = measurements[:, 0]
        inputs = FilterInputs.new(len(links))
        inputs.elapsed = np.minimum(now - self._measured[chosen], 1000)
        inputs.odometer = self._own.odometers[rows]
        inputs.votes_to_start = self._votes_to_start
        self._filters[chosen] = filter_offset(
            self._filters[chosen],
            inputs.table,
            measurements,
            *self._own.history.around(rows, stamps, own),
            *self._history.around(links, stamps, theirs),
        )
        self._measured[chosen] = now
        self._waiting[chosen, 0] = NEVER

    def _fuse(self, now: float, links: Selection, reports: Inbox) -> None:
        """Combine each link's own estimate with the one that its sender has reported."""
        filters = FilterState.over(self._filters[links])
        epochs = self._epochs[links]
        ages = np.minimum(now - self._measured[links], 1e5)
        valid = (filters.misses < MAX_MISSES) & ((epochs != NO_EPOCH) | (ages <= LIFETIME))
        own = EndOffset.new(len(ages))
        own.rotation = filters.offset
        own.variance = np.where(valid, filters.variance + (_AGEING * ages) ** 2, UNKNOWN)
        own.epoch = epochs
        self.outgoing[links] = own.table

        reverse = EndOffset.over(self._layout.reverse_offsets(reports.rows, links))
        of_this_frame = reverse.epoch == self._own.epochs[self._links.rows[links]]
        reverse.variance = np.where(of_this_frame, reverse.variance, UNKNOWN)
        if np.count_nonzero(filters.frozen):
            theirs = quaternions.inverse(reverse.rotation.T)
            differs = quaternions.separation(filters.previous.T, theirs)[:, 0] > MOUNT_LIMIT
            self._is_contradicted[links] = differs & (reverse.variance < UNKNOWN)
        fused = FusedOffset.over(fuse_offsets(own.table, reverse.table))
        self.matrices[links] = quaternions.to_matrix(fused.rotation.T)
        self._clash[links] = 4 * np.arcsin(fused.clash / 4)  # the angle, from twice the chord
        known = np.minimum(own.variance, reverse.variance) < UNKNOWN
        self.usable[links] = known & (fused.clash == 0)


def transit_times(
    reports: Inbox, links: Selection, settings: ControlSettings
) -> tuple[Array, Mask]:
    """How long each report seems to have taken, and whether that can be so on a common clock."""
    transits = reports.arrived[links] - reports.stamps[links]
    return transits, (transits >= 0) & (transits <= MAX_TRANSIT + settings.link_delay)
