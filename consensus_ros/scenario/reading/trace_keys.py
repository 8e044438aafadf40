"""The `trace` graph: which of a log's ids are robots, and how its time maps to theirs."""

import os
import re
from collections import Counter, defaultdict
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import describe, quoted
from consensus_ros.graphs import Trace
from consensus_ros.graphs.contact_log import Log, read_log
from consensus_ros.graphs.log_columns import ROLES
from consensus_ros.graphs.log_values import identity
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster

_MAX_SHOWN = 100  # robots


def read_trace(field: Field, roster: Roster) -> Trace:
    optional = dict.fromkeys(["life", "robots", "columns"])
    keys = field.table("kind", "path", time_scale=1.0, directed=False, **optional)
    columns = _read_columns(keys["columns"])
    try:
        log = read_log(Path(keys["path"].text()), columns)
    except ScenarioError as error:
        raise keys["path"].error(f"is unusable: {str(error).rstrip('.')}") from None
    cast = _assign_ids(keys["robots"], log, roster)
    indices = np.array([cast.get(name, -1) for name in log.ids])
    senders = indices[log.senders]
    receivers = indices[log.receivers]
    kept = (senders >= 0) & (receivers >= 0) & (senders != receivers)
    if not kept.any():
        raise keys["path"].error("has no contact between two of the chosen robots")
    gaps = np.diff(np.unique(log.times))
    life = float(np.median(gaps)) if len(gaps) else 1.0
    lives = np.full(len(kept), life) if log.ends is None else log.ends - log.times
    lives[lives == 0] = life
    if keys["life"].value is not None:
        least = keys["life"].number(1e-9, 1e18)
        lives = np.full(len(kept), least) if log.ends is None else np.maximum(lives, least)
    scale = keys["time_scale"].number(1e-12, 1e9)
    times = (log.times[kept] - log.times[kept].min()) * scale
    directed = keys["directed"].flag()
    trace = Trace(
        len(roster), times, senders[kept], receivers[kept], lives[kept] * scale, directed=directed
    )
    trace.reading = _reading(log, cast, roster, int(kept.sum()))
    return trace


def anchored(graph: Any, folder: Path) -> Any:
    """The `graph` key, with a trace's path made absolute so that any process can follow it."""
    path = graph.get("path") if isinstance(graph, dict) else None
    if isinstance(path, str | Path):
        absolute = os.path.abspath(folder / os.path.expanduser(str(path).strip()))
        graph = copy(graph)
        graph["path"] = absolute
    return graph


def _read_columns(field: Field) -> dict[str, int | str] | None:
    """A list of roles in order, or a mapping from a role to its heading or its number."""
    if field.value is None:
        return None
    columns: dict[str, int | str] = {}
    if field.is_table:
        for role, item in field.table(*ROLES[:3], end=None, state=None).items():
            if item.value is not None:
                columns[role] = item.integer(1, 1000) - 1 if item.text().isdigit() else item.text()
        return columns
    for place, item in enumerate(field.items(of="roles")):
        role = item.word([*ROLES, "skip"])
        if role != "skip" and columns.setdefault(role, place) != place:
            raise item.error(f"repeats {role}")
    if not set(ROLES[:3]) <= columns.keys():
        raise field.error("needs time, sender and receiver")
    return columns


def _reading(log: Log, cast: dict[str, int], roster: Roster, kept: int) -> str:
    columns = sorted(log.columns.items(), key=lambda pair: pair[1])
    places = ", ".join(f"{role} in column {place + 1}" for role, place in columns)
    pairs = [
        f"{roster.names[k]} is {quoted(name)}"
        for name, k in sorted(cast.items(), key=lambda p: p[1])
    ]
    absent = [name for k, name in enumerate(roster.names) if k not in cast.values()]
    return (
        f"The log has {places}. Of its {len(log.times)} contacts, {kept} are between robots: "
        f"{', '.join(pairs[:_MAX_SHOWN])}{', …' * (len(pairs) > _MAX_SHOWN)}."
        + f" It has no id for {describe(absent)}."
        * bool(absent)
    )


def _assign_ids(field: Field, log: Log, roster: Roster) -> dict[str, int]:
    """From an id in the log to a robot's index."""
    # A negative id stands for a scan that found nobody, as in the Copenhagen Networks Study.
    ids = {name for name in log.ids if not re.fullmatch(r"-\d+", name)}
    if field.is_list:
        cast: dict[str, int] = {}
        for index, item in enumerate(field.items(len(roster), of="ids, one a robot")):
            name = identity(item.text())
            if name not in log.ids:
                raise item.error(f"names {quoted(name)}, which is not in the log")
            if cast.setdefault(name, index) != index:
                raise item.error(f"repeats the id {quoted(name)}")
        return cast
    if field.value is None:
        named = _by_name(ids, roster)
        if named:
            return named
        if ids <= {str(index) for index in range(len(roster))}:
            return {name: int(name) for name in ids}
    else:
        field.word(["busiest"])
    if len(ids) < len(roster):
        raise field.error(f"needs {len(roster)} ids, but the log has only {len(ids)}")
    chosen = sorted(_busiest(log, ids, len(roster)), key=lambda name: (len(name), name))
    return {name: index for index, name in enumerate(chosen)}


def _by_name(ids: set[str], roster: Roster) -> dict[str, int]:
    """The ids that are a robot's name, but for letter case, a namespace and punctuation."""

    def plain(name: str) -> str:
        return re.sub(r"[\W_]", "", name).casefold()

    counts = Counter(map(plain, roster.names))
    indices = {plain(name): k for name, k in roster.indices.items() if counts[plain(name)] == 1}
    cast = {}
    for name in ids:
        parts = {indices[part] for part in map(plain, name.split("/")) if part in indices}
        if name in roster.indices or len(parts) == 1:
            cast[name] = roster.indices[name] if name in roster.indices else parts.pop()
    return cast


def _busiest(log: Log, ids: set[str], count: int) -> list[str]:
    """The busiest id, and then each time the one that has met the chosen ones most."""
    meetings: dict[str, Counter[str]] = defaultdict(Counter)
    pairs, counts = np.unique(log.senders * len(log.ids) + log.receivers, return_counts=True)
    for pair, times in zip(pairs.tolist(), counts.tolist(), strict=True):
        sender, receiver = (log.ids[end] for end in divmod(pair, len(log.ids)))
        if sender in ids and receiver in ids:
            meetings[sender][receiver] += times
            meetings[receiver][sender] += times
    waiting = dict.fromkeys(sorted(ids, key=lambda name: (-meetings[name].total(), name)), 0)
    chosen: list[str] = []
    while len(chosen) < count:
        chosen.append(max(waiting, key=waiting.__getitem__))
        del waiting[chosen[-1]]
        for name in meetings[chosen[-1]].keys() & waiting.keys():
            waiting[name] += meetings[chosen[-1]][name]
    return chosen
