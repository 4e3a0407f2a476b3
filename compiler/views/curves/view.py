"""The `curves` view."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ....renderers.chart import Chart
from ...analyses.experiments.comparison import Comparison
from ...data.table import Tabular
from ...figure.page import Page
from ...operator import Context
from ...operator.style import PAGE_WIDTH
from .colors import looks_of
from .ends import last_values
from .framing import Framed, framed
from .layout import Layout, cell_width
from .lines import Lines
from .options import CurvesOptions
from .strokes import Pen
from .vega_lite import vega_lite

WIDTH = 4.5 * 72
_PLOT_WIDTH = 17.0
"""In ems: the least that a plot and its margins take, unless the spec sets `columns`."""
_FLAT = 0.02


def curves(ctx: Context, options: CurvesOptions, runs: Tabular) -> Chart:
    """Training curves: a line for each method, with a band over its runs. It takes runs, a run or a table."""
    comparison = Comparison(ctx, options, runs, x=options.x)
    lines = Lines(comparison, options)
    page = Page(ctx, options, WIDTH if len(lines.plots) == 1 else PAGE_WIDTH)
    columns = _columns(page, lines)
    plots = framed(lines.plots, options, cell_width(page, columns))
    methods = dict.fromkeys(line.method for plot in lines.plots for line in plot.lines)
    is_dense = len(methods) > 12 or any(len(stroke.x) > 250 for plot in plots for stroke in plot.main)
    pen = Pen(page.theme, looks_of(methods, lines.roster(), page.theme), is_dense)
    # Vega takes over a second to start, so the static picture is drawn with the figure kit.
    layout = Layout(page, lines, plots, pen, columns)
    across = comparison.called(lines.across.name)
    name = f"{', '.join(map(comparison.metric_label, comparison.metrics))} by {across}"
    description = " ".join([f"Curves of {name}.", *_endings(plots, options), *layout.notes])
    facts = {"plots": [_facts(plot, pen) for plot in plots], "notes": layout.notes}
    scene = page.scene(layout.drawing(), name, description, facts=facts, hint="show fewer plots")
    _warn(ctx, options, plots)
    comparison.warn_of_unused_names()
    spec = vega_lite(layout, description)
    return Chart(spec, scene.width, scene.height, scene.title, scene.description, facts, scene)


def _columns(page: Page, lines: Lines) -> int:
    count, facets = len(lines.plots), len(lines.comparison.facets)
    if lines.options.columns:
        return min(count, lines.options.columns)
    most = max(1, int(page.inner // (_PLOT_WIDTH * page.theme.font_size)))
    if facets < count and 1 < facets <= most:
        return facets
    return math.ceil(count / math.ceil(count / most))


def _endings(plots: Sequence[Framed], options: CurvesOptions) -> list[str]:
    found = []
    for plot in (each.plot for each in plots if 0 < len(each.plot.lines) <= 12):
        values = last_values(plot.lines, options.decimals)
        ends = ", ".join(f"{line.method.label} {value}".strip() for line, value in zip(plot.lines, values))
        what = f"Means of the last {options.window:,} values" if options.window > 1 else "Last values"
        found.append(f"{what}{' of ' + plot.heading if plot.heading else ''}: {ends}.")
    return found


def _facts(plot: Framed, pen: Pen) -> dict[str, Any]:
    lines = [
        {
            "method": line.method.key,
            "runs": line.count,
            "runs_at_end": line.aggregate.last[1],
            "last": line.aggregate.last[0] if line.aggregate.last[1] else None,
            "color": pen.look(line).color,
        }
        for line in plot.plot.lines
    ]
    return {"metric": plot.plot.metric, "facet": plot.plot.facet, "lines": lines}


def _warn(ctx: Context, options: CurvesOptions, plots: Sequence[Framed]) -> None:
    import numpy as np

    if all(line.count == 1 for plot in plots for line in plot.plot.lines):
        for name in ("band", "average", "each"):
            if name in options.model_fields_set and getattr(options, name) not in ("none", False):
                hint = "name what the runs of a method have in common in `by`"
                ctx.warn(f"`{name}` has no effect, as each line is one run", option=name, hint=hint)
    for name, why in (
        ("share", len({plot.plot.facet for plot in plots}) == 1 and "with no `facet`"),
        ("columns", len(plots) == 1 and "on one plot"),
        ("decimals", options.values is False and "with no `values`"),
        ("smooth", options.window > 1 and "with `window`, which smooths the lines itself"),
    ):
        if why and getattr(options, name):
            ctx.warn(f"`{name}` has no effect {why}", option=name)
    for plot in plots if not options.y_range and not options.is_log("y") else ():
        values = np.concatenate([np.empty(0), *(stroke.y[~np.isnan(stroke.y)] for stroke in plot.main)])
        if len(values) > 20 and 0 < np.ptp(np.quantile(values, [0.05, 0.8])) < _FLAT * np.ptp(values) / 5:
            message = f"a few extreme values flatten the curves of '{plot.plot.metric}'"
            ctx.warn(message, hint="set `log: y`, or `y_range`")
