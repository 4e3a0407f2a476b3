"""What a chart has no room for: values beyond its axis, and more points than it has pixels."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....renderers.scene import Item, Layered, Paint, polyline
from ...data.numerals import magnitude
from ...data.run import Array
from ...figure.drawing import Drawing
from ...figure.scales import Scale
from .subplot import Subplot

STRETCH = 0.5
"""In points. A line is drawn through only the lowest and the highest value of a stretch this long."""

_APART = 6.0
"""The least between two arrows."""


class Cuts:
    """Marks where values leave their charts, and then says in the legend how far they go."""

    def __init__(self, write: Callable[[float], str] = magnitude) -> None:
        self.write = write
        self.farthest: dict[int, float] = {}
        """By direction: 1 is up, and -1 down."""
        self._tips: list[tuple[float, float]] = []

    def marks(self, plot: Subplot, scale: Scale, steps: Array, values: Array) -> list[Item]:
        """An arrow at the edge wherever a stretch outside begins. `values` are by step, and then by line."""
        values = np.where(np.isfinite(values), values, np.nan).astype(float)
        values = values[:, None] if values.ndim == 1 else values
        items: list[Item] = []
        for way, limit, edge in ((1, scale.high, scale.end), (-1, scale.low, scale.start)):
            reach = np.fmax.reduce(way * values, axis=1)
            if not (outside := reach > way * limit + 1e-6 * abs(limit)).any():
                continue
            self.farthest[way] = max(float(reach[outside].max()), self.farthest.get(way, -np.inf))
            for x in plot.time.places(steps[outside & ~np.append(False, outside[:-1])]).tolist():
                if all(abs(x - other) >= _APART or y != edge for other, y in self._tips):
                    items.append(arrow(plot, x, edge, way))
                    self._tips.append((x, edge))
        return items

    def legend(self, plot: Subplot) -> list[Drawing]:
        ways = sorted(self.farthest, reverse=True)
        arrows = [arrow(plot, 2 + 4 * at, -2.5 * way, way) for at, way in enumerate(ways)]
        ends = " and ".join(self.write(way * self.farthest[way]) for way in ways)
        return [plot.legend.entry(arrows, 4 * len(ways), f"Off the chart, to {ends}")] if ways else []


def arrow(plot: Subplot, x: float, tip: float, way: int) -> Item:
    outline = [(0, 0), (2, 2.6), (0.55, 2.6), (0.55, 5), (-0.55, 5), (-0.55, 2.6), (-2, 2.6)]
    paint = Paint(fill=plot.theme.ink, stroke=plot.theme.paper, width=0.3)
    shape = polyline([(x + dx, tip + way * dy) for dx, dy in outline], paint, closed=True)
    return Layered((shape,), role="cut")


def extremes(plot: Subplot, steps: Array, values: Array) -> Array:
    """The indices of the points that give a line's whole outline: its ends, and each stretch's extremes."""
    places = plot.time.places(steps) // STRETCH
    starts = np.flatnonzero(np.diff(places, prepend=-np.inf))
    if len(steps) <= 2 * len(starts):
        return np.arange(len(steps))
    values = np.where(np.isfinite(values), values, np.nan)
    lengths, kept = np.diff(starts, append=len(steps)), [np.array([0, len(steps) - 1])]
    for summary in (np.fmin, np.fmax):
        extreme = summary.reduceat(values, starts).repeat(lengths)
        # A stretch with no finite value keeps a point too, so that the line has a gap there.
        found = np.flatnonzero((values == extreme) | np.isnan(extreme))
        kept.append(found[found.searchsorted(starts)])
    return np.unique(np.concatenate(kept))
