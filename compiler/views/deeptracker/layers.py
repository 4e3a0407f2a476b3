"""The layer view's rows: modules that open to their parts, and layers that open to their filters."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect
from ....renderers.text import ELLIPSIS
from ....renderers.theme import mix
from ...analyses.training.hierarchy import Node
from ...analyses.training.tables import lacking
from ...data.numerals import counted
from ...figure.drawing import Drawing
from ...operator import StepError
from ..training.names import nodes
from ..training.subplot import Subplot
from .analysis import Analysis
from .charts import Charts, FilterCharts, not_finite_mark
from .raster import CROWDED
from .rows import Row
from .structure import Structure

BAR = 3.0
"""The room of one level bar."""

FROZEN = "frozen"

Beside = Callable[[Node, float], Item]
"""Draws more in a node's row of some height."""


def chart_kind(analysis: Analysis, usual: str) -> str:
    options = analysis.options
    if options.chart:
        return options.chart
    if options.of == "update":
        return "line"
    if options.statistic or (usual == "filters" and options.of):
        return "horizon"
    return "box" if not analysis.changes and usual == "filters" else usual


def label_width(plot: Subplot, analysis: Analysis) -> float:
    """What the network, the level bars and the longest name would like to have."""
    names = max(plot.font.width(f"{e.label} {FROZEN}" if e.frozen else e.label) for e in analysis.tree.layers)
    return Structure(analysis).width + BAR * (analysis.tree.depth - 1) + names + 8


def section(
    plot: Subplot, analysis: Analysis, room: float, kind: str, beside: Beside | None = None
) -> tuple[Drawing, list[Row]]:
    """A heading and the rows. With no `level`, the hierarchy is opened as far as fits into `room`."""
    options, root = analysis.options, analysis.tree
    if (kind == "filters" or options.filters) and not analysis.changes:
        problem = lacking(analysis.run, "filters", "changes of single filters")
        raise StepError(problem.message, option="filters" if options.filters else "chart", hint=problem.hint)
    rows = _Rows(plot, analysis, None if kind == "filters" else Charts(plot, analysis, kind), beside)
    named = [node for each in nodes(root, options.filters or (), "filters") for node in each.walk()]
    rows.unfolded = {node for node in named if not node.children and node.name in analysis.changes}
    wanted = {*nodes(root, options.expand, "expand"), *rows.unfolded}
    forced = {node for node in root.walk() if wanted & set(node.walk())}
    least = plot.line + (0.5 if kind == "filters" else 5.5 if kind == "box" else 2.5)
    room -= len(rows.unfolded) * rows.chart_height

    def opened(level: int) -> set[Node]:
        return forced | {node for above in range(level) for node in root.at_level(above)}

    def arrange(room: float) -> Drawing:
        fitting = [n for n in range(2, root.depth + 1) if len(_leaves(root, opened(n))) * least <= room]
        rows.opened = opened(options.level or max(fitting, default=1))
        leaves = _leaves(root, rows.opened)
        rows.height = min(max(room / len(leaves), plot.line), 4.5 * plot.line) // 0.25 * 0.25
        if rows.charts:
            rows.charts.fit(leaves)
        return rows.heading(leaves)

    # The heading's notes depend on the rows, and may take a line from them.
    bare = rows.heading([])
    if (head := arrange(room - bare.height)).height > bare.height:
        head = arrange(room - head.height)
    return head, [rows.row(child, ()) for child in root.children]


def _leaves(node: Node, opened: set[Node]) -> list[Node]:
    if node in opened and node.children:
        return [leaf for child in node.children for leaf in _leaves(child, opened)]
    return [node]


