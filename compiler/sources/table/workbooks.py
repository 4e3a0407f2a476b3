"""A sheet of an .xlsx workbook as CSV, so that titles, units and totals are found as in any table."""

from __future__ import annotations

import csv
import io
import warnings
from datetime import datetime, time
from typing import TYPE_CHECKING, Any

from ....grammar.diagnostics import suggest
from ...operator import StepError
from ..damage import DAMAGED, BoundedZip
from .dialect import Origin

if TYPE_CHECKING:
    from .xlsx import Book, Sheet

MAX_WORKBOOK = 200_000_000
"""In bytes, unpacked. It also bounds a sheet's text, since many cells can share one stored string."""
MAX_SHEET = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def as_csv(data: bytes, wanted: str | None, origin: Origin) -> bytes:
    """Its lines are the sheet's rows, so that errors name the right one."""
    from .xlsx import Book

    try:
        archive = BoundedZip(io.BytesIO(data))
        if archive.unpacked_size > MAX_WORKBOOK:
            raise _too_large(origin)
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that openpyxl drops.
            book = Book(archive)
            sheet = book.sheet(_chosen(book, wanted, origin))
    except (StepError, MemoryError):
        raise
    except Exception as problem:  # openpyxl raises whatever a damaged part leads to.
        raise origin.error(None, f"{DAMAGED}: {problem}") from None
    if sheet.uncomputed:
        row, name = sheet.uncomputed[0]
        message = f"the formula in {name} has no stored result ({len(sheet.uncomputed):,} in all)"
        origin.warn(row, f"{message}; open the workbook in a spreadsheet and save it")
    rows = _rows(sheet, origin)
    if sum(len(cell) for row in rows for cell in row) > MAX_WORKBOOK:
        raise _too_large(origin)
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue().encode(errors="replace")


def _too_large(origin: Origin) -> StepError:
    message = f"unpacks to over {MAX_WORKBOOK / 1e6:g} MB (MAX_WORKBOOK)"
    return origin.error(None, message, "save the sheet as CSV")


def _chosen(book: Book, wanted: str | None, origin: Origin) -> str:
    if wanted is not None:
        if wanted not in book.parts:
            raise origin.error(None, f"has no sheet '{wanted}'", suggest(wanted, book.parts, "sheets"))
        return wanted
    if not (filled := book.filled()):
        raise origin.error(None, "is empty")
    if len(filled) > 1:
        hint = f'name one, as in `table(..., at: "{filled[1]}")`'
        origin.warn(None, f"of {len(filled)} sheets, only '{filled[0]}' is read; {hint}")
    return filled[0]


def _rows(sheet: Sheet, origin: Origin) -> list[list[str]]:
    """From the first row and the first column that is used, to the last value."""
    if not sheet.values:
        return []
    height, columns = max(row for row, _ in sheet.values), {column for _, column in sheet.values}
    first, last = min(columns), max(columns)
    spans = [(top, min(end, height), at) for top, end, at in sheet.merged if (top, at) in sheet.values]
    if max(height * last, sum(end - top for top, end, _ in spans)) > MAX_SHEET:
        raise origin.error(None, f"has over {MAX_SHEET:,} cells (MAX_SHEET)", "delete the unused rows")
    rows = [[""] * (last - first + 1) for _ in range(height)]
    for (row, column), value in sheet.values.items():
        rows[row - 1][column - first] = _text(value)
    for top, end, column in spans:
        # A name that spans several rows belongs to each of them.
        for cells in rows[top:end]:
            cells[column - first] = rows[top - 1][column - first]
    return rows


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    return str(value)
