"""The `results` view."""

from __future__ import annotations

import math
from itertools import groupby

from ....renderers.tables.model import Align, Cell, Row, RowGroup, TableContent, TypesetTable
from ...analyses.experiments.comparison import Method
from ...data.runs import CONFIG
from ...data.table import Tabular
from ...figure.table import typeset
from ...operator import Context
from .options import ResultsOptions
from .scoreboard import Column, Scoreboard


def results(ctx: Context, options: ResultsOptions, runs: Tabular) -> TypesetTable:
    """A table of methods by metrics or tasks, with the best in bold. It takes runs, a run or a table."""
    board = Scoreboard(ctx, options, runs)
    has_counts, has_names = len(board.counts) > 1, any(method.label for method in board.methods)
    has_intervals = board.spread in ("ci", "range") and board.counts != {1}
    comparison = board.comparison
    by = ", ".join(comparison.called(name.removeprefix(CONFIG)) for name in comparison.by)
    lead: list[tuple[Align, str]] = [("left", by)] if has_names else []
    lead += [("right", "n")] if has_counts else []

    def row(method: Method) -> Row:
        cells = [Cell.of(method.short)] if has_names else []
        cells += [Cell.of(board.runs_of(method))] if has_counts else []
        for column in board.columns:
            cells += [board.cell(column, method), *([_interval(column, method)] if has_intervals else [])]
        return tuple(cells)

    head = _head(board, has_intervals)
    corner = [Cell.of(name) for _, name in lead]
    aligns: list[Align] = ["right", "right"] if has_intervals else ["right"]
    content = TableContent(
        (*(align for align, _ in lead), *aligns * len(board.columns)),
        tuple((*(corner if own is head[-1] else [Cell()] * len(lead)), *own) for own in head),
        (RowGroup(tuple(map(row, board.methods))),),
        tuple(board.notes()),
    )
    comparison.warn_of_unused_names()
    hint = "show fewer metrics, or fewer methods with `only`"
    return typeset(ctx, options, content, "Results", facts=board.facts(), hint=hint)


def _interval(column: Column, method: Method) -> Cell:
    entry = column.entries.get(method)
    if entry is None or entry.score is None or math.isnan(entry.score.low):
        return Cell(is_blank=True)
    return Cell.of(f"[{column.written(entry.score.low)}, {column.written(entry.score.high)}]")


def _head(board: Scoreboard, has_intervals: bool) -> list[Row]:
    """Facets stand over their metrics, but a single metric stands over its facets. Steps come last."""
    options, span = board.options, 2 if has_intervals else 1
    levels = [[board.header(column) for column in board.columns]]
    if board.comparison.facet:
        facets = [column.facet.label for column in board.columns]
        levels.insert(1 if len(board.comparison.metrics) == 1 else 0, facets)
    if board.has_steps:
        levels.append([board.step_label(column) for column in board.columns])
    head = [
        tuple(Cell.of(text, span=span * len(list(alike)), align="center") for text, alike in groupby(texts))
        for texts in levels[:-1]
    ]
    head.append(tuple(Cell.of(text, span=span) for text in levels[-1]))
    if has_intervals:
        interval = "range" if board.spread == "range" else f"{100 * options.confidence:g}% CI"
        average = "IQM" if options.average == "iqm" else options.average
        head.append((Cell.of(average), Cell.of(interval)) * len(board.columns))
    return head
