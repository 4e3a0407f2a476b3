"""The legend of a search's figure: every mark and chip that its parts have used."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ....renderers.scene import Circle, Item, Paint, Rect, polyline
from ....renderers.theme import mix
from ...diagram.strips.chips import chip
from ...diagram.strips.heights import scale_bar
from ...diagram.strips.strip import plate_mark
from ...figure.drawing import Drawing, flow
from ...figure.legend import Legend
from ...operator.style import MIN_TEXT
from . import words
from .data import Marker, PlotData
from .strips import Strips

_HEIGHT, _LINE = 8.0, 11.0


def draw_legend(data: PlotData, room: float) -> Drawing:
    legend = Legend(data.fonts, room, line=max(_HEIGHT, data.fonts.small.line), down=1.5)
    chips = _chips(data.strips, legend) if "strips" in vars(data) else ()
    return flow([legend.rows(_marks(data, legend)), legend.rows(chips)], room, 12, 1.5).grouped("legend")


def dot(marker: Marker, paper: str, x: float = 2.0, size: float = 1.0) -> list[Item]:
    paint, r = Paint(marker.color if marker.filled else paper, marker.color, 0.55), 1.5 * size
    if marker.shape == "circle":
        return [Circle(x, 0, 1.07 * r, paint)]
    if marker.shape == "square":
        return [Rect(x - r, -r, 2 * r, 2 * r, paint)]
    if marker.shape == "diamond":
        r *= 1.3
        return [polyline([(x - r, 0), (x, -r), (x + r, 0), (x, r)], paint, closed=True)]
    return [polyline([(x - r, -side), (x + r, side)], Paint(None, marker.color, 0.6)) for side in (r, -r)]


def _marks(data: PlotData, legend: Legend) -> Iterator[Drawing]:
    theme, keys, maximize = data.theme, data.in_legend, data.search.maximize
    trials = data.search.trials
    counts = Counter(data.kinds if "states" in keys else (data.kinds[i] for i in data.first))
    for kind, marker in data.markers.items():
        if counts[kind]:
            name = f"{marker.name} ({counts[kind]:,})" if "states" in keys else marker.name
            yield legend.entry(dot(marker, theme.paper), 4, name)
    if "improving" in keys:
        up = 1.8 if maximize else -1.8
        triangle = polyline([(0, up), (4.4, up), (2.2, -up)], Paint(data.improving_color), closed=True)
        yield legend.entry([triangle], 4.4, f"Still improving ({keys['improving']:,})")
    if "chosen" in keys:
        yield legend.entry([Circle(2.8, 0, 2.5, Paint(None, theme.ink, 0.55))], 5.6, "In the table")
    if "best" in keys:
        passed_over = {
            kind for kind, t, can in zip(data.kinds, trials, data.search.eligible()) if t.scored and not can
        }
        among = " feasible" if "infeasible" in passed_over else ""
        among += " complete" if passed_over - {"infeasible"} else ""
        name = f"Best so far ({'highest' if maximize else 'lowest'}{among})"
        yield legend.stroke(Paint(None, data.best_color, 1.3), name, _LINE)
    if "trend" in keys:
        band = Rect(0, -3, _LINE, 6, Paint(mix(theme.paper, data.mean_color, 0.2)))
        paint = Paint(None, data.mean_color, 1.1, (1.9, 2.6) if theme.textures else ())
        name = f"{'Geometric mean' if data.axis.log else 'Mean'} and s.d. of the last {keys['trend']}"
        yield legend.entry([band, polyline([(0.7, 0), (_LINE - 0.7, 0)], paint)], _LINE, name)
    if "medians" in keys:
        yield legend.stroke(
            Paint(None, data.mean_color, 1.1), "Median, in bins" if keys["medians"] else "Median", _LINE
        )
    if "front" in keys:
        steps = polyline([(0.5, 2), (4, 2), (4, -2), (8, -2)], Paint(None, theme.ink, 0.9))
        yield legend.entry([steps], 8.5, "Pareto front")
    if "members" in keys:
        marker = data.front_marker
        yield legend.entry(dot(marker, theme.paper, 2.5, 1.3), 5, f"{marker.name} ({keys['members']:,})")
    if "strip" in keys:
        yield legend.swatch(Paint(data.strip_color), "Off the scale", _LINE, 6)
    if pauses := keys.get("pauses"):
        rule = polyline([(1, -3.5), (1, 3.5)], Paint(None, theme.muted, 0.5, (1, 2)))
        total = words.duration(sum(length for _, length in pauses))
        yield legend.entry([rule], 2, f"{'Pauses' if len(pauses) > 1 else 'Pause'} of {total}, cut out")


def _chips(strips: Strips, legend: Legend) -> Iterator[Drawing]:
    theme = strips.theme
    for style in sorted(
        strips.lettered, key=lambda s: (s.name != "Input", bool(s.function), s.color, s.name)
    ):
        items, width = chip(style, 0, 0, strips.chip, _HEIGHT, theme, MIN_TEXT), strips.chip
        plain = strips.lettered[style]
        # Without colour, only its texture ties a chip with no letter to this one.
        if plain.texture is not None and plain in strips.unlettered:
            items, width = [*items, *chip(plain, width, 0, 5, _HEIGHT, theme, MIN_TEXT)], width + 5
        yield legend.entry(items, width, style.name)
    for style in strips.unlettered:
        if style not in strips.lettered.values():
            yield legend.entry(chip(style, 0, 0, 5, _HEIGHT, theme, MIN_TEXT), 5, style.name)
    if strips.plated:
        yield legend.entry(plate_mark(11.4, _HEIGHT - 0.8, theme), 11.4, "Repeated")
    if strips.scaled:
        bars = [scale_bar(0.3, 0, 3, 3.5, theme), scale_bar(3.8, 0, 3, 7.5, theme)]
        yield legend.entry(bars, 7, "Output size (log)")
