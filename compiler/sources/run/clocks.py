"""The step of each row of a log, from its columns of steps and of epochs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...data.metrics import role_of, words_of
from ...data.run import Array
from ...data.table import Table
from .columns import column, steps_of, unit_of
from .groups import is_label
from .ledger import Ledger
from .options import LogOptions
from .timeline import usual_gap

_COUNTERS = ("step", "global_step", "trainer/global_step", "_step", "iteration", "iter", "batch_idx")
"""No metrics, even where another column is the clock."""
_PARTS = {"class", "label", "layer", "head", "block", "level", "depth", "width", "size", "k", "node", "gpu"}
"""A column with such a word may go through 0, 1, 2 in every epoch, and yet counts no time."""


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


def find_clock(table: Table, options: LogOptions, origin: str, ledger: Ledger | None = None) -> Clock:
    """It guesses at rounds and at unknown counters only with a `ledger`, in which to say so."""
    name, epoch = column(table, "step", options, origin), column(table, "epoch", options, origin)
    epochs = steps_of(table.columns[epoch]) if epoch else None
    group = options.columns.group or []
    parting = set(map(table.find, [group] if isinstance(group, str) else group))
    rounds = table.find("round") or table.find("rounds")
    if epochs is None or rounds in (epoch, name, *parting):
        rounds = None
    elif (
        ledger
        and rounds
        and (counted := _through_rounds(epochs, steps_of(table.columns[rounds]))) is not None
    ):
        epochs = counted
        if options.columns.step is None:
            what = "count their epochs anew in each round, and the rounds are put end to end"
            _note_guess(ledger, table, what, name or epoch, rounds)
    overall = table.find("global_step") if options.columns.step is None else None
    if name and overall and (np.diff(steps_of(table.columns[name])) < 0).any():
        name = overall
    if name is None and (batch := column(table, "batch", options, origin)):
        # It may as well be the size of a batch.
        counts = steps_of(table.columns[batch])
        name = batch if (np.diff(counts) > 0).sum() > len(counts) / 2 - 1 and len(counts) > 1 else None
    taken = {epoch, rounds, *parting}
    if ledger and name is None and epochs is not None and (name := _counter(table, epochs, taken)):
        _note_guess(ledger, table, f"share their epochs, and '{name}' is taken for their step", name, name)
    counts = steps_of(table.columns[name]) if name else None
    if epoch and name == epoch:
        counts = epochs
    if epochs is not None and counts is not None and options.columns.step is None:
        # With one row for each episode, `steps` may be its length.
        stepless = np.isnan(counts).all()
        if stepless or ((np.diff(epochs) > 0).all() and (np.diff(counts) <= 0).sum() > len(counts) / 4):
            name = None
    if name is None:
        name, counts = epoch, epochs
    counters = (name, epoch, rounds, *map(table.find, _COUNTERS))
    return Clock(name, counts, epochs, frozenset(filter(None, counters)))


def _note_guess(ledger: Ledger, table: Table, what: str, step: str | None, group: str) -> None:
    hint = f"set `columns: {{step: {step}}}` if that is so, or `columns: {{group: {group}}}` to draw each"
    ledger.note(len(table), what, f"{hint} apart", noun="row")


def _counter(table: Table, epochs: Array, taken: set[str | None]) -> str | None:
    """A column of whole numbers that rises evenly within the epochs, whatever it is called."""
    if not (within := np.diff(epochs) == 0).any():
        return None
    names = [name for name in table.columns if name not in taken and table.kind(name) == "number"]
    names = [name for name in names if not is_label(name) and not words_of(name) & _PARTS]
    # The only column of numbers is what was measured.
    for name in (name for name in names if not role_of(name) and len(names) > 1):
        counts = steps_of(table.columns[name])
        gaps = np.diff(counts)[within]
        gaps = gaps[np.abs(gaps) > 0]
        is_whole = not (counts % 1 > 0).any() and len(np.unique(counts[~np.isnan(counts)])) > 2
        if is_whole and len(gaps) > 2 and (gap := np.median(gaps)) > 0 and (gaps == gap).mean() > 0.6:
            return name
    return None


def _through_rounds(epochs: Array, rounds: Array) -> Array | None:
    """If the epochs start anew in each round: counted on. A row with only a round stands at its end."""
    known = ~np.isnan(epochs) & ~np.isnan(rounds)
    if (shifted := _through_epochs(epochs[known], rounds[known])) is None:
        return None
    found = np.full(len(epochs), np.nan)
    found[known] = shifted
    return np.where(known, found, _of_epoch(found, rounds, known, np.fmax))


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
