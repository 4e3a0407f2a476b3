"""The trials that were still improving when their training was cut off."""

from __future__ import annotations

import math

from pydantic import Field

from ...data.search import EPOCH, VALUE, Search, Trial
from ...operator import Context, Options

SHORTEST = 3
"""The fewest epochs that show a trend."""


class ImprovingOptions(Options):
    tail: float = Field(
        default=0.25,
        gt=0,
        le=1,
        description="The share of a trial's last epochs that is looked at; 3 at least.",
    )
    least: float = Field(
        default=0.05,
        ge=0,
        description="How much they must gain, as a share of all that the trial has gained.",
    )


def improving(ctx: Context, options: ImprovingOptions, search: Search) -> Search:
    """Adds the columns `improving`, and `gain`: how much better the objective got with each last epoch."""
    if not search.metrics:
        ctx.warn("this search has no curves, so none can be seen to improve")
    found = [last_gain(trial, search.maximize, options) for trial in search.trials]
    return search.with_columns(
        {"improving": [each[0] for each in found], "gain": [each[1] for each in found]}
    )


def last_gain(trial: Trial, maximize: bool, options: ImprovingOptions) -> tuple[bool | None, float | None]:
    """A line through the tail must rise by two standard errors, and the best epoch be in its later half."""
    import numpy as np

    if trial.curve is None or trial.state in ("failed", "running"):
        return None, None
    curve = trial.curve[np.isfinite(trial.curve[:, VALUE])]
    if len(curve) < SHORTEST:
        return None, None
    values = curve[:, VALUE] * (1 if maximize else -1)
    count = max(SHORTEST, math.ceil(options.tail * len(curve)))
    x, y = curve[-count:, EPOCH] - curve[-count:, EPOCH].mean(), values[-count:] - values[-count:].mean()
    if not x.any() or not np.abs(y).max() < 1e150:
        return None, None
    slope = float(x @ y / (x @ x))
    error = math.sqrt(((y - slope * x) ** 2).sum() / (count - 2) / (x @ x))
    late = values.argmax() >= len(values) - (count + 1) // 2 and curve[-1, EPOCH] == trial.curve[-1, EPOCH]
    enough = slope * (x[-1] - x[0]) >= options.least * (values.max() - values[0])
    return bool(slope > 2 * error and late and enough), slope
