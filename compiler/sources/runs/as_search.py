"""Runs as the trials of a search."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from ...analyses.table.columns import Names
from ...data.runs import Runs
from ...data.search import Search
from ...operator import Context, Options


class AsSearchOptions(Options):
    positional = ("objective",)

    objective: str | None = Field(
        None, description="The metric to judge the runs by. By default the likeliest."
    )
    direction: Literal["maximize", "minimize"] | None = Field(
        None, description="By default, what the objective's name implies."
    )
    result: Literal["best", "last"] = Field("best", description="Which point of its curve is a run's result.")
    parameters: Names | None = Field(
        None, description="The fields and settings that were searched over. By default, those that vary."
    )


def as_search(ctx: Context, options: AsSearchOptions, runs: Runs) -> Search:
    """Each run as a trial. Whatever takes a search does this itself when it is given runs."""
    from .trials import search_of

    return search_of(ctx, runs, options.model_dump(exclude_none=True))
