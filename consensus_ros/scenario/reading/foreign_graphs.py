"""A networkx graph or an adjacency matrix, as the `edges` that a scenario file would have."""

from typing import Any

import numpy as np

from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster


def as_edges(field: Field, roster: Roster) -> Any:
    """Any other graph is returned as it is. Neither networkx nor SciPy is imported."""
    graph = field.value
    if all(hasattr(graph, name) for name in ("nodes", "edges", "is_directed")):
        edges, is_directed = _of_networkx(field, roster), graph.is_directed()
    elif field.is_list or hasattr(graph, "tocoo"):
        edges, is_directed = _of_matrix(field, len(roster)), True
    else:
        return graph
    return {"kind": "edges", "edges": edges, "directed": bool(is_directed)}


def _of_networkx(field: Field, roster: Roster) -> list[list[float]]:
    """Nodes may be the robots' names or indices. Any others count in their order."""
    nodes = list(field.value.nodes)
    if len(nodes) != len(roster):
        raise field.error(f"has {len(nodes)} nodes, but there are {len(roster)} robots")
    indices = {node: index for index, node in enumerate(nodes)}
    if set(nodes) == set(range(len(roster))):
        indices = {node: int(node) for node in nodes}
    elif set(nodes) == set(roster.names):
        indices = roster.indices
    elif set(nodes) & set(roster.names):
        stranger = min(map(str, set(nodes) - set(roster.names)))
        raise field.error(f"names some robots, but its node {stranger} is none of them")
    weights: dict[tuple[int, int], float] = {}
    for sender, receiver, weight in field.value.edges(data="weight", default=1):
        link = indices[sender], indices[receiver]
        number = field.child(f"edges[{sender}, {receiver}].weight", weight).number(0)
        weights[link] = weights.get(link, 0) + number  # the parallel edges of a multigraph add up
    return [[*link, weight] for link, weight in weights.items()]


def _of_matrix(field: Field, count: int) -> list[list[float]]:
    """The entry [j][k] is a_jk, the weight with which j sends to k."""
    wanted = f"a graph's kind, or an adjacency matrix of {count} by {count} numbers"
    value = field.value
    try:
        matrix = value.tocoo() if hasattr(value, "tocoo") else np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise field.refusal(wanted) from None
    if matrix.shape != (count, count):
        raise field.error(f"has the shape {matrix.shape}, but must be {wanted}")
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        weights = matrix[rows, columns]
    else:
        rows, columns, weights = matrix.row, matrix.col, matrix.data.astype(float)
    edges = []
    for row, column, weight in zip(rows.tolist(), columns.tolist(), weights.tolist(), strict=True):
        entry = Field(weight, field.source, f"{field.key}[{row}][{column}]")
        if entry.number(0) and row == column:
            raise entry.error("links a robot to itself, so the diagonal must be zero")
        edges += [[row, column, weight]] * bool(weight)
    return edges
