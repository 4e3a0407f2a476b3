"""Puts rows in order."""

from __future__ import annotations

from pydantic import Field

from ...data.table import Selectable, Tabular, selectable
from ...operator import Context, Options
from .columns import Names
from .expression import Rows


class SortOptions(Options):
    positional = ("*by",)

    by: Names = Field(min_length=1, description="Columns or expressions. `-accuracy` puts the highest first.")
    descending: bool = Field(False, description="Reverses every one of them.")


def sort(ctx: Context, options: SortOptions, data: Tabular) -> Selectable:
    """Sorts rows, lowest first. Equal rows keep their order; empty cells and NaN always come last."""
    table = data.table()
    return selectable(data).take(Rows(ctx, table).order(options.by, "by", descending=options.descending))
