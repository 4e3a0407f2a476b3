"""A CSV log whose names take several rows, as in a spreadsheet or with pandas' levels of columns."""

from __future__ import annotations

import csv
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from ..table.cells import MISSING
from ..table.delimited import lines_of
from ..table.dialect import Dialect, Origin
from ..table.header import SAMPLE_ROWS, find_header, rows_of
from ..table.spreadsheets import is_units
from .columns import NAMES, numbers
from .series import SPLITS

MOST_LEVELS = 4

_CLOCKS = {name for role in ("step", "batch", "epoch") for name in NAMES[role].split()}


def with_one_header(text: str, dialect: Dialect, origin: Origin) -> str:
    """With "train" above "loss" joined to "train/loss". Every row stays on its line."""
    if dialect.header is not None or "\n" not in text.strip():
        return text
    lines = list(islice(lines_of(text), SAMPLE_ROWS))
    header = find_header(lines, dialect, origin)
    reader, rows, ends = rows_of(lines, header.delimiter), [], []
    with suppress(csv.Error):
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows.append(cells)
                ends.append(reader.line_num)
    at = bisect_left(ends, header.lines)
    # A sparse row above the names passes for a title. It is none if the names need it to be told apart.
    is_needed = 0 < at < len(rows) and len(set(named := list(filter(None, rows[at])))) < len(named)
    for start in [at - 1, at] if is_needed else [at]:
        if count := _levels(rows[start:]):
            names = ('"{}"'.format(name.replace('"', '""')) for name in _joined(rows[start : start + count]))
            end = ends[start + count - 1]
            return "\n" * (end - 1) + header.delimiter.join(names) + "\n" + text[sum(map(len, lines[:end])) :]
    return text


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
    lowest, above = rows[-1], {cell.lower() for row in rows[:-1] for cell in row}
    # Headings such as "Results" add nothing to names that are whole without them.
    if all(lowest) and len(set(lowest)) == len(lowest) and not above & {*SPLITS, *_CLOCKS}:
        return lowest
    # A cell that spans several columns is written in the first of them.
    spread = [[next(filter(None, row[at::-1]), "") for at in range(len(row))] for row in rows[:-1]]
    names = []
    for at, cells in enumerate(zip(*rows)):
        parts = [*(row[at] for row in spread), cells[-1]] if cells[-1] else list(cells)
        clock = next((cell for cell in reversed(cells) if cell.lower() in _CLOCKS), None)
        names.append(clock if clock and not at else "/".join(filter(None, parts)))
    return names
