"""The rotation between two robots' private frames.

Robot k needs Z_j and Q_kᵀ Q_j from the same instant, and a radio does not deliver that. But if R_k
and R_j are the robots' own attitudes, each in its private frame, then the offset

    O_kj = R_k (Q_kᵀ Q_j) R_jᵀ

is constant, or drifts slowly. With it, Q_kᵀ Q_j Z_j = R_kᵀ O_kj R_j Z_j for a report of any age.
So we line the three rotations up by their stamps five times a second, and filter the result.
"""

import math

import numpy as np

from consensus_ros.control import offset_filter
from consensus_ros.control.history import (
    INTERVAL,
    MAX_EXTRAPOLATION,
    MAX_LATENESS,
    NEVER,
    AttitudeHistory,
)
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.links import IncomingLinks
from consensus_ros.control.offset_filter import MAX_MISSES, MISSES, OFFSET, UNKNOWN, VARIANCE
from consensus_ros.control.own_attitude import OwnAttitude
from consensus_ros.control.reports import NO_EPOCH, ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import (
    ALL,
    Array,
    Indices,
    Mask,
    Selection,
    columns,
    copy_rows,
    take_rows,
)

LIFETIME = 5.0
"""Seconds for which an unmeasured offset is used, if its sender cannot tell us of a restart."""

_AGEING = 0.003  # rad/s: how fast an end's offset loses weight while it is not measured
MAX_TRANSIT = 1.0  # s; a report that seems to take longer comes from a clock that is behind
_OTHER_CLOCK = 30.0  # s; a measurement that seems older than this is stamped by another clock
_PER_LINK = ("matrices", "usable", "measured", "lateness", "clash", "outgoing", "states")
_PRIVATE = ("_waiting", "_taken", "_epochs")


