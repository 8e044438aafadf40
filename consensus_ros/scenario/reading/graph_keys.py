"""The `graph` key."""

import math
from dataclasses import dataclass

import numpy as np

from consensus_ros import graphs
from consensus_ros.graphs import Digraph, Schedule
from consensus_ros.graphs.digraph import MAX_LINKS
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster
from consensus_ros.scenario.reading.trace_keys import read_trace

MAX_WEIGHT = 1e6
_DWELL = (1e-3, 1e9)
_SHAPES = {
    "complete": graphs.complete,
    "ring": graphs.ring,
    "path": graphs.path,
    "star": graphs.star,
}
_FIXED = [*_SHAPES, "edges", "proximity"]


@dataclass(frozen=True)
class GraphReader:
    """Reads a graph among these robots."""

    roster: Roster
    seed: int

    def schedule(self, field: Field) -> Schedule:
        if isinstance(field.value, Schedule | Digraph):
            return self._given(field)
        if callable(field.value):
            return graphs.Function(
                field.value, self._fixed(Field("complete", field.source, field.key))
            )
        changing = {"sequence": self._sequence, "random": self._random, "trace": self._trace}
        changing["range"] = self._range
        kind, table = field.kind([*_FIXED, *changing])
        return changing[kind](table) if kind in changing else graphs.Fixed(self._fixed(field))

    def _given(self, field: Field) -> Schedule:
        value = field.value
        schedule: Schedule = graphs.Fixed(value) if isinstance(value, Digraph) else value
        size = schedule.size
        if size != len(self.roster):
            raise field.error(f"has {size} agents, but there are {len(self.roster)} robots")
        return schedule

    def _fixed(self, field: Field, directed: bool = False) -> Digraph:
        kind, field = field.kind(_FIXED)
        required = {"edges": ["edges"], "proximity": ["positions", "radius"]}.get(kind, [])
        keys = field.table("kind", *required, directed=directed, weight=1.0)
        directed = keys["directed"].flag()
        weight = keys["weight"].number(0, MAX_WEIGHT)
        if kind == "edges":
            return self.edges(keys["edges"], weight, directed)
        if kind == "proximity":
            rows = keys["positions"].items(len(self.roster), of="positions, one a robot")
            positions = [row.numbers(len(rows[0].numbers(1, 2, 3))) for row in rows]
            radius = keys["radius"].number(0, 1e10)
        try:
            if kind == "proximity":
                return graphs.proximity(positions, radius, weight)
            return _SHAPES[kind](len(self.roster), weight, directed=directed)
        except ValueError as error:
            raise field.error(f"is too large: {error}. Use a sparser graph") from None

    def edges(self, field: Field, default_weight: float, directed: bool) -> Digraph:
        weights: dict[tuple[int, int], float] = {}
        most = MAX_LINKS if directed else MAX_LINKS // 2
        if field.is_list and len(field.value) > most:
            distinct = {
                (tuple if directed else frozenset)(map(str, e[:2]))
                for e in field.value
                if isinstance(e, list | tuple | np.ndarray)
            }
            if len(distinct) > most:
                links = len(distinct) * (1 if directed else 2)
                raise field.error(
                    f"makes {links} links, counting each direction; the limit is {MAX_LINKS}"
                )
        for edge in field.items(of="edges"):
            items = edge.items(2, 3, of="items: sender, receiver and an optional weight")
            j, k = (self.roster.find(Field(end.value, edge.source, edge.key)) for end in items[:2])
            if j == k:
                raise edge.error(f"links {self.roster.names[j]} to itself; remove it")
            weight = items[2].number(0, MAX_WEIGHT) if items[2:] else default_weight
            link = (j, k) if directed else (min(j, k), max(j, k))
            if weights.setdefault(link, weight) != weight:
                raise edge.error("repeats an earlier link, with another weight")
        rows = [(*link, weight) for link, weight in weights.items()]
        return Digraph.from_edges(len(self.roster), rows, directed=directed)

    def _sequence(self, field: Field) -> Schedule:
        keys = field.table("kind", "graphs", "dwell", directed=False)
        members = []
        links = 0
        for item in keys["graphs"].items(of="graphs"):
            members.append(self._fixed(item, keys["directed"].flag()))
            links = links + len(members[-1])
            if links > MAX_LINKS:
                raise item.error(f"takes the sequence over the limit of {MAX_LINKS} links")
        if not members:
            raise keys["graphs"].error("needs at least one graph")
        return graphs.Cycle(members, _dwells(keys["dwell"], len(members)))

    def _trace(self, field: Field) -> Schedule:
        return read_trace(field, self.roster)

    def _range(self, field: Field) -> Schedule:
        keys = field.table("kind", "radius", field_of_view_deg=360, weight=1.0)
        view = keys["field_of_view_deg"].number(1, 360)
        radius, weight = keys["radius"].number(1e-6, 1e7), keys["weight"].number(1e-6, MAX_WEIGHT)
        return graphs.Range(len(self.roster), radius, math.radians(view), weight)

    def _random(self, field: Field) -> Schedule:
        keys = field.table("kind", "probability", dwell=0.5, over="complete", directed=False)
        shortest, longest = _dwells(keys["dwell"], 2)
        if shortest > longest:
            raise keys["dwell"].error("must be [min, max], the shorter time first")
        return graphs.RandomSwitching(
            self._fixed(keys["over"]),
            keys["probability"].number(0, 1),
            (shortest, longest),
            self.seed,
            directed=keys["directed"].flag(),
        )


def _dwells(field: Field, count: int) -> list[float]:
    """`count` times, given as a list or as one number for all."""
    if field.is_list:
        return field.numbers(count, least=_DWELL[0], most=_DWELL[1])
    return [field.number(*_DWELL)] * count
