"""CSV and its relatives."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ....grammar.diagnostics import suggest
from ...data.table import Table, compact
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
    header = find_header(list(islice(lines_of(text), SAMPLE_ROWS + (dialect.header or 0))), dialect, origin)
    body = _Body(text, header, origin)
    raw = body.columns()
    names = _names(header.names, raw, origin, header.lines)
    named = Table(dict.fromkeys(names.values(), ()))
    for name in dialect.text:
        if not named.find(name):
            raise origin.error(None, f"has no column '{name}'", suggest(name, named.columns, "columns"))
    kept = {named.find(name) for name in dialect.text}
    marks = {dialect.decimal} if dialect.decimal else decimal_marks(raw)
    columns = {}
    for index, name in names.items():
        column, raw[index] = raw[index], ""
        if name in kept:
            columns[name] = compact(as_text(column.split("\0")[1:-1]))
            continue
        try:
            columns[name] = compact(typed(column, set(marks), dialect.dates))
        except Unclear as problem:
            message = f"'{problem.cell}' in the column '{name}' {problem.message}"
            raise origin.error(body.line_of(index, problem.cell), message, problem.hint) from None
        if word := stray(columns[name]):
            message = f"'{word[:40]}' is not a number, so all of the column '{name}' is read as text"
            origin.warn(body.line_of(index, word), message, "mend the cell, or list the column under `text`")
    return Table(columns)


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
        last = self.text.count("\n", 0, len(self.text.rstrip())) + 1
        short: list[int] = []
        for line, row in self._numbered():
            if not "".join(row).strip() or (row[0].startswith("#") and len(row) != width):
                continue
            if "\n" in row[-1] and line + "".join(row).rstrip().count("\n") >= last:
                self._check_closed(line, row[-1])
            if "".join(row[width:]).strip():
                hint = f"put quotes around a cell that holds {self.header.delimiter!r}, or set `delimiter`"
                raise self.origin.error(line, f"this row has {len(row)} cells, under {width} names", hint)
            if len(row) < needed and line == last and not short:
                message = f"the last row has only {len(row)} of {width} cells, and is left out"
                self.origin.warn(line, message, "is the file cut short, or still being written?")
                continue
            if len(row) < needed:
                short.append(line)
            yield row[:width] + [""] * (width - len(row))
        if short:
            others = f", like {len(short) - 1:,} more" if len(short) > 1 else ""
            message = f"this row has fewer cells than the {width} names{others}; the rest count as empty"
            self.origin.warn(short[0], message)

    def _check_closed(self, line: int, cell: str) -> None:
        if self.text.rstrip().endswith(cell.rstrip().replace('"', '""')) or not self.text.rstrip().endswith(
            '"'
        ):
            hint = "close it; or is the file cut short?"
            raise self.origin.error(line, "a quote in this row is never closed", hint)
