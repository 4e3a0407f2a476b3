"""A line as the strokes and areas that show it, in the data's units and then on the page."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ....renderers.clipping import clipped
from ....renderers.scene import Circle, Item, Layered, Paint, Path, Point, polyline
from ....renderers.theme import Theme
from ...analyses.experiments.aggregate import Trace
from ...analyses.experiments.statistics import Array
from ...figure.scales import Scale
from .colors import Look
from .lines import Line

MOST_POINTS = 40_000
"""In a whole figure. A point takes about 15 bytes of SVG."""
_FAR = 1e7
_MOST_MARKED = 30
_MARKERS = 6


class Piece(NamedTuple):
    points: slice
    is_partial: bool
    """Whether some of the method's runs have no value along it."""


@dataclass(frozen=True, eq=False)
class Stroke:
    line: Line
    trace: Trace
    x: Array
    y: Array
    """NaN where nothing is drawn."""
    is_faint: bool = False
    """Whether it is one run behind its method's line."""

    @classmethod
    def of(cls, line: Line, strips: int, span: tuple[float, float], log_y: bool, is_faint: bool) -> Stroke:
        import numpy as np

        trace = line.aggregate.trace(strips, *(() if line.along else span))
        x = line.x_of(trace.x)
        return cls(line, trace, x, np.where(trace.y > 0, trace.y, np.nan) if log_y else trace.y, is_faint)

    @cached_property
    def pieces(self) -> list[Piece]:
        """A point with no neighbour is a piece too."""
        import numpy as np

        known = ~np.isnan(self.y)
        kinds = np.where(known[:-1] & known[1:], 1 + (self.trace.between < self.line.count), 0)
        cuts = [0, *(np.flatnonzero(np.diff(kinds)) + 1).tolist(), len(kinds)] if len(kinds) else []
        found = [Piece(slice(a, b + 1), bool(kinds[a] == 2)) for a, b in pairwise(cuts) if kinds[a]]
        alone = np.flatnonzero(known & ~np.append(kinds > 0, False) & ~np.append(False, kinds > 0)).tolist()
        return found + [
            Piece(slice(at, at + 1), bool(self.trace.count[at] < self.line.count)) for at in alone
        ]

    @cached_property
    def bands(self) -> list[slice]:
        import numpy as np

        known = np.isfinite(self.trace.low) & np.isfinite(self.trace.high) & ~np.isnan(self.y)
        ends = np.flatnonzero(np.diff(known, prepend=False, append=False)).tolist()
        return [slice(first, last) for first, last in zip(ends[::2], ends[1::2])]


def strokes_of(
    lines: Sequence[Line], strips: int, span: tuple[float, float], *, log_y: bool, each: bool
) -> list[Stroke]:
    runs = [own for line in lines if each and line.count > 1 for own in line.alone()]
    return [Stroke.of(line, strips, span, log_y, at < len(runs)) for at, line in enumerate([*runs, *lines])]


def strips_for(lines: Sequence[Line], width: float, *, each: bool, share: float = 1.0) -> int:
    """One for each point of the width, or as many as leave the figure a `share` of its most points."""
    cost = sum(2 if line.count == 1 else 12 + 2 * line.count * each for line in lines)
    return max(2, int(min(width, share * MOST_POINTS / cost)))


@dataclass(frozen=True)
class Pen:
    theme: Theme
    looks: Mapping[str, Look]
    is_dense: bool
    """Whether the lines are so many or so detailed that they are drawn thinner."""

    @property
    def unit(self) -> float:
        """Lines and marks grow with the type, as on a slide."""
        return self.theme.font_size / 7

    @property
    def band_opacity(self) -> float:
        return (0.2 if len(self.looks) < 4 else 0.13) * (1.25 if self.theme.base == "dark" else 1)

    def look(self, line: Line) -> Look:
        return self.looks[line.method.key]

    def paint(self, stroke: Stroke, is_partial: bool) -> Paint:
        color = self.look(stroke.line).color
        if stroke.is_faint:
            return Paint(None, color, round(0.35 * self.unit, 2), opacity=0.5)
        width = (0.8 if self.is_dense else 1.1) * self.unit
        if is_partial:
            return Paint(None, color, round(0.75 * width, 2), (round(2 * self.unit, 2),) * 2)
        return Paint(None, color, round(width, 2))

    def drawn(self, strokes: Sequence[Stroke], x: Scale, y: Scale) -> list[Item]:
        """All bands lie under all lines. What falls outside the scales is cut off."""
        box = x.start - 0.01, y.end - 0.01, x.end + 0.01, y.start + 0.01
        layers: list[Item] = []
        for shapes, role in ((self._band, "band"), (self._line, "curve")):
            for stroke in strokes:
                if items := tuple(part for shape in shapes(stroke, x, y) for part in clipped(shape, box)):
                    data = {"method": stroke.line.method.key}
                    layers.append(Layered(items, role="run" if stroke.is_faint else role, data=data))
        return layers

    def markers(
        self, strokes: Sequence[Stroke], x: Scale, y: Scale, taken: Sequence[tuple[Line, float]] = ()
    ) -> list[Item]:
        """Each line has them at its own places, and not at an x where it has another mark."""
        import numpy as np

        main = [stroke for stroke in strokes if not stroke.is_faint]
        found: list[Item] = []
        for index, stroke in enumerate(main if len(main) <= _MOST_MARKED else ()):
            if (look := self.look(stroke.line)).marker is None:
                continue
            others = [x(at) for line, at in taken if line is stroke.line]
            points = [p for p in places(stroke.x, stroke.y, x, y) if is_inside(p, x, y)]
            if points := [p for p in points if all(abs(p[0] - at) > 5 * self.unit for at in others)]:
                shares = (np.arange(_MARKERS) + (index + 0.5) / len(main)) / _MARKERS
                wanted = x.start + shares * (x.end - x.start)
                nearest = np.abs(np.array(points)[:, :1] - wanted).argmin(0)
                found += [
                    look.mark(*points[at], 1.7 * self.unit, self.theme.paper) for at in np.unique(nearest)
                ]
        return found

    def _band(self, stroke: Stroke, x: Scale, y: Scale) -> Iterator[Path | Circle]:
        import numpy as np

        color, trace = self.look(stroke.line).color, stroke.trace
        for part in stroke.bands:
            edges = (np.clip(edge[part], y.low, y.high) for edge in (trace.low, trace.high))
            low, high = (places(stroke.x[part], edge, x, y) for edge in edges)
            if len(low) == 1:
                yield polyline([*low, *high], Paint(None, color, 0.6 * self.unit))
            else:
                yield polyline([*high, *low[::-1]], Paint(color, opacity=self.band_opacity), closed=True)

    def _line(self, stroke: Stroke, x: Scale, y: Scale) -> Iterator[Path | Circle]:
        for part, is_partial in stroke.pieces:
            points, paint = places(stroke.x[part], stroke.y[part], x, y), self.paint(stroke, is_partial)
            if len(points) == 1:
                yield Circle(*points[0], paint.width, Paint(paint.stroke, opacity=paint.opacity))
            else:
                yield polyline(points, paint)


def places(xs: Array, ys: Array, x: Scale, y: Scale) -> list[Point]:
    import numpy as np

    found = (np.clip(scale.places(np.asarray(own, float)), -_FAR, _FAR) for scale, own in ((x, xs), (y, ys)))
    return list(zip(*(each.round(2).tolist() for each in found)))


def is_inside(point: Point, x: Scale, y: Scale) -> bool:
    return x.start - 0.01 <= point[0] <= x.end + 0.01 and y.end - 0.01 <= point[1] <= y.start + 0.01
