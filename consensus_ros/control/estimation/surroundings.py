"""Where each robot believes that the others are."""

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.control.estimation.inbox import Inbox, Messages
from consensus_ros.control.estimation.own_attitude import OwnAttitude, OwnPoint
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import State, Store
from consensus_ros.graphs import Range
from consensus_ros.numerics import places, quaternions
from consensus_ros.numerics.arrays import (
    ALL,
    Array,
    Indices,
    Mask,
    dots,
    lengths,
    scaled,
    take_rows,
)

_ORIGIN = np.zeros(3)
_LAST_GLIMPSE = 0.5  # s before it leaves the range, within which a robot is surely seen once


class Surroundings:
    """Keeps, for each *pair*, the place at which its observer last knew the other robot to be.

    A place is in the frame of the observer's own attitude. In a shared frame, every robot reads
    its own position and the others'. In a private frame, a robot measures the others from its
    body, and reckons its own position from the speeds that it has commanded.
    """

    def __init__(
        self, settings: ControlSettings, store: Store, robots: Indices, own: OwnPoint
    ) -> None:
        self._settings = settings
        self._own = own
        pairs = settings.watched_pairs
        ours = np.flatnonzero(np.isin(pairs.receivers, robots))
        self.keys = pairs.keys[ours]
        self.senders = pairs.senders[ours]
        """For each pair, the index in the swarm of the robot that is observed."""
        self.rows = np.searchsorted(robots, pairs.receivers[ours])
        """For each pair, the observer's place in the batch."""
        self.is_shared = settings.shares_positions
        # A restart of the law does not move the robots, so all of this outlasts it.
        state = store.lasting("own position")
        self._own_place = Inbox(state, _ORIGIN)
        self.speeds: Array = state.array(0.0)
        """The forward speed that each robot was last commanded. `Cruise` sets it."""
        self._pairs = State(len(ours))
        self._places = Inbox(self._pairs, _ORIGIN, settings.reorder_window)
        self._was_prompt: Mask = self._pairs.array(False)  # which shows that it has our clock
        self._seen_from: Array = self._pairs.array(0.0)  # the distance of the last sighting

        self.is_placed: Mask = np.zeros(len(robots), dtype=bool)
        """Whether each robot knows where it is itself."""
        self.distances: Array = np.zeros(len(ours))
        """For each pair: from the observer to the other's place."""
        self.aheads: Array = np.zeros(len(ours))
        """The part of that way which is along the observer's forward axis."""
        self.is_known: Mask = np.zeros(len(ours), dtype=bool)
        """Whether each pair has a place, however old."""
        self.is_fresh: Mask = np.zeros(len(ours), dtype=bool)
        """Whether that place has come within the timeout."""
        self.is_near: Mask = np.zeros(len(ours), dtype=bool)
        """Whether it is also in range. A range graph has just these links, numbered alike."""

    def __len__(self) -> int:
        return len(self.keys)

    def update(self, tick: Tick, positions: Messages | None, sightings: Messages | None) -> None:
        """Take in the robots' own positions, and what they have learnt of the others'."""
        attitudes = self._settings.space.attitudes(self._own.believed)
        forwards = quaternions.forward(attitudes)
        stale_before = tick.now - self._settings.timeout
        if self.is_shared:
            if positions:
                self._own_place.put(*positions, tick.now)
            self.is_placed = self._own_place.since(stale_before, ALL)
        else:
            self._reckon(tick, forwards)
            sightings = sightings and self._in_own_frames(tick, sightings, attitudes)
            self.is_placed = self._own.fresh
        if sightings:
            self._places.put(*sightings, tick.now)
            self._was_prompt |= np.abs(self._places.arrived - self._places.stamps) <= MAX_LATENESS
        origins = take_rows(self._own_place.values, self.rows)
        offsets = places.shortest(self._places.values - origins, self._settings.periodic_box)
        self.distances = lengths(offsets)
        self.aheads = dots(offsets, take_rows(forwards, self.rows))
        self.is_fresh = self._places.since(stale_before, ALL)
        self.is_known = self._places.arrived > -np.inf
        self.is_near = self.is_fresh & self.is_placed[self.rows]
        graph = self._settings.graph
        if isinstance(graph, Range):
            self.is_near &= graph.covers(self.distances, self.aheads)
            if not self.is_shared:
                self._forget_those_that_left(graph)

    def robots_with(self, pairs: Mask) -> Mask:
        """Which robots are the observer in one of these pairs."""
        robots = np.zeros_like(self.is_placed)
        robots[self.rows[pairs]] = True
        return robots

    def unseen_motion(self, tick: Tick, pairs: Indices, longest_silence: float) -> Array:
        """For how many seconds, added up, the two robots of each pair may have moved unseen."""
        silences = np.minimum(tick.now - self._places.arrived[pairs], longest_silence)
        transits = _transits(self._places.arrived[pairs], self._places.stamps[pairs])
        if not self.is_shared:  # the observer's reckoning starts when a measurement arrives
            return np.asarray(silences + 2 * transits)
        own, rows = self._own_place, self.rows[pairs]
        own_silences = np.minimum(tick.now - own.arrived[rows], longest_silence)
        seconds: Array = silences + transits + own_silences
        return seconds + _transits(own.arrived[rows], own.stamps[rows])

    def too_late(self) -> Mask:
        """The pairs whose positions have fallen further behind than can be allowed for.

        Stamps that were always that far behind are taken to be from another clock.
        """
        transits = self._places.arrived - self._places.stamps
        has_our_clock = self._was_prompt
        if not self.is_shared:  # all that a robot sees is stamped by its own camera
            has_our_clock = self.robots_with(self._was_prompt)[self.rows]
        return self.is_fresh & has_our_clock & (transits > MAX_LATENESS)

    def adopt(self, old: "Surroundings") -> None:
        _, pairs, old_pairs = np.intersect1d(self.keys, old.keys, return_indices=True)
        self._pairs.adopt(pairs, old._pairs, old_pairs)

    def introduce(self, pairs: Indices, rows: Array) -> None:
        """Give these new pairs the last positions that were published, as if heard back then."""
        self._places.rows[pairs] = rows
        self._places.arrived[pairs] = rows[:, 0]

    def _reckon(self, tick: Tick, forwards: Array) -> None:
        self._own_place.values += scaled(self.speeds * tick.elapsed, forwards)
        if len(self._own.new_frames):  # the old places were in the old frame
            self._pairs.reset(np.flatnonzero(np.isin(self.rows, self._own.new_frames)))

    def _in_own_frames(self, tick: Tick, sightings: Messages, attitudes: Array) -> Messages:
        """A late sighting was taken from the body as that was before its latest turn."""
        pairs, measured = sightings
        self._seen_from[pairs] = lengths(measured[:, 1:])
        rows = self.rows[pairs]
        bodies = take_rows(attitudes, rows)
        (late,) = _transits(tick.now, measured[:, 0]).nonzero()
        if len(late) and isinstance(self._own, OwnAttitude):
            turns = self._own.commands.turns_since(tick, rows[late], measured[late, 0])
            bodies[late] = quaternions.turned(bodies[late], -turns)
        offsets = quaternions.rotate(bodies, measured[:, 1:])
        seen_at = take_rows(self._own_place.values, rows) + offsets
        return pairs, np.column_stack([measured[:, 0], seen_at])

    def _forget_those_that_left(self, graph: Range) -> None:
        """A robot that fell silent at the edge of our sight has left. Any other is still there."""
        (silent,) = (self.is_known & ~self.is_fresh).nonzero()
        if not len(silent):
            return
        has_left = ~graph.covers(self.distances[silent], self.aheads[silent])
        cruise = self._settings.cruise
        if cruise:
            edge = max(
                graph.radius - 2 * cruise.speed * _LAST_GLIMPSE, cruise.following_distance(0)
            )
            has_left |= self._seen_from[silent] > edge
        left = silent[has_left]
        self._places.expire(left)
        self.is_known[left] = False


def _transits(arrivals: Array | float, stamps: Array) -> Array:
    """How late each measurement came. A stamp from another clock tells nothing of that."""
    transits = arrivals - stamps
    return np.where((transits > 0) & (transits <= MAX_LATENESS), transits, 0.0)
