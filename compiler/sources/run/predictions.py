"""Validations from a table with a row for each sample at each step."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any
from unicodedata import normalize

import numpy as np

from ...data.run import UNSEEN, Array, Run, Validation
from ...data.table import Table
from ...operator import Context, StepError
from .clocks import find_clock
from .columns import column, unwrapped
from .ledger import Ledger
from .options import RunOptions
from .series import SPLITS, natural
from .timeline import whole

MAX_PREDICTIONS = 500_000_000
"""Validations times samples."""


def read_predictions(ctx: Context, table: Table, path: str, options: RunOptions) -> Run:
    columns = {role: column(table, role, options, path) for role in ("sample", "label", "predicted", "split")}
    clock = find_clock(table, options, path)
    if clock.counts is None:
        hint = "each row is one sample at one validation; name the column, as in `columns: {step: turn}`"
        raise StepError(f"'{path}' has predictions, but no column of steps", option="path", hint=hint)
    steps = clock.counts
    if clock.epochs is not None and options.columns.step is None and _by_batch(steps, clock.epochs):
        steps, unit = clock.epochs, "epoch"
    else:
        unit = clock.unit
    given, truth, guess, splits = (_names(table.columns[name]) if name else [] for name in columns.values())
    truth, guess = _one_vocabulary(ctx, truth, guess, options.classes or [], path)
    ledger, usable = Ledger(path, "row"), np.ones(len(table), bool)

    def keep(which: Any, why: str, hint: str) -> None:
        ledger.leave((usable & ~np.array(which, bool)).sum(), why, hint)
        np.logical_and(usable, np.array(which, bool), out=usable)

    keep(~np.isnan(steps), f"{clock.name} is no number there", "mend them, or set `columns: {step: ...}`")
    keep(
        [name is not None for name in truth],
        "they have no label",
        "fill it in, or set `columns: {label: ...}`",
    )
    if len(words := sorted(filter(None, set(splits)), key=_rank)) > 1:
        hint = f"set `where: {{{columns['split']}: {words[0]}}}` to accept that, or name another"
        keep([word == words[0] for word in splits], f"only those of '{words[0]}' are drawn", hint)
    if not usable.any():
        raise StepError(f"'{path}' has no row with both a step and a label", option="path")
    rows = np.flatnonzero(usable)
    current = _of_last_pass(steps[rows], [given[row] for row in rows] if given else None)
    if not options.restarts:
        hint = "set `restarts: last` if that is so, or pick one fold or method, as in `where: {fold: 0}`"
        ledger.leave((~current).sum(), "the steps go back, so the run was started again or resumed", hint)
    validation = _validation(rows[current].tolist(), steps, given, truth, guess, options, ledger)
    ledger.report(ctx.warn)
    return Run(unit=unit, validation=validation)


def _rank(split: str) -> tuple[int, str]:
    return {"": 3, "test_": 1, None: 2}.get(SPLITS.get(split.lower()), 0), split


def _by_batch(steps: Array, epochs: Array) -> bool:
    """Whether the steps only count the batches within each validation."""
    known = ~np.isnan(steps + epochs)
    pairs = np.unique(np.column_stack([steps, epochs])[known], axis=0)
    return len(pairs) >= 2 * len(np.unique(pairs[:, 0])) > 0


def _of_last_pass(steps: Array, samples: list[str | None] | None) -> Array:
    """Rows that are sorted by sample or by class go back in steps too, but repeat nothing."""
    back = np.flatnonzero(np.diff(steps) < 0) + 1
    if samples is not None:
        first: dict[tuple[float, str | None], int] = {}
        for row, key in enumerate(zip(steps.tolist(), samples) if len(back) else ()):
            first.setdefault(key, row)
        back = np.array([row for row in back if first[steps[row], samples[row]] < row], int)
    elif np.count_nonzero(np.diff(steps)) > len(steps) / 2:
        back = back[:0]
    floors = np.minimum.accumulate(np.r_[steps[back], np.inf][::-1])[::-1]
    return steps < floors[np.searchsorted(back, np.arange(len(steps)), "right")]


def _one_vocabulary(
    ctx: Context, truth: list[str | None], guess: list[str | None], classes: list[str], path: str
) -> tuple[list[str | None], list[str | None]]:
    """One column may have the classes' names and the other their numbers."""
    labels, predictions = set(filter(None, truth)), set(filter(None, guess))
    if labels & predictions or not labels or not predictions:
        return truth, guess
    names: dict[str | None, str] = {str(at): name for at, name in enumerate(classes)}
    if {names.get(each, each) for each in labels} & {names.get(each, each) for each in predictions}:
        return [names.get(each, each) for each in truth], [names.get(each, each) for each in guess]
    some = [", ".join(sorted(each, key=natural)[:3]) for each in (labels, predictions)]
    ctx.warn(
        f"'{path}': the labels ({some[0]}) and the predictions ({some[1]}) share no value, so every sample "
        "counts as wrong",
        option="path",
        hint="if one column has numbers, name them in order, as in `classes: [cat, dog]`",
    )
    return truth, guess


