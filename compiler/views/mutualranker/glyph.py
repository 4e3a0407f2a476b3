"""A node: a disc for the score, a box plot of uncertainty round it, and its size before correction."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....renderers.scene import Circle, Command, Item, Paint, Path, Point, polyline
from ....renderers.theme import Theme, mix
from ...data.corpus import Array
from ...data.ranking import RANKS, RankScale
from ...figure.scales import Scale

RING_GAP, RING = 1.9, 3.1
"""From the edge of the disc to the middle of the ring, and to its outside."""
_OPEN = math.radians(14)
"""On each side of twelve o'clock."""


@dataclass(frozen=True)
class BoxPlot:
    """Whiskers reach the last values within 1.5 box lengths. `least` and `most` may lie beyond them."""

    least: float
    low: float
    lower: float
    median: float
    upper: float
    high: float
    most: float

    @classmethod
    def of(cls, values: Array, scale: Scale) -> BoxPlot:
        lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
        reach = 1.5 * (upper - lower)
        near = values[(values >= lower - reach) & (values <= upper + reach)]
        low, high = near.min(initial=lower), near.max(initial=upper)
        marks = np.clip([values.min(), low, lower, median, upper, high, values.max()], scale.low, scale.high)
        return cls(*map(scale, marks.tolist()))

    @property
    def outliers(self) -> list[float]:
        return [end for end, near in ((self.least, self.low), (self.most, self.high)) if end != near]


def radius_at(rank: float) -> float:
    """Each rank is the same ratio larger than the last."""
    return 1.9 * 1.18 ** min(max(rank, 0.0), RANKS + 0.5)


def radius_of(score: float, scale: RankScale) -> float:
    return radius_at(math.log(score / scale.low) / math.log(scale.step))


def _angle(share: float) -> float:
    return _OPEN + share * (2 * math.pi - 2 * _OPEN)


def on_ring(radius: float, share: float) -> Point:
    return radius * math.sin(_angle(share)), -radius * math.cos(_angle(share))


def _arc(radius: float, start: float, end: float) -> list[Command]:
    """Curves from the point at `start`, clockwise or back."""
    count = max(1, math.ceil(abs(end - start) * 4))
    handle, commands = 4 / 3 * math.tan((_angle(end) - _angle(start)) / count / 4), []
    for index in range(count):
        (x0, y0), (x1, y1) = (on_ring(radius, start + (end - start) * (index + i) / count) for i in (0, 1))
        commands.append(("C", x0 - handle * y0, y0 + handle * x0, x1 + handle * y1, y1 - handle * x1, x1, y1))
    return commands


def ring(theme: Theme, radius: float, box: BoxPlot, scale: float = 1.0) -> list[Item]:
    """Clockwise from the top, round a disc of this radius at the origin."""
    # The score comes first, so its uncertainty is paler than the disc.
    ink, middle, half = mix(theme.paper, theme.line, 0.62), radius + RING_GAP * scale, 0.8 * scale

    def line(start: float, end: float, paint: Paint) -> Item:
        return Path((("M", *on_ring(middle, start)), *_arc(middle, start, end)), paint)

    # A single item still gets a mark.
    pad = max(0.0, 0.9 / (2 * math.pi * middle) - (box.upper - box.lower)) / 2
    lower, upper = box.lower - pad, box.upper + pad
    outside, inside = middle + half, middle - half
    band = [("M", *on_ring(outside, lower)), *_arc(outside, lower, upper), ("L", *on_ring(inside, upper))]
    items = [
        line(box.low, box.high, Paint(stroke=ink, width=0.45 * scale)),
        Path((*band, *_arc(inside, upper, lower), ("Z",)), Paint(fill=ink)),
    ]
    if (box.upper - box.lower) * middle > 0.45:
        tick = [on_ring(inside, box.median), on_ring(outside, box.median)]
        items.append(polyline(tick, Paint(stroke=theme.paper, width=0.45 * scale)))
    return items + [Circle(*on_ring(middle, end), 0.55 * scale, Paint(fill=ink)) for end in box.outliers]


def node(theme: Theme, radius: float, color: str, box: BoxPlot | None, scale: float = 1.0) -> list[Item]:
    paper, edge = theme.paper, mix(theme.paper, color, 0.55)
    plate = Circle(0, 0, radius + RING * scale, Paint(fill=paper, stroke=edge, width=0.3))
    disc = Circle(0, 0, radius, Paint(fill=color))
    return [plate, disc, *ring(theme, radius, box, scale)] if box else [disc]


def accent(theme: Theme, *, text: bool = False) -> str:
    """For what a correction changed. Text needs it nearer to the ink."""
    return mix(theme.ink if theme.base == "grey" else "#f26a00", theme.ink, 0.22 if text else 0.0)


def before(theme: Theme, radius: float) -> list[Item]:
    """On a pale line of its own, so that it shows on a disc of any colour."""
    period = 2 * math.pi * radius / max(6, round(2 * radius))
    dashes = Paint(stroke=accent(theme), width=0.8, dash=(0.45 * period, 0.55 * period))
    return [Circle(0, 0, radius, Paint(stroke=theme.paper, width=1.2)), Circle(0, 0, radius, dashes)]
