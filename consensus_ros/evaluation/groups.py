"""The groups into which a swarm has split, where its links go by range."""

from collections.abc import Sequence

import numpy as np

from consensus_ros.common.text import describe_groups
from consensus_ros.graphs import Digraph
from consensus_ros.numerics.arrays import Array, Indices, Mask


def groups_of(links: Digraph, chosen: Mask) -> tuple[Indices, ...]:
    """The sets of chosen robots that no link joins to each other, the largest first."""
    from consensus_ros.graphs import connectivity  # SciPy is slow to load, and seldom needed

    (robots,) = chosen.nonzero()
    if not len(robots):
        return ()
    labels = connectivity.components(links if chosen.all() else links.among(chosen))
    order = np.argsort(labels, kind="stable")
    groups = np.split(robots[order], np.flatnonzero(np.diff(labels[order])) + 1)
    return tuple(sorted(groups, key=len, reverse=True))


def describe_split(names: Sequence[str], groups: Sequence[Indices], positions: Array | None) -> str:
    """The verdict on a swarm that ended in these groups."""
    if positions is None:
        return "No verdict: the links go by range, but the robots' positions are not known."
    return (
        f"Not reached: the swarm has split into {len(groups)} groups, "
        f"{describe_groups(names, groups)}."
    )
