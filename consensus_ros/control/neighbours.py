"""What a batch of robots has heard on its links, brought into each receiver's own frame."""

import math

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import Array, Indices, Mask, copy_rows
from consensus_ros.control.inbox import Inbox
from consensus_ros.control.offsets import INTERVAL, LIFETIME, Offsets
from consensus_ros.control.wiring import Wiring
from consensus_ros.scenario import Scenario
from consensus_ros.scenario.model import Network
from consensus_ros.spaces import RobotSpace

_POSE = 5  # the numbers of a report before its estimator: a stamp and a quaternion
_JUST_MISSED = 2.5  # ticks; what is later than that was delayed, or has another clock


class Neighbours:
    """After `listen`, it answers for the links that are on. `laws.View` describes each answer."""

    def __init__(self, scenario: Scenario, wiring: Wiring, blank: Array) -> None:
        self._scenario, self._wiring = scenario, wiring
        self._space = space = scenario.space
        self._talks, links = scenario.law.talks, len(wiring)
        talking, payload = links * self._talks, (1 + scenario.flows) * space.geometry.size
        window = scenario.timeout + 2 * scenario.network.jitter if scenario.network.jitter else 0
        self.sightings = Inbox(links, blank, window)
        self.reports = Inbox(talking, np.r_[0.0, quaternions.IDENTITY, np.zeros(payload)], window)
        self.inbox = self.reports if self._talks else self.sightings
        """The one that the law feeds on."""
        self.offsets = Offsets(talking * isinstance(space, RobotSpace))
        self.live: Mask = np.zeros(0, dtype=bool)
        self._unused_since = np.full(links, -math.inf)  # NaN while a link is in use
        self._now = self._surveyed = -math.inf
        self._surveys = self._talks and isinstance(space, RobotSpace)
        self._all_known = False  # whether every link that is on has an offset
        self._direct = scenario.network == Network()

    def wants_sightings(self, now: float) -> bool:
        """Whether this tick can use any. A law that talks needs them only to survey offsets."""
        if not self._surveys:
            return not self._talks
        return self._survey_is_due(now) or not (self._all_known and self._direct)

    def listen(self, now: float, attitudes: Inbox, points: Array) -> Array:
        """What was heard on each link. `attitudes` and `points` are the receivers' own."""
        self._now = now
        self.live = self.inbox.since(now - self._scenario.timeout, self._wiring.on)
        if self._surveys and (not self._all_known or self._survey_is_due(now)):
            self._keep_offsets(attitudes)
        return self._payload(0) if self._talks else self._points(attitudes, points)

    @property
    def fresh(self) -> Mask:
        return self.inbox.since(self._now, self._wiring.on)

    def arrears(self) -> tuple[Mask, Array]:
        on, now = self._wiring.on, self._now
        unused_since = self._unused_since[on].copy()
        self._unused_since[on] = np.where(self.live, math.nan, np.fmin(unused_since, now))
        first = ~np.isnan(unused_since)
        late = now - np.where(first, unused_since, self.inbox.stamps[on])
        return first, np.where((late > 0) & (late < _JUST_MISSED / self._scenario.rate), late, 0.0)

    @property
    def echoes(self) -> Array:
        return self._payload(1)

    def forget(self, links: Indices, now: float, *, frames_too: bool = False) -> None:
        self._unused_since[links], self._all_known = now, False
        self.sightings.forget(links)
        if self._talks:
            self.reports.forget(links)
        if frames_too and self._surveys:
            self.offsets.surveyed[links] = -math.inf

    def adopt(self, links: Indices, old: "Neighbours", old_links: Indices) -> None:
        copy_rows(self, links, old, old_links, "_unused_since")
        copy_rows(self.sightings, links, old.sightings, old_links, "rows", "arrived")
        if self._talks:
            copy_rows(self.reports, links, old.reports, old_links, "rows", "arrived")
        if self._surveys:
            copy_rows(self.offsets, links, old.offsets, old_links, *Offsets.PER_LINK)

    def _points(self, attitudes: Inbox, points: Array) -> Array:
        space, receivers = self._space, self._wiring.fan.receivers
        seen = self.sightings.values[self._wiring.on].reshape((-1, *space.state_shape))
        if isinstance(space, RobotSpace) and self._scenario.sensing == "relative":
            seen = quaternions.multiply(attitudes.values[receivers], seen)
        return space.seen(seen, points[receivers])

    def _survey_is_due(self, now: float) -> bool:
        return not 0 <= now - self._surveyed < INTERVAL - 1e-6

    def _keep_offsets(self, attitudes: Inbox) -> None:
        """Survey every live link when it is time to, and until then those with no offset."""
        known = self.offsets.surveyed[self._wiring.on] >= self._now - LIFETIME
        if due := self._survey_is_due(self._now):
            self._surveyed = self._now
        if np.count_nonzero(wanted := self.live if due else self.live & ~known):
            known |= self._survey(wanted, attitudes)
        self.live &= known
        self._all_known = np.count_nonzero(known) == len(known)

    def _payload(self, part: int) -> Array:
        on, space, size = self._wiring.on, self._space, self._space.geometry.size
        values = self.reports.values[on, _POSE + part * size : _POSE + (part + 1) * size]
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
        everyone = np.count_nonzero(ready) == len(ready)
        links = wiring.on if everyone else np.flatnonzero(wiring.is_on)[ready]
        own, theirs = attitudes.rows[wiring.rows[links]], self.reports.values[links, :_POSE].copy()
        if self._scenario.sensing == "shared":  # the sightings are in the receiver's frame already
            own[:, 1:] = quaternions.IDENTITY
        else:
            # A report cannot be younger than its arrival. Believing a clock that runs ahead would
            # overstate every turn of its robot, and the swarm would chase that for ever.
            theirs[:, 0] -= np.maximum(self.reports.stamps[links] - self.reports.arrived[links], 0)
        self.offsets.survey(links, now, own, self.sightings.rows[links], theirs)
        return ready
