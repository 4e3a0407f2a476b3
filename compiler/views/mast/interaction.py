"""What the HTML page adds to the chart: a list of all the brushed trials, and finding one by its name."""

from __future__ import annotations

import math
from importlib.resources import files
from typing import Any

from ....renderers.scene import Interaction
from . import words
from .table import Column, TrialTable


def interaction(table: TrialTable | None) -> Interaction:
    """The script takes the trials' facts and SNACs from the chart's own data."""
    drawer = table and {
        "columns": [_column(each) for each in table.every_column()],
        "rows": table.count,
        "brushed": bool(table.data.brushed),
    }
    script = files(__package__).joinpath("trials.js").read_text("utf-8")
    return Interaction(script, {"drawer": drawer}, style=":root { --panel: 32em; --table: 75vh }")


def _column(column: Column) -> dict[str, Any]:
    unit = " (s)" if column.write is words.duration else ""
    values = [_cell(each) for each in column.cells]
    return {"name": column.title + unit, "values": values, "descending": column.descending}


def _cell(value: Any) -> Any:
    """JSON has no infinity, and NaN sorts as a missing value does."""
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else {"infinite": 1 if value > 0 else -1}
    return value
