"""The rotation between two robots' private frames.

Robot k needs Z_j and Q_kᵀ Q_j from the same instant, and a radio does not deliver that. But if R_k
and R_j are the robots' own attitudes, each in its private frame, then the offset

    O_kj = R_k (Q_kᵀ Q_j) R_jᵀ

is constant, or drifts slowly. With it, Q_kᵀ Q_j Z_j = R_kᵀ O_kj R_j Z_j for a report of any age.
So we line the three rotations up by their stamps ten times a second, and filter the result.
"""

import math

import numpy as np

from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Selection
from consensus_ros.numerics.componentwise import Maths, Parts, componentwise
from consensus_ros.numerics.quaternions import blend_of, product_of, separation_of

INTERVAL = 0.1
"""Seconds between updates."""
LIFETIME = 5.0
"""Seconds for which an offset is used after its last update."""

_REACH = 0.5  # s; stamps that are further apart come from clocks that disagree
_NOISE = 0.01  # rad, assumed of one update
_WANDER = 2.5e-6  # rad²/s; with _NOISE, it makes the filter average over two seconds
_JUMP = 0.3  # rad; a update that misses by more has met a sensor that was reset


class Offsets:
    """A scalar Kalman filter for each link, which trusts a update less the worse it lines up."""

    PER_LINK = ("matrices", "updated", "_states", "_own", "_theirs")

    def __init__(self, links: int) -> None:
        self.matrices = np.tile(np.eye(3), (links, 1, 1))
        self.updated = np.full(links, -math.inf)
        self._states = np.tile(np.append(0.0, quaternions.IDENTITY), (links, 1))  # variance, O_kj
        self._own = self._states.copy()
        self._theirs = self._states.copy()  # at the last update

    def update(
        self, links: Selection, now: float, own: Array, relatives: Array, theirs: Array
    ) -> None:
        """Each array is (links, 5): a stamp and a quaternion."""
        elapsed = now - self.updated[links, None]
        states = _filter(
            self._states[links],
            elapsed,
            self._own[links],
            own,
            relatives,
            self._theirs[links],
            theirs,
        )
        self._states[links] = states
        self._own[links] = own
        self._theirs[links] = theirs
        self.matrices[links] = quaternions.to_matrix(states[:, 1:])
        self.updated[links] = now


@componentwise
def _filter(
    m: Maths,
    state: Parts,
    elapsed: Parts,
    own_before: Parts,
    own: Parts,
    relative: Parts,
    theirs_before: Parts,
    theirs: Parts,
) -> Parts:
    attitude, own_doubt = _interpolate(m, own_before, own, relative[0])
    (x, y, z, w), their_doubt = _interpolate(m, theirs_before, theirs, relative[0])
    measured = product_of(m, product_of(m, attitude, relative[1:]), (-x, -y, -z, w))
    offset = state[1:]
    doubt = own_doubt + their_doubt
    jumped = separation_of(m, offset, measured) > _JUMP + 3 * doubt
    prior = m.where(jumped, math.inf, state[0] + _WANDER * elapsed[0])
    noise = _NOISE**2 + doubt * doubt
    gain = 1 / (1 + noise / prior)
    return gain * noise, *blend_of(m, offset, measured, gain)


def _interpolate(m: Maths, earlier: Parts, latest: Parts, stamp: float) -> tuple[Parts, float]:
    """The attitude at `stamp` on the line through two samples, and how wrong it may be, in rad."""
    lag = latest[0] - stamp
    span = latest[0] - earlier[0]
    usable = (abs(lag) < _REACH) & (span > 0) & (span < _REACH)
    back = m.minimum(m.maximum(lag / (abs(span) + 1e-6), -1.0), 3.0) * usable
    outside = m.where(usable, m.maximum(abs(back - 0.5) - 0.5, 0.0), 2.0)
    doubt = m.minimum(separation_of(m, earlier[1:], latest[1:]) * outside, abs(lag) * math.pi)
    return blend_of(m, latest[1:], earlier[1:], back), doubt
