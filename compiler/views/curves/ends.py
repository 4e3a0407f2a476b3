"""The labels at the lines' ends."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from ....renderers.scene import Circle, Item, Layered, Paint, polyline
from ...data.numerals import short_number
from ...figure.cells import column_decimals, number_cell
from ...figure.scales import Scale
from ...figure.text import Fonts
from .framing import Framed
from .lines import Line
from .strokes import Pen, Stroke

_LEAD, _GAP = 7.0, 3.0
_NEAR_END = 0.05
"""A label says where its line ends, unless that is within this share of the axis's end."""
_NEAR_LINE = 0.025
"""A number is read as its line's height if it is within this share of the axis of it."""


@dataclass(frozen=True)
class End:
    stroke: Stroke
    value: str
    name: str
    detail: str
    """A last value that lies off the line, the number of runs and where the line ends, as needed."""


def last_values(lines: Sequence[Line], decimals: int | None) -> list[str]:
    values = [line.aggregate.last[0] for line in lines]
    finite = sorted(abs(value) for value in values if value and math.isfinite(value))
    if decimals is None and finite and finite[-1] > 1000 * finite[0]:
        return [short_number(value, 4) for value in values]
    decimals = column_decimals(values) if decimals is None else decimals
    return [number_cell(value, decimals).text for value in values]


def values_agree(plot: Framed, decimals: int | None) -> bool:
    """Whether the last values lie where the lines end, and are in the lines' order."""
    ends = []
    for stroke, text in zip(plot.main, last_values(plot.plot.lines, decimals)):
        height, last = float(stroke.y[-1]), stroke.line.aggregate.last[0]
        if math.isfinite(height) and math.isfinite(last) and plot.x.low <= stroke.line.end <= plot.x.high:
            if (plot.y.log and last <= 0) or abs(plot.y.share(last) - plot.y.share(height)) > _NEAR_LINE:
                return False
            ends.append((height, last, text))
    return all(low[1] <= high[1] or low[2] == high[2] for low, high in pairwise(sorted(ends)))


def detail_of(line: Line, x: Scale, *, counted: bool) -> str:
    """`counted` is whether the figure says elsewhere how many runs the line has."""
    left, parts = line.aggregate.last[1], []
    if left < line.count and line.count > 1:
        parts.append(f"n = {left} of {line.count}")
    elif not counted:
        parts.append(f"n = {line.count}")
    if abs(x.share(line.end) - 1) > _NEAR_END and not line.along:
        parts.append(f"at {short_number(line.end)}")
    return ", ".join(parts)


@dataclass(frozen=True)
class EndLabels:
    """A column beside a plot: the values, and after them the names."""

    ends: Sequence[End]
    fonts: Fonts
    pen: Pen
    is_stacked: bool = False
    """Whether a detail stands under its label, and not after it."""

    @cached_property
    def width(self) -> float:
        widths = []
        for end in self.ends:
            main, detail = self._detail_at(end), self.fonts.note.width(end.detail)
            widths.append(max(main - _GAP, detail) if self.is_stacked or not detail else main + detail)
        return self._left + max(widths) if widths else 0.0

    @property
    def height(self) -> float:
        return sum(map(self._height, self.ends))

    def drawn(self, x: Scale, y: Scale) -> list[Item]:
        """Each leader starts where its line is last seen, and the labels are in that order."""
        font, rule = self.fonts.small, 0.4 * self.pen.unit
        seen = sorted(((_tip(end.stroke, x), end) for end in self.ends), key=lambda each: -each[0][1])
        tips = [((at_x, y(min(max(value, y.low), y.high))), end) for (at_x, value), end in seen]
        wanted = [tip[1] - font.line / 2 for tip, _ in tips]
        tops = apart(wanted, [self._height(end) for _, end in tips], y.end - font.line / 2, y.start + 2)
        items: list[Item] = []
        for ((tip_x, tip_y), end), top in zip(tips, tops):
            look, middle, left = self.pen.look(end.stroke.line), top + font.line / 2, x.end + self._left
            own: list[Item] = []
            if not math.isnan(tip_x):
                if x.end - tip_x > 3:
                    # Grey, so that nobody takes it for the run going on.
                    pale = Paint(None, self.pen.theme.muted, 1.2 * rule, (0.01, 5 * rule), 0.7)
                    own.append(polyline([(tip_x, tip_y), (x.end, tip_y)], pale))
                if x.low <= end.stroke.line.end <= x.high and y.end < tip_y < y.start:
                    own.append(Circle(tip_x, tip_y, 1.2 * self.pen.unit, Paint(look.color)))
                knee = x.end + (_LEAD - 1.5) * self.pen.unit
                own.append(polyline([(x.end, tip_y), (knee, middle)], Paint(None, look.color, rule)))
            if look.marker is not None:
                own.append(
                    look.mark(left - 3.5 * self.pen.unit, middle, 1.7 * self.pen.unit, self.pen.theme.paper)
                )
            ink = font.but(color=look.ink)
            if end.value:
                own.append(ink.but(bold=True).label(left + self._values, middle, end.value, "end"))
            if end.name:
                own.append(ink.label(left + self._names_at, middle, end.name))
            if end.detail:
                place = (
                    (left, middle + font.line) if self.is_stacked else (left + self._detail_at(end), middle)
                )
                own.append(self.fonts.note.label(*place, end.detail))
            items.append(Layered(tuple(own), role="end-label", data={"method": end.stroke.line.method.key}))
        return items

    @cached_property
    def _left(self) -> float:
        has_markers = any(self.pen.look(end.stroke.line).marker is not None for end in self.ends)
        return (_LEAD + 5 * has_markers) * self.pen.unit

    @cached_property
    def _values(self) -> float:
        return max((self.fonts.small.but(bold=True).width(end.value) for end in self.ends), default=0.0)

    @property
    def _names_at(self) -> float:
        return self._values + _GAP if self._values else 0.0

    def _detail_at(self, end: End) -> float:
        return self._names_at + (self.fonts.small.width(end.name) + _GAP if end.name else 0.0)

    def _height(self, end: End) -> float:
        return self.fonts.small.line * (2 if self.is_stacked and end.detail else 1)


def _tip(stroke: Stroke, x: Scale) -> tuple[float, float]:
    """The place across and the value where a line is last seen. With no line, they are NaN and infinity."""
    import numpy as np

    seen = np.flatnonzero(~np.isnan(stroke.y) & (x.low <= stroke.x) & (stroke.x <= x.high))
    if not len(seen):
        return math.nan, math.inf
    if stroke.line.end > x.high and not stroke.line.along:
        edge = float(np.interp(x.high, stroke.x, stroke.y))
        if not math.isnan(edge):
            return x(x.high), edge
    return x(float(stroke.x[seen[-1]])), float(stroke.y[seen[-1]])


def apart(wanted: Sequence[float], heights: Sequence[float], top: float, bottom: float) -> list[float]:
    """The tops of boxes that keep their order and do not overlap, as near to the wanted tops as may be."""
    offsets = [sum(heights[:at]) for at in range(len(heights))]
    blocks: list[list[float]] = []
    for place, offset in zip(wanted, offsets):
        blocks.append([place - offset])
        while len(blocks) > 1 and _mean(blocks[-2]) > _mean(blocks[-1]):
            blocks[-2:] = [blocks[-2] + blocks[-1]]
    shifts = (max(min(_mean(block), bottom - sum(heights)), top) for block in blocks for _ in block)
    return [shift + offset for shift, offset in zip(shifts, offsets)]


def _mean(values: Sequence[float]) -> float:
    return sum(values) / len(values)
