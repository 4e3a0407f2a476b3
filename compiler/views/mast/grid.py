"""Plots of exact sizes as the rows of one Vega-Lite spec, and the marks that are placed by hand in them.

Vega-Lite sizes a plot by its axes and marks. So each plot here has a clear frame that reaches as far as
its margins do, and nothing in it goes beyond that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ....renderers.chart import Spec
from ....renderers.scene import Item, Text
from ....renderers.theme import Theme
from ...figure.text import Anchor, Font, Fonts

_ALIGN = {"start": "left", "middle": "center", "end": "right"}


@dataclass
class Plot:
    width: int
    height: int
    left: int = 0
    top: int = 0
    right: int = 0
    bottom: int = 0
    layers: list[Spec] = field(default_factory=list)
    below: list[Plot] = field(default_factory=list)
    """Small plots that have this one as their common heading."""

    def spec(self) -> Spec:
        reach = -self.left, -self.top, self.width + self.right, self.height + self.bottom
        frame = rect(*reach, opacity=0, tooltip=None, clip=False)
        own = {"width": self.width, "height": self.height, "layer": [frame, *self.layers]}
        if not self.below:
            return own
        return {"vconcat": [own, _row(self.below)], "spacing": 0}

    def outer_height(self) -> int:
        below = max((each.outer_height() for each in self.below), default=0)
        return self.top + self.height + self.bottom + below

    def heading(self, text: str, font: Font, line: int = 0, *, when: str | None = None) -> None:
        """`when` is a Vega expression."""
        if words := font.fit(text, self.left + self.width + self.right - 3):
            y = 0.9 * font.size + line * font.line - self.top
            (layer,) = texts([font.text(1 - self.left, y, words)])
            self.layers.append({**layer, "transform": [{"filter": when}]} if when else layer)


def stacked(rows: Sequence[Sequence[Plot]], gap: int) -> Spec:
    """A row's plots have one top margin. Rows are aligned at their first plot, so that is an empty one."""
    return {"vconcat": [_row(row) for row in rows], "spacing": gap}


def _row(plots: Sequence[Plot]) -> Spec:
    return {"hconcat": [each.spec() for each in (Plot(1, 1), *plots)], "spacing": 0}


def inline(rows: list[Spec], mark: Spec, **encoding: Spec) -> Spec:
    """A layer that holds its own data."""
    return {"data": {"values": rows}, "mark": mark, "encoding": encoding}


def nominal(name: str) -> Spec:
    return {"field": name, "type": "nominal"}


def at(name: str) -> Spec:
    """A position channel whose field is in points."""
    return {"field": name, "type": "quantitative", "scale": None, "axis": None}


def as_given(name: str) -> Spec:
    """A channel whose field holds the colour or shape itself."""
    return {**nominal(name), "scale": None, "legend": None}


def texts(items: Iterable[Item], x: float = 0.0, y: float = 0.0) -> list[Spec]:
    """A layer for each style of text. The words are data, so they never become part of an expression."""
    styles: dict[tuple[Font, Anchor], list[Spec]] = {}
    for each in items:
        assert isinstance(each, Text)
        row = {"x": round(x + each.x, 2), "y": round(y + each.y, 2), "text": each.text}
        styles.setdefault((Font("", each.size, each.color, each.bold), each.anchor), []).append(row)
    return [
        inline(rows, text_mark(*style), x=at("x"), y=at("y"), text=nominal("text"))
        for style, rows in styles.items()
    ]


def text_mark(font: Font, anchor: Anchor = "start", **more: Any) -> Spec:
    """A plot that can be zoomed would clip it, unless told not to."""
    style = {"fontSize": font.size, "color": font.color, "fontWeight": "bold" if font.bold else "normal"}
    return {"type": "text", "align": _ALIGN[anchor], "baseline": "alphabetic", "clip": False, **style, **more}


def line_mark(width: float, **more: Any) -> Spec:
    return {"type": "line", "strokeWidth": width, "clip": True, **more}


def point_mark(size: float, outline: float, opacity: float = 1, **more: Any) -> Spec:
    return {"type": "point", "size": size, "strokeWidth": outline, "opacity": opacity, **more}


def rect(left: float, top: float, right: float, bottom: float, **style: Any) -> Spec:
    return inline([{}], {"type": "rect", "x": left, "y": top, "x2": right, "y2": bottom, **style})


def table_heights(fonts: Fonts, least: float) -> tuple[int, int]:
    """Of a table's headings, and of a row that needs `least` for its chips."""
    return math.ceil(fonts.small.size + 3.5), math.ceil(max(least, 1.55 * fonts.body.size))


def table_rules(plot: Plot, head: float, theme: Theme) -> list[Spec]:
    """Under its headings, and at its foot."""
    lines = ((head - 0.5, theme.line), (plot.height - 0.5, theme.faint))
    return [rect(0, y, plot.width, y + 0.5, color=color) for y, color in lines]


def pictures(**more: Any) -> Spec:
    """The mark for rows with a `picture` of a `width` and a `height`."""
    size = {"width": {"expr": "datum.width"}, "height": {"expr": "datum.height"}}
    return {"type": "image", "align": "left", "baseline": "middle", "aspect": False, **size, **more}


PICTURE = {"url": nominal("picture")}
MARKER = {"shape": as_given("shape"), "fill": as_given("fill"), "stroke": as_given("color")}
"""The channels that give a trial's point the marker of its state."""
