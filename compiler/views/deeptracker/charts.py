"""The small multiples of the layer view: line, horizon and box charts, and pixel charts of filters."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from ....renderers.scene import Command, Item, Layered, Paint, Path, Rect, polyline
from ....renderers.theme import mix
from ...analyses.training.filters import normalised
from ...analyses.training.hierarchy import Node
from ...analyses.training.pooling import aligned, measured, pooled
from ...analyses.training.tables import lacking
from ...data.numerals import short_number
from ...data.run import TENSORS, Array, Series
from ...figure.drawing import Drawing
from ...figure.scales import Scale
from ...operator import StepError
from ..training.marks import band, cross, line
from ..training.subplot import Subplot
from .analysis import Analysis
from .raster import is_crowded, raster
from .readings import readings

_WORDS = {"sd": "standard deviation", "rms": "root mean square", "zeros": "share of zeros"}
_WORDS |= {"min": "minimum", "max": "maximum"} | {f"p{n}": f"{n}% quantile" for n in (5, 25, 75, 95)}

_RANKED = ("p5", "p25", "median", "p75", "p95")

SORTED = 1 << 16
"""The quantiles of a tensor of so many values were taken from a sample of them."""

LOG_SPAN = 30
"""A line chart whose values span this factor has a logarithmic scale."""


def brief(value: float) -> str:
    """So that it fits beside a chart."""
    return short_number(value, 1 if abs(value) < 1e-3 else 2)


def not_finite_mark(plot: Subplot, step: int, y: float) -> Item:
    tooltip = f"Not finite\nfirst at {plot.unit} {step:,}"
    return Layered(tuple(cross(plot, plot.time(step), y)), role="not-finite", tooltip=tooltip)


class Charts:
    """One kind of chart of one statistic, for any node."""

    def __init__(self, plot: Subplot, analysis: Analysis, kind: str) -> None:
        options, run = analysis.options, analysis.run
        self.analysis, self.kind, self.statistic = analysis, kind, options.statistic or "sd"
        self.of: str = options.of or next((each for each in TENSORS if run.of(each)), "weight")
        if not run.of(self.of):
            problem = lacking(run, "updates", f"{self.of}s".replace("updates", "update ratios"))
            raise StepError(problem.message, option="of", hint=problem.hint)
        if kind == "box" and self.of == "update":
            raise StepError("an update ratio is one number, so it has no box chart", option="chart")
        self.shared = kind == "horizon" if options.share is None else options.share
        self.series = cache(self._series)
        self.plot, self.common = plot, (0.0, 1.0)
        self.ranked = self.of != "update" and (kind == "box" or self.statistic in _RANKED)
        self.notes: list[str] = []
        self.guide = Paint(stroke=plot.theme.muted, width=0.4, dash=(1.5, 1.5))
        self.whisker = Paint(stroke=plot.theme.series(0), width=0.5)

    def fit(self, nodes: Sequence[Node]) -> None:
        """Sets the shared scale, and the notes on what these rows cannot show as it is."""
        found = [each for node in nodes if (each := self.series(node))]
        self.common, self.notes = _extent([each.values for each in found]), []
        longest = max(map(len, found), default=0)
        if self.kind == "box" and (every := self._every(longest)) > 1:
            self.notes.append(f"1 dump in {every:,}")
        if self.kind == "horizon" and longest > self._points:
            self.notes.append("of dumps in one place, the farthest from 0")
        extents = [self.common] if self.shared else [_extent([each.values]) for each in found]
        if self.kind == "line" and any(_is_log(*each) for each in extents):
            self.notes.append("log scale" if self.shared else f"log scale where a row spans {LOG_SPAN}×")
        if self.ranked and any(map(self._is_estimated, nodes)):
            self.notes.append("quantiles of modules and large layers are estimates")

    def _is_estimated(self, node: Node) -> bool:
        own = [each for layer in node.layers if (each := self.analysis.run.of(self.of).get(layer.name))]
        return len(own) > 1 or any((each.statistic("count") >= SORTED).any() for each in own)

    def _every(self, dumps: int) -> int:
        """So many dumps go to one box."""
        return math.ceil(dumps / max(int((self.plot.right - self.plot.left) / 5), 1))

    @property
    def _points(self) -> int:
        """Of a horizon chart."""
        return int((self.plot.right - self.plot.left) / 1.5)

    @property
    def title(self) -> str:
        what = "quantiles" if self.kind == "box" else _WORDS.get(self.statistic, self.statistic)
        return "Update ratio" if self.of == "update" else f"{self.of.capitalize()}s: {what}"

    def legend(self) -> list[Drawing]:
        return [*self._keys(), *map(self.plot.legend.note, self.notes)]

    def _keys(self) -> list[Drawing]:
        legend, bands = self.plot.legend, self.analysis.options.bands
        if self.kind == "box":
            return [
                legend.swatch(Paint(self._tone(0.45)), "25–75%"),
                legend.stroke(self.whisker, "5–95%"),
                legend.stroke(Paint(stroke=self.plot.theme.ink, width=0.7), "Median"),
            ]
        if self.kind == "line":
            return [legend.stroke(self.guide, "0.001")] if self.of == "update" else []
        entries = []
        for sign, minus in ((-1, "−"), (1, "")) if self.common[0] < 0 else ((1, ""),):

            def color(share: float, sign: int = sign) -> str:
                return self._tone(min(int(share * bands) + 1, bands) / bands, sign)

            most = brief(sign * max(map(abs, self.common))) if self.shared else f"{minus}the row's largest"
            entries.append(legend.color_bar(color, "0", most))
        return entries

    def draw(self, node: Node, height: float) -> list[Item]:
        plot, top, bottom = self.plot, 0.5, height - 1.0
        if (series := self.series(node)) is None:
            return [plot.note.label(plot.left + 2, height / 2, "not recorded")]
        items: list[Item] = [Rect(plot.left, top, plot.right - plot.left, bottom - top, Paint(plot.shade))]
        own = _extent([series.values])
        low, high = self.common if self.shared else own
        if self.kind == "horizon":
            items += self._horizon(series, max(abs(low), abs(high)) or 1, top, bottom)
        elif self.kind == "box":
            items += self._boxes(series, Scale(low, high, bottom - 0.7, top + 0.7))
        else:
            scale = Scale(low, high, bottom - 1, top + 1, _is_log(low, high))
            if low < (level := 1e-3 if self.of == "update" else 0) < high:
                items.append(polyline([(plot.left, scale(level)), (plot.right, scale(level))], self.guide))
            paint = Paint(stroke=plot.theme.series(0), width=0.8)
            items += line(plot, scale, series.steps, series.values.clip(low, high), paint, dots=True)
        if bad := self._not_finite(node):
            items.append(not_finite_mark(plot, min(bad), height / 2))
        long, short = " to ".join(map(brief, own)), " to ".join(short_number(end, 1) for end in own)
        return items + plot.at_right(height / 2, plot.note, long, short)

    def readings(self, node: Node) -> list[dict[str, object]]:
        """For the HTML page. Of a box chart, the median."""
        if (series := self.series(node)) is None:
            return []
        if self.kind == "box":
            return [readings("median", Series(series.steps, series.values[:, 2]), self._points)]
        return [readings(self.title.lower(), series, self._points)]

    def _not_finite(self, node: Node) -> list[int]:
        found = [self.analysis.run.of(self.of).get(layer.name) for layer in node.layers]
        bad = [
            each.steps[~np.isfinite(each.values) if self.of == "update" else each.statistic("nonfinite") > 0]
            for each in found
            if each
        ]
        return [int(steps[0]) for steps in bad if len(steps)]

    def _series(self, node: Node) -> Series | None:
        """A number at each dump, or for a box chart five."""
        found = pooled(self.analysis.run, self.of, node.layers, quantiles=self.ranked)
        if found is None or self.of == "update":
            return found
        if self.kind == "box":
            columns = [found.statistic(name) for name in _RANKED]
            return Series(found.steps, np.column_stack(columns))
        return Series(found.steps, measured(found, self.statistic))

    def _horizon(self, series: Series, most: float, top: float, bottom: float) -> list[Item]:
        plot, bands, items = self.plot, self.analysis.options.bands, []
        # Evenly spaced points, so that a band's edge falls where the line crosses it.
        steps = np.linspace(series.steps[0], series.steps[-1], self._points)
        if len(series) > len(steps):
            values = _extremes(series, steps)
        else:
            steps = np.union1d(steps, series.steps)
            values = np.interp(steps, series.steps, series.values)
        for sign in (1, -1):
            for level in range(bands):
                part = (sign * values / most * bands - level).clip(0, 1)
                if (part > 0).any():
                    # Points inside a level stretch add nothing.
                    kept = np.ones(len(part), bool)
                    kept[1:-1] = (part[1:-1] != part[:-2]) | (part[1:-1] != part[2:])
                    paint = Paint(fill=self._tone((level + 1) / bands, sign))
                    scale, floor = Scale(0, 1, bottom, top), 0 * part[kept]
                    low, high = (floor, part[kept]) if sign > 0 else (1 - part[kept], floor + 1)
                    items += band(plot, scale, steps[kept], low, high, paint)
        return items

    def _boxes(self, series: Series, scale: Scale) -> list[Item]:
        """Of a long run, evenly spaced dumps."""
        plot = self.plot
        picked = np.arange(len(series))[:: -self._every(len(series))]
        half = min(0.33 * (plot.right - plot.left) / len(picked), 4)
        whiskers, boxes, medians = list[Command](), list[Command](), list[Command]()
        for step, row in zip(series.steps[picked].tolist(), series.values[picked]):
            if np.isfinite(row).all():
                x = min(max(plot.time(step), plot.left + half), plot.right - half)
                p5, p25, median, p75, p95 = map(scale, row.clip(scale.low, scale.high).tolist())
                whiskers += [("M", x, p5), ("L", x, p95)]
                left, right = x - half, x + half
                boxes += [("M", left, p25), ("L", right, p25), ("L", right, p75), ("L", left, p75), ("Z",)]
                medians += [("M", left + 0.3, median), ("L", right - 0.3, median)]
        paints = self.whisker, Paint(self._tone(0.45)), Paint(stroke=plot.theme.ink, width=0.6)
        return [
            Path(tuple(steps), paint) for steps, paint in zip((whiskers, boxes, medians), paints) if steps
        ]

    def _tone(self, share: float, sign: int = 1) -> str:
        return mix(self.plot.theme.paper, self.plot.theme.series(1 if sign < 0 else 0), 0.12 + 0.88 * share)


def _is_log(low: float, high: float) -> bool:
    return low > 0 and high > LOG_SPAN * low


def _extent(parts: Sequence[Array]) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *(each.ravel() for each in parts)])
    values = values[np.isfinite(values)]
    return (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)


def _extremes(series: Series, steps: Array) -> Array:
    """Near each of fewer steps, the value farthest from 0, so that no spike is lost."""
    starts = series.steps.searchsorted(steps).clip(max=len(series) - 1)
    low, high = np.fmin.reduceat(series.values, starts), np.fmax.reduceat(series.values, starts)
    return np.where(-low > high, low, high)


class FilterCharts:
    """A row of pixels for each filter. A cell is the change since the last dump."""

    def __init__(self, plot: Subplot, analysis: Analysis) -> None:
        self.plot, self.analysis = plot, analysis

    def legend(self) -> list[Drawing]:
        analysis, options, legend = self.analysis, self.analysis.options, self.plot.legend
        if options.normalize == "none":
            (least, most), (first, last) = analysis.change_extent, analysis.change_range
            low = ("≤" if least < first else "") + brief(first)
            high = ("≥" if most > last else "") + brief(last)
        else:
            low, high = "0", f"the {'filter' if options.normalize == 'filter' else 'dump'}'s largest"
        entries = [
            legend.color_bar(self._color, low, high, "angle" if options.change == "angle" else "|Δw|/|w|")
        ]
        if analysis.deaths.keys() & analysis.changes.keys():
            entries.append(legend.swatch(Paint(self.plot.theme.alarm), "Dead"))
        return entries

    def is_crowded(self, names: list[str], height: float, only: list[int] | None = None) -> bool:
        own = [self.analysis.changes[name] for name in names]
        rows = sum(each.values.shape[1] for each in own) if only is None else len(only)
        return any(is_crowded(rows, height, each.steps, self.plot.time) for each in own)

    def draw(
        self, names: list[str], top: float, height: float, only: list[int] | None = None, draft: bool = False
    ) -> Item:
        """The filters of these layers, or `only` some."""
        analysis, normalize = self.analysis, self.analysis.options.normalize
        steps, parts = aligned([analysis.changes[name] for name in names])
        low, high = np.log(analysis.change_range).astype(np.float32)
        shares = np.empty((sum(part.shape[1] for part in parts), len(steps)), np.float32)
        dead, at = np.zeros(shares.shape, bool) if analysis.deaths.keys() & set(names) else None, 0
        for name, part in zip(names, parts):
            rows, at = slice(at, at + part.shape[1]), at + part.shape[1]
            if normalize == "none":
                shares[rows] = ((np.log(part.clip(*analysis.change_range)) - low) / (high - low)).T
            else:
                shares[rows] = normalised(part, normalize).T
            if dead is not None and (died := analysis.deaths.get(name)) is not None:
                dead[rows] = (died[:, None] >= 0) & (steps > died[:, None])
        weight = analysis.run.of("weight").get(names[0])
        edges = np.append(min(weight.steps[0], steps[0]) if weight else steps[0], steps)
        chosen = slice(None) if only is None else only
        marked = None if dead is None else (dead[chosen], self.plot.theme.alarm)
        return raster(
            shares[chosen], edges, self.plot.time, top, height, self._color, marked=marked, draft=draft
        )

    def _color(self, share: float) -> str:
        theme = self.plot.theme
        if theme.base == "grey":
            return mix("#f7f7f7", "#707070", share)
        middle = mix(theme.series(0), theme.paper, 0.25)
        if share < 0.65:
            return mix(mix(theme.series(0), theme.paper, 0.93), middle, share / 0.65)
        return mix(middle, mix(theme.series(0), theme.ink, 0.75), (share - 0.65) / 0.35)
