"""The rotation between two robots' private frames.

Robot k needs Z_j and Q_kᵀ Q_j from the same instant, and a radio does not deliver that. But if R_k
and R_j are the robots' own attitudes, each in its private frame, then the offset

    O_kj = R_k (Q_kᵀ Q_j) R_jᵀ

is constant, or drifts slowly. With it, Q_kᵀ Q_j Z_j = R_kᵀ O_kj R_j Z_j for a report of any age.
So we line the three rotations up by their stamps ten times a second, and filter the result.
"""

import math

import numpy as np

from consensus_ros import quaternions
from consensus_ros.arrays import TINY, Array, Selection, lengths, scaled

INTERVAL = 0.1
"""Seconds between surveys."""
LIFETIME = 5.0
"""Seconds for which an offset is used after its last survey."""

_REACH = 0.5  # s; stamps that are further apart come from clocks that disagree
_NOISE = 0.01  # rad, assumed of one survey
_WANDER = 2.5e-6  # rad²/s; with _NOISE, it makes the filter average over two seconds
_JUMP = 0.3  # rad; a survey that misses by more has met a sensor that was reset


class Offsets:
    """A scalar Kalman filter for each link, which trusts a survey less the worse it lines up."""

    PER_LINK = ("matrices", "surveyed", "_offsets", "_variances", "_own", "_theirs")

    def __init__(self, links: int) -> None:
        self.matrices = np.tile(np.eye(3), (links, 1, 1))
        self.surveyed = np.full(links, -math.inf)
        self._offsets = np.tile(quaternions.IDENTITY, (links, 1))
        self._variances = np.zeros(links)
        self._own = np.tile(np.append(0.0, quaternions.IDENTITY), (links, 1))
        self._theirs = self._own.copy()

    def survey(
        self, links: Selection, now: float, own: Array | None, sightings: Array, theirs: Array
    ) -> None:
        """Each array is (links, 5): a stamp and a quaternion.

        `own` is None if the sightings are already in the receiver's frame.
        """
        stamps, seen = sightings[:, 0], sightings[:, 1:]
        reported, doubt = _interpolate(self._theirs[links], theirs, stamps)
        self._theirs[links] = theirs
        if own is not None:
            attitude, own_doubt = _interpolate(self._own[links], own, stamps)
            self._own[links] = own
            seen, doubt = quaternions.multiply(attitude, seen), doubt + own_doubt

        offsets = self._offsets[links]
        measured = quaternions.multiply(seen, quaternions.inverse(reported))
        miss = quaternions.aligned(measured, offsets) - offsets
        prior = self._variances[links] + _WANDER * (now - self.surveyed[links])
        prior[2 * lengths(miss) > _JUMP + 3 * doubt] = math.inf
        noise = _NOISE**2 + doubt**2
        gain = 1 / (1 + noise / prior)

        self._offsets[links] = offsets = quaternions.normalized(offsets + scaled(gain, miss))
        self._variances[links] = gain * noise
        self.matrices[links] = quaternions.to_matrix(offsets)
        self.surveyed[links] = now


def _interpolate(earlier: Array, latest: Array, stamps: Array) -> tuple[Array, Array]:
    """The attitude at `stamps` on the line through two samples, and how wrong it may be, in rad."""
    end = latest[:, 1:]
    lag, span = latest[:, 0] - stamps, latest[:, 0] - earlier[:, 0]
    if not lag.any():
        return end, np.zeros(len(end))
    chord = quaternions.aligned(earlier[:, 1:], end) - end
    usable = (np.abs(lag) < _REACH) & (span > 0) & (span < _REACH)
    back = np.clip(lag / (np.abs(span) + 1e-6), -1.0, 3.0) * usable
    outside = np.where(usable, np.maximum(np.abs(back - 0.5) - 0.5, 0.0), 2.0)
    doubt = np.minimum(2 * lengths(chord) * outside, np.abs(lag) * math.pi + TINY)
    return quaternions.normalized(end + scaled(back, chord)), doubt
