"""A search's curves and progress as tables, for charts of one's own."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field

from ...data.search import EPOCH, VALUE, Search
from ...data.table import Table
from ...operator import Context, Options, StepError


class ProgressOptions(Options):
    along: Literal["time", "trial"] | None = Field(
        default=None,
        description="Wall time, or the order of the trials. By default time, where the log has it.",
    )
    window: int | None = Field(
        default=None,
        ge=2,
        description="How many of the newest models the rolling mean takes. By default a seventh: 5 to 200.",
    )


def check_along(search: Search, along: str | None) -> None:
    if along == "time" and not any(trial.end is not None for trial in search.trials):
        raise StepError("this search's log has no times", option="along", hint="use `along: trial`")


def _cells(values: Any) -> list[float | None]:
    return [value if value == value else None for value in values.tolist()]


def search_progress(ctx: Context, options: ProgressOptions, search: Search) -> Table:
    """A row for each model, in the order of discovery.

    It has when it was `found`, a rolling `mean` and `variance` up to it, and the `time` of its result with
    the `best` by then.
    """
    import numpy as np

    from .clock import clock_of
    from .progress import best_so_far, results, trend

    check_along(search, options.along)
    clock = clock_of(search, options.along)
    records, recent = best_so_far(search, clock), trend(search, clock, options.window)
    ends = clock.ends[recent.trials]
    best = np.append(np.nan, records.values)[np.searchsorted(records.times, ends, side="right")]
    with np.errstate(over="ignore"):
        variance = recent.deviation**2
    return Table(
        {
            "trial": [search.trials[index].id for index in recent.trials],
            "found": _cells(recent.times),
            "time": _cells(ends),
            "value": _cells(results(search)[recent.trials]),
            "best": _cells(best),
            "mean": _cells(recent.mean),
            "variance": _cells(variance),
        }
    )


def trial_epochs(ctx: Context, options: Options, search: Search) -> Table:
    """A row for each epoch: `trial`, `state`, `epoch`, `time`, its metrics and its parameters."""
    import numpy as np

    from .clock import clock_of, is_timed

    curved = [(row, trial.curve) for row, trial in enumerate(search.trials) if trial.curve is not None]
    if not curved:
        raise StepError("this search's log has no epochs")
    points = np.concatenate([curve for _, curve in curved])
    columns: dict[str, Any] = {"epoch": [int(e) if e.is_integer() else e for e in points[:, EPOCH].tolist()]}
    if is_timed(search):
        columns["time"] = _cells(
            np.concatenate([each for each in clock_of(search).times if each is not None])
        )
    columns |= {name: _cells(points[:, column]) for column, name in enumerate(search.metrics, VALUE)}
    whole = search.table().columns
    kept = ["trial", "state", *map(search.column_of, search.parameters), *search.derived]
    rows = [row for row, curve in curved for _ in range(len(curve))]
    return Table({name: whole[name] for name in kept}).take(rows).with_columns(columns)
