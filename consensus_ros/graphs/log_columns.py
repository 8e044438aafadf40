"""Which columns of a contact log hold the time and the two ids."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import pairwise

Columns = dict[str, int]
"""From a role to its place, counted from zero."""
ROLES = ("time", "sender", "receiver", "end", "state")
"""The first three are needed. `end` is when a contact ends, and `state` is up or down."""

_WORDS = {
    "time": "time t ts timestamp stamp seconds unixts unixtime epoch datetime date start onset",
    "sender": "sender source src from",
    "receiver": "receiver target destination dst dest tgt to",
    "end": "end stop terminus",
    "state": "state status event",
}
_EPOCH = 1e8  # a time since 1970 is at least this
_SAMPLE = 5000  # rows


def seconds(text: str) -> float:
    """A number or an ISO 8601 date, or else NaN."""
    try:
        return float(text)
    except ValueError:
        pass
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        try:
            date = datetime.fromisoformat(text.replace("Z", "+00:00"))
        except ValueError:
            return math.nan
        return date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp()


def from_header(cells: Sequence[str]) -> Columns | None:
    """If it names the time. Ids that it does not name are the first two other columns."""
    columns: Columns = {}
    for place, cell in enumerate(cells):
        words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
        for role in ("end", "time", "sender", "receiver", "state"):
            known = _WORDS[role].split()
            if words and (words[0] in known or (words[-1] in known and len(words[-1]) > 2)):
                columns.setdefault(role, place)
                break
    others = [place for place, cell in enumerate(cells) if cell and place not in columns.values()]
    for role in ("sender", "receiver"):
        if role not in columns and others:
            columns[role] = others.pop(0)
    return columns if set(ROLES[:3]) <= columns.keys() else None


def from_values(rows: Sequence[Sequence[str]]) -> Columns | None:
    """The layouts of the public collections, or None if the values could be either of two."""
    rows = rows[:: math.ceil(len(rows) / _SAMPLE)]
    if any(row[1:2] == ["CONN"] for row in rows):  # the ONE simulator
        return {"time": 0, "sender": 2, "receiver": 3, "state": 4}
    cells = list(zip(*(row for row in rows if len(row) >= 3), strict=False))
    first = {"time": 0, "sender": 1, "receiver": 2}  # SocioPatterns
    if not cells:
        return first
    if len(cells) > 3 and {cell.lower() for cell in cells[3]} == {"up", "down"}:
        first["state"] = 3
    times = [_times(column) for column in cells[:4]] + [[]]
    # KONECT has a weight before the time.
    weighted = len(set(cells[2])) == 1 and _overlap(cells[0], cells[1]) > 0.3
    dated = _is_later_time(times, 3) and min(times[2], default=0) < _EPOCH
    place = 3 if times[3] and (weighted or dated) else 2
    last = {"sender": 0, "receiver": 1, "time": place}  # SNAP
    if (
        place == 2
        and len(times[3]) == len(times[2]) > 0
        and all(map(float.__le__, times[2], times[3]))
    ):
        last["end"] = 3  # Haggle
    if not times[place]:
        return first
    if not times[0] or _is_later_time(times, place):
        return last
    as_first = _overlap(cells[1], cells[2])
    as_last = _overlap(cells[0], cells[1])
    many = len(set(cells[place])) > max(2 * len({*cells[0], *cells[1]}), 9)
    if many and as_last > max(0.3, 2 * _overlap(cells[1], cells[place])):
        return last
    if _is_sorted(times[0]) or as_first >= as_last:
        return first
    return last if _is_sorted(times[place]) and as_last > 2 * as_first else None


def _times(column: Sequence[str]) -> list[float]:
    """Empty unless most are times. A bad one is reported later, with its line."""
    values = [value for value in map(seconds, column) if math.isfinite(value)]
    return values if 2 * len(values) >= len(column) else []


def _is_later_time(times: list[list[float]], place: int) -> bool:
    """Whether that column has what no id has: a date, or a fraction, and the first has not."""
    values = times[place]
    earlier = times[0] + times[1]
    if values and min(values) > max(_EPOCH, 10 * max(earlier, default=0)):
        return True
    whole = all(map(float.is_integer, earlier))
    return place == 2 and whole and not all(map(float.is_integer, values))


def _is_sorted(values: list[float]) -> bool:
    return all(a <= b for a, b in pairwise(values))


def _overlap(one: Sequence[str], other: Sequence[str]) -> float:
    """The two id columns draw on the same names."""
    return len({*one} & {*other}) / len({*one, *other})