class Offsets:
    """The offset of each link into a batch of robots."""

    def __init__(
        self,
        settings: ControlSettings,
        layout: ReportLayout,
        links: IncomingLinks,
        own: OwnAttitude,
    ) -> None:
        count = len(links)
        self._settings = settings
        self._layout = layout
        self._links = links
        self._own = own
        self.matrices = np.tile(np.eye(3), (count, 1, 1))
        self.usable: Mask = np.zeros(count, dtype=bool)
        self.measured = np.full(count, NEVER)
        """When each link's own filter last took a measurement."""
        self.lateness = np.zeros(count)
        """By how many seconds the last measurement was late, if it was dropped for that."""
        self.clash = np.zeros(count)
        """The angle between the two ends' offsets, if mounts cannot explain it."""
        self.outgoing = columns([*quaternions.IDENTITY, UNKNOWN, NO_EPOCH], count)
        """What each link's sender is told of it, as `ReportLayout.reverse` lays it out."""
        self.states = columns(offset_filter.BLANK, count)
        self._waiting = columns([NEVER, *quaternions.IDENTITY], count)  # for the attitudes
        self._taken = np.full(count, -math.inf)  # the arrival of the last measurement to wait
        self._epochs = np.full(count, NO_EPOCH)
        self._max_lateness = MAX_LATENESS + settings.link_delay
        self._history = AttitudeHistory(count, self._max_lateness + INTERVAL)

    def unmeasured(self, links: Selection) -> Mask:
        unknown: Mask = self.states[links, VARIANCE] >= UNKNOWN
        return unknown

    def update(
        self, now: float, due: bool, links: Indices, relatives: Inbox, reports: Inbox
    ) -> None:
        """Update these live links when that is `due`, and until then those that are unmeasured."""
        epochs = self._layout.epochs(reports.rows)[links]
        restarted = epochs != self._epochs[links]
        if np.count_nonzero(restarted):
            self.forget(links[restarted])
            self._epochs[links] = epochs
        if due:
            self._history.record(self._their_attitudes(reports, slice(None)))
        else:
            links = links[self.unmeasured(links)]
        if len(links):
            self._measure(now, links, relatives, reports)
            self._fuse(now, self._sliced(links), reports)

    def forget(self, links: Indices) -> None:
        """One end of each of these links has a new frame."""
        self.states[links] = offset_filter.BLANK
        self.usable[links] = False
        self.clash[links] = self.lateness[links] = 0
        self.outgoing[links, 4] = UNKNOWN
        self._waiting[links, 0] = self.measured[links] = NEVER
        self._history.clear(links)

    def adopt(self, links: Indices, old: "Offsets", old_links: Indices) -> None:
        copy_rows(self, links, old, old_links, *_PER_LINK, *_PRIVATE)
        self._history.adopt(links, old._history, old_links)

    def _sliced(self, links: Indices) -> Selection:
        """All the links need no copy."""
        return ALL if len(links) == len(self.usable) else links

    def _measure(self, now: float, links: Indices, relatives: Inbox, reports: Inbox) -> None:
        """Filter each measurement once both robots' attitudes have caught up with its stamp."""
        self._take(now, links, relatives)
        chosen = self._sliced(links)
        stamps = self._waiting[chosen, 0]
        own = take_rows(self._own.samples, self._links.rows[chosen])
        theirs = self._their_attitudes(reports, chosen)
        slack = np.where(self.unmeasured(links), INTERVAL, MAX_EXTRAPOLATION)  # a first is rough
        ready = (stamps > NEVER) & (np.minimum(own[:, 0], theirs[:, 0]) + slack >= stamps)
        if np.count_nonzero(ready) == len(ready):
            self._filter(now, links, own, theirs)
        elif np.count_nonzero(ready):
            self._filter(now, links[ready], own[ready], theirs[ready])
        waited = relatives.arrived[links] > self._taken[links]
        if np.count_nonzero(waited):
            self._take(now, links[waited], relatives)

    def _take(self, now: float, links: Indices, relatives: Inbox) -> None:
        """Let the newest measurement wait on each link where none does."""
        arrived = relatives.arrived[links]
        free = self._waiting[links, 0] < now - self._max_lateness - 2 * INTERVAL
        new = free & (arrived > self._taken[links]) & (arrived >= now - self._settings.timeout)
        self._waiting[links[free], 0] = NEVER
        links = links[new]
        arrived = self._taken[links] = arrived[new]
        rows = take_rows(relatives.rows, links)
        ages = arrived - rows[:, 0]
        self.lateness[links] = 0
        odd = (ages > self._max_lateness) | (ages < -self._own.clock_slack)
        if np.count_nonzero(odd):
            rows[odd, 0] = self._restamped(links[odd], arrived[odd], ages[odd])
        self._waiting[self._sliced(links)] = rows

    def _restamped(self, links: Indices, arrived: Array, ages: Array) -> Array:
        """A camera may share the attitude sensor's clock, or have its own, or be too late."""
        clock_offsets = self._own.clock_offsets[self._links.rows[links]]
        own_ages = ages - clock_offsets
        same_clock = (own_ages > -MAX_LATENESS) & (own_ages <= self._max_lateness)
        late = ~same_clock & (ages > 0) & (ages < _OTHER_CLOCK)
        self.lateness[links] = ages * late
        return np.where(late, NEVER, arrived - np.maximum(own_ages, 0) * same_clock)

    def _their_attitudes(self, reports: Inbox, links: Indices | slice) -> Array:
        """Stamped on our clock. A report cannot be younger than its arrival."""
        samples: Array = reports.rows[links, self._layout.attitude].copy(order="F")
        transits = reports.arrived[links] - reports.stamps[links]
        believed = (transits >= 0) & (transits <= MAX_TRANSIT + self._settings.link_delay)
        samples[:, 0] = np.maximum(samples[:, 0] + np.where(believed, 0, transits), NEVER)
        return samples

    def _filter(self, now: float, links: Indices, own: Array, theirs: Array) -> None:
        rows = self._links.rows[links]
        chosen = self._sliced(links)
        measurements = self._waiting[chosen]
        stamps = measurements[:, 0]
        inputs = np.empty((len(links), 3), order="F")
        inputs[:, 0] = np.minimum(now - self.measured[chosen], 1000)
        inputs[:, 1] = self._own.odometers[rows]
        inputs[:, 2] = 3 if self._settings.law.screens else 1
        self.states[chosen] = offset_filter.filter_offset(
            self.states[chosen],
            inputs,
            measurements,
            *self._own.history.around(rows, stamps, own),
            *self._history.around(links, stamps, theirs),
        )
        self.measured[chosen] = now
        self._waiting[chosen, 0] = NEVER

    def _fuse(self, now: float, links: Selection, reports: Inbox) -> None:
        states = self.states[links]
        epochs = self._epochs[links]
        ages = np.minimum(now - self.measured[links], 1e5)
        valid = (states[:, MISSES] < MAX_MISSES) & ((epochs != NO_EPOCH) | (ages <= LIFETIME))
        own = np.empty((len(states), 6), order="F")
        own[:, :4] = states[:, OFFSET]
        own[:, 4] = np.where(valid, states[:, VARIANCE] + (_AGEING * ages) ** 2, UNKNOWN)
        own[:, 5] = epochs
        self.outgoing[links] = own
        reverse = self._layout.reverse_offsets(reports.rows, links)
        of_this_frame = reverse[:, 5] == self._own.epochs[self._links.rows[links]]
        reverse[:, 4] = np.where(of_this_frame, reverse[:, 4], UNKNOWN)
        fused = offset_filter.fuse_offsets(own[:, :5], reverse[:, :5])
        self.matrices[links] = quaternions.to_matrix(fused[:, :4])
        self.clash[links] = 4 * np.arcsin(fused[:, 4] / 4)  # from twice the chord
        self.usable[links] = (np.minimum(own[:, 4], reverse[:, 4]) < UNKNOWN) & (fused[:, 4] == 0)
