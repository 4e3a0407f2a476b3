"""Where each of DeepTracker's figures starts and ends: its time axis, and its Scene."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ....renderers.scene import Item, Scene
from ...analyses.training.findings import listed
from ...data.numerals import counted
from ...figure.axes import x_axis, x_axis_height
from ...figure.drawing import Drawing
from ...figure.page import Page
from ..training.subplot import Subplot, axis_start
from .analysis import Analysis
from .interaction import interaction
from .rows import Row, as_row, stacked


def whole_page(analyses: Sequence[Analysis]) -> Subplot:
    """Its time axis spans all the runs."""
    first, (starts, ends) = analyses[0], zip(*(each.run.reach for each in analyses))
    page = Page(first.ctx, first.options)
    plot = Subplot(page, page.inner, first.run.unit, marks=first.options.marks)
    return plot.spanning(axis_start(min(starts), max(ends)), max(ends))


def time_axis(plot: Subplot) -> Drawing:
    whole = plot.time.high % 1 == 0 or plot.time.high - plot.time.low > 5
    title, ticks = plot.unit.capitalize(), plot.time.ticks(42, whole=whole)
    items = x_axis(plot.time, 1, plot.theme, title, ticks=ticks)
    return Drawing(items, plot.width, x_axis_height(plot.theme, title) + 2).grouped("steps")


def scene_of_rows(
    plot: Subplot, analysis: Analysis, parts: Sequence[Row | Drawing], what: str, beside: Sequence[Item] = ()
) -> Scene:
    """`beside` stays where it is when rows open."""
    rows = [each if isinstance(each, Row) else as_row(f"part {at}", each) for at, each in enumerate(parts)]
    stack = stacked(plot, rows)
    return scene(plot, [analysis], Drawing([*stack.items, *beside], plot.width, stack.height), what, rows)


def scene(
    plot: Subplot,
    analyses: Sequence[Analysis],
    body: Drawing,
    what: str,
    rows: Sequence[Row] = (),
    **facts: Any,
) -> Scene:
    run, several = analyses[0].run, len(analyses) > 1
    names, length = listed([each.run.name for each in analyses], 4, "runs"), run.span[1] - run.span[0]
    words = [
        f"{what} of the training {'runs' if several else 'run'} {names}, over {counted(length, run.unit)}."
    ]
    for each in (each for each in analyses if "findings" in vars(each)):
        whose = f"{each.run.name}: " if several else ""
        words += [f"{whose}{finding.title}. {finding.text}" for finding in each.findings]
    own = [each.facts() for each in analyses]
    return plot.page.scene(
        body,
        f"Training of {names}",
        " ".join(words),
        facts=({"runs": own} if several else own[0]) | facts,
        interaction=interaction(plot, analyses, body.items, rows),
        hint="open less, or use one of deeptracker's parts",
    )
