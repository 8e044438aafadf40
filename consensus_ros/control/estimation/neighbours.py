"""What a batch of robots has heard on its links, brought into each receiver's own frame."""

import math

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.inbox import Inbox
from consensus_ros.control.estimation.link_status import LinkStatus
from consensus_ros.control.estimation.offsets import Offsets, transit_times
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.links import ActiveLinks, IncomingLinks
from consensus_ros.control.reports import NEWS, NO_EPOCH, ReportLayout
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import State, Store
from consensus_ros.numerics.arrays import ALL, NO_ROWS, Array, Indices, Mask, Selection, scaled
from consensus_ros.spaces import RobotSpace

_IDLE_MISSES = 3
_UNUSABLE = LinkStatus.OFF | LinkStatus.SILENT | LinkStatus.NO_OFFSET | LinkStatus.BREACH
_FADING = 2.0  # s after going stale, for which a link may only have lost a few reports
_JUST_MISSED = 2.5  # ticks; what is later than that was delayed, or has another clock


class Neighbours:
    """Keeps the latest report and the latest relative attitude of each link."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        layout: ReportLayout,
        links: IncomingLinks,
        own: OwnPoint,
    ) -> None:
        self.settings = settings
        self.layout = layout
        self.links = links
        self._own = own
        window = settings.reorder_window
        self.relatives = Inbox(store.per_link("relatives"), own.inbox.values[0].copy(), window)
        reports = store.per_link("reports") if settings.talks else State(0)
        self.reports = Inbox(reports, layout.blank(1)[0, 1:], window)
        self.inbox = self.reports if settings.talks else self.relatives
        """The one of those two that the law hears."""
        self.offsets: Offsets | None = None
        if settings.needs_offsets and isinstance(own, OwnAttitude):
            self.offsets = Offsets(settings, store, layout, links, own)
        state = store.per_link("use")
        self._unused_since: Array = state.array(-math.inf)  # it is NaN while the link is in use
        self._awaited: Mask = state.array(False)  # unheard since its receiver's frame began
        self._misses: Indices = state.array(0)  # routine ticks in a row, while on but unusable

    def drop_outdated(self, tick: Tick) -> None:
        """Drop what came on a link before it came on, or before its receiver's frame began."""
        if len(self.links.switched_on):
            self._expire(tick, self.links.switched_on, awaited=False)
        if len(self._own.new_frames):
            links = self.links.into(self._own.new_frames)
            self._expire(tick, links, awaited=True)
            if self.offsets:
                self.offsets.forget(links)

    def wanted_relatives(self, tick: Tick, links: ActiveLinks | None) -> Selection:
        """The links whose measurements this tick needs, if the law is to use `links`."""
        settings = self.settings
        if not settings.measures_neighbours:
            return NO_ROWS
        if tick.is_routine or settings.links_are_emulated or not self.offsets:
            return ALL
        # Between routine ticks, a measurement serves only to find a first offset.
        if not (links and np.count_nonzero(unmeasured := self.offsets.unmeasured(links.on))):
            return NO_ROWS
        if not settings.batch_seeds:
            return links.numbers
        swarms = links.edge_sum.receivers // settings.swarm_size
        return links.numbers[np.isin(swarms, swarms[unmeasured])]

    def estimate(self, tick: Tick, links: ActiveLinks) -> "Heard":
        """Bring these links' offsets up to date, and read the links for one step of the law."""
        fresh = self.inbox.unread(links.on)
        self.inbox.mark_read(links.on)
        live = self.inbox.since(tick.now - self.settings.timeout, links.on)
        if self.offsets:
            self.offsets.update(tick, links.numbers[live], self.relatives, self.reports)
            live &= self.offsets.usable[links.on]
        return Heard(self, tick.now, links, fresh, live)

    def fading(self, tick: Tick) -> Indices:
        """The links that are on, and have lately gone stale."""
        silences = tick.now - self.inbox.arrived[self.links.on] - self.settings.timeout
        fading: Indices = self.links.numbers[(silences > 0) & (silences < _FADING)]
        return fading

    def fit(self, row: int) -> bool:
        """False while all that this robot measures of its neighbours contradicts its attitude."""
        return self.offsets is None or self.offsets.fit(np.flatnonzero(self.links.rows == row))

    def statuses(self, tick: Tick) -> Indices:
        """For each link, the part of its `LinkStatus` that says whether the law can use it."""
        silent = self.inbox.arrived < tick.now - self.settings.timeout
        statuses: Indices = LinkStatus.OFF.value * ~self.links.is_on
        statuses += LinkStatus.SILENT.value * silent
        if self.offsets:
            statuses += LinkStatus.NO_OFFSET.value * ~self.offsets.usable
        return statuses

    def note_idle_links(self, statuses: Indices) -> Indices:
        """The keys of the links that carry nothing, whether or not they are on just now.

        Call it at each routine tick. One miss says little, since the link may have just come on.
        """
        is_usable = statuses & _UNUSABLE.value == 0
        self._misses[:] = np.where(is_usable, 0, self._misses + self.links.is_on)
        idle: Indices = self.links.keys[self._misses >= _IDLE_MISSES]
        return idle

    def _expire(self, tick: Tick, links: Indices, *, awaited: bool) -> None:
        self._unused_since[links] = tick.now
        self._awaited[links] = awaited
        self.relatives.expire(links)
        self.inbox.expire(links)


