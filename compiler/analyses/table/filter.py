"""Keeps the rows that meet a condition."""

from __future__ import annotations

from contextlib import suppress

from pydantic import Field

from ...data.runs import Runs
from ...data.table import Selectable, Tabular, selectable
from ...operator import Context, Options, StepError
from .by_run import by_run
from .columns import Names
from .expression import Rows


class FilterOptions(Options):
    positional = ("where",)

    where: str = Field(description="A condition on each row, such as `accuracy > 0.9`.")
    by: Names = Field([], description="Summaries such as `max(accuracy)` are taken within these groups.")


def filter(ctx: Context, options: FilterOptions, data: Tabular) -> Selectable:
    """The rows for which a condition is true. A comparison with an empty cell or NaN is never true."""
    if isinstance(data, Runs) and not options.by and (settings := by_run(data, options.where)):
        with suppress(StepError):
            if kept := Rows(ctx, settings).matching(options.where, "where"):
                return data.only(data.runs[index] for index in kept)
    table = data.table()
    kept = Rows(ctx, table, options.by).matching(options.where, "where")
    if len(table) and not kept:
        ctx.warn(f"none of the {len(table):,} rows has {options.where}", option="where")
    return selectable(data).take(kept)
