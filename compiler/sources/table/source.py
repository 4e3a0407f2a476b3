"""The `table` source."""

from __future__ import annotations

from typing import Any

from pydantic import Field, model_validator

from ...data.table import Table
from ...operator import Context
from .dialect import Dialect, Format, Origin
from .reader import read_table
from .records import from_value, tidied


class TableOptions(Dialect):
    positional = ("path",)

    path: str | None = Field(None, description="A CSV, TSV, JSON, JSON Lines, Parquet or .xlsx file.")
    rows: list[dict[str, Any]] | list[list[Any]] | dict[str, list[Any]] | None = Field(
        None, description="In place of a file: records, rows below a row of names, or columns by name."
    )
    format: Format | None = Field(None, description="By default it is told from the file's content.")
    at: str | None = Field(
        None, description="A workbook's sheet, or a place in JSON such as `results.trials`."
    )

    @model_validator(mode="after")
    def _one_origin(self) -> TableOptions:
        if (self.path is None) == (self.rows is None):
            raise ValueError("give either `path` or `rows`")
        return self


def table(ctx: Context, options: TableOptions) -> Table:
    """A table from a file, or written out in the spec."""
    if options.path is not None:
        return read_table(ctx, options.path, options, format=options.format, at=options.at)
    origin = Origin("rows", "rows", ctx.warn)
    return tidied(from_value(options.rows, origin), options, origin)
