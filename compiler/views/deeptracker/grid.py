"""The correlation view: layers against classes, as counts or as mini-sets against anomalies."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Point, Rect, polyline
from ....renderers.theme import ink_on, mix
from ...analyses.training.correlation import Correlation, MiniSet
from ...analyses.training.hierarchy import Node
from ...data.numerals import counted
from ...figure.drawing import Drawing, column
from ...figure.packing import allot
from ...figure.text import MIDDLE
from ..training.marks import polygon
from ..training.names import first_few
from ..training.subplot import Subplot
from .analysis import Analysis

Projection = Callable[[float, float], Point]
"""From a place along the classes and one along the layers to the page."""

TITLE = "Most changed filters at anomalies"


def count_color(plot: Subplot, share: float) -> str:
    return mix(plot.shade, plot.theme.series(0 if plot.theme.base == "grey" else 2), share)


def class_names(plot: Subplot, analysis: Analysis, places: dict[int, tuple[float, float]]) -> Drawing:
    """To stand above their columns, upright if they are too wide."""
    font, names = plot.font, analysis.classes.names
    if all(font.width(names[index]) <= end - start - 1 for index, (start, end) in places.items()):
        y = (plot.line + 1) / 2
        level = [font.label(sum(ends) / 2, y, names[index], "middle") for index, ends in places.items()]
        return Drawing(level, plot.width, plot.line + 1)
    words = {sum(ends) / 2: font.fit(names[index], 5.5 * font.size) for index, ends in places.items()}
    height = max(map(font.width, words.values())) + 3
    upright = [replace(font.text(x + MIDDLE * font.size, height - 2, w), angle=-90) for x, w in words.items()]
    return Drawing(upright, plot.width, height)


def _cell(shapes: list[Item], layer: str, name: str, count: int) -> Item:
    return Layered(
        tuple(shapes), role="cell", tooltip=f"{layer} and {name}\n{counted(count, 'anomaly filter')}"
    )


class Cells:
    """The abstract grid, a row at a time, so that it can stand beside any level of the layer view."""

    def __init__(self, plot: Subplot, analysis: Analysis) -> None:
        self.plot, self.analysis = plot, analysis
        self.found = analysis.correlation(int(plot.width / (plot.line + 4)))
        width = min(plot.width / max(len(self.found.moments), 1), 5 * plot.line)
        self.places = {index: (at * width, (at + 1) * width) for at, index in enumerate(self.found.moments)}
        counts = [self._count(node, index) for node in analysis.tree.children for index in self.places]
        self.most = max([1, *counts])

    def header(self) -> Drawing:
        plot, anomalous = self.plot, self.analysis.anomalous_classes
        if not self.places:
            return plot.heading("", [plot.legend.note("No anomalies to relate to filters")], 5)
        notes = [f"of the top {self.found.top} at each"]
        if anomalous > len(self.places):
            notes.append(f"{len(self.places)} of {anomalous:,} classes")
        title = plot.heading(TITLE, list(map(plot.legend.note, notes)))
        return column([title, class_names(plot, self.analysis, self.places)], -2)

    def draw(self, node: Node, height: float) -> Drawing:
        plot, items = self.plot, list[Item]()
        for index, (start, end) in self.places.items():
            count, width = self._count(node, index), end - start - 0.75
            fill = count_color(plot, math.sqrt(min(count / self.most, 1)))
            cell: list[Item] = [Rect(start, 0.25, width, height - 1, Paint(fill=fill))]
            if count and plot.font.width(str(count)) < end - start - 1:
                font = plot.font.but(color=ink_on(fill))
                cell.append(font.label(start + width / 2, height / 2 - 0.25, str(count), "middle"))
            items.append(_cell(cell, node.name, self.analysis.classes.names[index], count))
        return Drawing(items, plot.width, height)

    def _count(self, node: Node, index: int) -> int:
        return self.found.count((layer.name for layer in node.layers), index)


def compact(plot: Subplot, analysis: Analysis) -> Drawing:
    """The abstract grid of the top modules, for a figure with no room beside its layers."""
    cells, height, x = Cells(plot.resized(plot.width - plot.left), analysis), plot.line + 1, plot.left - 3
    if not cells.places:
        return Drawing()
    header = cells.header()
    rows = [Drawing([header.at(plot.left, 3)], plot.width, header.height + 3)]
    for node in analysis.tree.children:
        name = plot.font.label(x, height / 2, plot.font.fit_end(node.label, x), "end")
        rows.append(Drawing([name, cells.draw(node, height).at(plot.left)], plot.width, height))
    return column(rows)


@dataclass(frozen=True)
class Band:
    """A layer's row of the grid."""

    name: str
    top: float
    bottom: float
    sets: Sequence[MiniSet]

    @property
    def filters(self) -> list[int]:
        return [index for each in self.sets for index in each.filters]


