"""A trial that was run several times, with other seeds or folds, is one trial with their mean result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...data.numerals import counted
from ...data.search import EPOCH, TIME, State, Trial
from .log import is_number

_STATES: tuple[State, ...] = ("running", "pruned", "complete", "failed")
"""A trial has the first of these that one of its runs has."""


def averaged(runs: Sequence[Trial], objective: str) -> tuple[list[Trial], list[str]]:
    """The trials of runs that share their ids, and the notes that say what was done."""
    groups: dict[Any, list[Trial]] = {}
    for run in runs:
        groups.setdefault(run.id, []).append(run)
    trials = [_trial(group, objective) for group in groups.values()]
    counts = [trial.attrs["seeds"] for trial in trials if trial.scored]
    if not counts:
        return trials, []
    span = f"{min(counts)} to {max(counts)}" if min(counts) < max(counts) else str(counts[0])
    notes = [f"Each result is the mean of {span} runs of its trial."]
    if any(trial.curve is not None for trial in trials):
        notes.append("A curve is the mean of its runs, at the epochs that they all have.")
    if lost := sum(len(groups[trial.id]) - trial.attrs["seeds"] for trial in trials if trial.scored):
        notes.append(f"The means leave out {counted(lost, 'run')} that failed or gave no result.")
    return trials, notes


def _trial(runs: list[Trial], objective: str) -> Trial:
    kept = [run for run in runs if run.state != "failed" and run.value is not None]
    values = np.array([run.value for run in kept], dtype=float)
    attrs: dict[str, Any] = {}
    for name in dict.fromkeys(name for run in kept or runs for name in run.attrs):
        cells = [cell for run in kept or runs if (cell := run.attrs.get(name)) is not None]
        numeric = len(set(cells)) > 1 and all(map(is_number, cells))
        attrs[name] = sum(cells) / len(cells) if numeric else next(iter(cells), None)
    with np.errstate(all="ignore"):
        attrs.setdefault(f"{objective}_std", float(values.std(ddof=1)) if len(kept) > 1 else None)
        value = float(values.mean()) if kept else None
    return replace(
        runs[0],
        state=next(state for state in _STATES if any(run.state == state for run in runs)),
        value=value,
        attrs={**attrs, "seeds": len(kept)},
        epochs=min((run.epochs for run in kept or runs if run.epochs is not None), default=None),
        start=min((run.start for run in runs if run.start is not None), default=None),
        end=max((run.end for run in runs if run.end is not None), default=None),
        curve=_mean_curve([run.curve for run in kept if run.curve is not None]),
    )


def _mean_curve(curves: list[NDArray[np.float64]]) -> NDArray[np.float64] | None:
    """An epoch's time is when the last run reached it."""
    epochs = reduce(np.intersect1d, (curve[:, EPOCH] for curve in curves)) if curves else ()
    if not len(epochs):
        return None
    stack = np.array([curve[np.searchsorted(curve[:, EPOCH], epochs)] for curve in curves])
    with np.errstate(all="ignore"):
        mean: NDArray[np.float64] = stack.mean(axis=0)
    mean[:, EPOCH], mean[:, TIME] = epochs, stack[:, :, TIME].max(axis=0)
    return mean
