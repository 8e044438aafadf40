"""Laplacians and connectivity (section 2.1). Matrices are SciPy's sparse arrays."""

import math
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from consensus_ros.graphs.digraph import Digraph
from consensus_ros.graphs.schedules import Schedule, Trace
from consensus_ros.numerics.arrays import Indices

MAX_ROOTS = 32
"""How many roots `horizon` tries on a directed schedule."""
_MAX_STRETCHES = 400


def adjacency(graph: Digraph) -> Any:
    """A, whose entry [j, k] is the weight with which j sends to k."""
    ends = graph.senders.astype(np.int32), graph.receivers.astype(np.int32)
    return sparse.csr_array((graph.weights, ends), shape=(graph.size, graph.size))


def in_laplacian(graph: Digraph) -> Any:
    """L⁽ⁱ⁾ = D⁽ⁱ⁾ − A, whose columns sum to zero."""
    return sparse.csr_array(sparse.diags(graph.in_degrees)) - adjacency(graph)


def out_laplacian(graph: Digraph) -> Any:
    """L⁽ᵒ⁾ = D⁽ᵒ⁾ − A, whose rows sum to zero."""
    return sparse.csr_array(sparse.diags(graph.out_degrees)) - adjacency(graph)


def is_undirected(graph: Digraph) -> bool:
    return bool(graph.two_way.all() and (graph.weights[graph.reverse] == graph.weights).all())


def is_balanced(graph: Digraph) -> bool:
    """Whether each agent's in-degree equals its out-degree."""
    return np.allclose(graph.in_degrees, graph.out_degrees, rtol=1e-9, atol=0)


def components(graph: Digraph, connection: Literal["weak", "strong"] = "weak") -> Indices:
    """For each agent, the number of its component, from zero."""
    return np.asarray(csgraph.connected_components(adjacency(graph), connection=connection)[1])


def is_weakly_connected(graph: Digraph) -> bool:
    return not components(graph).any()


def is_strongly_connected(graph: Digraph) -> bool:
    return not components(graph, "strong").any()


def sources(graph: Digraph) -> list[Indices]:
    """The strong components that hear nobody outside themselves."""
    labels = components(graph, "strong")
    entered = labels[graph.receivers][labels[graph.senders] != labels[graph.receivers]]
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return sorted((groups[label] for label in np.setdiff1d(labels, entered)), key=min)


def roots(graph: Digraph) -> Indices:
    """The agents from which there is a path to every other."""
    groups = sources(graph)
    return groups[0] if len(groups) == 1 else np.arange(0)


def depth(graph: Digraph) -> int:
    """How many links it takes from the first root to the furthest agent. There must be a root."""
    return int(csgraph.dijkstra(adjacency(graph), indices=roots(graph)[0], unweighted=True).max())


def is_uniformly_connected(schedule: Schedule) -> bool:
    """Whether the schedule has a finite `horizon`."""
    return schedule.dwells is not None and bool(len(roots(schedule.union)))


def horizon(schedule: Schedule) -> float:
    """The least T such that one agent reaches all over the links of any T seconds of whole dwells.

    It is zero for a fixed graph with a root. It is infinite if there is no root, and if the
    schedule does not repeat: a random one can leave any window unconnected.
    """
    if not is_uniformly_connected(schedule):
        return math.inf
    dwells = np.asarray(schedule.dwells)
    if len(dwells) == 1:
        return 0.0
    union = schedule.union
    pieces = [schedule.links(time)[0] for time in schedule.samples()]
    mirrored = all(np.array_equal(np.sort(union.reverse[on]), on) for on in pieces)
    elapsed = np.cumsum([0.0, *dwells, *dwells])

    def longest_wait(root: int) -> float:
        counts = np.zeros(len(union), dtype=int)
        end = 0
        longest = 0.0
        for start, leaving in enumerate(pieces):
            while not _reaches_all(union, np.flatnonzero(counts), root):
                counts[pieces[end % len(pieces)]] += 1
                end += 1
            longest = max(longest, elapsed[end] - elapsed[start])
            counts[leaving] -= 1
        return float(longest)

    return min(map(longest_wait, roots(union)[: 1 if mirrored else MAX_ROOTS]))


def horizon_bound(trace: Trace) -> float:
    """At least `horizon`, in a time that is in proportion to the log. There must be a root.

    The log is cut into stretches that each connect. Any window that spans two holds a whole one.
    """
    root = roots(trace.union)[0]
    count = len(trace.starts)
    least = math.ceil(count / _MAX_STRETCHES)
    cuts = [0]
    while cuts[-1] < count:
        length = least
        while True:
            contacts = trace.contacts.take(np.arange(length) + cuts[-1], axis=0, mode="wrap")
            if _reaches_all(trace.union, np.unique(contacts), root):
                break
            length = math.ceil(1.25 * length)
        cuts.append(cuts[-1] + length)
    laps, places = np.divmod(cuts, count)
    spans = np.diff(trace.starts[places] + laps * trace.period)
    return min(float((spans + np.roll(spans, 1)).max()), trace.period)


def _reaches_all(graph: Digraph, links: Indices, root: int) -> bool:
    ends = graph.senders[links].astype(np.int32), graph.receivers[links].astype(np.int32)
    matrix = sparse.csr_array((graph.weights[links], ends), shape=(graph.size, graph.size))
    return len(csgraph.breadth_first_order(matrix, root, return_predecessors=False)) == graph.size
