"""Real robots as the monitor and `report` see them: through their own topics alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consensus_ros.control.estimation.screening import LEAST_JUMP
from consensus_ros.control.sensing import Sensing
from consensus_ros.evaluation.common_frame import CommonFrame
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, lengths, scaled

PATIENCE = 5.0
"""Seconds from the first robot's attitude until a run starts without those that are silent."""
SIGHTING_LIFE = 2
"""For how many timeouts a sighting may look fresh: one for it to arrive, and one to go stale."""


class Readings(NamedTuple):
    """The latest values on some topics, without their stamps, and which of them are fresh."""

    values: Array
    fresh: Mask


class Observation(NamedTuple):
    """What `RunEvaluator.observe` takes after the times."""

    states: Array
    alive: Mask
    commands: Array
    comparable: bool
    """Whether the live robots' states are all in one frame."""


class FleetObserver:
    """A robot whose attitude is stale counts as failed, and a stale command as zero."""

    def __init__(
        self, count: int, sensing: Sensing, timeout: float = 0.5, tolerance: float = 0.0
    ) -> None:
        """`timeout` and `tolerance` are the scenario's. They set what counts as a jump."""
        chained = count > 1 and not sensing.has_common_frame
        self._frame = CommonFrame(count) if chained else None
        self._timeout = timeout
        self._tolerance = tolerance
        self._previous = np.full((count, 4), np.nan)  # so a robot's first attitude is no jump
        self._jumped_at = np.full(count, -np.inf)

    @property
    def frame_generation(self) -> int:
        """States can be compared with earlier ones only while this stays the same."""
        return self._frame.generation if self._frame else 0

    def is_placed(self, robot: int) -> bool:
        """Whether a live robot's state is in the common frame."""
        return not self._frame or bool(self._frame.placed[robot])

    def forget_frames(self) -> None:
        """Any robot may have restarted unnoticed, so each must be seen again."""
        if self._frame:
            self._frame.placed[:] = False

    def observe(
        self,
        attitudes: Readings,
        commands: Readings,
        relatives: Readings,
        ends: Indices,
        now: float = 0.0,
        leader: int | None = None,
    ) -> Observation:
        """ends: (2, links), the sender and the receiver of each relative attitude.

        The frame of the `leader` in force is held still. Its reference is given in that frame, and
        would otherwise seem to turn with the noise of the sightings.
        """
        states, alive = attitudes
        rates = scaled(commands.fresh, commands.values)
        comparable = True
        if self._frame:
            self._jumped_at[self._has_jumped(states, rates)] = now
            self._previous[alive] = states[alive]
            # Its frame may be a new one, and its sightings may still be from before the jump.
            self._frame.placed &= now >= self._jumped_at + SIGHTING_LIFE * self._timeout
            senders, receivers = ends[:, relatives.fresh]
            measured = relatives.values[relatives.fresh]
            states = self._frame.locate(states, alive, senders, receivers, measured, leader or 0)
            comparable = bool(np.size(ends) and self._frame.placed[alive].all())
        return Observation(states, alive, rates, comparable)

    def _has_jumped(self, attitudes: Array, rates: Array) -> Mask:
        """Whether each has changed by more than noise and the robot's commands explain."""
        steps = quaternions.separation(self._previous, attitudes)[:, 0]
        return steps > LEAST_JUMP + 2 * self._tolerance + self._timeout * lengths(rates)


def leader_in_force(leaders: Sequence[int], references: Readings, alive: Mask) -> int | None:
    """The first live leader with a fresh reference."""
    pairs = zip(leaders, references.fresh, strict=True)
    return next((leader for leader, is_fresh in pairs if is_fresh and alive[leader]), None)


def reference_in_force(
    leaders: Sequence[int], references: Readings, attitudes: Readings, states: Array
) -> Array | None:
    """That of the leader in force, from its own frame to that of `states`."""
    leader = leader_in_force(leaders, references, attitudes.fresh)
    if leader is None:
        return None
    frame = quaternions.multiply(states[leader], quaternions.inverse(attitudes.values[leader]))
    return quaternions.multiply(frame, references.values[leaders.index(leader)])
