"""A sheet of an .xlsx workbook as CSV, so that titles, units and totals are found as in any table."""

from __future__ import annotations

import csv
import io
import warnings
import zipfile
from datetime import datetime, time
from typing import Any

from ....grammar.diagnostics import suggest
from ..damage import DAMAGED
from .dialect import Origin

MAX_WORKBOOK = 200_000_000
"""In bytes, unpacked. A sheet takes about ten times that in memory."""
MAX_SHEET = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def as_csv(data: bytes, wanted: str | None, origin: Origin) -> bytes:
    """Its lines are the sheet's rows, so that errors name the right one."""
    values, formulas = (_opened(data, origin, results) for results in (True, False))
    filled = [sheet.title for sheet in values.worksheets if sheet._cells and sheet.sheet_state == "visible"]
    names = [sheet.title for sheet in values.worksheets]
    if wanted is not None and wanted not in names:
        raise origin.error(None, f"has no sheet '{wanted}'", suggest(wanted, names, "sheets"))
    if wanted is None and not filled:
        raise origin.error(None, "is empty")
    if wanted is None and len(filled) > 1:
        hint = f'name one, as in `table(..., at: "{filled[1]}")`'
        origin.warn(None, f"of {len(filled)} sheets, only '{filled[0]}' is read; {hint}")
    sheet = values[wanted or filled[0]]
    if sheet.max_row * sheet.max_column > MAX_SHEET:
        raise origin.error(None, f"has over {MAX_SHEET:,} cells (MAX_SHEET)", "delete the unused rows")
    rows = [list(row) for row in sheet.iter_rows(values_only=True)]
    for merged in sheet.merged_cells.ranges:
        # A name that spans several rows belongs to each of them.
        for row in rows[merged.min_row : merged.max_row]:
            row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
    written = (cell for row in formulas[sheet.title].iter_rows() for cell in row if cell.data_type == "f")
    blank = [cell for cell in written if sheet[cell.coordinate].data_type == "n"]
    if blank := [cell for cell in blank if sheet[cell.coordinate].value is None]:
        message = f"the formula in {blank[0].coordinate} has no stored result ({len(blank):,} in all)"
        origin.warn(blank[0].row, f"{message}; open the workbook in a spreadsheet and save it")
    first = sheet.min_column - 1
    csv.writer(text := io.StringIO()).writerows(map(_text, row[first:]) for row in rows)
    return text.getvalue().encode()


def _opened(data: bytes, origin: Origin, results: bool) -> Any:
    import openpyxl

    try:
        size = sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size <= MAX_WORKBOOK:
            with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it drops.
                return openpyxl.load_workbook(io.BytesIO(data), data_only=results, keep_links=False)
    except Exception as problem:  # openpyxl raises whatever a damaged part leads to.
        raise origin.error(None, f"{DAMAGED}: {problem}") from None
    message = f"unpacks to over {MAX_WORKBOOK / 1e6:g} MB (MAX_WORKBOOK)"
    raise origin.error(None, message, "save the sheet as CSV")


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return (value.date() if value.time() == time() else value).isoformat()
    return "" if value is None else str(value)
