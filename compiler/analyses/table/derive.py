"""Adds columns that are worked out from others."""

from __future__ import annotations

from pydantic import Field

from ...data.table import Table, Tabular
from ...operator import Context, Options
from .columns import Names
from .expression import Rows


class DeriveOptions(Options):
    positional = ("columns",)

    columns: dict[str, str] = Field(
        min_length=1, description='Expressions by name, such as `{error: "1 - accuracy"}`.'
    )
    by: Names = Field([], description="Summaries such as `mean(loss)` are taken within these groups.")


def derive(ctx: Context, options: DeriveOptions, data: Tabular) -> Table:
    """Adds or replaces columns. Each expression can use the ones before it."""
    table = data.table()
    for name, text in options.columns.items():
        table = table.with_columns({name: Rows(ctx, table, options.by).values(text, ("columns", name))})
    return table
