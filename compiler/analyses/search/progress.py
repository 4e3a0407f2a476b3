"""How a search went: its best result so far, and the mean and spread of the models last discovered."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...data.search import VALUE, Search, Trial
from ..table.windows import moving
from .clock import Clock, Floats


@dataclass(frozen=True)
class Records:
    """Each result that beat all before it."""

    times: Floats
    values: Floats
    trials: NDArray[np.intp]


@dataclass(frozen=True)
class Trend:
    """For each model as it was discovered, over the results of the `window` most recently discovered."""

    window: int
    trials: NDArray[np.intp]
    times: Floats
    mean: Floats
    deviation: Floats


def results(search: Search) -> Floats:
    """NaN for a trial with none."""
    return np.array([trial.value if trial.scored else np.nan for trial in search.trials], dtype=float)


def counts_epochs(search: Search) -> bool:
    """Whether a trial's result is its best epoch, so that a record stands from that epoch on."""
    best = np.fmax.reduce if search.maximize else np.fmin.reduce
    curved = [(t.value, t.curve) for t in search.trials if t.scored and t.curve is not None]
    return (
        not search.only_final
        and bool(curved)
        and all(best(curve[:, VALUE]) == value for value, curve in curved)
    )


def is_new(trial: Trial) -> bool:
    """Keras Tuner logs a model that Hyperband trains further as another trial."""
    return trial.attrs.get("tuner_trial_id") is None


def best_so_far(search: Search, clock: Clock) -> Records:
    by_epoch, sign = counts_epochs(search), 1 if search.maximize else -1
    parts = [np.empty((0, 3))]
    for index in np.flatnonzero(search.eligible()):
        trial, times = search.trials[index], clock.times[index]
        if by_epoch and trial.curve is not None and times is not None and clock.along == "time":
            parts.append(np.column_stack([times, trial.curve[:, VALUE], np.full(len(times), index)]))
        else:
            parts.append(np.array([[clock.ends[index], trial.value, index]], dtype=float))
    points = np.concatenate(parts)
    points = points[np.isfinite(points).all(axis=1)]
    points = points[np.argsort(points[:, 0], kind="stable")]
    best = np.maximum.accumulate(sign * points[:, 1])
    points = points[best > np.append(-np.inf, best)[:-1]]
    return Records(points[:, 0], points[:, 1], points[:, 2].astype(np.intp))


def trend(search: Search, clock: Clock, window: int | None = None, *, log: bool = False) -> Trend:
    """With `log`, it is that of the results' natural logarithms."""
    values = results(search)
    values[[not is_new(trial) for trial in search.trials]] = np.nan
    places = [index if trial.place is None else trial.place for index, trial in enumerate(search.trials)]
    order = np.lexsort((np.array(places), clock.found))
    order = order[np.isfinite(values[order] + clock.found[order]) & (values[order] > 0 if log else True)]
    window = window or int(np.clip(round(len(order) / 7), 5, 200))
    cells = (np.log(values[order]) if log else values[order]).tolist()
    mean, deviation = (np.array(list(moving(cells, each, window)), dtype=float) for each in ("mean", "std"))
    return Trend(window, order, clock.found[order], mean, deviation)
