"""What every pictogram is drawn with."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from .....renderers.scene import Item, Paint, Point, polyline
from .....renderers.theme import Theme
from ....diagram.shapes import Direction
from ....figure.text import Font


class Pen(NamedTuple):
    theme: Theme
    font: Font
    scale: float
    direction: Direction

    @property
    def upright(self) -> bool:
        return self.direction in ("up", "down")

    def arrow(self, start: Point, tip: Point, color: str | None = None, head: float = 3.0) -> Iterator[Item]:
        color, share = color or self.theme.line, head * self.scale / math.dist(start, tip)
        dx, dy = (tip[0] - start[0]) * share, (tip[1] - start[1]) * share
        x, y = tip[0] - dx, tip[1] - dy
        yield polyline([start, (x, y)], Paint(stroke=color, width=0.22 * head * self.scale))
        yield polyline([(x - dy / 2, y + dx / 2), (x + dy / 2, y - dx / 2), tip], Paint(color), closed=True)
