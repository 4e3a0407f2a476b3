"""Finds the delimiter and the header of delimited text, from its first lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from .cells import is_value
from .dialect import Dialect, Origin
from .spreadsheets import is_units

SAMPLE_ROWS = 200
_DELIMITERS = "\t;,| "


@dataclass(frozen=True)
class Header:
    delimiter: str
    names: list[str]
    """As written: some may be empty or the same."""
    lines: int
    """How many lines come before the first row."""


def rows_of(lines: Any, delimiter: str, *, strict: bool = False) -> Any:
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _sample(lines: list[str], delimiter: str) -> list[tuple[int, int, list[str]]]:
    """The rows that are not empty, each with the number of lines before it and up to its end."""
    reader, found, start = rows_of(lines, delimiter), [], 0
    with suppress(csv.Error):
        for row in islice(reader, SAMPLE_ROWS):
            if "".join(row).strip():
                found.append((start, reader.line_num, row))
            start = reader.line_num
    return found


def _width(rows: list[list[str]]) -> int:
    counts = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _fit(lines: list[str], delimiter: str) -> float:
    """The share of rows that this delimiter cuts alike, and more if they start with names."""
    rows = [row for _, _, row in _sample(lines, delimiter) if not row[0].startswith("# ")]
    width = _width([row for row in rows if len(row) > 1])
    alike = [row for row in rows if len(row) == width]
    if not alike or (len(alike) * 2 < len(rows) and len(rows[0]) == 1):
        return 0
    # One column of decimal commas, or of words with spaces, under a name that has neither.
    if len(rows[0]) == 1 and all(is_value(delimiter.join(row)) for row in alike):
        return 0
    if delimiter == " " and not (all(any(map(is_value, row)) for row in alike[1:]) and alike[0] is rows[0]):
        return 0
    named = not any(map(is_value, alike[0]))
    return (len(alike) / len(rows) + named / 2) / (4 if delimiter == " " else 1)


def find_header(lines: list[str], dialect: Dialect, origin: Origin) -> Header:
    delimiter = dialect.delimiter
    if stated := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):  # Excel's way to say it.
        delimiter, lines = delimiter or stated[1], ["\n", *lines[1:]]
    if delimiter is None:
        fits = {each: _fit(lines[max((dialect.header or 1) - 1, 0) :], each) for each in _DELIMITERS}
        delimiter = max(fits, key=fits.__getitem__) if any(fits.values()) else "\t"
    sample = _sample(lines, delimiter)
    if dialect.header:
        sample = [each for each in sample if each[1] >= dialect.header]
    if not sample:
        raise origin.error(None, f"has nothing on line {dialect.header}" if dialect.header else "is empty")
    at = 0 if dialect.header else _below_titles([row for _, _, row in sample])
    start, end, names = sample[at]
    if dialect.header == 0:
        return Header(delimiter, [""] * len(names), start)
    if dialect.header is None and _is_data(names):
        message = "this line holds values, where the columns' names should be"
        hint = f"set `header: 0` if the file has no names, or `header: {start + 1}` if these are the names"
        raise origin.error(start + 1, message, hint)
    if len(below := sample[at + 1 : at + 3]) == 2 and is_units(below[0][2], below[1][2]):
        end = below[0][1]
    return Header(delimiter, [names[0].removeprefix("# "), *names[1:]], end)


def _is_data(row: list[str]) -> bool:
    """Whole numbers may be names, such as years or seeds, as long as some name is a word."""
    values = [cell for cell in row if is_value(cell)]
    words = [cell for cell in row if cell.strip() and cell not in values]
    return bool(values) and (
        not words or (len(values) >= len(words) and not all(cell.strip().isdecimal() for cell in values))
    )


def _below_titles(rows: list[list[str]]) -> int:
    """The first row that is as wide as the table. A spreadsheet pads a title with empty cells."""
    width = _width([row for row in rows if len(row) > 1] or rows)
    for at, row in enumerate(rows[:-1]):
        filled = sum(bool(cell.strip()) for cell in row)
        below = rows[at + 1]
        names_below = not any(map(is_value, below)) and sum(bool(c.strip()) for c in below) > filled
        values_below = any(map(is_value, below))
        if row[0].startswith("#") and not values_below and (len(row) != width or row[0].startswith("# ")):
            continue
        if width > 1 and (len(row) == 1 or (names_below and (len(row) < width or filled * 2 <= width))):
            continue
        if len(row) < width - 1 and any(len(r) == width and not any(map(is_value, r)) for r in rows[at:][:9]):
            continue
        return at
    return len(rows) - 1