def _validation(
    rows: list[int],
    steps: Array,
    given: list[str | None],
    truth: list[str | None],
    guess: list[str | None],
    options: RunOptions,
    ledger: Ledger,
) -> Validation:
    path = ledger.origin
    classes = sorted({name for row in rows for name in (truth[row], guess[row]) if name}, key=natural)
    index: dict[str | None, int] = {name: i for i, name in enumerate(classes)}
    kept, when = np.unique(whole(steps[rows]), return_inverse=True)
    samples: dict[Any, int] = {}
    turns: dict[tuple[int, str | None], int] = {}
    labels, which, orders = list[int](), [], [list[str | None]() for _ in kept]
    for row, at in zip(rows, when.tolist()):
        turn = turns[at, truth[row]] = turns.get((at, truth[row]), 0) + 1
        which.append(samples.setdefault(given[row] if given else (truth[row], turn), len(samples)))
        orders[at].append(truth[row])
        if which[-1] == len(labels):
            labels.append(index[truth[row]])
        elif labels[which[-1]] != index[truth[row]]:
            message = f"'{path}': in row {row + 1} a sample has the label '{truth[row]}', and earlier another"
            hint = "name the samples' ids, as in `columns: {sample: file}`, or pick rows with `where`"
            raise StepError(message, option="path", hint=hint)
    if len(kept) * len(labels) > MAX_PREDICTIONS:
        message = (
            f"'{path}' has {len(labels):,} samples at {len(kept):,} steps, which is over MAX_PREDICTIONS"
        )
        raise StepError(message, option="path", hint="a sample needs the same id at every step")
    predicted = np.full((len(kept), len(labels)), UNSEEN, np.int32)
    guesses = np.array([index.get(guess[row], UNSEEN) for row in rows])
    hint = "fill it in, or set `columns: {predicted: ...}`"
    ledger.leave((guesses == UNSEEN).sum(), "they have no prediction", hint)
    way = slice(None, None, -1 if options.repeats == "first" else 1)
    predicted[when[way], which[way]] = guesses[way]
    if options.repeats not in ("first", "last"):
        hint = "set `repeats` to first or last, or pick one fold or method, as in `where: {fold: 0}`"
        ledger.leave(
            ((predicted[when, which] != guesses) & (guesses != UNSEEN)).sum(),
            "a later row has the same sample and step",
            hint,
        )
    ids = tuple(map(str, samples)) if given else ()
    shuffled = not given and any(order != orders[0][: len(order)] for order in orders)
    return Validation(kept, np.array(labels), predicted, tuple(classes), ids, shuffled=shuffled)


def _names(cells: Sequence[Any]) -> list[str | None]:
    """3, 3.0 and tensor(3) are one class. So are both spellings of é."""

    @cache
    def name(cell: Any) -> str | None:
        if cell is None or cell != cell:
            return None
        if isinstance(cell, str) and (inner := unwrapped(cell)) != cell:
            cell = inner.removesuffix(".0").removesuffix(".").strip("'")
        return normalize("NFC", str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))

    return list(map(name, cells))
