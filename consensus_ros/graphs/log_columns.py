"""Which columns of a contact log hold the time and the two ids."""

import math
import re
from collections.abc import Sequence
from itertools import combinations

from consensus_ros.common.text import quoted
from consensus_ros.graphs.log_values import (
    Column,
    Kind,
    are_ends,
    doubts,
    id_fault,
    identity,
    overlap,
    time_fault,
)

Columns = dict[str, int]
"""From a role to its place, counted from zero."""
ROLES = ("time", "sender", "receiver", "end", "state")
"""The first three are needed. `end` is when a contact ends, and `state` is up or down."""

_IDS = ROLES[1:3]
_WORDS = {
    "end": "end stop terminus",
    "time": "time t ts timestamp stamp seconds unixts unixtime epoch datetime date start onset",
    "sender": "sender source src from",
    "receiver": "receiver target destination dst dest tgt to",
    "state": "state status event",
}
_MEASUREMENTS = (
    "rssi rss snr sinr lqi rsrp rsrq db dbm signal strength power quality distance dist range "
    "bearing angle speed latency delay rtt loss pdr weight duration length size bytes battery "
    "voltage temperature latitude longitude lat lon altitude channel frequency freq port type"
)
_COUNTERS = "seq seqno sequence count counter index idx row packet packets frame step tick"
_ID_WORDS = "id node robot agent drone uav user device peer tag anchor beacon gateway"
_ANY_ID = {*_ID_WORDS.split(), "i", "j", "name", "self", "other", "neighbour", "neighbor"}
_NO_TIMES = (Kind.NAMES, Kind.NEGATIVE)
_SAMPLE = 5000  # rows


class Unsettled(ValueError):
    """The header and the values do not settle the columns. The text says why, and what to write."""


def from_header(cells: Sequence[str]) -> Columns:
    """The roles that the headings name. It is empty unless the row can be a header."""
    columns: Columns = {}
    for place, cell in enumerate(cells):
        words = _words(cell)
        for role, names in _WORDS.items():
            known = names.split()
            if words and (words[0] in known or (words[-1] in known and len(words[-1]) > 2)):
                if role not in _IDS or not _names_something_else(cell):
                    columns.setdefault(role, place)
                break
    unnamed = sum(map(bool, cells)) - len(columns)
    ids = len(columns.keys() & _IDS)
    return columns if ids or ("time" in columns and unnamed >= 2) else {}


