"""Finds the columns that part a log's rows into several runs, such as folds, seeds or methods."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ...data.run import Array
from ...data.table import Table
from .columns import codes_of

_ENDING = "([ _]?(id|idx|name|index|number|no))?"
_APART = re.compile(
    rf"((cv|k|random)[ _]?)?(fold|seed|method|trial|repetition|replicate){_ENDING}", re.IGNORECASE
)
"""Each value of these is a run of its own, even where one's steps go on from another's."""
_USUAL = re.compile(
    r"(model|run|experiment|exp|variant|algorithm|algo|arch|architecture|optimizer|dataset|task|env|config"
    rf"|(local_)?rank|worker|client|agent|group|repeat|rep|version|split){_ENDING}",
    re.IGNORECASE,
)


def is_label(name: str) -> bool:
    """Whether a column of that name may say whose a row is, even if it holds numbers."""
    return bool(_APART.fullmatch(name) or _USUAL.fullmatch(name))


def is_never_metric(name: str) -> bool:
    return bool(_APART.fullmatch(name))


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
        if steps is None or (few and _APART.fullmatch(name)):
            fits = few and name in labels
        elif name in labels and (disorder or table.kind(name) == "text"):
            fits = _overlap(groups, finer, steps[rows]) and (few or _disorder(finer, steps[rows]) < disorder)
        elif not few or (left := _disorder(finer, steps[rows])) >= disorder:
            fits = False
        elif name in words:
            # A remark, such as "saved", also parts some rows of a rerun from those of the run before.
            fits = _overlap(groups, finer, steps[rows]) and (not left or _start_alike(finer, steps[rows]))
        else:
            fits = _is_setting(values, finer, steps[rows])
        if fits:
            chosen, groups = [*chosen, name], finer
    return [name for name in table.columns if name in chosen]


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
