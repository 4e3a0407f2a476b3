"""The net2vis operator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ....renderers.scene import Scene
from ...data.network import Network
from ...data.table import Table
from ...figure.page import Page
from ...operator import Context
from ...operator.garbage import few_full_collections
from ...operator.style import FigureOptions
from .candidate import Grid
from .effects import warn_of_idle_options
from .fitting import fit, is_crowded, last_resort
from .options import Net2VisOptions
from .resolved import ResolvedNetwork

WORTH_SPARING = 2.5
"""In pages. A higher figure would not fit as a spare drawing either."""


def net2vis(
    ctx: Context, options: Net2VisOptions, network: Network, *others: Network | Table | None
) -> Scene:
    """A network's architecture: layers as trapezoids, with repeated blocks defined in the legend.

    Further networks share the figure. After them, a table with a row for each layer can colour and label
    the glyphs.
    """
    with few_full_collections():
        return figure(ctx, options, [ResolvedNetwork(ctx, options, network, *others)])


def figure(
    ctx: Context,
    options: FigureOptions,
    networks: Sequence[ResolvedNetwork],
    headings: Sequence[str] = (),
    columns: int = 1,
    twins: dict[str, str] | None = None,
) -> Scene:
    """Networks on one page, with one legend and the same scales. `twins` lines two of them up."""
    page = Page(
        ctx, options, panels=-(-len(networks) // columns), title_gap=0.8 * options.theme.theme().font_size
    )
    grid = Grid(page, headings, columns, twins)
    best = fit(grid, networks)
    if (not best.fits or is_crowded(best)) and any(
        each.boxes and any(own.hidden is None for own in each.sources) for each in networks
    ):
        networks = [ResolvedNetwork(each.ctx, each.options, *each.inputs, norms=False) for each in networks]
        best = min(
            best,
            fit(grid, networks),
            key=lambda each: (not each.fits, each.fits and len(each.encoding.entries), each.height),
        )
    if not best.fits and best.height < WORTH_SPARING * page.height:
        best = last_resort(grid, networks) or best
    warn_of_idle_options(ctx, best, list(options.theme.colors))
    scene = best.scene()
    if len(networks) == 1 and ctx.wants_page():
        from .opening import explorer

        return replace(scene, interaction=explorer(best))
    return scene
