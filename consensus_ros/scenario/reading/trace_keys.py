"""The `trace` graph: which of a log's ids are robots, and how its time maps to theirs."""

import os
from collections import Counter, defaultdict
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import quoted
from consensus_ros.graphs import Trace
from consensus_ros.graphs.contact_log import Contact, identity, read_contacts
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.roster import Roster


def read_trace(field: Field, roster: Roster) -> Trace:
    keys = field.table("kind", "path", time_scale=1.0, life=None, robots=None, directed=False)
    try:
        contacts = read_contacts(Path(keys["path"].text()))
    except ScenarioError as error:
        raise keys["path"].error(f"is unusable: {str(error).rstrip('.')}") from None
    indices = _assign_ids(keys["robots"], contacts, roster)
    rows = [
        (time, indices[sender], indices[receiver])
        for time, sender, receiver in contacts
        if sender in indices and receiver in indices and sender != receiver
    ]
    if not rows:
        raise keys["path"].error("has no contact between two of the chosen robots")
    times, senders, receivers = np.array(rows).T
    gaps = np.diff(np.unique([contact.time for contact in contacts]))
    life = float(np.median(gaps)) if len(gaps) else 1.0
    if keys["life"].value is not None:
        life = keys["life"].number(1e-9, 1e18)
    scale = keys["time_scale"].number(1e-12, 1e9)
    times = (times - times.min()) * scale
    directed = keys["directed"].flag()
    return Trace(len(roster), times, senders, receivers, life * scale, directed=directed)


def anchored(graph: Any, folder: Path) -> Any:
    """The `graph` key, with a trace's path made absolute so that any process can follow it."""
    path = graph.get("path") if isinstance(graph, dict) else None
    if isinstance(path, str | Path):
        absolute = os.path.abspath(folder / os.path.expanduser(str(path).strip()))
        graph = copy(graph)
        graph["path"] = absolute
    return graph


def _assign_ids(field: Field, contacts: list[Contact], roster: Roster) -> dict[str, int]:
    """From an id in the log to a robot's index."""
    ids = {name for contact in contacts for name in contact[1:]}
    if field.is_list:
        cast: dict[str, int] = {}
        for index, item in enumerate(field.items(len(roster), of="ids, one a robot")):
            name = identity(item.text())
            if name not in ids:
                raise item.error(f"names {quoted(name)}, which is not in the log")
            if cast.setdefault(name, index) != index:
                raise item.error(f"repeats the id {quoted(name)}")
        return cast
    if field.value is None:
        if ids & roster.indices.keys():
            return roster.indices
        numbers = {str(index): index for index in range(len(roster))}
        if ids <= numbers.keys():
            return numbers
    else:
        field.word(["busiest"])
    if len(ids) < len(roster):
        raise field.error(f"needs {len(roster)} ids, but the log has only {len(ids)}")
    chosen = sorted(_busiest(contacts, len(roster)), key=lambda name: (len(name), name))
    return {name: index for index, name in enumerate(chosen)}


def _busiest(contacts: list[Contact], count: int) -> list[str]:
    """The busiest id, and then each time the one that has met the chosen ones most."""
    meetings: dict[str, Counter[str]] = defaultdict(Counter)
    for _, sender, receiver in contacts:
        meetings[sender][receiver] += 1
        meetings[receiver][sender] += 1
    waiting = dict.fromkeys(sorted(meetings, key=lambda name: (-meetings[name].total(), name)), 0)
    chosen: list[str] = []
    while len(chosen) < count:
        chosen.append(max(waiting, key=waiting.__getitem__))
        del waiting[chosen[-1]]
        for name in meetings[chosen[-1]].keys() & waiting.keys():
            waiting[name] += meetings[chosen[-1]][name]
    return chosen
