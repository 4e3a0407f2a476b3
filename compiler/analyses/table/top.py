"""Keeps the best rows."""

from __future__ import annotations

from pydantic import Field

from ...data.table import Selectable, Tabular, selectable
from ...operator import Context, Options
from .columns import Names, known, ordered
from .expression import Rows


class TopOptions(Options):
    positional = ("count", "of")

    count: int = Field(10, ge=1, description="How many rows to keep, in each group.")
    of: str | None = Field(
        None, description="A column or an expression. Without it, the first rows are kept."
    )
    lowest: bool = Field(False, description="Keep the lowest values, as for a loss.")
    by: Names = Field([], description="Keep that many of each of these groups.")


def top(ctx: Context, options: TopOptions, data: Tabular) -> Selectable:
    """The rows with the highest values, best first. The earlier row wins a tie; empty cells never win."""
    table = data.table()
    rows = Rows(ctx, table, options.by)
    if options.of is None:
        return selectable(data).take([row for group in rows.groups for row in group[: options.count]])
    cells = rows.values(options.of, "of")
    best = (ordered(group, cells, descending=not options.lowest)[: options.count] for group in rows.groups)
    return selectable(data).take([row for group in best for row in group if known(cells[row])])
