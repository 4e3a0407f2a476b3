"""CSV and its relatives."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import islice
from typing import Any

from ....grammar.diagnostics import suggest
from ...data.table import Table, compact
from ..damage import STILL_WRITTEN
from . import spreadsheets
from .cells import as_text, decimal_marks, stray, typed
from .dialect import Dialect, Origin, Unclear
from .header import SAMPLE_ROWS, Header, find_header, rows_of

_BATCH = 500
"""Rows at a time. Larger batches outlive the garbage collector's young generation, and are slower."""
_BLOCK = 1 << 18


def lines_of(text: str) -> Iterator[str]:
    """`splitlines` would hold them all, and would also break at form feeds and the like."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        *whole, rest = text[start:end].split("\n")
        yield from [line + "\n" for line in whole]
        if rest:
            yield rest
        start = end


def read_delimited(text: str, dialect: Dialect, origin: Origin) -> Table:
    csv.field_size_limit(max(csv.field_size_limit(), min(len(text), 2**31 - 1)))
    if "\n" not in text.lstrip() and dialect.header != 0:
        raise origin.error(1, "the file ends in its first line, and has no rows", STILL_WRITTEN)
    header = find_header(list(islice(lines_of(text), SAMPLE_ROWS + (dialect.header or 0))), dialect, origin)
    body = _Body(text, header, origin)
    raw = body.columns()
    body.check_end(raw[-1])
    names = _names(header.names, raw, origin, header.lines)
    named = Table(dict.fromkeys(names.values(), ()))
    for name in dialect.text:
        if not named.find(name):
            raise origin.error(None, f"has no column '{name}'", suggest(name, named.columns, "columns"))
    kept = {named.find(name) for name in dialect.text}
    marks: set[str] = {dialect.decimal} if dialect.decimal else decimal_marks(raw, header.delimiter)
    if label := spreadsheets.totals(raw, marks):
        origin.warn(
            body.last, f"the row '{label}' sums up the others, and is left out", "delete or rename it"
        )
        raw = [column[: column.rfind("\0", 0, -1) + 1] for column in raw]
    columns = {}
    for index, name in names.items():
        column, raw[index] = raw[index], ""
        if name in kept:
            columns[name] = compact(as_text(column.split("\0")[1:-1]))
            continue
        try:
            columns[name] = compact(_cells(name, column, marks, dialect, partial(body.warn, index)))
        except Unclear as problem:
            message = f"'{problem.cell}' in the column '{name}' {problem.message}"
            raise origin.error(body.line_of(index, problem.cell), message, problem.hint) from None
        if word := stray(columns[name]):
            message = f"'{word[:40]}' is not a number, so all of the column '{name}' is read as text"
            body.warn(index, word, message, "mend the cell, or list the column under `text`")
    return Table(columns)


def _cells(
    name: str, column: str, marks: set[str], dialect: Dialect, warn: Callable[[str, str, str], None]
) -> list[Any]:
    """`warn` takes a cell as it is written, a message and a hint. Raises Unclear."""
    cells = typed(column, marks, dialect.dates)
    if dates := dialect.dates in (None, "serial") and spreadsheets.serial_dates(name, cells):
        if dialect.dates:
            return dates
        first = column.strip("\0 ").partition("\0")[0].strip()
        message = f"'{first}' in the column '{name}' is read as a number, but may be a spreadsheet's date"
        warn(
            first, message, f"set `dates: serial` if it is {next(filter(None, dates))}, or else `dates: dmy`"
        )
    if not _is_text(cells):
        return cells
    bare = spreadsheets.without_unit(name, column)
    signed, word = spreadsheets.with_minus_signs(bare or column, marks) or (bare, None)
    if signed is None or _is_text(numbers := typed(signed, marks, dialect.dates)):
        return cells
    if word:
        message = f"'{word}' in the column '{name}' is read as a negative number"
        warn(word, message, "put a minus sign before it, or list the column under `text`")
    return numbers


def _is_text(cells: list[Any]) -> bool:
    return isinstance(next((cell for cell in cells if cell is not None), None), str)


def _names(written: list[str], raw: list[str], origin: Origin, line: int) -> dict[int, str]:
    names: dict[int, str] = {}
    for index, cell in enumerate(written):
        if not cell.strip() and not raw[index].strip("\0 "):
            continue
        name = first = " ".join(cell.split()) or f"column{index + 1}"
        count = 1
        while name in names.values() or (count > 1 and name in written):
            count += 1
            name = f"{first}_{count}"
        if count > 1:
            origin.warn(line, f"two columns are called '{first}'; the later one is read as '{name}'")
        names[index] = name
    return names


class _Body:
    """The rows below the header."""

    def __init__(self, text: str, header: Header, origin: Origin) -> None:
        self.text, self.header, self.origin = text, header, origin
        self.left_out = False
        """Whether the last row was half written."""

    @cached_property
    def last(self) -> int:
        """The number of the last line that is not blank."""
        return self.text.count("\n", 0, len(self.text.rstrip())) + 1

    def _reader(self, *, strict: bool = False) -> Any:
        lines = islice(lines_of(self.text), self.header.lines, None)
        return rows_of(lines, self.header.delimiter, strict=strict)

    def _numbered(self) -> Iterator[tuple[int, list[str]]]:
        reader, line = self._reader(), 0
        for row in reader:
            yield self.header.lines + line + 1, row
            line = reader.line_num

    def line_of(self, index: int, word: str) -> int | None:
        found = (line for line, row in self._numbered() if index < len(row) and row[index].strip() == word)
        return next(found, None)

    def warn(self, index: int, word: str, message: str, hint: str) -> None:
        self.origin.warn(self.line_of(index, word), message, hint)

    def check_end(self, column: str) -> None:
        """Many whole files lack the last line break. A cut in the last cell shows only by its length."""
        if self.text.endswith(("\n", '"')) or self.left_out:
            return
        *above, cell = column[-_BLOCK:].split("\0")[1:-1] or [""]
        lengths = [len(each) for each in above if each or not cell]
        if len(lengths) > 1 and len(cell) < min(lengths):
            message = f"the file may be cut short: its end, '{cell[-40:]}', is shorter than the cells above"
            self.origin.warn(self.last, message, "if the row is whole, add a line break after it")

    def columns(self) -> list[str]:
        """Each as `cells.typed` takes it. Lines are counted only for a file that needs a closer look."""
        try:
            return self._joined(self._reader(strict=True), trusting=True)
        except (csv.Error, ValueError):
            return self._joined(self._checked(), trusting=False)

    def _joined(self, rows: Iterator[list[str]], *, trusting: bool) -> list[str]:
        names = self.header.names
        parts: list[list[str]] = [[""] for _ in names]
        while batch := list(islice(rows, _BATCH)):
            # A log that was resumed, or glued to another, has its header again.
            batch = [row for row in batch if row != names and (any(row[:1]) or "".join(row).strip())]
            if trusting and any(row[0].startswith("#") or row[0].isspace() for row in batch):
                raise ValueError
            if batch:
                for part, cells in zip(parts, zip(*batch, strict=True), strict=True):
                    part.append("\0".join(cells))
        return ["\0".join([*parts.pop(0), ""]) for _ in names]

    def _checked(self) -> Iterator[list[str]]:
        width = len(self.header.names)
        needed = max((i + 1 for i, name in enumerate(self.header.names) if name.strip()), default=width)
        last = self.last
        short: list[int] = []
        for line, row in self._numbered():
            if not "".join(row).strip() or (row[0].startswith("#") and len(row) != width):
                continue
            if "\n" in row[-1] and line + "".join(row).rstrip().count("\n") >= last:
                self._check_closed(line, row[-1])
            if "".join(row[width:]).strip():
                hint = f"put quotes around a cell that holds {self.header.delimiter!r}, or set `delimiter`"
                raise self.origin.error(line, f"this row has {len(row)} cells, under {width} names", hint)
            if line == last and ((len(row) < needed and not short) or self._ends_in_quotes()):
                self.origin.warn(line, "the last row is not complete, and is left out", STILL_WRITTEN)
                self.left_out = True
                continue
            if len(row) < needed:
                short.append(line)
            yield row[:width] + [""] * (width - len(row))
        if short:
            others = f", like {len(short) - 1:,} more" if len(short) > 1 else ""
            message = f"this row has fewer cells than the {width} names{others}; the rest count as empty"
            self.origin.warn(short[0], message)

    def _ends_in_quotes(self) -> bool:
        line = self.text[self.text.rfind("\n") + 1 :]
        return len(list(rows_of([line + "\n", "next\n"], self.header.delimiter))) == 1

    def _check_closed(self, line: int, cell: str) -> None:
        if self.text.rstrip().endswith(cell.rstrip().replace('"', '""')) or not self.text.rstrip().endswith(
            '"'
        ):
            hint = "close it; or is the file cut short?"
            raise self.origin.error(line, "a quote in this row is never closed", hint)
