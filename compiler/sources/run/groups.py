"""Finds the columns that part a log's rows into several runs, such as folds, seeds or methods."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ...data.run import Array
from ...data.table import Table
from .columns import codes_of

_USUAL = re.compile(
    r"((cv|k|random|local)[ _]?)?(fold|seed|method|model|run|trial|experiment|exp|variant|algorithm|algo|arch"
    r"|architecture|optimizer|dataset|task|env|config|rank|worker|client|agent|group|repeat|repetition|rep"
    r"|replicate|version|split)([ _]?(id|idx|name|index|number|no))?",
    re.IGNORECASE,
)


def is_label(name: str) -> bool:
    """Whether a column of that name says whose a row is, even if it holds numbers."""
    return _USUAL.fullmatch(name) is not None


def find_groups(table: Table, taken: Collection[str], steps: Array | None, rows: Array) -> list[str]:
    """`rows` are those of one metric, which has one value for each step unless there are groups."""
    names = [name for name in table.columns if name not in taken]
    labels = [name for name in names if is_label(name)]
    if steps is not None and (np.diff(steps[rows]) > 0).all() and not labels:
        return []
    chosen: list[str] = []
    groups = np.zeros(len(rows), np.int64)
    words = [name for name in names if name not in labels and table.kind(name) in ("text", "boolean")]
    for name in [*labels, *words, *(name for name in names if name not in labels and name not in words)]:
        disorder = 0 if steps is None else _disorder(groups, steps[rows])
        if not disorder and name not in labels:
            break
        codes, values = codes_of(table.columns[name])
        finer = np.unique(groups * len(values) + codes[rows], return_inverse=True)[1]
        count = int(finer.max(initial=0)) + 1
        if count == groups.max(initial=0) + 1:
            continue
        few = 2 * count <= len(rows)
        if steps is None:
            fits = few and name in labels
        elif name in labels:
            fits = _overlap(groups, finer, steps[rows]) and (few or _disorder(finer, steps[rows]) < disorder)
        elif name in words:
            fits = few and _disorder(finer, steps[rows]) < disorder and _overlap(groups, finer, steps[rows])
        else:
            fits = few and not _disorder(finer, steps[rows]) and _is_setting(values, finer, steps[rows])
        if fits:
            chosen, groups = [*chosen, name], finer
    if steps is not None and _disorder(groups, steps[rows]):
        chosen += _grid(table, [n for n in names if n not in chosen and n not in words], groups, steps, rows)
    return [name for name in table.columns if name in chosen]


def _grid(table: Table, names: list[str], groups: Array, steps: Array, rows: Array) -> list[str]:
    """Settings that part the rows only together, as the rate and the batch size of a grid search."""
    stretches = np.cumsum(np.r_[0, np.diff(steps[rows]) < 0])
    chosen = []
    for name in names:
        codes, values = codes_of(table.columns[name])
        own = codes[rows]
        if len(set(own.tolist())) > 1 and not (np.diff(own) != 0)[np.diff(stretches) == 0].any():
            chosen.append(name)
            groups = np.unique(groups * len(values) + own, return_inverse=True)[1]
    fits = chosen and not _disorder(groups, steps[rows]) and _start_alike(groups, steps[rows])
    return chosen if fits else []


def _disorder(groups: Array, steps: Array) -> int:
    """How often the step fails to rise within a group. Rows that are only out of order do not count."""
    order = np.lexsort((steps, groups))
    repeated = int(((np.diff(groups[order]) == 0) & (np.diff(steps[order]) == 0)).sum())
    order = np.argsort(groups, kind="stable")
    back = int(((np.diff(groups[order]) == 0) & (np.diff(steps[order]) < 0)).sum())
    return repeated + (back if back < len(steps) / 4 else 0)


def _spans(groups: Array, steps: Array) -> tuple[Array, Array]:
    lows, highs = np.full(groups.max() + 1, np.inf), np.full(groups.max() + 1, -np.inf)
    np.minimum.at(lows, groups, steps)
    np.maximum.at(highs, groups, steps)
    return lows, highs


def _overlap(groups: Array, finer: Array, steps: Array) -> bool:
    """Whether the parts of some group cover the same steps. Stages that follow each other do not."""
    lows, highs = _spans(finer, steps)
    parents = np.zeros(len(lows), np.int64)
    parents[finer] = groups
    order = np.lexsort((lows, parents))
    return bool(((np.diff(parents[order]) == 0) & (lows[order][1:] <= highs[order][:-1])).any())


def _start_alike(groups: Array, steps: Array) -> bool:
    lows, highs = _spans(groups, steps)
    return bool((lows == lows[0]).all() and (highs > lows).all())


def _is_setting(values: list[object], groups: Array, steps: Array) -> bool:
    """Numbers under a name that says nothing. They may count the batches of an epoch instead."""
    in_step_order = (np.diff(steps) >= 0).all()
    counts = in_step_order and len(values) > 4 and all(isinstance(value, int) for value in values)
    return _start_alike(groups, steps) and not counts and None not in values
