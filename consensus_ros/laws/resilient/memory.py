"""What the resilient law keeps between steps."""

import math

import numpy as np

from consensus_ros.laws.edge_sum import EdgeSum
from consensus_ros.laws.memory import Memory
from consensus_ros.laws.resilient.ranks import Rank
from consensus_ros.manifolds import Manifold
from consensus_ros.numerics.arrays import Array
from consensus_ros.numerics.records import Column, Record


class Watch(Record):
    """What a receiver has seen of the sender of one link. `invariants` keeps it."""

    seconds = Column()
    """For how long the present look at the sender's estimator has lasted."""
    role = Column(np.zeros(3))
    """The sender's term, its founder, and whether it was the anchor, as that look began."""
    attitude = Column(np.zeros(4))
    """Its quaternion at that time."""
    speed = Column()
    """The highest speed that the sender has reported for its estimator since then."""
    strikes = Column()
    """In how many looks in a row its estimator has moved without cause."""
    breach = Column()
    """The number of the invariant that it last broke."""
    banned = Column()
    """Seconds for which it is still left out for that."""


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
        """The numbers behind `ranks`. The row of an agent that has no rank yet is all zeros."""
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
        """The sender's estimator as its watch began: in its own frame, and in the receiver's."""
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
        """Seconds for which the links from all its parents have been on, but silent."""
        self.overruled = self.per_agent("overruled")
        """Seconds for which the swarm has followed a reference that is not this leader's."""
        self.protests = self.per_agent("protests", fill=False)
        """Whether that has lasted for longer than news of a reference could take."""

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
