"""What the values in a column of a contact log can be: times, ids, or neither."""

import math
import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime, timezone
from enum import Enum
from functools import cached_property

import numpy as np

from consensus_ros.numerics.arrays import Array

_EPOCH = 1e8  # a time since 1970 is at least this
_FEW = 9  # So few values may all differ by chance, even if they are ids.
_NO_VALUE = re.compile(r"NaN|nan|-?inf|[nN]/[aA]|#N/A|#[A-Z/0]+[!?]")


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


def identity(text: str) -> str:
    """A spreadsheet may write the id 7 as 7.0 or 7.0E+00. What it writes for no value is no id."""
    text = unicodedata.normalize("NFKC", text)
    if re.fullmatch(r"\d{1,15}[.,]\d+([eE][-+]?\d\d?)?", text) and seconds(text).is_integer():
        return str(int(seconds(text)))
    return "" if _NO_VALUE.fullmatch(text) else text


class Kind(Enum):
    """What most of a column's values are, in the words of a message."""

    NAMES = "names"
    WHOLE = "whole numbers"
    LARGE = "numbers as large as a time since 1970"
    FRACTIONS = "fractions"
    NEGATIVE = "negative numbers"
    DATES = "dates"


class Column:
    """The cells of one column. Its `label` names it in a message."""

    def __init__(self, label: str, cells: Sequence[str]) -> None:
        self.label = label
        self.cells = cells

    @cached_property
    def numbers(self) -> Array:
        """NaN for a cell that is no time. Such a cell is reported later, with its line."""
        numbers = np.array([*map(seconds, self.cells)])
        return np.where(np.abs(numbers) < 1e100, numbers, math.nan)

    @cached_property
    def times(self) -> Array:
        return self.numbers[np.isfinite(self.numbers)]

    @cached_property
    def ids(self) -> set[str]:
        return {*map(identity, {*self.cells})} - {""}

    @cached_property
    def kind(self) -> Kind:
        def most(count: int | np.integer) -> bool:
            return bool(2 * count > len(self.cells))

        if most(len(self.cells) - len(self.times)):
            return Kind.NAMES
        if most(sum(bool(re.match(r"\d{4}-\d\d-\d\d", cell)) for cell in self.cells)):
            return Kind.DATES
        if most((self.times < -2).sum()):  # The Copenhagen Networks Study has the ids -1 and -2.
            return Kind.NEGATIVE
        if most((self.times >= _EPOCH).sum()):
            return Kind.LARGE
        return Kind.FRACTIONS if 4 * (self.times % 1 > 0).sum() > len(self.cells) else Kind.WHOLE

    @property
    def is_dated(self) -> bool:
        return self.kind in (Kind.DATES, Kind.LARGE)

    @property
    def is_sorted(self) -> bool:
        return self.kind is not Kind.NAMES and bool((np.diff(self.times) >= 0).all())

    @property
    def rises(self) -> bool:
        """Whether it is sorted and seldom repeats itself. Sorted ids repeat themselves."""
        return self.is_sorted and 2 * len(self.ids) > max(len(self.cells), 2)

    @property
    def is_constant(self) -> bool:
        return len(self.ids) == 1 < len(self.cells)

    @property
    def recurs(self) -> bool:
        return len(self.ids) <= max(_FEW, len(self.cells) / 2)

    @property
    def largest(self) -> float:
        return float(self.times.max(initial=1))


def overlap(one: Column, other: Column) -> float:
    """The part of their values that both columns have."""
    return len(one.ids & other.ids) / max(len(one.ids | other.ids), 1)


def are_ends(starts: Column, ends: Column) -> bool:
    """An end is not before its start. If nearly all follow their starts, the rest are faults."""
    lengths = ends.numbers - starts.numbers
    lengths = lengths[np.isfinite(lengths)]
    if Kind.NAMES in (starts.kind, ends.kind) or not len(lengths):
        return False
    early = (lengths < 0).sum()
    few = len(lengths) > 3 and early <= max(1, len(lengths) / 50)
    return bool(early == 0 or (few and lengths.std() < starts.times.std()))


def time_fault(time: Column) -> str:
    """Why the column cannot hold times, or "" if it can."""
    if time.kind is Kind.NAMES or (time.kind is Kind.NEGATIVE and not time.is_sorted):
        return f"{time.label} has {time.kind.value}, and not times"
    return ""


def id_fault(time: Column, sender: Column, receiver: Column, *, has_ends: bool = False) -> str:
    """Why the sender's and the receiver's columns cannot hold ids, or "" if they can.

    A log that has ends is a record of scans, and most of the devices that it saw pass by once.
    """
    pair = f"{sender.label} and {receiver.label}"
    shared = overlap(sender, receiver)
    for column, other in ((sender, receiver), (receiver, sender)):
        dotted_ids = column.kind is Kind.FRACTIONS and shared > 0.5 and column.recurs
        if column.kind in (Kind.FRACTIONS, Kind.NEGATIVE, Kind.DATES) and not dotted_ids:
            return f"{column.label} has {column.kind.value}, and not ids"
        if _is_measured(column, other) and not has_ends:
            return f"the values of {column.label} do not recur, as ids do"
    few = len(sender.ids | receiver.ids) <= len(time.cells) / 4
    if sender.is_dated and not time.is_dated and not few and are_ends(sender, receiver):
        return f"{pair} have starts and ends, and not ids"
    if not shared and sender.kind is not receiver.kind:
        hub = any(c.kind is Kind.NAMES and len(c.ids) == 1 for c in (sender, receiver))
        if not hub or sender.is_dated or receiver.is_dated:
            return f"{pair} have {sender.kind.value} and {receiver.kind.value}, so both are not ids"
    return f"{pair} are the same" if sender.cells == receiver.cells else ""


def _is_measured(column: Column, other: Column) -> bool:
    """A large fleet has many ids too, but they lie close together, or fill both columns."""
    if column.kind is Kind.NAMES or column.recurs or len(column.ids) <= 3 * len(other.ids):
        return False
    return bool(np.ptp(column.times) > max(100, 4 * len(column.ids)))


def doubts(time: Column, sender: Column, receiver: Column, others: Sequence[Column]) -> int:
    """In how many ways the columns are unlike those of most logs, if they have these roles."""
    shared = overlap(sender, receiver)
    with_time = max(overlap(sender, time), overlap(receiver, time))
    small, large = sorted([sender.largest, receiver.largest])
    self_contacts = sum(j == k for j, k in zip(sender.cells, receiver.cells, strict=True))
    signs = {
        "the time stands still": time.is_constant,
        "the times are out of order": not time.is_sorted,
        "dates are left out": not time.is_dated and any(column.is_dated for column in others),
        "no id is in both columns": shared == 0,
        "the times are more like ids than the ids are": with_time > max(0.3, 2 * shared),
        "the ids do not recur": not (sender.recurs and receiver.recurs),
        "one id is far larger than the other and the time": large > 10 * max(small, time.largest),
        "ids outnumber times": len(sender.ids | receiver.ids) > max(_FEW, 2 * len(time.ids)),
        "the receiver is always 1, like a weight": receiver.ids == {"1"} and bool(others),
        "robots meet themselves": 10 * self_contacts >= len(time.cells),
    }
    return sum(signs.values())