class Grid:
    """A column is as wide as its class has anomalies, and a row as tall as its layer has anomaly filters."""

    def __init__(
        self,
        plot: Subplot,
        analysis: Analysis,
        found: Correlation,
        depth: float,
        height: float,
        narrowest: float,
    ) -> None:
        self.plot, self.analysis, self.found, self.depth = plot, analysis, found, depth
        self.detailed = analysis.options.grid == "detailed"
        counts = sorted((each.count for sets in found.mini_sets.values() for each in sets), reverse=True)
        room = int(height / 3)
        fitting = min(counts[room] + 1, counts[0]) if len(counts) > room and self.detailed else 1
        self.min_count = analysis.options.min_count or fitting
        kept = {
            name: [each for each in sets if each.count >= self.min_count]
            for name, sets in found.mini_sets.items()
        }
        kept = {name: sets for name, sets in kept.items() if sets}
        sizes = [sum(len(each.filters) for each in sets) if self.detailed else 1 for sets in kept.values()]
        self.height = min(height, max(4 * sum(sizes), 2 * plot.line * len(sizes), 60))
        edges = _allotted(sizes, self.height, plot.line)
        self.gap = 0.75 if self.detailed and np.diff(edges).min(initial=9) >= 6 else 0.25
        """Around each row."""
        self.bands = [
            Band(name, edges[at], edges[at + 1], sets) for at, (name, sets) in enumerate(kept.items())
        ]
        edges = _allotted(
            [len(each) if self.detailed else 1 for each in found.moments.values()], depth, narrowest
        )
        self.columns = {index: (edges[at], edges[at + 1]) for at, index in enumerate(found.moments)}
        self.counts = {
            (band.name, index): found.count([band.name], index)
            for band in self.bands
            for index in self.columns
        }

    def place(self, index: int, moment: int) -> float:
        """Of an anomaly's line, along the classes."""
        (start, end), own = self.columns[index], self.found.moments[index]
        return start + 1.5 + (end - start - 3) * (own.index(moment) + 0.5) / len(own)

    def legend(self) -> list[Drawing]:
        legend = self.plot.legend
        notes = [f"the top {self.found.top} filters at each anomaly"]
        if (anomalous := self.analysis.anomalous_classes) > len(self.columns):
            which = "" if self.analysis.chosen_classes else "the strongest "
            notes.append(f"{which}{len(self.columns)} of {anomalous:,} classes with anomalies")
        every = np.count_nonzero(self.analysis.anomalies.scores[list(self.columns)])
        if (taken := sum(map(len, self.found.moments.values()))) < every:
            per_class = self.analysis.options.per_class
            notes.append(f"each class’s {per_class} strongest anomalies: {taken:,} of {every:,}")
        if self.min_count > 1:
            notes.append(f"mini-sets seen {self.min_count}+ times")
        if not self.detailed:
            most = str(max(self.counts.values(), default=0))
            bar = legend.color_bar(lambda share: count_color(self.plot, share), "0", most, "Filters")
            return [bar, *map(legend.note, notes)]
        return [
            legend.swatch(Paint(self._fill(False)), "Mini-set of filters at an anomaly"),
            legend.swatch(Paint(self._fill(True)), "At several of one class"),
            *map(legend.note, notes),
        ]

    def draw(self, project: Projection) -> list[Item]:
        plot, items, most = self.plot, list[Item](), max(self.counts.values(), default=1) or 1

        def patch(start: float, end: float, top: float, bottom: float, fill: str) -> Item:
            corners = [(start, top), (end, top), (end, bottom), (start, bottom)]
            return polygon([project(*each) for each in corners], Paint(fill=fill))

        for band in self.bands:
            gap = self.gap
            for index, (start, end) in self.columns.items():
                count = self.counts[band.name, index]
                fill = plot.shade if self.detailed else count_color(plot, count / most)
                cell = [patch(start + 1.5 * gap, end - 1.5 * gap, band.top + gap, band.bottom - gap, fill)]
                x, y = project((start + end) / 2, (band.top + band.bottom) / 2)
                roomy = band.bottom - band.top >= plot.line and plot.font.width(str(count)) < end - start - 1
                if count and roomy and not self.detailed:
                    cell.append(plot.font.but(color=ink_on(fill)).label(x, y, str(count), "middle"))
                items.append(_cell(cell, band.name, self.analysis.classes.names[index], count))
        if not self.detailed:
            return items
        rule = Paint(stroke=mix(plot.theme.faint, plot.theme.paper, 0.25), width=0.2)
        for index, moments in self.found.moments.items():
            places = [self.place(index, moment) for moment in moments]
            items += [polyline([project(at, 0), project(at, self.height)], rule) for at in places]
        for band in self.bands:
            top, pitch = band.top + self.gap, (band.bottom - band.top - 2 * self.gap) / len(band.filters)
            for each in band.sets:
                bottom = top + pitch * len(each.filters)
                drawn: list[Item] = [
                    polyline([project(at, (top + bottom) / 2) for at in (0, self.depth)], rule)
                ]
                for index, moments in self.found.moments.items():
                    own = [self.place(index, moment) for moment in moments if moment in each.moments]
                    start, end = self.columns[index]
                    half = min(0.4 * (end - start - 3) / len(moments), 4)
                    inset = min(0.25, (bottom - top) / 8)
                    drawn += [
                        patch(at - half, at + half, top + inset, bottom - inset, self._fill(len(own) > 1))
                        for at in own
                    ]
                noun = "filters" if len(each.filters) > 1 else "filter"
                tooltip = (
                    f"{band.name}, {noun} {first_few(each.filters, 20)}\nat {each.count} of the anomalies"
                )
                items.append(Layered(tuple(drawn), role="mini-set", tooltip=tooltip))
                top = bottom
        return items

    def _fill(self, repeated: bool) -> str:
        theme = self.plot.theme
        return mix(theme.series(2), theme.ink, 0.45) if repeated else mix(theme.series(2), theme.paper, 0.4)


def _allotted(weights: Sequence[int], total: float, least: float) -> list[float]:
    """The edges of parts that are in proportion to their weights, but none under `least` if that can be."""
    least = least if least * len(weights) <= total else 0.5 * total / len(weights)
    # On quarters of a point, which are the pixels of the strips beside them.
    return [round(4 * edge) / 4 for edge in allot(weights, total, least)]
