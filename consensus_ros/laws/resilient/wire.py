"""How a rank is packed into the five numbers of a `report.v2` message.

lineage     ((term × 2 + reaches_all) × 64 + seniority) × 2¹⁷ + founder
anchor      election × 2¹⁷ + anchor
distance    heartbeat × 2¹⁷ − hops
claim       as it is
timer       averaging, while that is above zero; and otherwise −(1 + reference_age)

Release 0.2 reads the timer as `averaging`, where a negative number has no effect.
"""

import numpy as np

from consensus_ros.laws.resilient.ranks import AGE_UNKNOWN, NAME_BITS, Rank
from consensus_ros.numerics.arrays import Array

SIZE = 5
_NAMES = 2**NAME_BITS
_SENIORITIES = 64


def pack(rank: Rank) -> Array:
    """(ranks, SIZE)."""
    standing = (rank.term * 2 + rank.reaches_all) * _SENIORITIES + rank.seniority
    lineage = standing * _NAMES + rank.founder
    anchor = rank.election * _NAMES + rank.anchor
    distance = rank.heartbeat * _NAMES - rank.hops
    timer = np.where(rank.averaging > 0, rank.averaging, AGE_UNKNOWN - rank.reference_age)
    return np.array([lineage, anchor, distance, rank.claim, timer]).T


def unpack(numbers: Array) -> Rank:
    lineage, anchor, distance, claim, timer = numbers.T
    standing, founder = _divided(lineage, _NAMES)
    standing, seniority = _divided(standing, _SENIORITIES)
    term, reaches_all = _divided(standing, 2)
    election, anchor = _divided(anchor, _NAMES)
    heartbeat = np.ceil(distance / _NAMES)
    fields = Rank.row(
        term=term,
        reaches_all=reaches_all,
        seniority=seniority,
        founder=founder,
        election=election,
        anchor=anchor,
        heartbeat=heartbeat,
        hops=heartbeat * _NAMES - distance,
        claim=claim,
        averaging=np.maximum(timer, 0),
        reference_age=AGE_UNKNOWN - np.minimum(timer, 0),
    )
    return Rank(np.array(fields))


def _divided(numbers: Array, base: int) -> tuple[Array, Array]:
    """The quotients and the remainders. It is many times quicker than `np.divmod`."""
    quotients = np.floor(numbers / base)
    return quotients, numbers - quotients * base
