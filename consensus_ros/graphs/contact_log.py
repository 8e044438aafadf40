"""Reads a log of contacts between pairs of ids."""

import csv
import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from statistics import median_low
from typing import NamedTuple, TypeVar

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import quoted, read_text
from consensus_ros.graphs.log_columns import ROLES, Columns, Unsettled, find_columns, from_header
from consensus_ros.graphs.log_values import identity, seconds
from consensus_ros.numerics.arrays import Array, Indices

_MAX_TITLE_ROWS = 5
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #REF! is a fault, not a remark
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(r"\d\d:\d\d")
_UNIT = re.compile(r"[-=_ ]*|[(\[].*[)\]]|m?s|sec(ond)?s?|ids?|names?|dbm?|m", re.IGNORECASE)
_MESSAGE_EVENTS = {"C", "S", "DE", "A", "DR", "R"}  # of the ONE simulator, beside its CONN
_STATES = {"up": True, "on": True, "down": False, "off": False}

Value = TypeVar("Value")
Row = tuple[int, list[str]]
"""A line's number, and its cells."""


class Contact(NamedTuple):
    """One row of a log."""

    time: float
    sender: str
    receiver: str


class Log(NamedTuple):
    """All its contacts. `senders` and `receivers` are indices into `ids`."""

    columns: Columns
    ids: list[str]
    times: Array
    senders: Indices
    receivers: Indices
    ends: Array | None


def read_log(path: Path, columns: Mapping[str, int | str] | None = None) -> Log:
    """`columns` gives each role's place or heading. Without it, the header or the values do."""
    return _parse(read_text(path), path, tuple((columns or {}).items()))


def read_contacts(path: Path) -> list[Contact]:
    log = read_log(path)
    rows = zip(log.times.tolist(), log.senders, log.receivers, strict=True)
    return [Contact(time, log.ids[j], log.ids[k]) for time, j, k in rows]


@lru_cache(maxsize=1)  # a scenario is read again whenever a key changes
def _parse(text: str, path: Path, chosen: tuple[tuple[str, int | str], ...]) -> Log:
    remarks, rows = _rows(text, path)
    titles = _titles(rows)
    rows = rows[len(titles) :]
    if not rows:
        raise ScenarioError(f"{path}: there are no rows of time, sender and receiver.")
    width = len(rows[0][1])
    headers = [*titles, *(row for row in remarks[-1:] if len(row[1]) == width)]
    headers = [(line, _join_date_headings(cells, width)) for line, cells in headers]
    header = _header(headers, remarks, width)
    try:
        columns = _chosen(dict(chosen), headers, path) or find_columns(
            [cells for _, cells in rows], header[1] if header else []
        )
    except Unsettled as cause:
        raise ScenarioError(f"{path}: {cause}") from None
    if (
        not chosen
        and "state" in columns
        and not {*_column(rows, columns["state"], str.lower)} & {*_STATES}
    ):
        del columns["state"]
    if "state" in columns and any(cells[1:2] == ["CONN"] for _, cells in rows):
        rows = [row for row in rows if "".join(row[1][1:2]) not in _MESSAGE_EVENTS]
    log = _contacts(rows, columns, path)
    for line, cells in titles:
        below_header = header and line > header[0] and not all(map(_UNIT.fullmatch, cells))
        places = [columns[role] for role in ("sender", "receiver") if columns[role] < len(cells)]
        has_ids = len(places) == 2 and any(cells[place] in log.ids for place in places)
        if below_header or (has_ids and not _named_roles(cells)):
            raise _bad_row(path, (line, cells))
    return log


def _titles(rows: list[Row]) -> list[Row]:
    """The rows before the first that has a time in a place where the last row has one."""
    last = rows[-1][1] if rows else []
    places = [place for place, cell in enumerate(last) if math.isfinite(seconds(cell))]

    def is_title(row: Row) -> bool:
        cells = row[1]
        timed = len(cells) == len(last) and any(math.isfinite(seconds(cells[p])) for p in places)
        return not (timed or _is_data(cells))

    return list(takewhile(is_title, rows[:_MAX_TITLE_ROWS]))


def _named_roles(cells: list[str]) -> int:
    """How many roles a row names, if the time is among them."""
    roles = from_header(cells)
    return len(roles) if "time" in roles else 0


def _header(candidates: list[Row], remarks: list[Row], width: int) -> Row | None:
    """The row that names the most roles. A title may name one by chance, and so may a comment."""
    rows = [
        row
        for row in candidates
        if not all(map(_UNIT.fullmatch, row[1]))
        and (_named_roles(row[1]) or (len(row[1]) == width and row not in remarks))
        and from_header(row[1])
    ]
    return max(rows, key=lambda row: (_named_roles(row[1]), row[0]), default=None)


def _chosen(chosen: dict[str, int | str], headers: list[Row], path: Path) -> Columns:
    places = {cell.lower(): place for _, cells in headers for place, cell in enumerate(cells)}
    for heading in chosen.values():
        if isinstance(heading, str) and heading.lower() not in places:
            raise ScenarioError(f"{path}: no column has the heading {quoted(heading)}.")
    columns = {k: places[v.lower()] if isinstance(v, str) else v for k, v in chosen.items()}
    if len({columns[role] for role in ROLES[:3] if role in columns}) in (1, 2):
        raise ScenarioError(f"{path}: the time, the sender and the receiver need a column each.")
    return columns


def _column(rows: list[Row], place: int, convert: Callable[[str], Value]) -> list[Value]:
    return [convert(cells[place] if place < len(cells) else "") for _, cells in rows]