def find_columns(rows: Sequence[Sequence[str]], header: Sequence[str]) -> Columns:
    """The roles that the header names, if there is one, and those that the values settle."""
    named = from_header(header)
    is_complete = set(ROLES[:3]) <= named.keys()
    rows = rows[:: math.ceil(len(rows) / _SAMPLE)]
    if not is_complete and any(row[1:2] == ["CONN"] for row in rows):  # the ONE simulator
        return {"time": 0, "sender": 2, "receiver": 3, "state": 4}
    rows = [row for row in rows if all(map(identity, row[:3]))] or rows
    width = sorted(map(len, rows))[len(rows) // 2]
    lacks_cells = width < len(header)
    header = [*header, *[""] * (width - len(header))]
    table = [
        Column(
            f"column {place + 1}" + f" ({quoted(heading)})" * bool(heading),
            [row[place] if place < len(row) else "" for row in rows],
        )
        for place, heading in enumerate(header)
    ]
    if len(table) < 3:
        raise Unsettled("a log needs three columns: a time, a sender and a receiver.")
    if is_complete:
        cause = id_fault(*_needed(table, named)) if lacks_cells and width > 2 else ""
        if cause:
            raise _none_fits("its rows have fewer cells than its header", [cause])
        return named
    if "time" in named:
        return _with_ids(named, table, header)
    columns = _from_values(table, header)
    if {named.get(role) for role in _IDS} == {columns[role] for role in _IDS}:
        columns |= {role: named[role] for role in _IDS}
    return columns


def _with_ids(named: Columns, table: list[Column], header: Sequence[str]) -> Columns:
    """An id that the header does not name is in the first other column that can hold ids."""
    missing = [role for role in _IDS if role not in named]
    others = [place for place, cell in enumerate(header) if cell and place not in named.values()]
    possible = [place for place in others if not _names_something_else(header[place])]
    causes = [f"{table[place].label} names no id" for place in others if place not in possible]
    fitting = []
    for places in combinations(possible[:8], len(missing)):
        columns = named | dict(zip(missing, places, strict=True))
        # Beside a named id, the other one is seldom called something unknown.
        is_unknown = len(places) == 1 and not _ANY_ID & {*_words(header[places[0]])}
        unknown = f"{table[places[0]].label} names no id" if is_unknown else ""
        causes.append(id_fault(*_needed(table, columns)) or unknown)
        fitting += [columns] * (not causes[-1])
    if not fitting:
        raise _none_fits(f"no column can be the {' and the '.join(missing)}", causes)

    def shared(columns: Columns) -> float:
        return overlap(*_needed(table, columns)[1:])

    first = fitting[0]
    for rival in fitting[1:]:
        keeps_one = {rival[role] for role in _IDS} & {first[role] for role in _IDS}
        if keeps_one and shared(rival) > max(0.3, 2 * shared(first)):
            raise _several_fit([rival, first])
    if [_words(header[first[role]])[:1] for role in _IDS] == [["rx"], ["tx"]]:
        first["sender"], first["receiver"] = first["receiver"], first["sender"]
    return first


def _from_values(table: list[Column], header: Sequence[str]) -> Columns:
    """The layout of a public collection, if the values fit one and only one."""
    layouts = _layouts(table)
    time_first, ids_first = layouts
    causes = [
        _fault(table, header, time_first) or _shifted(table),
        _fault(table, header, ids_first) or _begins_with_times(table, ids_first),
    ]
    fitting = [columns for columns, cause in zip(layouts, causes, strict=True) if not cause]
    if not fitting:
        raise _none_fits("its columns fit no known layout", causes)

    def unusual(columns: Columns) -> int:
        others = [column for place, column in enumerate(table) if place not in columns.values()]
        return doubts(*_needed(table, columns), others) - ("end" in columns)

    # Most logs begin with times that rise, so it takes more to read such a log in another way.
    rises = table[0].rises
    in_order = table[0].is_sorted and not (table[0].is_constant and len(table[0].cells) > 5)
    lead = unusual(time_first) - unusual(ids_first)
    clear_lead = 2 + rises  # so many more doubts about a first column of times rule that out
    harmless_lead = in_order + rises  # and fewer than these do not even make it uncertain
    if fitting == [ids_first] or (fitting == layouts and lead >= clear_lead):
        return ids_first
    if lead < harmless_lead or (fitting == [time_first] and (rises or lead < clear_lead)):
        return time_first
    raise _several_fit([ids_first, time_first])


def _layouts(table: list[Column]) -> list[Columns]:
    time_first = {"time": 0, "sender": 1, "receiver": 2}  # SocioPatterns
    ids_first = {"sender": 0, "receiver": 1, "time": 2}  # SNAP
    if len(table) == 3:
        return [time_first, ids_first]
    third, fourth = table[2:4]
    if {cell.lower() for cell in fourth.cells} == {"up", "down"}:
        time_first["state"] = ids_first["state"] = 3
    weighted = ids_first | {"time": 3}  # KONECT
    weights = third.ids <= {"1", "-1"} or (
        third.is_constant and len(table) == 4 and overlap(table[0], table[1]) > 0.3
    )
    if (fourth.is_dated and not third.is_dated) or (weights and fourth.kind not in _NO_TIMES):
        return [time_first, weighted]
    with_ends = ids_first | {"end": 3}  # Haggle
    return [time_first, with_ends if are_ends(third, fourth) else ids_first]


def _shifted(table: list[Column]) -> str:
    """A row's number before its time, or an end after it, moves the ids one column on."""
    if len(table) < 4 or table[1].is_constant or not are_ends(table[0], table[1]):
        return ""
    second, third, fourth = table[1:4]
    if not second.recurs and len(second.ids) > 3 * len(third.ids | fourth.ids):
        return f"the values of {second.label} do not recur, as ids do"
    moved = overlap(third, fourth) > max(0.3, 3 * overlap(second, third))
    return "columns 3 and 4 share their ids, and column 2 does not" * moved


def _begins_with_times(table: list[Column], ids_first: Columns) -> str:
    """Neither `time id measurement` nor `start end id id` may pass for two ids and a time."""
    time, first, second = _needed(table, ids_first)
    if time.kind is Kind.NEGATIVE:
        return f"{time.label} has {time.kind.value}, and not times"
    if "end" in ids_first and not first.recurs and len(first.ids) > 3 * len(time.ids):
        return f"the values of {first.label} do not recur, as ids do"
    timelike = first.rises or (first.is_sorted and len(first.ids) > 3 * len(second.ids))
    if timelike and not (time.is_sorted or time.is_dated or "end" in ids_first):
        return f"{first.label} rises as times do, and {time.label} does not"
    return ""


def _fault(table: list[Column], header: Sequence[str], columns: Columns) -> str:
    time, sender, receiver = _needed(table, columns)
    if {*_words(header[columns["time"]])} & {*_MEASUREMENTS.split()}:
        return f"{time.label} names no time"
    for role in _IDS:
        if _names_something_else(header[columns[role]]):
            return f"{table[columns[role]].label} names no id"
    return time_fault(time) or id_fault(time, sender, receiver, has_ends="end" in columns)


def _needed(table: list[Column], columns: Columns) -> tuple[Column, Column, Column]:
    return table[columns["time"]], table[columns["sender"]], table[columns["receiver"]]


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())


def _names_something_else(heading: str) -> bool:
    """`tx_power` and `seq` are no ids, but `signal_source` and `node_index` are."""
    words = _words(heading)
    ids = f"{_WORDS['sender']} {_WORDS['receiver']} {_ID_WORDS}".split()
    if not words or (words[-1] in ids and words[-1] != "id"):
        return False
    if words[-1] in ("index", "idx", "id") and {*words[:-1]} & {*ids}:
        return False
    return bool({*words} & {*f"{_MEASUREMENTS} {_COUNTERS} time timestamp stamp date".split()})


def _line(columns: Columns) -> str:
    roles = {place: role for role, place in columns.items()}
    return f"columns: [{', '.join(roles.get(place, 'skip') for place in range(max(roles) + 1))}]"


def _none_fits(summary: str, causes: list[str]) -> Unsettled:
    reasons = "; ".join([*dict.fromkeys(causes)][:4]) or "the header has no other"
    return Unsettled(
        f"{summary}: {reasons}. If the log does have a time and two ids, give each column's role, "
        "as in columns: [time, skip, sender, receiver]."
    )


def _several_fit(layouts: list[Columns]) -> Unsettled:
    lines = " or ".join(map(_line, layouts))
    return Unsettled(f"its values fit more than one layout. Say which it has: {lines}.")
