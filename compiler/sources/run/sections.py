"""A CSV log that has its header again, perhaps with other columns, where a run was resumed or repeated."""

from __future__ import annotations

import re
from itertools import islice, pairwise

from ...data.table import Table, compact
from ..table.cells import is_value
from ..table.delimited import lines_of, read_delimited
from ..table.dialect import Dialect, Origin
from ..table.header import SAMPLE_ROWS, find_header, rows_of
from .stacked import with_one_header

SECTION = "\0section"
"""A column that counts the headers above each row. No file can have its name."""
MOST_SECTIONS = 200


def read_sections(text: str, dialect: Dialect, origin: Origin) -> Table:
    text = with_one_header(text, dialect, origin)
    cuts, delimiter = _headers(text, dialect, origin)
    if not cuts:
        return read_delimited(text, dialect, origin)
    if len(cuts) > MOST_SECTIONS:
        # A script that writes the header with every row. The table's reader passes over those.
        return read_delimited(text, dialect, origin)
    tables, line = [], 0
    for start, end in pairwise([0, *cuts, len(text)]):
        piece = text[start:end].lstrip("\ufeff")
        own = dialect.model_copy(update={"delimiter": delimiter, "header": line + 1}) if start else dialect
        if "\n" in piece.strip():
            tables.append(read_delimited("\n" * line + piece, own, origin))
        line += piece.count("\n")
    columns: dict[str, list[object]] = {SECTION: []}
    for at, table in enumerate(tables):
        known, before = Table(columns), len(columns[SECTION])
        for name, cells in table.columns.items():
            name = name if name in columns or not at else known.find(name) or name
            columns.setdefault(name, [None] * before).extend(cells)
        columns[SECTION] += [at] * len(table)
        for cells in columns.values():
            cells += [None] * (before + len(table) - len(cells))
    return Table({name: compact(cells) for name, cells in columns.items()})


def _headers(text: str, dialect: Dialect, origin: Origin) -> tuple[list[int], str | None]:
    """Where the later ones start: lines with no number, of which half are names from the first."""
    if dialect.header == 0 or "\n" not in text.strip():
        return [], None
    lines = list(islice(lines_of(text), SAMPLE_ROWS + (dialect.header or 0)))
    header = find_header(lines, dialect, origin)
    names = {name.strip().casefold() for name in header.names} - {""}
    apart = re.escape(header.delimiter)
    cell = rf"(?![-+.\d]+(?:{apart}|$))[^{apart}\n]*+"
    wordy = re.compile(rf"\n(?={cell}(?:{apart}{cell})*+$)([^\n]+)", re.MULTILINE)
    cuts = []
    for found in wordy.finditer(text, sum(map(len, lines[: header.lines])) - 1):
        row: list[str] = next(rows_of([found[1].lstrip("\ufeff")], header.delimiter), [])
        cells = {cell.strip().casefold() for cell in row} - {""}
        shared = len(cells & names)
        if shared and 2 * shared >= min(len(cells), len(names)) and not any(map(is_value, cells)):
            cuts.append(found.start(1))
    return cuts, header.delimiter
