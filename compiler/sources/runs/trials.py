"""A Search from Runs, by way of the log that every reader of searches gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ....grammar.diagnostics import suggest
from ...analyses.experiments.tidy import SEEDS, is_repeat
from ...data.metrics import likeliest_objectives, words_of
from ...data.run import Array
from ...data.runs import CONFIG, LoggedRun, Runs
from ...data.search import Search, State
from ...operator import Context, OptionPath, StepError
from ..search.assembly import assemble
from ..search.log import Log, Record
from ..search.options import SearchOptions

MAX_TRIAL_POINTS = 2_000_000
"""In all curves together. Beyond it only the objective keeps its curve."""

_STATES: dict[str, State] = {"failed": "failed", "running": "running"}
_CLOCKS = ("epoch", "train/epoch")
_LABELS = (
    "run",
    "state",
    "name",
    "id",
    "project",
    "sweep",
    "user",
    "notes",
    "hostname",
    "description",
    "tags",
)
"""Columns that tell of a run, but were not chosen for it."""


class _Hinting:
    """A Context whose hints say where the search's options are set, since the spec may not have that step."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def __getattr__(self, name: str) -> Any:
        return getattr(self.ctx, name)

    def warn(self, message: str, *, option: OptionPath | None = None, hint: str | None = None) -> None:
        self.ctx.warn(message, option=option, hint=_placed(hint))


def _placed(hint: str | None) -> str | None:
    return f"{hint}; that is an option of `runs | as_search(...)`" if hint and "set `" in hint else hint


def search_of(ctx: Context, runs: Runs, given: Mapping[str, Any]) -> Search:
    settings = dict(given)
    parameters = _parameters(runs, listed := settings.pop("parameters", None))
    seeds = [name for name in _parameters(runs, None) if _is_seed(name)]
    seeds = seeds if listed is None else [name for name in seeds if name not in parameters]
    if trials_of := _trials(runs, others := [name for name in parameters if name not in seeds], seeds):
        parameters = others
    # What was measured once, as on the test data, is a result and has no curve.
    curved = tuple(n for n in runs.metrics if any(len(run.curves.get(n, ())) > 1 for run in runs.runs))
    # Lightning logs the epoch too, and counts a test after training as one more.
    curved = tuple(name for name in curved if name not in _CLOCKS)
    if sum(len(run.steps) * len(run.curves) for run in runs.runs) > MAX_TRIAL_POINTS:
        chosen = runs.metric(settings["objective"]) if "objective" in settings else None
        curved = (chosen,) if chosen else tuple(likeliest_objectives(runs.metrics)[:1])
    epochs = _epochs(runs)
    records = []
    for index, (run, row) in enumerate(zip(runs.runs, runs.settings.rows())):
        record = _record(run, curved, epochs[index] if epochs else None)
        record.parameters = {n.removeprefix(CONFIG): row[n] for n in parameters if row[n] is not None}
        record.attrs = {n: cell for n, cell in row.items() if n not in (*parameters, "run", "state")}
        if trials_of:
            record.id = trials_of[index]
            record.attrs = {n: cell for n, cell in record.attrs.items() if n not in seeds}
        records.append(record)
    try:
        options = SearchOptions(path=runs.name, **settings)
        found = assemble(
            cast(Context, _Hinting(ctx)), options, Log(records, runs.name, seeded=bool(trials_of))
        )
    except StepError as problem:
        raise StepError(problem.message, option=problem.option, hint=_placed(problem.hint)) from None
    if epochs is None and curved:
        # A search's curves go by epoch, and steps must not pass for those.
        trials = tuple(replace(trial, curve=None, epochs=None) for trial in found.trials)
        note = (
            f"A result is its run's {settings['result']} value. No curves are drawn: the logs have no epochs."
        )
        found = replace(found, trials=trials, metrics=(), notes=(*found.notes, note))
    return replace(found, format="runs")


def _is_seed(name: str) -> bool:
    return bool(words_of(name) & SEEDS) and is_repeat(name)


def _trials(runs: Runs, parameters: Sequence[str], seeds: Sequence[str]) -> list[int]:
    """Each run's trial, if some runs differ only in their seeds. Or else nothing."""
    if not seeds or not parameters:
        return []
    numbers: dict[Any, int] = {}
    keys = zip(*(runs.settings.columns[name] for name in parameters))
    found = [numbers.setdefault(key, len(numbers)) for key in keys]
    return found if len(numbers) < len(found) else []


def _parameters(runs: Runs, chosen: Sequence[str] | None) -> list[str]:
    columns = runs.settings.columns
    for index, name in enumerate(chosen or ()):
        if runs.setting(name) is None:
            hint = suggest(name, columns, "settings")
            raise StepError(f"the runs have no setting '{name}'", option=("parameters", index), hint=hint)
    if chosen is not None:
        return [str(runs.setting(name)) for name in chosen]

    def varies(name: str) -> bool:
        cells = [cell for cell in columns[name] if cell is not None]
        values = set(cells)
        # Text that no two runs share, such as a folder to write to, only names the run.
        names_it = (
            name not in runs.fields and len(values) == len(cells) > 2 and runs.settings.kind(name) == "text"
        )
        return len(values) > 1 and not names_it

    return [name for name in columns if (name in runs.fields or name not in _LABELS) and varies(name)]


def _record(run: LoggedRun, curved: Sequence[str], epochs: Array | None) -> Record:
    end = None if run.start is None or run.duration is None else run.start + run.duration
    record = Record(run.name, _STATES.get(run.state, "complete"), dict(run.summary), start=run.start, end=end)
    record.results |= {name: run.last(name) for name in run.curves if name not in (*curved, *_CLOCKS)}
    curves = {name: run.curves[name] for name in curved if name in run.curves}
    used = np.isin(run.steps, np.concatenate([run.steps[:0], *(curve.steps for curve in curves.values())]))
    steps = run.steps[used]
    record.steps = (steps if epochs is None else epochs[used]).tolist()
    if run.start is not None and not np.isnan(times := run.along("times")[used]).all():
        record.times = (times.astype(float) + run.start).tolist()
    for name, curve in curves.items():
        cells = np.full(len(steps), None, object)
        cells[steps.searchsorted(curve.steps)] = curve.values.tolist()
        record.curves[name] = cells.tolist()
    return record


def _epochs(runs: Runs) -> list[Array] | None:
    """For each run, the epochs that are done at each step. None if a run's log does not tell."""
    if runs.unit == "epoch":
        return [run.steps for run in runs.runs]
    found = [run.along("epochs") for run in runs.runs]
    if any(len(each) and np.isnan(each).all() for each in found):
        return None
    from_zero = any(len(each) and np.nanmin(each) == 0 for each in found)
    for index, each in enumerate(found):
        if len(each):
            each = found[index] = np.fmax.accumulate(np.where(np.isnan(each), np.nanmin(each), each))
        if len(each) and not (each % 1).any():
            # The steps of one epoch share it out, and its last has the whole number.
            first, after = each.searchsorted(each), each.searchsorted(each, "right")
            found[index] = each + from_zero - (after - 1 - np.arange(len(each))) / (after - first)
    return found
