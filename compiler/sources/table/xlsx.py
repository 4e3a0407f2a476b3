"""The stored cells of an .xlsx workbook, through openpyxl's parsers.

Its `load_workbook` reads every sheet and picture, and makes a cell for each place in a merged or linked
range, so a file of 5 kB can fill the memory. Its read-only mode does not tell which cells are merged.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser


@dataclass
class Sheet:
    """Rows and columns count from 1."""

    values: dict[tuple[int, int], Any] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, the last row and the first column of each range."""
    uncomputed: list[tuple[int, str]] = field(default_factory=list)
    """The row and the name of each cell whose formula has no stored result."""


class _Parser(WorkSheetParser):
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if min(cell["row"], cell["column"]) < 1:
            raise ValueError("a cell lies before the first row")
        is_blank = cell["value"] is None and cell["data_type"] == "n"
        cell["uncomputed"] = is_blank and element.find(FORMULA_TAG) is not None
        return cell


class Book:
    """Raises whatever a damaged part leads to."""

    def __init__(self, archive: ZipFile) -> None:
        self._reader = reader = ExcelReader(archive.fp, keep_links=False)
        reader.archive = archive
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        apply_stylesheet(archive, reader.wb)
        sheets = [
            (sheet, link) for sheet, link in reader.parser.find_sheets() if "chartsheet" not in link.Type
        ]
        self.parts: dict[str, str] = {sheet.name: link.target for sheet, link in sheets}
        """The file of each sheet in the archive."""
        self._visible = [sheet.name for sheet, _ in sheets if sheet.state == "visible"]

    def filled(self) -> list[str]:
        """The visible sheets that hold something."""
        parts = {self.parts[name] for name in self._visible}
        used = {part for part in parts if any(_cells(self._parser(part)))}
        return [name for name in self._visible if self.parts[name] in used]

    def sheet(self, name: str) -> Sheet:
        parser, sheet = self._parser(self.parts[name]), Sheet()
        for cell in _cells(parser):
            if cell["uncomputed"]:
                sheet.uncomputed.append((cell["row"], f"{get_column_letter(cell['column'])}{cell['row']}"))
            sheet.values[cell["row"], cell["column"]] = "" if cell["uncomputed"] else cell["value"]
        ranges = parser.merged_cells.mergeCell if parser.merged_cells else ()
        sheet.merged = [(each.min_row, each.max_row, each.min_col) for each in ranges]
        return sheet

    def _parser(self, part: str) -> _Parser:
        book, strings = self._reader.wb, self._reader.shared_strings
        formats = {"date_formats": book._date_formats, "timedelta_formats": book._timedelta_formats}
        return _Parser(self._reader.archive.open(part), strings, data_only=True, epoch=book.epoch, **formats)


def _cells(parser: _Parser) -> Iterator[dict[str, Any]]:
    return (
        cell for _, row in parser.parse() for cell in row if cell["value"] is not None or cell["uncomputed"]
    )