def _contacts(rows: list[Row], columns: Columns, path: Path) -> Log:
    written = _column(rows, columns["time"], str)
    _refuse_grouping(written, rows, path)
    times = np.array([*map(seconds, written)])
    names = [_column(rows, columns[role], str) for role in ROLES[1:3]]
    spellings = {name: identity(name) for name in {*names[0], *names[1]}}
    ids = sorted({*spellings.values()})
    places = {name: place for place, name in enumerate(ids)}
    senders, receivers = (
        np.array([places[spellings[name]] for name in column]) for column in names
    )
    blank = places.get("", -1)
    good = np.isfinite(times) & (senders != blank) & (receivers != blank)
    ends = np.array(_column(rows, columns["end"], seconds)) if "end" in columns else None
    if ends is not None:
        good &= np.isfinite(ends)
        if (ends < times).any():
            raise ScenarioError(
                f"{path}, line {rows[(ends < times).argmax()][0]}: the contact ends before it "
                f"starts. If column {columns['end'] + 1} does not hold ends, give the key columns "
                "without an end."
            )
    states = _column(rows, columns["state"], str.lower) if "state" in columns else None
    if states:
        good &= [state in _STATES for state in states]
    if not good.all():
        raise _bad_row(path, rows[good.argmin()])
    log = Log(columns, ids, times, senders, receivers, ends)
    return _paired(log, [_STATES[state] for state in states]) if states else log


def _refuse_grouping(times: list[str], rows: list[Row], path: Path) -> None:
    """A decimal comma or point is read, so a mark that may group thousands must not be."""
    commas = [text for text in times if "," in text]
    points = [text for text in times if "." in text]
    marked = commas + points
    if not marked or len(commas) == len(times) or (len(points) == len(times) and not commas):
        return
    grouped = [text for text in marked if re.fullmatch(r"\d{1,3}[.,]\d{3}", text)]
    if commas:
        is_doubtful = bool(points) or len(grouped) == len(commas)
    else:  # as in 940 and then 1.306
        largest = max(map(seconds, times))
        is_doubtful = len(grouped) == len(points) and max(99, *map(seconds, points)) < largest < 1e3
    if is_doubtful:
        time = (grouped or commas)[0]
        raise ScenarioError(
            f"{path}, line {rows[times.index(time)][0]}: in the time {quoted(time)}, the mark may "
            "be decimal or may group thousands. Write all times with a point, and no grouping."
        )


def _paired(log: Log, ups: list[bool]) -> Log:
    """A contact lasts from its up to the next down of that pair, or to the end of the log."""
    ends = np.full(len(ups), log.times.max())
    open_contacts: dict[frozenset[int], list[int]] = {}
    pairs = list(map(frozenset, zip(log.senders.tolist(), log.receivers.tolist(), strict=True)))
    for row in np.argsort(log.times, kind="stable").tolist():
        if ups[row]:
            open_contacts.setdefault(pairs[row], []).append(row)
        else:
            ends[open_contacts.pop(pairs[row], [])] = log.times[row]
    return Log(
        log.columns, log.ids, log.times[ups], log.senders[ups], log.receivers[ups], ends[ups]
    )


def _bad_row(path: Path, row: Row) -> ScenarioError:
    return ScenarioError(
        f"{path}, line {row[0]}: {quoted(' '.join(row[1]))} is not a row of time, sender and "
        "receiver. A time is a number or an ISO 8601 date, and the key columns says where each is."
    )


def _rows(text: str, path: Path) -> tuple[list[Row], list[Row]]:
    """The comments before the first row, one of which may be the header; and the rows."""
    written = text.split("\n")
    numbered = [(n, line) for n, line in enumerate(map(str.strip, written), 1) if line]
    lines = [pair for pair in numbered if not _COMMENT.match(pair[1])]
    sample = [line for _, line in lines[:50]]
    usual = (mark for mark in "\t;|," if 2 * sum(s.count(mark) >= 2 for s in sample) >= len(sample))
    separator = next(usual, " ")
    tabs = median_low([line.count("\t") for line in sample] or [0])

    def split(number: int, line: str) -> Row:
        whole = written[number - 1]
        if separator == whole[0] == "\t" and whole.count("\t") == tabs:  # an empty first cell
            line = whole
        if '"' not in line:
            cells = line.split() if separator == " " else line.split(separator)
        else:
            line = " ".join(line.split()) if separator == " " else line
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error as error:
                raise ScenarioError(f"{path}, line {number}: {error}.") from None
        cells = [cell.strip() for cell in cells]
        return number, _join_dates(cells) if ":" in line else cells

    remarks = takewhile(lambda pair: _COMMENT.match(pair[1]), numbered)
    rows = (split(*pair) for pair in lines)
    return [split(n, line.lstrip("#% ")) for n, line in remarks], [r for r in rows if any(r[1])]


def _join_dates(cells: list[str]) -> list[str]:
    """A date, and the time of day after it, are one cell."""
    joined = cells[:1]
    for cell in cells[1:]:
        if _CLOCK.match(cell) and _DATE.fullmatch(joined[-1]):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _join_date_headings(cells: list[str], width: int) -> list[str]:
    return [cell for cell in cells if cell.lower() != "date"] if len(cells) == width + 1 else cells


def _is_data(cells: list[str]) -> bool:
    """A faulty first row must not pass for a header."""
    begins = cells[0].startswith((*"0123456789", "#")) or math.isfinite(seconds(cells[0]))
    return begins or (len(cells) >= 3 and cells[1].isdigit())
