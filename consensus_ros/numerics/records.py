"""Records: rows of floats whose columns have names.

A batch of records is stored as one table, so that a kernel or an index can take all of it at once.
The code that reads it says `rank.hops`, and never `table[:, 7]`.
"""

from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from consensus_ros.numerics.arrays import Array, Selection, take_rows

_Record = TypeVar("_Record", bound="Record")


class Column:
    """One field of a `Record`. It is as wide as `blank`, which is its value in a new record."""

    place: int | slice

    def __init__(self, blank: ArrayLike = 0.0) -> None:
        self.blank = np.asarray(blank, dtype=float)

    def __get__(self, record: "Record", _: type) -> Any:
        return self if record is None else record.parts[self.place]

    def __set__(self, record: "Record", value: Any) -> None:
        record.parts[self.place] = value


class Record:
    """A subclass lists its fields as `Column`s, in the order in which they are stored.

    `parts` has the components along its first axis, as a componentwise kernel gets them. So a field
    of one number has the shape (records,), and a quaternion has the shape (4, records).
    """

    blank: ClassVar[Array]
    """The row of a new record."""
    _places: ClassVar[dict[str, int | slice]]

    def __init_subclass__(cls) -> None:
        columns = {name: c for name, c in vars(cls).items() if isinstance(c, Column)}
        start = 0
        for column in columns.values():
            stop = start + column.blank.size
            column.place = slice(start, stop) if column.blank.ndim else start
            start = stop
        cls._places = {name: column.place for name, column in columns.items()}
        cls.blank = np.hstack([column.blank for column in columns.values()])

    def __init__(self, parts: Any) -> None:
        self.parts = parts

    @classmethod
    def over(cls: type[_Record], table: Array) -> _Record:
        """The records in a table that has a row for each. Changing a field changes the table."""
        return cls(table.T)

    @classmethod
    def new(cls: type[_Record], count: int) -> _Record:
        """That many blank records."""
        return cls(np.repeat(cls.blank[:, None], count, axis=1))

    @classmethod
    def place(cls, name: str) -> int | slice:
        """The columns of a table that hold this field."""
        return cls._places[name]

    @classmethod
    def row(cls, **fields: Any) -> list[Any]:
        """The components of a record with these fields, for a kernel to return."""
        parts: list[Any] = [None] * len(cls.blank)
        for name, place in cls._places.items():
            parts[place] = fields[name]
        return parts

    @property
    def table(self) -> Array:
        """The records with a row for each, which is how a kernel is given them."""
        table: Array = self.parts.T
        return table

    def __getitem__(self: _Record, rows: Selection) -> _Record:
        """Some of a table's records. Indices give a copy, and a slice does not."""
        return self.over(take_rows(self.table, rows))

    def __setitem__(self: _Record, rows: Selection, records: _Record) -> None:
        self.parts[:, rows] = records.parts
