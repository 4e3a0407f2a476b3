"""Draws one zoom level: discs of circles, their captions, and structures linked to their doughnuts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Circle, Item, Layered, Paint, Point, polyline
from ....renderers.theme import Theme, mix
from .explorer import Explorer
from .glyphs import doughnut, summary
from .palette import accent
from .placement import Placement, label_of
from .zoom import PackedCluster

DOT, FADED = 0.46, 0.17
"""Radii, in cells."""


def _selecting(explorer: Explorer, disc: PackedCluster) -> int | None:
    """The group that has all of a cluster. One ring around it is clearer than one around each circle."""
    if not explorer.groups:
        return None
    rows = explorer.space.members(disc.cluster)
    rows = rows[explorer.kept[rows]]
    whole = (index for index, group in enumerate(explorer.groups) if np.isin(rows, group.rows).all())
    return next(whole, None) if len(rows) else None


def outline_color(theme: Theme) -> str:
    return mix(theme.faint, theme.paper, 0.3)


def outlines(explorer: Explorer, placed: Placement) -> list[Item]:
    theme = explorer.theme

    def paint(disc: PackedCluster) -> Paint:
        if (group := _selecting(explorer, disc)) is None:
            return Paint(theme.paper, outline_color(theme), 0.45)
        return Paint(theme.paper, accent(theme, group), 1.3)

    items: list[Item] = []
    for disc, (x, y), radius in zip(placed.level.discs, placed.centres.tolist(), placed.radii.tolist()):
        cluster, circle = disc.cluster, Circle(x, y, radius, paint(disc))
        tooltip = f"Cluster {cluster.name} ({cluster.size:,})\n{label_of(cluster)}"
        items.append(Layered((circle,), role="cluster", tooltip=tooltip, data={"cluster": cluster.name}))
    return items


def dots(explorer: Explorer, placed: Placement) -> Layered:
    """With a ring around each that is selected."""
    rows, palette, pitch = placed.rows, explorer.palette, placed.pitch
    paints = {level: palette.dot(level) for level in range(-1, len(palette.shades))}
    group = np.full(len(rows), -1)
    for index, each in reversed(list(enumerate(explorer.groups))):
        group[np.isin(rows, each.rows)] = index
    for disc in placed.level.discs:
        if _selecting(explorer, disc) is not None:
            group[np.isin(rows, disc.rows)] = -1
    circles, rings, levels = [], [], palette.levels(explorer.space.merit[rows])
    for at, ((x, y), size) in enumerate(zip(placed.places.tolist(), placed.sizes.tolist())):
        if explorer.kept[rows[at]]:
            circles.append(Circle(x, y, size * DOT, paints[levels[at]]))
        else:
            circles.append(Circle(x, y, size * FADED, palette.faded))
        if group[at] >= 0:
            ring = Paint(stroke=accent(explorer.theme, group[at]), width=0.15 * pitch)
            rings.append(Circle(x, y, size * DOT, ring))
    return Layered((*circles, *rings), role="cells")


def _radius(placed: Placement) -> float:
    """Of a doughnut that stays clear of the circles around its cells."""
    return 0.87 * (placed.level.rings + 0.5) * placed.pitch


def summaries(explorer: Explorer, placed: Placement) -> list[Item]:
    items: list[Item] = []
    for row, (x, y) in placed.representatives.items():
        glyph, tooltip = doughnut(explorer, row, x, y, _radius(placed)), summary(explorer.space, row)
        items.append(Layered(tuple(glyph), role="summary", tooltip=tooltip, data={"row": str(row)}))
    return items


def labels(explorer: Explorer, placed: Placement) -> list[Item]:
    """The captions, and the structures with their leaders."""
    theme, radius = explorer.theme, 0.93 * _radius(placed)
    leaders: list[Item] = []
    for (x0, y0), (x1, y1) in placed.leaders:
        share = radius / math.hypot(x1 - x0, y1 - y0)
        points = [(x0 + (x1 - x0) * share, y0 + (y1 - y0) * share), (x1, y1)]
        leaders.insert(0, polyline(points, Paint(stroke=theme.paper, width=1.3, opacity=0.75)))
        leaders.append(polyline(points, Paint(stroke=theme.line, width=0.45)))
    return [Layered(tuple(leaders), role="leaders"), *placed.captions, *placed.structures]


def lassoed(placed: Placement, polygon: list[Point]) -> NDArray[Any]:
    x, y = (placed.places / (placed.width, placed.height)).T
    inside = np.zeros(len(x), bool)
    for (x0, y0), (x1, y1) in zip(polygon, [*polygon[1:], polygon[0]]):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return placed.rows[inside]
