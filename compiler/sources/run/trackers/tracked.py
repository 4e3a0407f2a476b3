"""What the reader of every tracker gives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....data.run import Array
from ....data.runs import State
from ....data.table import Table
from ....operator import Context
from ..ledger import Ledger
from ..options import LogOptions
from ..scalars import Log, Metric
from ..timeline import lost


@dataclass(frozen=True)
class Tracked:
    """One run, with what a tracker knows of it beside its scalars."""

    logs: Sequence[Log]
    """One, unless the run's folds or passes are kept apart."""
    name: str = ""
    """Empty where the run is known only by its path."""
    state: State = "unknown"
    start: float | None = None
    """In seconds since 1970."""
    duration: float | None = None
    deleted: bool = False
    """Whether its owner has put it in the tracker's bin."""


def warn_of_unused(ctx: Context, options: LogOptions, what: str, *, but: str = "") -> None:
    """The options that say how to read a plain table have no meaning for a tracker's files."""
    for name in sorted(options.columns.model_fields_set - {but}):
        hint = "set `x` in `curves` instead" if name == "step" else None
        ctx.warn(f"`columns: {{{name}: ...}}` has no effect on {what}", option=("columns", name), hint=hint)
    if options.where:
        ctx.warn(f"`where` has no effect on {what}", option="where", hint="use `filter` on runs")


def unbroken(times: Array) -> Array:
    """Seconds that start again when a run is resumed, counted on instead."""
    known = np.flatnonzero(~np.isnan(times))
    seen, found = times[known], times.copy()
    found[known[1:]] += np.cumsum(np.where(seen[1:] < seen[:-1], seen[:-1], 0))
    return found


def clocked(log: Log, name: str, clock: str) -> Log:
    """Gives each point the "times" or the "epochs" that the metric `name` has at the same step."""
    if (source := log.metrics.get(name)) is None:
        return log
    values = source.values.astype(float)
    values = unbroken(values) if clock == "times" else values
    metrics = {}
    for key, each in log.metrics.items():
        if key != name:
            at = source.steps.searchsorted(each.steps).clip(max=len(source) - 1)
            metrics[key] = replace(
                each, **{clock: np.where(source.steps[at] == each.steps, values[at], np.nan)}
            )
    return replace(log, metrics=metrics) if metrics else log


def numbers_of(cells: Sequence[Any]) -> Array:
    """NaN where a cell is empty or no number."""

    def number(cell: Any) -> float:
        with suppress(TypeError, ValueError, OverflowError):
            return float(cell)
        return math.nan

    return np.fromiter(map(number, cells), float, len(cells))


def column_metric(
    table: Table, column: str, steps: Array, times: Array | None, ledger: Ledger, why: str, name: str = ""
) -> Metric:
    """A column's numbers as they were written. An empty cell is a gap; `why` tells of rows with no step."""
    cells = table.columns[column]
    values, filled = numbers_of(cells), np.fromiter((cell is not None for cell in cells), bool, len(cells))
    for row in np.flatnonzero(filled & np.isnan(values)).tolist():
        if str(cells[row]).lower() != "nan":
            filled[row] = False
            ledger.leave(1, "they are not numbers", "mend the cells", name or column)
    stepped = np.abs(steps) < 2**63
    ledger.leave(int((filled & ~stepped).sum()), why, "mend the rows", name or column)
    return Metric(steps, values, times, order=np.arange(len(steps))).take(filled & stepped)


def joined_logs(ctx: Context, parts: Sequence[Tracked], origin: str) -> Tracked:
    """One run that several loggers wrote. Of a metric that several have, the first holds."""
    ledger, hint = Ledger(origin), "give the one log that you want, such as .../metrics.csv"
    first, *others = sorted(parts, key=lambda part: not any(log.metrics for log in part.logs))
    logs = list(first.logs)
    for other in (log for part in others for log in part.logs):
        at = next(
            (at for at, log in enumerate(logs) if (log.unit, log.group) == (other.unit, other.group)), None
        )
        for name, each in other.metrics.items():
            if at is None:
                ledger.leave(len(each), "another log of the run has other steps or groups", hint, name)
            elif name in logs[at].metrics:
                ledger.leave(lost(each, logs[at].metrics[name]), "another log of the run differs", hint, name)
        for index, log in enumerate(logs):
            added = {
                name: each for name, each in other.metrics.items() if index == at and name not in log.metrics
            }
            config, summary = {**other.config, **log.config}, {**other.summary, **log.summary}
            logs[index] = replace(log, metrics={**log.metrics, **added}, config=config, summary=summary)
    ledger.report(ctx.warn)
    known = next((part for part in parts if part.state != "unknown"), first)
    return replace(known, logs=logs, name=first.name)
