"""Works an expression out for each run, not for each of millions of steps, where that gives the same."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ...data.runs import Runs
from ...data.table import Table
from ...operator import StepError
from .functions import SUMMARIES


class _Settings(dict[str, Sequence[Any]]):
    """Has the names of all columns, so that a name means what it does in the whole table."""

    def __getitem__(self, name: str) -> Sequence[Any]:
        if not (cells := super().__getitem__(name)):
            raise StepError(f"{name} changes within a run")
        return cells


def by_run(runs: Runs, text: str, new: str | None = None) -> Table | None:
    """A row for each run, whose other columns raise StepError. `new` is the column that is being derived."""
    names = runs.table().columns
    counts_rows = {*SUMMARIES, "row"} & set(re.findall(r"(\w+)\s*\(", text))
    if counts_rows or runs.order is not None or new in names or all(run.rows == 1 for run in runs.runs):
        return None
    settings = runs.settings.columns
    return Table(_Settings({name: settings.get(name, ()) for name in names}))
