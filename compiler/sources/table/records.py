"""Tables from JSON, from JSON Lines and from values that are written in a spec."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from ...data.table import Table
from ..damage import Unfinished, Unreadable, load_json
from .cells import typed
from .dates import iso, read_dates
from .delimited import lines_of
from .dialect import Dialect, Origin, Unclear

_PLAIN = frozenset({int, float, str, bool, type(None)})
_NUMERAL = re.compile(r"(-?\d+(\.\d+)?([eE][-+]?\d+)?)?", re.ASCII)
_NOT_FINITE = {
    "NaN": "nan",
    "nan": "nan",
    "Infinity": "inf",
    "inf": "inf",
    "-Infinity": "-inf",
    "-inf": "-inf",
}


def parse_json(text: str, origin: Origin) -> Any:
    try:
        return load_json(text)
    except Unreadable as problem:
        raise origin.error(None, problem.cause, problem.hint) from None


def parse_lines(text: str, origin: Origin) -> Iterator[dict[str, Any]]:
    """A half-written last line is left out, with a warning."""
    last = text.count("\n", 0, len(text.rstrip())) + 1
    for number, line in enumerate(lines_of(text), 1):
        if line.isspace():
            continue
        try:
            record = load_json(line, line=number)
        except Unreadable as problem:
            if number < last or number == 1 or not isinstance(problem, Unfinished):
                raise origin.error(None, problem.cause, problem.hint) from None
            origin.warn(number, "the last line is not complete, and is left out", problem.hint)
            return
        if not isinstance(record, dict):
            raise origin.error(number, 'expected a record, such as {"loss": 0.5}')
        yield record


def plain(value: Any) -> Any:
    """A value as a cell. A list becomes its JSON, and a duration its seconds."""
    if type(value) in _PLAIN:
        return value
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, Decimal):
        return float(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return json.dumps(value, ensure_ascii=False, default=plain)


def flat(record: Mapping[str, Any], prefix: str = "") -> Mapping[str, Any]:
    """Records within a record become columns with dots in their names."""
    if not prefix and _PLAIN.issuperset(map(type, record.values())):
        return record
    cells: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            cells.update(flat(value, f"{prefix}{name}."))
        else:
            cells[f"{prefix}{name}"] = plain(value)
    return cells


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(each, dict) for each in value)


def from_value(value: Any, origin: Origin) -> Table:
    """Takes records, rows below their names, columns by name, and what pandas' `to_json` writes."""
    if value in ([], {}):
        raise origin.error(None, "has no rows")
    if _is_records(value):
        return Table.from_rows(map(flat, value))
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        return _from_lists(value[0], value[1:], origin)
    if isinstance(value, dict):
        if isinstance(value.get("columns"), list) and isinstance(value.get("data"), list):
            return _from_lists(value["columns"], value["data"], origin)
        lists = [name for name, inner in value.items() if _is_records(inner)]
        if len(lists) > 1:
            raise origin.error(None, f"holds several tables: {', '.join(lists)}", f"set `at: {lists[0]}`")
        if lists:
            return from_value(value[lists[0]], origin)
        if all(isinstance(inner, list) for inner in value.values()):
            if len(set(map(len, value.values()))) > 1:
                sizes = ", ".join(f"'{name}' has {len(inner)}" for name, inner in value.items())
                raise origin.error(None, f"has columns of different lengths: {sizes}")
            return Table({name: list(map(plain, inner)) for name, inner in value.items()})
        if all(isinstance(inner, dict) for inner in value.values()):
            keys = list(dict.fromkeys(key for inner in value.values() for key in inner))
            if all(key.isdecimal() for key in keys):
                return Table({name: [plain(inner.get(k)) for k in keys] for name, inner in value.items()})
            label = "key" if "key" not in keys else "_key"
            return Table.from_rows({label: key, **flat(inner)} for key, inner in value.items())
        return Table.from_rows([flat(value)])
    raise origin.error(None, "holds no table", "give a list of records, or lists of cells by name")


def _from_lists(names: list[Any], rows: list[Any], origin: Origin) -> Table:
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise origin.error(None, "must start with the columns' names, each of them once")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise origin.error(
                None, f"has {len(names)} names, but row {number} is not a list of as many cells"
            )
    return Table({name: [plain(row[index]) for row in rows] for index, name in enumerate(names)})


def unquoted(table: Table, dialect: Dialect) -> Table:
    """JSON that was made from CSV has every number in quotes. Beside real numbers, quotes mean text."""
    if any(type(cell) in (int, float) for cells in table.columns.values() for cell in cells):
        return table
    changed = {}
    for name, cells in table.columns.items():
        if name not in dialect.text and all(cell is None or _is_numeral(cell) for cell in cells):
            changed[name] = typed("\0".join(["", *(cell or "" for cell in cells), ""]), {"."}, None)
    return table.with_columns(changed)


def _is_numeral(cell: Any) -> bool:
    return isinstance(cell, str) and (cell in _NOT_FINITE or _NUMERAL.fullmatch(cell) is not None)


def tidied(table: Table, dialect: Dialect, origin: Origin) -> Table:
    """JSON has no dates and no NaN, so both come as text."""
    changed: dict[str, list[Any]] = {}
    for name, cells in table.columns.items():
        types = set(map(type, cells))
        if str not in types or name in dialect.text:
            continue
        words = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str)]
        values: Mapping[str, Any] | None = None
        if types & {int, float} and all(word in _NOT_FINITE or not word for word in words):
            values = {word: float(_NOT_FINITE[word]) if word else None for word in words}
        elif types <= {str, type(None)}:
            try:
                values = read_dates(words, dialect.dates)
            except Unclear as problem:
                message = f"has '{problem.cell}' in the column '{name}', which {problem.message}"
                raise origin.error(None, message, problem.hint) from None
        if values:
            changed[name] = [values.get(cell, cell) for cell in cells]
    return table.with_columns(changed)
