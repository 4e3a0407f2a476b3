"""Reduces each group of rows to one row."""

from __future__ import annotations

from pydantic import Field

from ...data.table import Table, Tabular
from ...operator import Context, Options, StepError
from .columns import Names, column_name
from .expression import Rows


class GroupOptions(Options):
    positional = ("by", "columns")

    by: Names = Field([], description="Rows that agree in these columns form a group. By default all do.")
    columns: dict[str, str] = Field(
        {"count": "count()"}, description='Summaries by name, such as `{best: "max(accuracy)"}`.'
    )


def group(ctx: Context, options: GroupOptions, data: Tabular) -> Table:
    """One row for each group, in order of first appearance. Summaries skip empty cells and NaN."""
    table = data.table()
    rows = Rows(ctx, table, options.by)
    keys = [column_name(table, name, "by") for name in options.by]
    columns = {name: [table.columns[name][each[0]] for each in rows.groups] for name in keys}
    for name, text in options.columns.items():
        if name in keys:
            raise StepError(
                f"'{name}' is grouped by, so a summary needs another name", option=("columns", name)
            )
        columns[name] = rows.summarised(text, ("columns", name))
    return Table(columns)