class _Rows:
    def __init__(
        self, plot: Subplot, analysis: Analysis, charts: Charts | None, beside: Beside | None
    ) -> None:
        self.plot, self.analysis, self.charts, self.beside = plot, analysis, charts, beside
        self.structure, self.filters = Structure(analysis), FilterCharts(plot, analysis)
        self.keys = {node: f"layer {at}" for at, node in enumerate(analysis.tree.walk())}
        self.height, self.chart_height = plot.line, 6 * plot.line
        self.opened: set[Node] = set()
        self.unfolded: set[Node] = set()

    def heading(self, leaves: list[Node]) -> Drawing:
        entries = self.structure.legend(self.plot) + (self.charts.legend() if self.charts else [])
        if self.unfolded or not self.charts:
            entries += self.filters.legend()
        pictures = [(node, self.chart_height) for node in self.unfolded]
        pictures += [] if self.charts else [(node, self.height) for node in leaves]
        if any(self.filters.is_crowded(self._changing(node), height - 1) for node, height in pictures):
            entries.append(self.plot.legend.note(CROWDED))
        return self.plot.heading(self.charts.title if self.charts else "Change of each filter", entries, 5)

    def row(self, node: Node, above: tuple[Node, ...]) -> Row:
        row = Row(self.keys[node], self.height, partial(self._draw, node, above))
        if node.children:
            row.children = [self.row(child, (*above, node)) for child in node.children]
            row.open, row.gives_way = node in self.opened, True
        elif node.name in self.analysis.changes:
            row.children = [Row(f"{row.key} filters", self.chart_height, partial(self._filters, node, above))]
            row.children[0].facts = {"filters": self._filter_facts([node.name])}
            row.open = node in self.unfolded
        row.facts = {"name": node.name}
        if self.charts:
            row.facts["series"] = self.charts.readings(node)
        elif names := self._changing(node):
            row.facts["filters"] = self._filter_facts(names)
        size, shape = sum(layer.size for layer in node.layers), " × ".join(map(str, node.layers[0].shape))
        facts = [node.name, counted(len(node.layers), "layer") if node.children else shape]
        row.tooltip = "\n".join(filter(None, [*facts, counted(size, "weight") if size else ""]))
        return row

    def _filter_facts(self, names: list[str]) -> list[dict[str, object]]:
        """For each layer: how many filters it has, and the steps at which some died."""
        found: list[dict[str, object]] = []
        for name in names:
            died = self.analysis.deaths.get(name, np.empty(0))
            deaths = {str(at): int(died[at]) for at in np.flatnonzero(died >= 0).tolist()}
            found.append(
                {"name": name, "count": self.analysis.changes[name].values.shape[1], "deaths": deaths}
            )
        return found

    def _draw(self, node: Node, above: tuple[Node, ...], draft: bool) -> list[Item]:
        plot, first = self.plot, self.structure.places[node.layers[0].name]
        items = self.structure.slice(plot.theme, first, first + len(node.layers), self.height)
        bars, x = self._bars(node, (*above, node) if node.children else above, self.height)
        room = plot.left - x - 2 - (plot.note.width(FROZEN) + 2 if node.frozen else 0)
        items += [*bars, plot.font.label(x, self.height / 2, plot.font.fit_end(node.label, room))]
        if node.frozen:
            items.append(plot.note.label(plot.left - 2, self.height / 2, FROZEN, "end"))
        if self.charts:
            items += self.charts.draw(node, self.height)
        elif names := self._changing(node):
            items += self._pixels(names, self.height, draft)
        if self.beside:
            items.append(self.beside(node, self.height))
        return items + plot.marked(self.height)

    def _changing(self, node: Node) -> list[str]:
        return [layer.name for layer in node.layers if layer.name in self.analysis.changes]

    def _filters(self, node: Node, above: tuple[Node, ...], draft: bool) -> list[Item]:
        plot, after, height = self.plot, self.structure.places[node.name] + 1, self.chart_height
        bars, x = self._bars(None, above, height)
        words = counted(self.analysis.changes[node.name].values.shape[1], "filter")
        return [
            *self.structure.slice(plot.theme, after, after, height),
            *bars,
            plot.note.label(plot.left - 3, height / 2, words, "end", room=plot.left - x - 3),
            *self._pixels([node.name], height, draft),
            *plot.marked(height),
        ]

    def _pixels(self, names: list[str], height: float, draft: bool) -> list[Item]:
        plot, deaths = self.plot, self.analysis.deaths
        items = [self.filters.draw(names, 0.25, height - 1, draft=draft)]
        changes = [self.analysis.changes[name] for name in names]
        if broken := [step for each in changes for step in each.steps[np.isnan(each.values.max(axis=1))][:1]]:
            items.append(not_finite_mark(plot, int(min(broken)), height / 2))
        if dead := sum(int((deaths[name] >= 0).sum()) for name in names if name in deaths):
            font, total = plot.font.but(color=plot.theme.alarm), sum(each.values.shape[1] for each in changes)
            items += plot.at_right(height / 2, font, f"{dead}/{total}", str(dead), ELLIPSIS)
        return items

    def _bars(self, node: Node | None, modules: tuple[Node, ...], height: float) -> tuple[list[Item], float]:
        """A bar for each module around a row, which in the page closes that module, and where they end."""
        x, theme, items = self.structure.width + 2.5, self.plot.theme, list[Item]()
        for module in modules:
            top = 1 if node and node.layers[0] is module.layers[0] else 0
            # Each runs on a little under the next row's, so that no seam shows.
            bottom = height - 1 if node and node.layers[-1] is module.layers[-1] else height + 0.2
            fill = mix(theme.paper, theme.muted, 0.9 if module is node else 0.42)
            bar, data = Rect(x, top, BAR - 1, bottom - top, Paint(fill)), {"toggles": self.keys[module]}
            items.append(Layered((bar,), role="level", tooltip=module.name, data=data))
            x += BAR
        return items, x + 1
