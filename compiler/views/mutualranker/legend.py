"""The legend of the map."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ....renderers.scene import Circle, Layered, Paint, Rect, polyline
from ....renderers.theme import mix
from ...data.numerals import percent
from ...figure.drawing import Drawing
from ...figure.legend import Legend
from . import glyph
from .labels import times
from .map import TINTS, WIDEST_FLOW
from .ranked import LEAST_MOVE, Level

_EXAMPLE = glyph.BoxPlot(0.1, 0.1, 0.3, 0.45, 0.62, 0.8, 0.9)


def draw_legend(level: Level, width: float, scale: float, flow: float | None) -> Drawing:
    """`flow` is the amount of the widest one, if there are flows."""
    ranked, theme, unit = level.ranked, level.ranked.theme, level.ranked.unit
    legend = Legend(ranked.fonts, width, line=3 * ranked.fonts.small.line + 1, gap=3, across=4, down=2)
    entry, grey = partial(legend.entry, font=legend.font.but(bold=True)), mix(theme.paper, theme.line, 0.6)
    radii = [scale * glyph.radius_at(rank - 0.5) for rank in (10, 7, 3)]
    nested = [Circle(radii[0], radii[0] - r, r, Paint(stroke=theme.line, width=0.5)) for r in radii]
    outer = (6 + glyph.RING) * unit
    ring = Layered(tuple(glyph.node(theme, 6 * unit, grey, _EXAMPLE, unit)), outer, 0)
    values, ends = ranked.ranking.relative[ranked.corpus.span(level.kind)], level.scale
    low, high = "≤" if values.min() < ends.low else "", "≥" if values.max() > ends.high else ""
    span = f"{low}{times(ends.low)} to {high}{times(ends.high)} the median"
    tints = [Paint(mix(theme.paper, theme.line, tint + 0.03)) for tint in TINTS[1:]]
    steps = [Rect(1.6 * i, 1.9 * i - 8, 16 - 3.2 * i, 16 - 3.8 * i, tint, 8) for i, tint in enumerate(tints)]
    entries = [
        entry(nested, 2 * radii[0], "Importance", details=["3, 7 and 10", "out of 10"]),
        entry(
            [ring],
            2 * outer,
            "Uncertainty",
            details=["box plot, clockwise" + (", log" if ends.log else ""), span],
        ),
        entry(steps, 16, f"Other {ranked.plural(level.kind)}", details=["density", "of score"]),
    ]
    if flow is not None:
        thick = WIDEST_FLOW * scale
        head = [(13.0, 0.0), (7.0, 1.4 + 0.65 * thick), (7.0, -1.4 - 0.65 * thick)]
        shaft = polyline([(thick / 2, 0), (7, 0)], Paint(stroke=grey, width=thick))
        arrow = [shaft, polyline(head, Paint(fill=grey), closed=True)]
        entries.append(entry(arrow, 13, "Passed on", details=[f"widest: {percent(flow)}", "of the median"]))
    if ranked.corrected:
        entries.append(
            entry(
                [Layered(tuple(glyph.before(theme, 5)), 5.5)],
                11,
                "Before",
                details=["if moved", f"over {LEAST_MOVE:.0%}"],
            )
        )
    # The entries move further apart where that takes no more rows.
    tight, spare = legend.drawn(entries), (width - sum(each.width for each in entries)) / (len(entries) - 1)
    loose = replace(legend, across=min(spare, 24) if spare >= legend.across else 10).drawn(entries)
    return loose if loose.height <= tight.height else tight
