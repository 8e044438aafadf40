"""Where real robots are, and which links they have by range, from their own topics."""

from typing import NamedTuple

import numpy as np

from consensus_ros.evaluation.fleet import Readings
from consensus_ros.graphs import Digraph, Range
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.arrays import Array, Indices, Mask, lengths
from consensus_ros.scenario import Scenario


class Whereabouts(NamedTuple):
    """Where the robots are, as far as an observer knows."""

    positions: Array | None = None
    links: Digraph | None = None
    """Those of a range graph, where the positions alone do not give them."""


def in_shared_frame(positions: Readings) -> Whereabouts:
    return Whereabouts(np.where(positions.fresh[:, None], positions.values, np.nan))


def by_sight(
    scenario: Scenario, states: Array, alive: Mask, sightings: Readings, ends: Indices
) -> Whereabouts:
    """The first live robot stands for the origin, and the others are chained outwards from it.

    ends: (2, pairs), the robot that is seen and the one that sees. `states` are in one frame.
    """
    fresh = sightings.fresh & alive[ends[1]]
    senders, receivers = ends[:, fresh]
    measured = sightings.values[fresh]
    links = None
    if isinstance(scenario.graph, Range):
        on = scenario.graph.covers(lengths(measured), measured[:, 0])
        links = Digraph(len(alive), senders[on], receivers[on], scenario.graph.weight)
    offsets = quaternions.rotate(states[receivers], measured)
    sources, targets = np.append(receivers, senders), np.append(senders, receivers)
    steps = np.concatenate([offsets, -offsets])
    positions = np.full((len(alive), 3), np.nan)
    positions[alive.argmax()] = 0
    while (front := ~np.isnan(positions[sources, 0]) & np.isnan(positions[targets, 0])).any():
        positions[targets[front]] = positions[sources[front]] + steps[front]
    return Whereabouts(positions, links)
