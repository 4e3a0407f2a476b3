"""A table: named columns of one length."""

from __future__ import annotations

import re
import sys
from array import array
from base64 import b64decode, b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

LONG = 100_000
"""From this many rows, a column of nothing but numbers is an array: a quarter of a list's memory."""

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?Z?)?")


@dataclass(frozen=True)
class Table:
    columns: Mapping[str, Sequence[Any]]
    """Cells are numbers (NaN and infinity too), text, true or false, or None where they are empty.

    A date is ISO 8601 text, which sorts as time does.
    """

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def table(self) -> Table:
        return self

    def find(self, name: str) -> str | None:
        """The column of that name, or else the only one that differs in letter case or word separators."""
        if name in self.columns:
            return name
        alike = [each for each in self.columns if _folded(each) == _folded(name)]
        return alike[0] if len(alike) == 1 else None

    def kind(self, name: str) -> str:
        """One of number, boolean, date, text, mixed and empty."""
        cells = self.columns[name]
        types = set(map(type, cells)) - {type(None)}
        if types == {str}:
            return "date" if all(cell is None or _ISO_DATE.fullmatch(cell) for cell in cells) else "text"
        if types <= {int, float}:
            return "number" if types else "empty"
        return "boolean" if types == {bool} else "mixed"

    def take(self, rows: Sequence[int]) -> Table:
        return Table({name: compact([cells[i] for i in rows]) for name, cells in self.columns.items()})

    def with_columns(self, columns: Mapping[str, Sequence[Any]]) -> Table:
        return Table({**self.columns, **{name: compact(cells) for name, cells in columns.items()}})

    def rows(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, cells)) for cells in zip(*self.columns.values()))

    @classmethod
    def from_rows(cls, rows: Iterable[Mapping[str, Any]]) -> Table:
        """A row may lack names that others have."""
        columns: dict[str, list[Any]] = {}
        count = 0
        for count, row in enumerate(rows, 1):
            for name, cell in row.items():
                if (cells := columns.get(name)) is None:
                    cells = columns[name] = []
                if len(cells) < count - 1:
                    cells += [None] * (count - 1 - len(cells))
                cells.append(cell)
        return cls({name: compact(cells + [None] * (count - len(cells))) for name, cells in columns.items()})

    def to_json(self) -> dict[str, Any]:
        return {"columns": {name: _dump(cells) for name, cells in self.columns.items()}}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Table:
        return cls({name: _load(cells) for name, cells in data["columns"].items()})


@runtime_checkable
class Tabular(Protocol):
    """A value with this method passes for a table, in every analysis and view of tables."""

    def table(self) -> Table: ...


# Messages and the reference call an input by its type's name, and to a spec's author this is a table.
Tabular.__name__ = "Table"


@runtime_checkable
class Selectable(Tabular, Protocol):
    """A value with these methods too stays what it is when its rows are filtered, sorted or added to.

    An analysis says that it works so by giving this as its result.
    """

    def take(self, rows: Sequence[int]) -> Selectable: ...

    def with_columns(self, columns: Mapping[str, Sequence[Any]]) -> Selectable: ...


def selectable(data: Tabular) -> Selectable:
    return data if isinstance(data, Selectable) else data.table()


def compact(cells: Sequence[Any]) -> Sequence[Any]:
    if len(cells) >= LONG and not isinstance(cells, array):
        types = set(map(type, cells))
        with suppress(OverflowError):
            if types in ({int}, {float}):
                return array("q" if types == {int} else "d", cells)
    return cells


def _folded(name: str) -> str:
    return re.sub(r"[\s_]+", "_", name.strip().casefold())


def _dump(cells: Sequence[Any]) -> Any:
    """Writing a million floats as digits takes longer than reading their file did."""
    if isinstance(cells, array):
        return {"array": cells.typecode, sys.byteorder: b64encode(cells.tobytes()).decode()}
    return list(cells)


def _load(data: Any) -> Sequence[Any]:
    if not isinstance(data, dict):
        return list(data)
    cells = array(data["array"], b64decode(data.get("little") or data["big"]))
    if sys.byteorder not in data:
        cells.byteswap()
    return cells
