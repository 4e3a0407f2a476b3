"""The step of each row of a log, from its columns of steps and of epochs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.run import Array
from ...data.table import Table
from .columns import column, steps_of, unit_of
from .options import LogOptions
from .timeline import usual_gap

_COUNTERS = ("step", "global_step", "trainer/global_step", "_step", "iteration", "iter", "batch_idx")
"""No metrics, even where another column is the clock."""


@dataclass(frozen=True, eq=False)
class Clock:
    name: str | None
    """The column. Without one, rows are counted."""
    counts: Array | None
    epochs: Array | None
    columns: frozenset[str]
    """Those that count, and so are no metrics."""

    @property
    def unit(self) -> str:
        return unit_of(self.name)

    def steps(self, rows: Array, training: Array) -> Array:
        """Of the rows of one run, and NaN where one has none. `training` marks the rows of that split."""
        assert self.counts is not None
        steps, training = self.counts[rows], training[rows]
        if self.epochs is None or self.unit != "step":
            return steps
        epochs = self.epochs[rows]
        known = ~np.isnan(steps) & ~np.isnan(epochs)
        own = known & training if (known & training).any() else known
        if not own.any():
            return steps
        before = np.maximum.accumulate(np.where(own, np.arange(len(rows)), -1))
        follows = (before >= 0) & (epochs[before] == epochs)
        if (shifted := _through_epochs(steps[own], epochs[own])) is not None:
            steps = np.full(len(rows), np.nan)
            steps[own] = shifted
        elif (others := known & ~own).any() and (steps < _of_epoch(steps, epochs, own, np.fmin))[
            others
        ].mean() > 0.5:
            # Validation counts its own batches, or its turns.
            steps = np.where(own, steps, np.nan)
        # A row with only an epoch stands at the step before it in that epoch, or else at the epoch's end.
        guessed = np.where(follows, steps[before], _of_epoch(steps, epochs, own, np.fmax))
        return np.where(np.isnan(steps), guessed, steps)


def _of_epoch(steps: Array, epochs: Array, own: Array, extreme: np.ufunc) -> Array:
    """For each row, the least or the greatest step that the rows `own` have in its epoch."""
    distinct, which = np.unique(epochs, return_inverse=True)
    found = np.full(len(distinct), np.nan)
    extreme.at(found, which[own], steps[own])
    return found[which]


def find_clock(table: Table, options: LogOptions, origin: str) -> Clock:
    name, epoch = column(table, "step", options, origin), column(table, "epoch", options, origin)
    epochs = steps_of(table.columns[epoch]) if epoch else None
    overall = table.find("global_step") if options.columns.step is None else None
    if name and overall and (np.diff(steps_of(table.columns[name])) < 0).any():
        name = overall
    if name is None and (batch := column(table, "batch", options, origin)):
        # It may as well be the size of a batch.
        counts = steps_of(table.columns[batch])
        name = batch if (np.diff(counts) > 0).sum() > len(counts) / 2 - 1 and len(counts) > 1 else None
    counts = steps_of(table.columns[name]) if name else None
    if epochs is not None and counts is not None and options.columns.step is None:
        # With one row for each episode, `steps` may be its length.
        stepless = np.isnan(counts).all()
        if stepless or ((np.diff(epochs) > 0).all() and (np.diff(counts) <= 0).sum() > len(counts) / 4):
            name = None
    if name is None:
        name, counts = epoch, epochs
    return Clock(name, counts, epochs, frozenset(filter(None, (name, epoch, *map(table.find, _COUNTERS)))))


def _through_epochs(steps: Array, epochs: Array) -> Array | None:
    """If the steps start anew in each epoch: counted on, with each epoch as long as its steps reach."""
    distinct, which = np.unique(epochs, return_inverse=True)
    if len(distinct) < 2 or (distinct % 1).any():
        return None
    lows, highs = np.full(len(distinct), np.inf), np.full(len(distinct), -np.inf)
    np.minimum.at(lows, which, steps)
    np.maximum.at(highs, which, steps)
    if ((lows[1:] < highs[:-1]) | (lows[1:] <= lows[:-1])).mean() <= 0.5:
        return None
    lengths = highs - lows.min() + usual_gap(steps) if (highs > lows).any() else np.maximum(highs, 1)
    return steps + np.r_[0, np.cumsum(lengths[:-1])][which]
