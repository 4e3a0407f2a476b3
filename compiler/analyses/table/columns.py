"""Finding columns by name, and ordering and grouping rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, WithJsonSchema

from ....grammar.diagnostics import did_you_mean
from ...data.table import Table
from ...operator import OptionPath, StepError

Names = Annotated[
    list[str],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}]}),
]
"""The type of an option that takes one column or expression, or a list of them."""


def column_hint(name: str, names: Iterable[str]) -> str:
    listed = list(names)
    more = f" and {len(listed) - 12} more" if len(listed) > 12 else ""
    ending = next((each for each in listed if each.endswith((f".{name}", f"/{name}", f"_{name}"))), None)
    near = did_you_mean(name, listed) or (ending and f"did you mean '{ending}'?")
    return near or f"the columns are: {', '.join(listed[:12])}{more}"


def column_name(table: Table, name: str, option: OptionPath | None) -> str:
    """As the table spells it. Raises StepError."""
    if (found := table.find(name)) is None:
        raise StepError(f"there is no column '{name}'", option=option, hint=column_hint(name, table.columns))
    return found


def known(cell: Any) -> bool:
    """Neither empty nor NaN."""
    return cell is not None and cell == cell


def groups_of(table: Table, by: Sequence[str], option: str = "by") -> list[Sequence[int]]:
    """The rows that agree in these columns, in order of first appearance. Empty cells form a group too."""
    if not by:
        return [range(len(table))]
    columns = [table.columns[column_name(table, name, (option, i))] for i, name in enumerate(by)]
    # NaN equals nothing, not even itself.
    keys = zip(*([cell if cell == cell else ... for cell in cells] for cells in columns))
    groups: dict[Any, list[int]] = {}
    for row, key in enumerate(keys):
        groups.setdefault(key, []).append(row)
    return list(groups.values())


def ordered(rows: Iterable[int], cells: Sequence[Any], *, descending: bool = False) -> list[int]:
    """Stable. Text comes after numbers, and empty cells and NaN last, in either direction."""
    numbers, words, rest = [], [], []
    for row in rows:
        cell = cells[row]
        if cell is None or cell != cell:
            rest.append(row)
        elif isinstance(cell, str):
            words.append(row)
        else:
            numbers.append(row)
    numbers.sort(key=cells.__getitem__, reverse=descending)
    words.sort(key=lambda row: cells[row].casefold(), reverse=descending)
    return numbers + words + rest