class Heard:
    """What some links hold at one step. It is the `LinkInfo` that the law is given."""

    def __init__(
        self, neighbours: Neighbours, now: float, links: ActiveLinks, fresh: Mask, live: Mask
    ) -> None:
        self._neighbours = neighbours
        self._settings = neighbours.settings
        self._layout = neighbours.layout
        self._reports = neighbours.reports
        self._now = now
        self.links = links
        self._on = links.on
        self._receivers = links.edge_sum.receivers
        self.fresh = fresh
        self.live = live
        """Whether each link's message is recent, and can be brought into the receiver's frame."""

    def estimators(self) -> Array:
        """The senders' estimators. Where they turn with a reference, as they should be by now."""
        estimators = self._vectors(self._layout.estimator)
        if not self._settings.leaders:
            return estimators
        transits, believed = transit_times(self._reports, self._on, self._settings)
        ages = self._now - self._reports.arrived[self._on] + np.where(believed, transits, 0)
        return estimators + scaled(np.where(self.live, ages, 0.0), self.velocities)

    def points(self, own_states: Array, own_points: Array) -> Array:
        """The senders' points, as each receiver measures them."""
        space = self._settings.space
        seen = self._neighbours.relatives.values[self._on].reshape((-1, *space.state_shape))
        if isinstance(space, RobotSpace):
            seen = self._settings.sensing.in_own_frame(own_states[self._receivers], seen)
        return space.seen(seen, own_points[self._receivers])

    def sender_points(self, points: Array) -> Array:
        settings, space = self._settings, self._settings.space
        if not (settings.talks and isinstance(space, RobotSpace)):
            if not settings.measures_neighbours:
                raise ScenarioError(
                    f"The {settings.law.kind} law must inherit Sees, to see {space}."
                )
            return self.points(self._neighbours._own.inbox.values, points)
        reported = space.points(self._reports.rows[self._on, self._layout.quaternion])
        offsets = self._neighbours.offsets
        return space.reframe(offsets.matrices[self._on], reported) if offsets else reported

    def lateness(self) -> tuple[Mask, Array]:
        neighbours = self._neighbours
        on = self._on
        stamps = neighbours.inbox.stamps[on]
        unused_since = neighbours._unused_since[on].copy()
        # Both ends must count from the same tick: that at which the later one woke.
        woken = neighbours._awaited[on] & self.fresh
        unused_since[woken] = np.maximum(unused_since[woken], stamps[woken])
        neighbours._awaited[on] &= ~woken
        still_unused = np.fmin(unused_since, self._now)
        neighbours._unused_since[on] = np.where(self.live, math.nan, still_unused)
        unused = ~np.isnan(unused_since)
        late = self._now - np.where(unused, unused_since, stamps)
        just_missed = (late > 0) & (late < _JUST_MISSED / self._settings.rate)
        return unused, np.where(just_missed, late, 0.0)

    @property
    def urgent(self) -> Mask:
        urgent: Mask = self._reports.rows[self._on, self._layout.urgency.start] >= NEWS
        return urgent

    @property
    def reverse_flows(self) -> Array:
        return self._vectors(self._layout.flow)

    @property
    def shared(self) -> Array:
        return self._reports.rows[self._on, self._layout.shared]

    @property
    def velocities(self) -> Array:
        return self._vectors(self._layout.motion)

    @property
    def plain(self) -> Mask:
        plain: Mask = self._layout.epochs(self._reports.rows)[self._on] == NO_EPOCH
        return plain

    @property
    def reach_all(self) -> Mask:
        return self._neighbours.links.reach_all

    @property
    def senders(self) -> Indices:
        return self._neighbours.links.senders[self._on] % self._settings.swarm_size

    @property
    def as_sent(self) -> tuple[Array, Array]:
        rows = self._reports.rows[self._on]
        shape = (-1, *self._settings.space.geometry.shape)
        return rows[:, self._layout.estimator].reshape(shape), rows[:, self._layout.quaternion]

    def _vectors(self, columns: slice) -> Array:
        """These columns of the reports, brought into the receivers' frames."""
        space = self._settings.space
        offsets = self._neighbours.offsets
        values = self._reports.rows[self._on, columns].reshape((-1, *space.geometry.shape))
        if offsets and isinstance(space, RobotSpace):
            return space.reframe(offsets.matrices[self._on], values)
        return values
