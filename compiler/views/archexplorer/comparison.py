"""The selected architectures: on parallel coordinates, in a table with bars, and as structures."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Circle, Item, Layered, Paint, Rect, polyline
from ....renderers.theme import mix
from ...data.numerals import short_number
from ...figure.drawing import Drawing, flow
from ...figure.scales import Scale
from .explorer import Attribute, Explorer, Group
from .glyphs import structure, summary
from .histograms import extent
from .palette import accent, value_text

MOST_LINES = 160
"""For each group, and for the rest behind them."""


def _thinned(explorer: Explorer, rows: NDArray[Any]) -> NDArray[Any]:
    ranked = explorer.ranked(rows, by_score=True)
    return ranked[np.linspace(0, len(rows) - 1, min(len(rows), MOST_LINES)).astype(int)]


def line_groups(explorer: Explorer) -> list[tuple[Group, NDArray[Any]]]:
    """The rest and then each group, with the rows that get a line."""
    groups = explorer.compared()
    rest = Group("the rest", np.setdiff1d(explorer.rows, np.concatenate([group.rows for group in groups])))
    return [(group, _thinned(explorer, group.rows)) for group in (rest, *groups)]


def spread_out(explorer: Explorer, axis: Attribute) -> bool:
    """Counts would all lie on a few lines, so each architecture is moved a little."""
    low, high, _, _ = extent(axis.values[explorer.rows])
    return axis.whole and high - low < 20


def coordinates(
    explorer: Explorer, axes: list[Attribute], left: float, width: float, height: float
) -> Drawing:
    """The axes lie level, one below the other, so that their names can be read."""
    theme, font, note = explorer.theme, explorer.fonts.small, explorer.fonts.note
    levels = np.linspace(font.size + 1, height - 2, len(axes)).tolist()
    scales, front, patch = [], list[Item](), Paint(theme.paper, opacity=0.8)
    for axis, y in zip(axes, levels):
        low, high, below, above = extent(axis.values[explorer.rows])
        scales.append(Scale(low, high, left, width))
        least = f"≤{short_number(low)}" if below else short_number(low)
        most = f"≥{short_number(high)}" if above else short_number(high)
        top, wide = y - note.size - 0.6, note.width(most) + 1
        front += [
            polyline([(left, y), (width, y)], Paint(stroke=theme.line, width=0.5)),
            font.text(left - 5, y + 0.2 * font.size, axis.name, "end", room=left - 5),
            Rect(left, top, note.width(least) + 1, note.size, patch, 1),
            note.text(left, y - 1.5, least),
            Rect(width - wide, top, wide, note.size, patch, 1),
            note.text(width, y - 1.5, most, "end"),
        ]

    jittered = [spread_out(explorer, axis) for axis in axes]

    def lines(rows: NDArray[Any], paint: Paint) -> Iterator[Item]:
        for order, row in enumerate(rows.tolist()):
            points = []
            for axis, scale, y, jitter in zip(axes, scales, levels, jittered):
                x = scale(axis.values[row])
                if jitter:
                    x += (order * 0.618 % 1 - 0.5) * 4
                if not np.isnan(axis.values[row]):
                    points.append((min(max(x, left), width), y))
            if len(points) > 1:
                yield polyline(points, paint)

    (_, rest), *groups = line_groups(explorer)
    items = [*lines(rest, Paint(stroke=theme.faint, width=0.35, opacity=0.3))]
    for index, (_, rows) in enumerate(groups):
        opacity = min(0.9, max(0.22, 3 / max(1, len(rows)) ** 0.5))
        items += lines(rows, Paint(stroke=accent(theme, index), width=0.45, opacity=opacity))
    return Drawing([Layered(tuple(items), role="lines"), *front], width, height)


def row_height(explorer: Explorer) -> float:
    return explorer.theme.small + 3


def table_columns(
    explorer: Explorer, listed: list[tuple[int, int]], width: float
) -> tuple[float, list[Attribute]]:
    """The room for the names, and the attributes that fit beside them."""
    font = explorer.fonts.small
    names = [font.fit(explorer.space.name_of(row), 0.28 * width) for row, _ in listed]
    left = max(map(font.width, names), default=0) + 9
    return left, explorer.axes[: max(1, int((width - left) // (6.2 * font.size)))]


def table(explorer: Explorer, listed: list[tuple[int, int]], width: float) -> Drawing:
    """A bar runs over its attribute's range in the cluster that is in view."""
    theme, font, space, step = explorer.theme, explorer.fonts.small, explorer.space, row_height(explorer)
    names = [font.fit(space.name_of(row), 0.28 * width) for row, _ in listed]
    left, columns = table_columns(explorer, listed, width)
    wanted = [min(max(font.width(each.name), 4.5 * font.size), 12 * font.size) + 3 for each in columns]
    items: list[Item] = [polyline([(0, step - 1), (width, step - 1)], Paint(stroke=theme.faint, width=0.5))]
    rows: list[list[Item]] = [
        [Circle(2, step / 2, 1.7, Paint(accent(theme, group))), font.label(6, step / 2, name)]
        for name, (_, group) in zip(names, listed)
    ]
    x, grey = left, mix(theme.faint, theme.paper, 0.55)
    for column, share in zip(columns, wanted):
        wide = share * (width - left + 3) / sum(wanted) - 3
        items.append(font.text(x, 0.9 * font.size, column.name, room=wide))
        scale = Scale(*extent(column.values[explorer.rows])[:2], 0, wide)
        paint = Paint(explorer.palette.shades[1] if column.name == space.score else grey)
        for parts, (row, _) in zip(rows, listed):
            value = float(column.values[row])
            if not np.isnan(value):
                parts.append(Rect(x, 0.8, min(max(scale(value), 0.5), wide), step - 1.6, paint, 0.6))
            parts.append(font.label(x + 1.5, step / 2, value_text(value)))
        x += wide + 3
    for index, (parts, (row, _)) in enumerate(zip(rows, listed), 1):
        items.append(Layered(tuple(parts), 0, index * step, "row", summary(space, row)))
    return Drawing(items, width, step * (len(listed) + 1))


def structures(
    explorer: Explorer, listed: list[tuple[int, int]], width: float, across: int, scale: float
) -> Drawing:
    """In frames of one size, `across` to a row."""
    theme, space, gap = explorer.theme, explorer.space, 4.0

    def framed(height: float) -> list[Drawing]:
        size = (width + gap) / across - gap, height
        return [
            structure(explorer, row, space.name_of(row), scale, size, accent(theme, group))
            for row, group in listed
        ]

    return flow(framed(max((each.height for each in framed(0)), default=0.0)), width, gap, gap)


def compared_note(explorer: Explorer) -> str:
    groups = explorer.compared()
    if len(groups[0].rows) == len(explorer.rows):
        return ""
    short = len(groups) == 1 and len(groups[0].name) < 24
    return f"{groups[0].name if short else 'the selection'} over the rest"
