"""A robot's standing in the election, which it tells its neighbours in every report."""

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
"""It stands for two years in company."""
NEVER_LED = 1e9
"""The `quiet` of a lineage that no reference has ever set."""
UNTOLD = -1.0
"""The `quiet` of a robot that does not tell it, such as one of release 0.2."""
PATIENCE = 3.0
"""Seconds without a new heartbeat, after which an anchor or a leader may be gone."""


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
    """It rises after 1, 2, 4, … seconds in company, so that a newcomer never outranks a swarm."""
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
    quiet = Column(UNTOLD)
    """Seconds since the last heartbeat that had a claim. It tells how old the reference is."""

    @property
    def lineage(self) -> Array:
        """(4, ranks): the fields up to `founder`."""
        fields: Array = self.parts[:4]
        return fields

    @property
    def tree(self) -> Array:
        """(6, ranks): the fields up to `anchor`."""
        fields: Array = self.parts[:6]
        return fields

    @property
    def counts(self) -> Array:
        """(9, ranks): the fields up to `claim`, which are whole numbers."""
        fields: Array = self.parts[:9]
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


def overrules(a: Rank, b: Rank) -> Mask:
    """Whether each of `a` has the better reference, which counts for more than a higher tree.

    Of two references, the one that is clearly newer is better. Of two leaders that were heard at
    about the same time, the one with the higher claim has the better reference.
    """
    # A robot that does not tell is overruled only by a leader that is still being heard.
    assumed = np.where(b.claim > 0, 0, 2 * PATIENCE)
    newer_by = np.where(b.quiet == UNTOLD, assumed, b.quiet) - a.quiet
    comes_first = (a.claim > b.claim) & (b.claim > 0)
    better: Mask = (a.quiet != UNTOLD) & (newer_by > np.where(comes_first, -PATIENCE, PATIENCE))
    return better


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
