"""A robot's standing in the election, which it tells its neighbours in every report."""

from typing import cast

import numpy as np

from consensus_ros.numerics.arrays import Array, Indices, Mask
from consensus_ros.numerics.records import Column, Record

NAME_BITS = 17
"""A robot's name in the election has this many bits, which is enough for the largest swarm."""
NOBODY = 0
"""The name that no robot has."""
MAX_TERM = 2**24
"""The term after this one is the first."""
MAX_ELECTION = 2**24
MAX_HEARTBEAT = 2**32
"""With these limits, a rank fits in its five numbers."""
MAX_SENIORITY = 27
"""It stands for two years with live links."""
NEVER_LED = 1e9
"""From this `reference_age` on, a robot has never followed a reference."""
AGE_UNKNOWN = -1.0
"""The `reference_age` of a robot that does not tell it, such as one of release 0.2."""
PATIENCE = 3.0
"""Seconds without a new heartbeat, after which an anchor or a leader may be gone."""

_AGE_ERROR = 1.0  # s by which two robots' counts of one reference's age may differ


class Rank(Record):
    """A batch of ranks. Two are compared field by field, in this order, and the higher wins.

    The *lineage* says whose attitude the swarm meets at. It is the first four fields.
    The *tree* says which robot now holds that attitude still. It is the first six.
    """

    term = Column()
    """It rises whenever a leader takes the swarm over, and whenever its reference steps."""
    reaches_all = Column()
    """1 if the graph gives the founder a path to every robot. If not, some could not follow it."""
    seniority = Column()
    """It rises after 1, 2, 4, … seconds with a live link, so a newcomer never outranks a swarm."""
    founder = Column(NOBODY)
    """The name of the robot whose attitude the lineage began at."""
    election = Column()
    """How many times a robot has taken over from an anchor that fell silent."""
    anchor = Column(NOBODY)
    """The name of the robot that holds its estimator still."""
    heartbeat = Column()
    """The number of the anchor's last heartbeat that has come."""
    hops = Column()
    """How many links that heartbeat crossed."""
    claim = Column()
    """The anchor's priority as a leader, or 0 if it has no reference."""
    averaging = Column()
    """Seconds for which the robot will go on averaging its neighbours, in place of following."""
    reference_age = Column(AGE_UNKNOWN)
    """Seconds since a new heartbeat last came with a claim."""

    @property
    def lineage(self) -> Array:
        """(4, ranks): the fields up to `founder`."""
        return self._up_to("founder")

    @property
    def tree(self) -> Array:
        """(6, ranks): the fields up to `anchor`."""
        return self._up_to("anchor")

    @property
    def counts(self) -> Array:
        """(9, ranks): the fields up to `claim`, which are whole numbers."""
        return self._up_to("claim")

    def _up_to(self, name: str) -> Array:
        fields: Array = self.parts[: cast(int, self.place(name)) + 1]
        return fields


def differ(a: Array, b: Array) -> Mask:
    """Whether lineages, or trees, differ in any field."""
    different: Mask = (a != b).any(axis=0)
    return different


def outranks(a: Array, b: Array) -> Mask:
    """Whether each tree of `a` is higher than that of `b`, in the first field where they differ."""
    weights = 0.5 ** np.arange(len(a))  # each field outweighs all the later ones together
    higher: Mask = weights @ np.sign(a - b) > 0
    return higher


def has_better_reference(a: Rank, b: Rank, gap: float) -> Mask:
    """Whether each of `a` has a better reference than `b`. That counts for more than its tree.

    Of two leaders that were heard at about the same time, the one with the higher claim has the
    better reference. Otherwise it must be the newer one, by more than delays on the way explain.
    """
    age = np.where(b.reference_age == AGE_UNKNOWN, _assumed_ages(a, b), b.reference_age)
    margins = np.select(
        [(a.claim > b.claim) & (b.claim > 0), b.claim > 0, a.claim > 0],
        [-PATIENCE, PATIENCE + gap, PATIENCE],
        _AGE_ERROR,
    )
    has_one = (a.reference_age != AGE_UNKNOWN) & (a.reference_age < NEVER_LED)
    better: Mask = has_one & (age - a.reference_age > margins)
    return better


def _assumed_ages(a: Rank, b: Rank) -> Array:
    """For a robot `b` that does not tell its reference's age.

    With no claim, it yields to a leader that is still being heard. It also yields to its own
    founder, which cannot have an older reference than the one that it gave out.
    """
    is_its_founder = (a.hops == 0) & (a.anchor == b.founder) & (b.term > 0)
    ages: Array = np.select([b.claim > 0, is_its_founder], [0, NEVER_LED], 2 * PATIENCE)
    return ages


def best_links(heard: Rank, receivers: Indices, links: Indices) -> Indices:
    """For each receiver of these links, the one with the highest tree and the best heartbeat."""
    ranks = heard[links]
    least_weighty_first = -ranks.hops, ranks.heartbeat, *ranks.tree[::-1], receivers[links]
    links = links[np.lexsort(least_weighty_first)]
    best: Indices = links[np.diff(receivers[links], append=-1) != 0]
    return best


def names_of(agents: Indices) -> Indices:
    """The name of each robot, from its index in the swarm. Robot 0 has the highest.

    Reversing the bits of the index scatters the others. So on a ring or a path, a robot changes its
    anchor only a few times, and not once for every hop.
    """
    places = np.arange(NAME_BITS)
    reversed_bits: Indices = (agents[:, None] >> places & 1) @ (1 << places[::-1])
    return (1 << NAME_BITS) - 1 - reversed_bits
