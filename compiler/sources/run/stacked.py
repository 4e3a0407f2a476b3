"""A CSV log whose names take several rows, as in a spreadsheet or with pandas' levels of columns."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, islice

from ..table.cells import MISSING
from ..table.delimited import lines_of
from ..table.dialect import Dialect, Origin
from ..table.header import SAMPLE_ROWS, find_header, rows_of
from ..table.spreadsheets import is_units
from .columns import NAMES, numbers

MOST_LEVELS = 4

_CLOCKS = {name for role in ("step", "batch", "epoch") for name in NAMES[role].split()}


def with_one_header(text: str, dialect: Dialect, origin: Origin) -> str:
    """With "train" above "loss" joined to "train/loss". Every row stays on its line."""
    if dialect.header is not None or "\n" not in text.strip():
        return text
    lines = list(islice(lines_of(text), SAMPLE_ROWS))
    delimiter = find_header(lines, dialect, origin).delimiter
    rows = [[cell.strip() for cell in next(rows_of([line], delimiter), [])] for line in lines[:8]]
    if any(line.count('"') % 2 for line in lines[:8]) or not (count := _levels(rows)):
        return text
    names = ('"{}"'.format(name.replace('"', '""')) for name in _joined(rows[:count]))
    return "\n" * (count - 1) + delimiter.join(names) + "\n" + text[sum(map(len, lines[:count])) :]


def _levels(rows: Sequence[list[str]]) -> int:
    """How many rows the names take, or 0 if that is one."""
    if len(rows) < 3 or not any(rows[0][1:]) or len(rows[0]) != len(rows[1]):
        return 0
    # Below the levels, which may be numbers such as seeds, pandas gives the index's name a row of its own.
    for at, row in enumerate(rows[2 : MOST_LEVELS + 1], 2):
        alike = {len(each) for each in rows[: at + 1]} == {len(row)}
        if alike and row[0].lower() in _CLOCKS and not any(row[1:]):
            return at + 1
    upper, lower, first = rows[:3]
    words = [cell for cell in lower if cell.lower() not in MISSING]
    if numbers(words)[1].any() or is_units(lower, first):
        return 0
    below = [name for name, is_number in zip(lower, numbers(first)[1]) if is_number]
    is_again = 2 * len(set(words) & set(upper)) >= len(words)
    return 2 if 2 * sum(name in words for name in below) > len(below) and not is_again else 0


def _joined(rows: Sequence[list[str]]) -> list[str]:
    # A cell that spans several columns is written in the first of them.
    spread = [list(accumulate(row, lambda before, cell: cell or before)) for row in rows[:-1]]
    names = []
    for at, cells in enumerate(zip(*rows)):
        parts = [*(row[at] for row in spread), cells[-1]] if cells[-1] else list(cells)
        clock = next((cell for cell in reversed(cells) if cell.lower() in _CLOCKS), None)
        names.append(clock if clock and not at else "/".join(filter(None, parts)))
    return names
