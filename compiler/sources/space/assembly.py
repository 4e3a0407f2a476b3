"""From cells and a table to a Space: arrays, the score, and the costs of edits."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ....grammar.diagnostics import suggest
from ...analyses.table.columns import column_name
from ...analyses.table.expression import Rows
from ...data.metrics import is_accuracy
from ...data.space import ABSENT, Measure, Op, Slot, Space
from ...data.table import Table
from ...operator import Context, StepError
from ..table.dialect import Origin
from .families import Cells, read_cells
from .ops import plain_name
from .options import Costs, SpaceOptions

MAX_LAYERS = 128
INSERTION = 5
"""Times the dearest substitution."""

_ID = re.compile(r"(?i)(arch_?|model_?)?(index|id|name|hash|trial|number|key)|unnamed: 0")
_GOOD = re.compile(
    r"(?i)(?<![a-z])(test|val|valid|score|top_?1|reward|f1|auc|map|miou|bleu|fitness)(?![a-z])"
)
_BAD = re.compile(r"(?i)(?<![a-z])(loss|err|error|perplexity|ppl|mse|rmse|mae|wer|fid)(?![a-z])")
_COSTLY = re.compile(r"(?i)(?<![a-z])(latency|time|duration|params|parameters|flops|macs|energy)(?![a-z])")
_KINDS = ("conv", "deconv", "attention", "recurrent", "dense", "pool")


def space_of(ctx: Context, options: SpaceOptions, table: Table, origin: Origin) -> Space:
    if not len(table):
        raise origin.error(None, "has no architectures")
    read = read_cells(options, table, origin)
    if read.places is not None:
        table = table.with_columns(read.places.columns)
        read = replace(read, columns=[*read.columns, *read.places.columns])
    return assembled(ctx, options, read, table, origin)


def assembled(ctx: Context, options: SpaceOptions, read: Cells, table: Table, origin: Origin) -> Space:
    places = max(1, *(len(cell.layers) for cell in read.cells))
    if places > MAX_LAYERS:
        message = f"has an architecture of {places} layers, over {MAX_LAYERS} (MAX_LAYERS)"
        raise origin.error(None, message, "describe the cell that repeats, or the choices, as `slots`")
    # The order of ops, and so their colours, must not depend on the order of the rows.
    met = read.vocabulary.ops
    order = sorted(range(len(met)), key=lambda index: _place(met[index], read.columns))
    ops, renumber = (
        tuple(met[index] for index in order),
        np.append(np.argsort(order), ABSENT).astype(np.int16),
    )
    padded = [cell.layers + (ABSENT,) * (places - len(cell.layers)) for cell in read.cells]
    distinct = {wires: index for index, wires in enumerate(dict.fromkeys(cell.wires for cell in read.cells))}
    wirings = np.zeros((len(distinct), *[read.inputs + places + 1] * 2), bool)
    for wires, index in distinct.items():
        for start, end in wires:
            wirings[index, start, end] = True
    named = (
        column_name(table, options.id, "id")
        if options.id
        else next(filter(_ID.fullmatch, table.columns), None)
    )
    score = options.score and (table.find(options.score) or options.score)
    if score:
        table = table.with_columns({score: Rows(ctx, table).numbers(score, "score")})
    else:
        score = _score(table, [*read.columns, named])
        for name in () if score and is_accuracy(score) else filter(is_accuracy, table.columns):
            if table.kind(name) in ("text", "mixed"):
                hint = f'correct its cells, or read those that are numbers with score: "number(`{name}`)"'
                origin.warn(None, f"has text in '{name}', so that is not taken for the score", hint)
    lower = score and (_BAD.search(score) or _COSTLY.search(score)) and not is_accuracy(score)
    return Space(
        read.family,
        ops,
        renumber[np.array(padded)],
        wirings,
        np.array([distinct[cell.wires] for cell in read.cells], np.int32),
        table,
        Measure(_costs(options.costs, ops), options.costs.wire, options.isomorphic, options.method),
        read.inputs,
        tuple(Slot(slot.name, tuple(sorted(renumber[list(slot.choices)].tolist()))) for slot in read.slots),
        score,
        options.goal == "max" if options.goal else not lower,
        named,
    )


def _place(op: Op, columns: Sequence[str]) -> tuple[object, ...]:
    if op.slot:
        return 2, columns.index(op.slot), op.level or 0, op.name
    return op.kind == "skip", _KINDS.index(op.kind) if op.kind in _KINDS else len(_KINDS), op.kind, op.name


def _score(table: Table, taken: Collection[str | None]) -> str | None:
    names = [
        n for n in table.columns if n not in taken and not _ID.fullmatch(n) and table.kind(n) == "number"
    ]
    results = sorted(
        (name for name in names if not _COSTLY.search(name)), key=lambda name: "train" in name.lower()
    )
    tests = (is_accuracy, _GOOD.search, _BAD.search, bool)
    return next((name for test in tests for name in results if test(name)), None)


def _costs(costs: Costs, ops: Sequence[Op]) -> tuple[tuple[float, ...], ...]:
    def usual(one: Op, other: Op) -> float:
        if one.slot == other.slot and one.level is not None and other.level is not None:
            return max(0.001, round(costs.substitute * abs(one.level - other.level), 2))
        # Maximum and average pooling are as different as any two layers.
        alike = one.kind == other.kind and one.kind not in ("custom", "setting", "pool")
        return costs.similar if alike else costs.substitute

    matrix = np.full((len(ops) + 1,) * 2, np.nan)
    for row, one in enumerate(ops):
        matrix[row, :-1] = [usual(one, other) for other in ops]
    names = [*(op.name for op in ops), "none"]
    for index, (*pair, cost) in enumerate(costs.pairs):
        for name in pair:
            if name not in names and plain_name(name) not in names:
                message, hint = f"this space has no op '{name}'", suggest(name, names, "ops")
                raise StepError(message, option=("costs", "pairs", index), hint=hint)
        first, second = (names.index(name if name in names else plain_name(name)) for name in pair)
        matrix[first, second] = matrix[second, first] = cost
    np.fill_diagonal(matrix, 0)
    insert = costs.insert or INSERTION * (matrix[:-1, :-1].max(initial=0) or costs.substitute)
    for row, op in enumerate(ops):
        # A setting that did not apply is one more choice, not a missing layer.
        if np.isnan(matrix[row, -1]):
            matrix[row, -1] = matrix[-1, row] = costs.insert or (costs.substitute if op.slot else insert)
    return tuple(map(tuple, matrix.tolist()))
