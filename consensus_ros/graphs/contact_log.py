"""Reads a log of contacts: rows of `time sender receiver`."""

import csv
import math
import re
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path
from typing import NamedTuple

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import quoted, read_text

_HEADINGS = (
    {"time", "t", "timestamp", "stamp", "seconds"},
    {"sender", "source", "src", "from"},
    {"receiver", "target", "destination", "dst", "to"},
)
_MAX_TITLE_ROWS = 5
_COMMENT = re.compile(r"%|#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #REF! is a fault, not a remark


class Contact(NamedTuple):
    """One row of a log."""

    time: float
    sender: str
    receiver: str


def read_contacts(path: Path) -> list[Contact]:
    """A header may put the columns in another order. Further columns are ignored."""
    contacts: list[Contact] = []
    columns = [0, 1, 2]
    for count, (line, cells) in enumerate(_rows(path)):
        time, sender, receiver = (
            cells[column] if column < len(cells) else "" for column in columns
        )
        seconds = _seconds(time)
        if math.isfinite(seconds) and sender and receiver:
            contacts.append(Contact(seconds, identity(sender), identity(receiver)))
        elif not contacts and count < _MAX_TITLE_ROWS and not _is_data(cells):
            columns = _named_columns(cells) or columns
        else:
            raise ScenarioError(
                f"{path}, line {line}: {quoted(' '.join(cells))} is not a row of time, sender and "
                "receiver. A time is a number or an ISO 8601 date."
            )
    if not contacts:
        raise ScenarioError(f"{path}: there are no rows of time, sender and receiver.")
    return contacts


def identity(text: str) -> str:
    """A spreadsheet may write the id 7 as 7.0."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    numbered = enumerate(map(str.strip, read_text(path).split("\n")), 1)
    lines = [(number, line) for number, line in numbered if line and not _COMMENT.match(line)]
    sample = [line for _, line in lines[:50]]
    usual = (mark for mark in "\t;|," if 2 * sum(s.count(mark) >= 2 for s in sample) >= len(sample))
    separator = next(usual, " ")
    for number, line in lines:
        text = " ".join(line.split()) if separator == " " else line
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise ScenarioError(f"{path}, line {number}: {error}.") from None
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield number, cells


def _seconds(text: str) -> float:
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        try:
            date = datetime.fromisoformat(text.replace("Z", "+00:00"))
        except ValueError:
            return math.nan
        return date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp()


def _is_data(cells: list[str]) -> bool:
    """A faulty first row must not pass for a header."""
    return cells[0].startswith((*"0123456789", "#")) or (len(cells) >= 3 and cells[1].isdigit())


def _named_columns(cells: list[str]) -> list[int] | None:
    words = [re.split(r"[\W_]", cell.lower())[0] for cell in cells]
    found = [[i for i, word in enumerate(words) if word in names] for names in _HEADINGS]
    return [places[0] for places in found] if all(found) else None
