"""What a batch of robots has heard on its links, brought into each receiver's own frame."""

import math

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array, Indices, Mask, copy_rows
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.offsets import INTERVAL, LIFETIME, Offsets
from consensus_ros.control.wiring import Wiring
from consensus_ros.scenario import Scenario
from consensus_ros.spaces import RobotSpace

_JUST_MISSED = 2.5  # ticks; what is later than that was delayed, or has another clock


class Neighbours:
    """After `listen`, it answers for the links that are on. `laws.View` describes each answer."""

    def __init__(self, scenario: Scenario, wiring: Wiring, blank: Array) -> None:
        self._scenario, self._wiring = scenario, wiring
        self._space = space = scenario.space
        self._talks, links = scenario.law.talks, len(wiring)
        talking, payload = links * self._talks, (1 + scenario.flows) * space.geometry.size
        self.sightings = Inbox(links, blank)
        self.reports = Inbox(talking, np.r_[0.0, quaternions.IDENTITY, np.zeros(payload)])
        self.inbox = self.reports if self._talks else self.sightings
        """The one that the law feeds on."""
        self.offsets = Offsets(talking * isinstance(space, RobotSpace))
        self.live: Mask = np.zeros(0, dtype=bool)
        self._unused_since = np.full(links, -math.inf)  # NaN while a link is in use
        self._now = self._surveyed = -math.inf
        self._wanted = np.zeros(0)

    def listen(self, now: float, attitudes: Inbox, points: Array) -> Array:
        """What was heard on each link. `attitudes` and `points` are the receivers' own."""
        on = self._wiring.on
        self._now = now
        self.live = self.inbox.since(now - self._scenario.timeout, on)
        heard = self._estimators(attitudes) if self._talks else self._points(attitudes, points)
        self._wanted = self._unused_since[on].copy()
        self._unused_since[on] = np.where(self.live, math.nan, np.fmin(self._wanted, now))
        return heard

    @property
    def fresh(self) -> Mask:
        return self.inbox.since(self._now, self._wiring.on)

    @property
    def first(self) -> Mask:
        return ~np.isnan(self._wanted)

    @property
    def late(self) -> Array:
        late = self._now - np.where(self.first, self._wanted, self.inbox.stamps[self._wiring.on])
        return np.where((late > 0) & (late < _JUST_MISSED / self._scenario.rate), late, 0.0)

    @property
    def echoes(self) -> Array:
        return self._payload(1)

    def forget(self, links: Indices, now: float, *, frames_too: bool = False) -> None:
        self._unused_since[links] = now
        self.sightings.forget(links)
        if self._talks:
            self.reports.forget(links)
        if frames_too and len(self.offsets.surveyed):
            self.offsets.surveyed[links] = -math.inf

    def adopt(self, links: Indices, old: "Neighbours", old_links: Indices) -> None:
        copy_rows(self, links, old, old_links, "_unused_since")
        copy_rows(self.sightings, links, old.sightings, old_links, "rows", "arrived")
        if self._talks:
            copy_rows(self.reports, links, old.reports, old_links, "rows", "arrived")
        if len(self.offsets.surveyed):
            copy_rows(self.offsets, links, old.offsets, old_links, *Offsets.PER_LINK)

    def _points(self, attitudes: Inbox, points: Array) -> Array:
        space, receivers = self._space, self._wiring.fan.receivers
        seen = self.sightings.values[self._wiring.on].reshape((-1, *space.state_shape))
        if isinstance(space, RobotSpace) and self._scenario.sensing == "relative":
            seen = quaternions.multiply(attitudes.values[receivers], seen)
        return space.seen(seen, points[receivers])

    def _estimators(self, attitudes: Inbox) -> Array:
        if isinstance(self._space, RobotSpace):
            known = self.offsets.surveyed[self._wiring.on] >= self._now - LIFETIME
            if not 0 <= self._now - self._surveyed < INTERVAL - 1e-6:
                self._surveyed = self._now
                known |= self._survey(self.live, attitudes)
            elif (unknown := self.live > known).any():
                known |= self._survey(unknown, attitudes)
            self.live &= known
        return self._payload(0)

    def _payload(self, part: int) -> Array:
        on, space, size = self._wiring.on, self._space, self._space.geometry.size
        values = self.reports.values[on, 5 + part * size : 5 + (part + 1) * size]
        values = values.reshape((-1, *space.geometry.shape))
        return (
            space.turn(self.offsets.matrices[on], values)
            if isinstance(space, RobotSpace)
            else values
        )

    def _survey(self, wanted: Mask, attitudes: Inbox) -> Mask:
        """Survey the wanted links that have a new sighting, and say which those were."""
        wiring, now = self._wiring, self._now
        since = np.maximum(self.offsets.surveyed[wiring.on] + 1e-6, now - self._scenario.timeout)
        ready: Mask = wanted & (self.sightings.arrived[wiring.on] >= since)
        links = wiring.on if ready.all() else np.flatnonzero(wiring.is_on)[ready]
        own, theirs = None, self.reports.values[links, :5].copy()
        if self._scenario.sensing == "relative":
            own = attitudes.rows[wiring.rows[links]]
            # A report cannot be younger than its arrival. Believing a clock that runs ahead would
            # overstate every turn of its robot, and the swarm would chase that for ever.
            theirs[:, 0] -= np.maximum(self.reports.stamps[links] - self.reports.arrived[links], 0)
        self.offsets.survey(links, now, own, self.sightings.rows[links], theirs)
        return ready
