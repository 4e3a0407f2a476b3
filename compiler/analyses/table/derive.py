"""Adds columns that are worked out from others."""

from __future__ import annotations

from contextlib import suppress

from pydantic import Field

from ...data.runs import Runs
from ...data.table import Selectable, Tabular, selectable
from ...operator import Context, Options, StepError
from .by_run import by_run
from .columns import Names
from .expression import Rows


class DeriveOptions(Options):
    positional = ("columns",)

    columns: dict[str, str] = Field(
        min_length=1, description='Expressions by name, such as `{error: "1 - accuracy"}`.'
    )
    by: Names = Field([], description="Summaries such as `mean(loss)` are taken within these groups.")


def derive(ctx: Context, options: DeriveOptions, data: Tabular) -> Selectable:
    """Adds or replaces columns. Each expression can use the ones before it."""
    found = selectable(data)
    for name, text in options.columns.items():
        if isinstance(found, Runs) and not options.by and (settings := by_run(found, text, name)):
            with suppress(StepError):
                found = found.with_fields(name, Rows(ctx, settings).values(text, ("columns", name)))
                continue
        cells = Rows(ctx, found.table(), options.by).values(text, ("columns", name))
        found = found.with_columns({name: cells})
    return found
