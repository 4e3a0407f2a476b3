"""A part of a plot, enlarged where the plot is emptiest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

from ....renderers.scene import Item, Layered, Paint, polyline
from ...analyses.experiments.statistics import Array
from ...figure.axes import x_axis, x_axis_height, y_axis, y_axis_width
from ...figure.drawing import Box
from ...figure.scales import Scale
from .events import Event, event_marks
from .ranges import labels_of
from .strokes import Pen, Stroke, places

_SHARES = (0.5, 0.42, 0.34)
_MARGIN, _LEAST_GAIN = 4.0, 1.25


@dataclass(frozen=True)
class Zoom:
    x: Scale
    y: Scale
    strokes: Sequence[Stroke]


def inset(
    zoom: Zoom, strokes: Sequence[Stroke], events: Sequence[Event], pen: Pen, x: Scale, y: Scale
) -> tuple[Item, str]:
    """The inset for a plot of these strokes, and what is wrong with it, if anything."""
    theme = pen.theme
    left, right = (min(max(x(end), x.start), x.end) for end in (zoom.x.low, zoom.x.high))
    top, bottom = (min(max(y(end), y.end), y.start) for end in (zoom.y.high, zoom.y.low))
    source = Box(left, top, right - left, bottom - top)
    y_ticks = zoom.y.onto(0, 0.4 * (y.start - y.end)).ticks(16 * pen.unit)
    labels = labels_of(y_ticks, zoom.y)
    below = x_axis_height(theme)
    box, covers = _emptiest(strokes, source, x, y, y_axis_width(theme, labels), below)
    own_x, own_y = zoom.x.onto(box.x, box.right), zoom.y.onto(box.bottom, box.y)
    labelled = replace(box, height=box.height + below + 1) if box.bottom + below < source.y else box
    rule = Paint(None, theme.muted, 0.4 * pen.unit)
    ticks = own_x.ticks(30 * pen.unit, whole=zoom.x.high - zoom.x.low > 4)
    items = [
        source.rect(rule),
        *(polyline([*ends], Paint(None, theme.faint, 0.4 * pen.unit)) for ends in _leaders(source, labelled)),
        box.rect(Paint(theme.paper)),
        *pen.drawn(zoom.strokes, own_x, own_y),
        *pen.markers(zoom.strokes, own_x, own_y),
        *event_marks([each for each in events if zoom.y.low <= each.y <= zoom.y.high], pen, own_x, own_y),
        box.rect(rule),
        *x_axis(own_x, box.bottom, theme, ticks=ticks, labels=labels_of(ticks, own_x)),
        *y_axis(own_y, box.x, theme, ticks=y_ticks, labels=labels),
    ]
    fault = "hides a part of the lines" if covers else ""
    if box.width < _LEAST_GAIN * source.width and box.height < _LEAST_GAIN * source.height:
        fault = "is hardly larger than the part that it shows"
    return Layered(tuple(items), role="inset"), fault


def _leaders(source: Box, box: Box) -> list[tuple[tuple[float, float], tuple[float, float]]]:
    """Between the sides that face each other."""
    if box.bottom < source.y or source.bottom < box.y:
        own, other = (source.y, box.bottom) if box.bottom < source.y else (source.bottom, box.y)
        return [((source.x, own), (box.x, other)), ((source.right, own), (box.right, other))]
    own, other = (source.x, box.right) if box.right < source.x else (source.right, box.x)
    return [((own, source.y), (other, box.y)), ((own, source.bottom), (other, box.bottom))]


def _emptiest(
    strokes: Sequence[Stroke], source: Box, x: Scale, y: Scale, beside: float, below: float
) -> tuple[Box, bool]:
    """`beside` and `below` are the room that its tick labels take."""
    import numpy as np

    lines = _ink([places(each.x, each.y, x, y) for each in strokes])
    bands = _ink([places(s.x, edge, x, y) for s in strokes for edge in (s.trace.low, s.trace.high)])
    width, height = x.end - x.start, y.start - y.end
    tried = []
    for share, across, down in product(_SHARES, np.linspace(1, 0, 7).tolist(), np.linspace(0, 1, 9).tolist()):
        size = share * width, share * height
        left = x.start + beside + _MARGIN + across * (width - size[0] - beside - 3 * _MARGIN)
        box = Box(left, y.end + _MARGIN + down * (height - size[1] - below - 2 * _MARGIN), *size)
        whole = Box(box.x - beside - 2, box.y - 3, box.width + beside + 5, box.height + below + 5)
        overlaps = whole.x < source.right and source.x < whole.right
        overlaps &= whole.y < source.bottom and source.y < whole.bottom
        hidden = _count(lines, whole)
        distance = abs(box.x - source.x) + abs(box.y - source.y)
        price = 1e6 * overlaps + 100 * hidden + 0.2 * _count(bands, whole) - 400 * share + 0.02 * distance
        tried.append((price, box, hidden > 0))
    return min(tried, key=lambda each: each[0])[1:]


def _ink(lines: Sequence[Sequence[tuple[float, float]]]) -> Array:
    """Points along the lines, also between their corners."""
    import numpy as np

    found = [np.empty((0, 2))]
    for points in map(np.array, lines):
        at = np.linspace(0, len(points) - 1, max(300, 3 * len(points)))
        found.append(np.stack([np.interp(at, np.arange(len(points)), own) for own in points.T], 1))
    return np.concatenate(found)


def _count(points: Array, box: Box) -> int:
    xs, ys = points.T
    return int(((box.x < xs) & (xs < box.right) & (box.y < ys) & (ys < box.bottom)).sum())
