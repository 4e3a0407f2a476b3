"""The findings above a figure, and the legend under it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ....renderers.scene import Paint, Rect
from ...data.numerals import short_number
from ...figure.drawing import Drawing, column
from ...figure.legend import Legend
from ...figure.page import Page
from .bundles import MEASURES, Edges, edge_paint, edge_width, node
from .cards import purity_bar
from .facts import summary
from .features import IMPORTANCES, Features
from .marks import badge, dead_paint
from .matrix import Matrices, row_mark
from .network import ClusteredNetwork


def draw_findings(page: Page, findings: Sequence[str]) -> Drawing:
    return page.fonts.heading.but(color=page.theme.alarm).paragraph("\n".join(findings), page.inner)


def draw_legend(
    network: ClusteredNetwork,
    layers: Sequence[int] = (),
    facet: Features | Matrices | None = None,
    remarks: Sequence[str] = (),
    edges: Edges | None = None,
    keys: Sequence[str] = (),
) -> Drawing:
    """The marks, and an account of what was measured. `keys` stand over a matrix's columns."""
    if not network.options.legend:
        return Drawing()
    legend = Legend(network.fonts, network.page.inner)
    entries = list(_cluster_entries(legend, network, layers)) if layers else []
    if edges:
        entries += _edge_entries(legend, edges)
    if facet:
        entries += _facet_entries(legend, facet, keys, layers)
    words = " ".join([summary(network.neurons), *remarks, *network.neurons.notes])
    return column([legend.rows(entries), network.fonts.note.paragraph(words, legend.width)], 2).grouped(
        "legend"
    )


def facet_legend(
    network: ClusteredNetwork,
    layers: Sequence[int],
    facet: Features | Matrices,
    remarks: Sequence[str],
    matrix_width: float,
) -> Drawing:
    """Of the facet that the HTML page switches to."""
    legend = Legend(network.fonts, network.page.inner)
    keys = facet.keys(matrix_width) if isinstance(facet, Matrices) else ()
    entries = list(_facet_entries(legend, facet, keys, layers))
    return column([legend.rows(entries), network.fonts.note.paragraph(" ".join(remarks), legend.width)], 2)


def _cluster_entries(legend: Legend, network: ClusteredNetwork, layers: Sequence[int]) -> Iterator[Drawing]:
    theme = network.theme
    yield legend.entry(purity_bar(0, -0.5, 12, 0.7, theme), 12, "Purity: the class’s share")
    if any(network.cards(at)[-1].dead for at in layers):
        swatch = Rect(0, -3, 9, 6, Paint(dead_paint(theme).fill, theme.alarm, 0.6), 1)
        yield legend.entry([swatch], 9, "Dead: never fire")
    if network.focus:
        names = ", ".join(map(network.class_name, network.focus))
        yield legend.entry([], 0, f"Faded: prefer a class other than {names}")


def _facet_entries(
    legend: Legend, facet: Features | Matrices, keys: Sequence[str], layers: Sequence[int]
) -> Iterator[Drawing]:
    theme, bold = facet.theme, legend.font.but(bold=True)
    if isinstance(facet, Features):
        squares = [Rect(0, -3, 6, 6, Paint(theme.faint)), Rect(6.6, 0, 3, 3, Paint(theme.faint))]
        if layers:
            yield legend.entry(
                squares,
                9.6,
                f"A neuron’s top patch, sized by {IMPORTANCES[facet.options.importance]} in its layer",
            )
        for kind in sorted(facet.marks):
            yield legend.entry(badge(2.3, 0, kind, theme), 4.6, kind.capitalize())
        return
    yield legend.color_bar(facet.color, "low", "high", "Mean response")
    for kind in sorted(facet.marks):
        yield legend.swatch(row_mark(kind, theme), kind.capitalize(), 1.6, 6)
    for key, title in zip(keys, facet.titles):
        if key != title:
            yield legend.entry([bold.label(0, 0, key)], bold.width(key), title)


def _edge_entries(legend: Legend, edges: Edges) -> Iterator[Drawing]:
    theme, bundles, by = edges.theme, [bundle for gap in edges.gaps for bundle in gap], edges.options.color_by
    if by in MEASURES:
        if any(bundle.measure for bundle in bundles):
            low, high = short_number(edges.scale.low), short_number(edges.scale.high)
            is_clipped = any(0 < (bundle.measure or 0) < edges.scale.low for bundle in bundles)
            yield legend.color_bar(edges.ramp, f"≤{low}" if is_clipped else low, high, MEASURES[by])
        if not all(bundle.measure for bundle in bundles):
            yield legend.stroke(Paint(stroke=theme.faint, width=1.2), f"No {by}")
    else:
        for sign in sorted({bundle.bicluster.sign for bundle in bundles}, reverse=True):
            yield legend.stroke(
                edge_paint(theme, sign, edge_width(0.9)), "Positive" if sign > 0 else "Negative"
            )
    if bundles:
        swatch = node(0, 5, 10, 0.5, theme, lambda along, across: (across, along))
        yield legend.entry(swatch, 10, "Bundle, by its weights’ signs")
    if edges.skips:
        yield legend.stroke(Paint(stroke=theme.line, width=0.6), "Shortcut")
