"""The `mast` view, and its parts as views of their own."""

from __future__ import annotations

from ....renderers.chart import Chart
from ....renderers.scene import Scene
from ...data.search import Search
from ...operator import Context
from ...operator.style import as_options
from .options import (
    ContourOptions,
    DrawerOptions,
    MastOptions,
    OverviewOptions,
    ParallelOptions,
    ParametersOptions,
    PatternsOptions,
    ScatterOptions,
)


def mast(ctx: Context, options: MastOptions, search: Search) -> Chart:
    """A whole search: its progress and curves, its best trials, and what goes with good results."""
    from .figure import Figure
    from .layout import Layout

    return Figure(Layout(ctx, options, search)).chart()


def mast_overview(ctx: Context, options: OverviewOptions, search: Search) -> Chart:
    """The best result so far with a rolling mean, and every training curve by wall time and by epoch."""
    from .layout import usual_forms

    return mast(ctx, as_options(MastOptions, options, parts=options.form or usual_forms(search)), search)


def mast_drawer(ctx: Context, options: DrawerOptions, search: Search) -> Chart:
    """A table of trials with their SNACs, numbers and sparklines, in any order and within a budget."""
    return mast(ctx, as_options(MastOptions, options, parts=["drawer"]), search)


def mast_scatter(ctx: Context, options: ScatterOptions, search: Search) -> Chart:
    """Results against size or another cost, with the Pareto front and SNACs as marks."""
    return mast(ctx, as_options(MastOptions, options, parts=["scatter"]), search)


def mast_patterns(ctx: Context, options: PatternsOptions, search: Search) -> Chart:
    """The runs of layers that go with better or worse results, with effect size and corrected p-value."""
    return mast(ctx, as_options(MastOptions, options, parts=["patterns"]), search)


def mast_parameters(ctx: Context, options: ParametersOptions, search: Search) -> Chart:
    """Results against each parameter, the most telling first."""
    from .figure import Figure
    from .layout import Layout

    whole = as_options(MastOptions, options, parts=["parameters"], attributes=None)
    return Figure(Layout(ctx, whole, search, options.attributes)).chart()


def mast_parallel(ctx: Context, options: ParallelOptions, search: Search) -> Scene:
    """Parallel coordinates: each trial as a line through its parameters to its results."""
    from .data import PlotData
    from .parallel import Parallel

    data = PlotData(ctx, as_options(MastOptions, options, attributes=None), search)
    return Parallel(data, options.attributes).scene()


def mast_contour(ctx: Context, options: ContourOptions, search: Search) -> Scene:
    """Results over two parameters as filled contours, under the trials that have both."""
    from .contour import USUAL_WIDTH, Contour
    from .data import PlotData

    data = PlotData(ctx, as_options(MastOptions, options, x=None), search, USUAL_WIDTH)
    return Contour(data, options.x, options.y).scene()
