"""How the parts share a page: DeepTracker's overview, and each part alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from string import ascii_lowercase

from ....renderers.scene import Item, Scene
from ...analyses.training.tables import lacking
from ...figure.drawing import Drawing, column, row
from ..training.subplot import WIDE, Subplot
from . import classes, grid
from . import curves as charts
from . import layers as layer_view
from .analysis import Analysis
from .findings import finding_list, footer
from .rows import Row, as_row, height_of
from .scene import scene, scene_of_rows, time_axis, whole_page

MOST_CHARTS = 6

GUTTER = 8.0
"""Between columns."""


def overview(analysis: Analysis) -> Scene:
    run = analysis.run
    if not run.validation and not run.layers:
        return curves([analysis])
    whole = whole_page([analysis])
    page, kind = whole.page, layer_view.chart_kind(analysis, "filters") if run.layers else ""
    # With one dump, every anomaly would get the same filters.
    both = bool(run.validation and run.layers and any(len(e.steps) > 1 for e in analysis.changes.values()))
    side = 0.29 * page.width if both and page.width >= WIDE * whole.em else 0
    plot = with_labels(whole.resized(whole.width - side - 9) if side else whole, analysis, kind)
    # The curves go last, since they can use whatever height is left.
    # A full page has one chart, unless training would then have no curve at all.
    alone = both and any(each.measure == "error" and each.split == "training" for each in analysis.curves)
    wanted = charts.measures([analysis])[: MOST_CHARTS if analysis.options.scalars else 1 if alone else 2]
    letters = iter(ascii_lowercase)
    for_curves, for_classes, for_layers, for_grid = (
        plot.lettered(letters) if there else plot for there in (wanted, run.validation, run.layers, both)
    )
    below = [time_axis(plot)]
    if not side:
        below += [grid.compact(for_grid, analysis) if both else Drawing(), footer(plot, analysis)]
    room = page.room - height_of([*below, charts.rate_row(plot, analysis)])
    rest = room * (1 - (0.23 if len(wanted) == 1 else 0.17 if both else 0.22) * min(len(wanted), 3))
    strips = (
        classes.section(for_classes, analysis, rest * (0.4 if run.layers else 1)) if run.validation else []
    )
    cells, x = grid.Cells(for_grid.resized(side), analysis) if side else None, whole.width - side
    head, layered = Drawing(), list[Row]()
    if run.layers:
        counts = (lambda node, height: cells.draw(node, height).at(x)) if cells else None
        head, layered = layer_view.section(for_layers, analysis, rest - height_of(strips), kind, counts)
    top = [
        stack_of_curves(for_curves, analysis, wanted, room - height_of([*strips, head, *layered])),
        *strips,
    ]
    beside: list[Item] = []
    if cells:
        # The grid's columns are named just above the layers' rows, and move with them.
        header, margin = cells.header(), whole.resized(side)
        head = replace(head, items=[*head.items, header.at(x, head.height - header.height)])
        if analysis.options.findings:
            title = margin.heading("Findings")
            reach = height_of([*top, head]) - header.height - title.height
            beside.append(column([title, *finding_list(margin, analysis, reach)]).at(x))
    heading = as_row("layers", head, floor=height_of(top) if cells else 0)
    return scene_of_rows(plot, analysis, [*top, heading, *layered, *below], "An overview", beside)


def validation(analysis: Analysis) -> Scene:
    plot = with_labels(whole_page([analysis]), analysis, "")
    wanted = charts.measures([analysis])[: MOST_CHARTS if analysis.options.scalars else 1]
    room = plot.page.room - time_axis(plot).height - charts.rate_row(plot, analysis).height
    strips = classes.section(plot, analysis, 0.72 * room)
    top = stack_of_curves(plot, analysis, wanted, room - height_of(strips))
    return scene_of_rows(plot, analysis, [top, *strips, time_axis(plot)], "The error of each class")


def layers(analysis: Analysis) -> Scene:
    kind = layer_view.chart_kind(analysis, "horizon")
    plot = with_labels(whole_page([analysis]), analysis, kind)
    below = column([charts.rate_row(plot, analysis), time_axis(plot)])
    head, rows = layer_view.section(plot, analysis, plot.page.room - below.height, kind)
    return scene_of_rows(plot, analysis, [head, *rows, below], "The layers")


def findings(analysis: Analysis) -> Scene:
    plot = whole_page([analysis])
    return scene(plot, [analysis], footer(plot, analysis), "The findings")


def curves(analyses: Sequence[Analysis]) -> Scene:
    plot = whole_page(analyses)
    if not charts.measures(analyses):
        raise lacking(analyses[0].run, "scalars", "errors, losses or other scalars")
    below = footer(plot, analyses[0])
    body = column([chart_grid(plot, analyses, plot.page.room - below.height), below])
    return scene(plot, analyses, body, "The curves")


def chart_grid(whole: Subplot, analyses: Sequence[Analysis], room: float, most: int = MOST_CHARTS) -> Drawing:
    """Charts side by side, each column over its own time axis."""
    every, em, asked = charts.measures(analyses), whole.em, analyses[0].options.scalars
    wanted = every if asked else every[:most]
    across = max(1, min(len(wanted), int(whole.page.width / (160 * em)), 2 if len(wanted) == 4 else 3))
    wanted = wanted if asked else wanted[: across * (2 if across > 1 else 3)]
    down, pitch = math.ceil(len(wanted) / across), (whole.width + GUTTER) / across
    plot = whole.resized(pitch - GUTTER).inset(27 * em, 22 * em)
    foot = column([charts.rate_row(plot, analyses[0]) if len(analyses) == 1 else Drawing(), time_axis(plot)])

    def chart(at: int, height: float) -> list[Drawing]:
        omitted = len(every) - len(wanted) if at == len(wanted) - 1 else 0
        return charts.chart(plot, analyses, wanted[at], height, 0 if at < across else 7, omitted)

    own = [chart(at, 40)[0].height for at in range(len(wanted))]
    heads = [max(own[at : at + across]) for at in range(0, len(own), across)]
    height = min(max((room - sum(heads) - foot.height) / down, 30), 0.62 * pitch, 150 * em)
    cells = []
    for at in range(len(wanted)):
        head, body = chart(at, height)
        cells.append(column([replace(head, height=heads[at // across]), body]))
    return row([column([*cells[at::across], foot]) for at in range(across)], GUTTER)


def stack_of_curves(plot: Subplot, analysis: Analysis, wanted: Sequence[str], room: float) -> Drawing:
    """One above the other, over the stages of the learning rate, which are not part of `room`."""
    others = [each for each in charts.measures([analysis]) if each not in wanted]
    omitted = sum(bool(analysis.options.scalars) or each != "loss" for each in others)

    def drawn(height: float) -> Drawing:
        parts = []
        for at, name in enumerate(wanted):
            own, above = (replace(plot, letter=""), 5) if at else (plot, 0)
            parts += charts.chart(own, [analysis], name, height, above, 0 if at else omitted)
        return column(parts)

    height = (room - drawn(40).height) / len(wanted) + 40 if wanted else 0
    return column([drawn(min(max(height, 4 * plot.line), 14 * plot.line)), charts.rate_row(plot, analysis)])


def with_labels(plot: Subplot, analysis: Analysis, kind: str) -> Subplot:
    """With room for the labels of classes and, if there is a `kind` of chart, of layers."""
    wishes = [40 * plot.em]
    if kind:
        wishes.append(layer_view.label_width(plot, analysis))
    if analysis.run.validation:
        wishes += [58 * plot.em, min(max(map(plot.font.width, analysis.classes.names)) + 12, 80 * plot.em)]
    return plot.inset(min(max(wishes), 0.33 * plot.width), (22 if kind in ("", "filters") else 52) * plot.em)
