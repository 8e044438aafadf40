"""What the resilient law keeps between steps."""

import math

import numpy as np

from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.resilient.ranks import NOBODY, Rank
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array, Indices, Mask
from consensus_ros.numerics.records import Column, Record

STRIKES = 3
"""Leave a neighbour out once its estimator has moved without cause in so many windows in a row."""


class Watch(Record):
    """What a receiver has seen of the sender of one link. `invariants` keeps it."""

    seconds = Column()
    """The age of the present window, over which the motion of its estimator is measured."""
    term = Column()
    founder = Column()
    is_anchor = Column()
    attitude = Column(np.zeros(4))
    """These four are the sender's, as that window began."""
    speed = Column()
    """The highest speed that the sender has reported for its estimator since then."""
    strikes = Column()
    """In how many windows in a row its estimator has moved without cause."""
    suspicion = Column()
    """The number of such windows, in a count that fades."""
    breach = Column()
    """The number of the invariant that it last broke."""
    banned = Column()
    """Seconds for which it is still left out for that."""

    @property
    def is_left_out(self) -> Mask:
        is_left_out: Mask = (self.banned > 0) | (self.strikes >= STRIKES)
        return is_left_out


class ResilientMemory(Memory):
    """Each array has a row for each agent, or for each link into one."""

    def __init__(self, agents: int, shape: tuple[int, ...], owners: EdgeSum) -> None:
        super().__init__(agents, shape, owners)
        self.met = self.per_agent("met", fill=False)
        """Whether the agent has heard a neighbour. Until then it stays still."""
        self.degrees = self.per_agent("degrees")
        """The sum of the weights of its live links."""
        self.link_counts = self.per_agent("link_counts")
        """The number of those links."""
        self.perturbations = self.per_agent("perturbations", shape)
        """What is left of the random offset that breaks its ties."""

        # For the election.
        self.rank_table = np.asfortranarray(self.per_agent("rank_table", Rank.blank.shape))
        """The numbers behind `ranks`."""
        self.names = self.per_agent("names")
        """Its name in the election."""
        self.ages = self.per_agent("ages")
        """Seconds for which it has had live links."""
        self.waited = self.per_agent("waited")
        """Seconds since it last sent a heartbeat, or received a new one."""
        self.orphaned = self.per_agent("orphaned", fill=True)
        """Whether it had no live parent in the last complete view."""
        self.outranked = self.per_link("outranked")
        """Seconds for which the sender has stayed in one other tree."""
        self.last_trees = self.per_link("last_trees", self.ranks.tree.shape[:1])
        """That tree."""

        # For the invariants.
        self.watch_table = self.per_link("watch_table", Watch.blank.shape)
        """The numbers behind `watches`."""
        self.marks = self.per_link("marks", (2, *shape))
        """The sender's estimator as its window began: in its own frame, and in the receiver's."""
        self.agreed = self.per_link("agreed", fill=False)
        """Whether the two ends had one tree and one estimator in the last complete view."""

        # For synchronizing.
        self.told = self.per_agent("told", shape)
        """The estimator that its neighbours were last sent."""
        self.disagreements = self.per_link("disagreements")
        """The angle from the sender's estimator to the receiver's."""
        self.disagreed = self.per_link("disagreed")
        """Seconds for which that angle has been too large, between two robots of one tree."""

        # For following leaders.
        self.velocities = self.per_agent("velocities", shape)
        """ẋ_k: how fast its estimator turns, in the embedding space."""
        self.claims = self.per_agent("claims")
        """Its priority as a leader while it has a fresh reference, and otherwise zero."""
        self.wanted = self.per_agent("wanted", shape)
        """That reference, as a point."""
        self.wanted_velocities = self.per_agent("wanted_velocities", shape)
        self.stepped = self.per_agent("stepped", fill=False)
        """Whether that reference has jumped since the last exchange."""
        self.coasted = self.per_agent("coasted")
        """Seconds for which it has had no parent, though a parent's link is on."""
        self.conflict_seconds = self.per_agent("conflict_seconds")
        """Seconds for which the swarm has followed a reference that is not this leader's."""
        self.differs = self.per_agent("differs", fill=False)
        """Whether this leader's reference differed from a higher one's, when that last came."""
        self.protests = self.per_agent("protests", fill=False)
        """Whether the conflict has lasted for longer than news of a reference could take."""

        # For balancing.
        self.flows = self.per_link("flows", shape)
        """f_kj: all that the link has added to its receiver's estimator."""
        self.silences = self.per_link("silences")
        """Seconds for which the link has been on but stale."""
        self.mean_sizes = self.per_agent("mean_sizes")
        """The mean length of x − centre, over the last few seconds."""
        self.means = self.per_agent("means", (math.prod(shape),))
        """The mean of x − centre itself, over the same time."""
        self.calm = self.per_agent("calm", fill=False)
        """Whether that mean is no longer than noise would make it, as in a balanced swarm."""
        self.noise = self.per_agent("noise", shape)
        """While the agent is calm: its measured point, less the mean of the last few."""

        # For `projected`: the estimators that were last projected, and their projections.
        self._projection = np.full_like(self.points, math.nan), np.zeros_like(self.points)

    @property
    def ranks(self) -> Rank:
        return Rank.over(self.rank_table)

    @property
    def is_anchor(self) -> Mask:
        is_anchor: Mask = self.ranks.anchor == self.names
        return is_anchor

    def drop_ranks(self, agents: Indices | Mask) -> None:
        """Leave these agents with no rank. Each keeps its estimator, and that reference's age."""
        reference_ages = self.ranks.reference_age[agents]
        self.rank_table[agents] = self.ages[agents] = self.velocities[agents] = 0
        self.ranks.reference_age[agents] = reference_ages
        self.agreed &= self.ranks.founder[self.owners.receivers] != NOBODY

    @property
    def watches(self) -> Watch:
        return Watch.over(self.watch_table)

    def projected(self, manifold: Manifold) -> Array:
        """The point nearest to each estimator. It is worked out anew only when that changes."""
        estimators, projections = self._projection
        if self.estimators.tobytes() != estimators.tobytes():
            changed = (self.estimators != estimators).reshape(len(estimators), -1).any(axis=1)
            estimators[:] = self.estimators
            projections[changed] = manifold.project(estimators[changed])
        return projections
