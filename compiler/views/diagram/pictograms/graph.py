"""One small schematic graph, with what a layer does on it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from .....renderers.scene import Circle, Item, Paint, Point, polyline
from .....renderers.theme import mix
from ....diagram.shapes import Size
from ....figure.drawing import Box
from ..palette import Palette
from ..sketch import Look
from .pen import Pen

_NODES = ((22.0, 21.0), (4.0, 11.0), (6.0, 35.0), (35.0, 6.0), (39.0, 33.0), (18.0, 3.5), (51.0, 18.0))
_EDGES = ((0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (1, 5), (3, 6), (4, 6))
"""The first node is the one that gathers."""
_HUES = ("#f0a030", "#3f88c5", "#43b56f", "#ee6c4d", "#8e6fd0", "#43b56f", "#3f88c5")
_RADIUS, _SIZE, _VECTOR = 3.3, Size(54.5, 38.5), 16.0


@dataclass(frozen=True)
class Graph:
    shows: Literal["nodes", "edges", "messages", "pooling"] = "nodes"

    def _zoom(self, pen: Pen) -> float:
        return pen.scale * {"edges": 0.62, "pooling": 0.72}.get(self.shows, 1.0)

    def size(self, pen: Pen) -> Size:
        width, height = (own * self._zoom(pen) for own in _SIZE)
        return Size(width + _VECTOR * pen.scale * (self.shows == "pooling"), height)

    def items(self, pen: Pen, palette: Palette, look: Look) -> Iterator[Item]:
        theme, zoom = pen.theme, self._zoom(pen)
        points, radius = [(x * zoom, y * zoom) for x, y in _NODES], _RADIUS * zoom
        passing = self.shows == "messages"
        heard = {0, *(b for a, b in _EDGES if a == 0)}
        line = Paint(stroke=mix(theme.line, theme.paper, 0.55 * passing), width=0.7 * pen.scale)
        for a, b in _EDGES:
            if passing and a == 0:
                color = mix(theme.toned(_HUES[b]), theme.ink, 0.3)
                yield from pen.arrow(points[b], _short_of(points[b], points[a], radius + 0.5), color, 4.0)
            else:
                yield polyline([points[a], points[b]], line)
        for number, (x, y) in enumerate(points):
            fill, stroke = mix(theme.toned(_HUES[number]), theme.paper, 0.15), theme.line
            if self.shows == "edges" or (passing and number not in heard):
                fill, stroke = theme.paper, line.stroke or stroke
            yield Circle(x, y, radius, Paint(fill, stroke, 0.55))
        if self.shows == "pooling":
            (width, height), side = self.size(pen), 4.6 * pen.scale
            yield from pen.arrow((_SIZE.width * zoom + 1.5, height / 2), (width - side - 1.5, height / 2))
            for at in range(4):
                fill = mix(palette.color(look), theme.paper, (0.1, 0.5, 0.25, 0.7)[at])
                yield Box(width - side, height / 2 + (at - 2) * side, side, side).rect(
                    Paint(fill, theme.line, 0.45)
                )


def _short_of(start: Point, end: Point, distance: float) -> Point:
    share = distance / math.dist(start, end)
    return end[0] + (start[0] - end[0]) * share, end[1] + (start[1] - end[1]) * share
