"""Lets an offline controller of many robots work on the near pairs alone (a Verlet list)."""

import numpy as np

from consensus_ros.control.guidance.cruise import braking_reach
from consensus_ros.control.settings import ControlSettings
from consensus_ros.graphs import Digraph, Range
from consensus_ros.graphs.ranges import pairs_within
from consensus_ros.numerics import places
from consensus_ros.numerics.arrays import Array, Mask, lengths
from consensus_ros.simulation.world import World

ALL_PAIRS_UP_TO = 32
"""Robots. A swarm of no more than this is run on all its pairs, as agents do over ROS."""
_SKIN = 0.4  # of the reach; a thicker skin lists more pairs, and a thinner one lists more often


class NearbyPairs:
    """Lists the pairs within reach and a skin more. The list holds until the skin is used up."""

    def __init__(self, settings: ControlSettings, world: World) -> None:
        self._world = world
        graph = settings.graph
        radius = graph.radius if isinstance(graph, Range) else 0.0
        self._reach = max(radius, braking_reach(settings))
        if radius and not settings.shares_positions:
            self._reach = radius  # a camera sees no further, whatever the brakes could use
        self._weight = graph.weight if isinstance(graph, Range) else 1.0
        self._box = settings.periodic_box
        self._listed: tuple[Array, Mask] | None = None

    def are_outdated(self) -> bool:
        positions, alive = self._world.positions, self._world.alive
        assert positions is not None
        if self._listed is None or (alive != self._listed[1]).any():
            return True
        moves = places.shortest(positions - self._listed[0], self._box)
        # Robots that move together stay as near as they were.
        return bool(2 * lengths(moves - moves.mean(axis=0)).max() > _SKIN * self._reach)

    def listed(self) -> Digraph:
        """Each robot also gets the nearest live one, so that it never takes its radio for dead."""
        positions, alive = self._world.positions, self._world.alive
        assert positions is not None
        self._listed = positions, alive.copy()
        senders, receivers = pairs_within(positions, (1 + _SKIN) * self._reach, self._box)
        (live,) = alive.nonzero()
        if len(live) > 1:
            tree = places.search_tree(positions[live], self._box)
            nearest = live[tree.query(tree.data, [2])[1][:, 0]]
            senders = np.append(senders, nearest[nearest != live])
            receivers = np.append(receivers, live[nearest != live])
        return Digraph(len(positions), senders, receivers, self._weight, directed=False)
