"""Between the leaders' references and a law that can follow them."""

from collections.abc import Mapping, Sequence

import numpy as np

from consensus_ros.control.clock import Tick
from consensus_ros.control.guidance.bodies import Embodiment
from consensus_ros.control.guidance.reference import Reference
from consensus_ros.control.settings import ControlSettings
from consensus_ros.control.state import Store
from consensus_ros.laws import FollowsLeaders, Memory
from consensus_ros.laws.protocols import Claim
from consensus_ros.numerics.arrays import Array, Indices, Mask, transposed
from consensus_ros.spaces import FullAttitude

References = Mapping[int, Sequence[float]]
"""By a leader's row: a stamp and a quaternion, in the frame of that leader's own attitude."""

_INSTANT = 1e-3  # s over which a reference's velocity is taken
_SETBACK = 0.1  # rad by which noise, or a body that coasts, may take a robot further from its goal


class Leaders:
    """A swarm with leaders, of which this batch may have some. The first in `leaders` wins."""

    def __init__(
        self,
        settings: ControlSettings,
        store: Store,
        robots: Indices,
        law: FollowsLeaders,
        memory: Memory,
    ) -> None:
        self._settings = settings
        self._law = law
        self._memory = memory
        self._rising = settings.leaders[::-1]  # a leader's priority is its place here, from 1
        rows = np.flatnonzero(np.isin(robots, settings.leaders)).tolist()
        self._priorities = {row: self._rising.index(robots[row]) + 1 for row in rows}
        self._references: dict[int, Reference] = store.per_robot("references").mapping()

    def coast(self, tick: Tick) -> None:
        """Advance each estimator at the reference's last known rate."""
        self._law.coast(self._memory, self._settings.space.geometry, tick.elapsed)

    def void_references(self, rows: Indices) -> None:
        """Ignore these robots' references until new ones come. Their frames may have changed."""
        if not self._settings.sensing.has_common_frame:
            for row in self._references.keys() & rows.tolist():
                self._references[row].is_void = True

    def rejoin(self, rows: Indices, points: Array) -> Indices:
        """These robots come back to the law, at these points.

        Returns those that have no reference to go on with.
        """
        goes_on = self._law.rejoin(self._memory, rows)
        if not self._settings.sensing.has_common_frame:
            # A sensor that has restarted has a new frame, in which the old goal means nothing.
            goes_on &= ~self._is_further_off(rows, points)
        return rows[~goes_on]

    def _is_further_off(self, rows: Indices, points: Array) -> Mask:
        """Whether each robot is further from its estimator than when it last had an attitude."""
        angle = self._settings.space.geometry.angle
        goals = self._memory.estimators[rows]
        return angle(points, goals) > angle(self._memory.points[rows], goals) + _SETBACK

    def claim(self, tick: Tick, references: References, listening: Mask) -> bool:
        """Tell the law what each leader wants. Returns whether any in this batch has a claim."""
        settings = self._settings
        claims = {}
        for row, priority in self._priorities.items():
            if row not in self._references:
                self._references[row] = Reference(settings.timeout, settings.top_speed)
            reference = self._references[row]
            if row in references and listening[row]:
                reference.receive(tick.now, references[row])
            if reference.is_fresh(tick.now):
                attitudes = np.array([reference.at(tick.now), reference.at(tick.now + _INSTANT)])
                point, next_point = settings.space.points(attitudes)
                velocity = (next_point - point) / _INSTANT
                claims[row] = Claim(priority, point, velocity, reference.take_step())
        self._law.take_claims(self._memory, claims)
        return bool(claims)

    def feedforward(self, bodies: Embodiment) -> Array:
        """The body rates that keep up with a reference that turns."""
        space = self._settings.space
        points = self._memory.points
        ambient = self._law.estimator_velocities(self._memory)
        if isinstance(space, FullAttitude):  # the same turn, but from where the robot is
            ambient = ambient @ transposed(self._memory.estimators) @ points
        return bodies.commands(points, space.geometry.to_tangent(points, ambient))

    def overruled(self) -> dict[int, int]:
        """For the row of each leader that is not followed, the index of the leader that is."""
        return {
            row: self._rising[np.clip(priority, 1, len(self._rising)) - 1]
            for row, priority in self._law.overruled(self._memory).items()
        }
