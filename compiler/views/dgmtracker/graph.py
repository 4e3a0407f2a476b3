"""The data flow: the graph of the layers, folded by their hierarchy, with a chart in each."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect, polyline
from ....renderers.theme import mix
from ...analyses.failures.bundles import MEASURED_WHOLE
from ...analyses.failures.graph import between_nodes, folded, layer_edges
from ...analyses.training.hierarchy import Node
from ...analyses.training.pooling import aligned
from ...data.numerals import magnitude
from ...data.run import Series
from ...diagram.layout import lay_out
from ...diagram.model import Diagram, Edge
from ...diagram.model import Node as Card
from ...diagram.paint import edge_items, node_item
from ...diagram.placed import PlacedDiagram
from ...diagram.shapes import Size, Spacing
from ...figure.drawing import Box, Drawing, column
from ...figure.scales import Scale
from ..training import marks
from ..training.limits import Cuts
from ..training.names import nodes as named_nodes
from ..training.subplot import Subplot
from .credit import neuron_mark
from .diagnosis import Diagnosis
from .plots import extent, far, now, short_name, source_color, upright
from .tiles import credit_color, scaled, tile
from .trace import Trace

WIDTHS = (104, 92, 82, 74, 68, 62, 56, 50)
"""Of a card, at 6 pt text. The widest that needs no more rows than the narrowest is taken."""

MOST_CARDS = 40
"""What is opened unasked."""

_SPACING = Spacing(gap=9, clearance=3, between=0)
_WORDS = {"activation": "Outputs", "gradient": "Gradients", "weight": "Weights"}


class Graph:
    def __init__(self, diagnosis: Diagnosis, plot: Subplot, room: float, trace: Trace | None = None) -> None:
        self.diagnosis, self.plot, self.trace = diagnosis, plot, trace
        self.edges, self.known = layer_edges(diagnosis.run, diagnosis.tree, diagnosis.near.sources)
        self.card = 2 * plot.line + 3.4 * plot.theme.small
        self.sources = ["", *dict.fromkeys(s for own in diagnosis.moment.sources.values() for s in own)]
        self.sources = self.sources if diagnosis.flow == "activation" else [""]
        self.nodes = self._opened(room - 2 * plot.line)
        self.series = [
            {
                at: found
                for at, s in enumerate(self.sources)
                if (found := diagnosis.moment.outline(diagnosis.flow, n.layers, s))
            }
            for n in self.nodes
        ]
        sizes = np.concatenate([[], *(each.values[:, 3] for own in self.series for each in own.values())])
        sizes = sizes[sizes > 0]
        self.range = (max(sizes.min(), sizes.max() * 1e-12), sizes.max()) if len(sizes) else (0.1, 1.0)
        self.head = plot.heading(self._title(), self._legend())
        rows = len(self._layout(self.nodes, WIDTHS[-1]).rows)
        width = next(each for each in WIDTHS if len(self._layout(self.nodes, each).rows) <= rows)
        self.placed = self._layout(self.nodes, width)
        # Cards grow into the height that is left.
        self.card *= min(max((room - self.head.height - 3) / self.placed.height, 1), 1.5)
        self.placed = self._layout(self.nodes, width)

    def part(self, chosen: str = "") -> Drawing:
        """`chosen` is the layer that the figure opens."""
        owner = {layer.name: node.name for node in self.nodes for layer in node.layers}
        path = set(pairwise(owner.get(name) for name in self.trace.path)) if self.trace else set()
        edges = []
        for is_traced, paint in (
            (False, Paint(stroke=self.plot.theme.line, width=0.6)),
            (True, self._traced),
        ):
            own = {
                e: each
                for e, each in self.placed.edges.items()
                if ((e.source, e.target) in path) == is_traced
            }
            if own:
                edges.append(edge_items(replace(self.placed, edges=own), paint, arrow=3, radius=0))
        cards = [
            self._card(at, self.placed.nodes[node.name].box, chosen) for at, node in enumerate(self.nodes)
        ]
        self.diagnosis.facts |= {"flow": self.diagnosis.flow, "nodes": [node.name for node in self.nodes]}
        return column([self.head, Drawing([*edges, *cards], self.plot.width, self.placed.height + 1)], 1)

    @property
    def _traced(self) -> Paint:
        return Paint(stroke=self.plot.theme.diverging(1), width=1.3)

    def _opened(self, room: float) -> list[Node]:
        diagnosis, options = self.diagnosis, self.diagnosis.options
        asked = {
            layer.name for n in named_nodes(diagnosis.tree, options.expand, "expand") for layer in n.layers
        }

        def opened(node: Node) -> list[Node]:
            wanted = node.children and any(layer.name in asked for layer in node.layers)
            return [each for child in node.children for each in opened(child)] if wanted else [node]

        nodes = [each for node in diagnosis.tree.at_level(options.level or 1) for each in opened(node)]
        least, refused = max(room, self._layout(nodes, WIDTHS[-1]).height), set[Node]()
        while not options.level and (shut := [n for n in nodes if n.children and n not in refused]):
            # The way to the layer that is opened goes first, then the largest modules.
            node = max(shut, key=lambda each: (diagnosis.layer in each.layers, len(each.layers)))
            trial = [each for n in nodes for each in (n.children if n is node else [n])]
            if len(trial) <= MOST_CARDS and self._layout(trial, WIDTHS[-1]).height <= least:
                nodes = trial
            refused.add(node)
        return nodes

    def _layout(self, nodes: Sequence[Node], width: float) -> PlacedDiagram:
        room = self.plot.width - 2
        width = min(width * self.plot.theme.small / 6, room - 14)
        names = [node.name for node in nodes]
        edges = (Edge(names[a], names[b], dashed=not self.known) for a, b in folded(nodes, self.edges))
        sizes = dict.fromkeys(names, Size(width, self.card))
        return lay_out(
            Diagram(tuple(map(Card, names)), tuple(edges)), sizes, _SPACING, length=room, stretch=2.5
        )

    def _title(self) -> str:
        first, last = self.diagnosis.moment.span
        return f"{_WORDS[self.diagnosis.flow]}, {self.plot.unit}s {first:,} to {last:,}"

    def _legend(self) -> list[Drawing]:
        diagnosis, plot, theme = self.diagnosis, self.plot, self.plot.theme
        color = source_color(theme, 0)
        if diagnosis.flow == "gradient":
            words = f"RMS, {magnitude(self.range[0], 1)} to {magnitude(self.range[1], 1)}, log scale"
            entries = [
                plot.legend.stroke(Paint(stroke=color, width=1), words),
                plot.legend.note("highest → last"),
            ]
        else:
            entries = [plot.legend.swatch(Paint(mix(color, theme.paper, 0.7)), "Min to max")]
            for at, source in enumerate(self.sources):
                words = (
                    f"On {source}'s output" if source else "Mean on data" if len(self.sources) > 1 else "Mean"
                )
                entries.append(plot.legend.stroke(Paint(stroke=source_color(theme, at), width=1), words))
            entries.append(plot.legend.note(f"largest size: median before → at {diagnosis.step:,}"))
            entries.append(plot.legend.note("own scales"))
        cuts = Cuts()
        for own in filter(None, self.series):
            self._cut(cuts, plot, own, 0, 1)
        entries += cuts.legend(plot)
        if self.trace:
            entries.append(plot.legend.stroke(self._traced, "Credit"))
        if any(node.children for node in self.nodes):
            entries.append(plot.legend.note("modules: mean of their layers"))
        large = [layer for node in self.nodes for layer in node.layers if layer.size > MEASURED_WHOLE]
        if large and diagnosis.moment.incident and diagnosis.flow != "activation":
            entries.append(plot.legend.note(f"layers of over {MEASURED_WHOLE:,} weights are sampled"))
        if diagnosis.blamed:
            frame = Paint(stroke=plot.theme.alarm, width=1)
            entries.append(plot.legend.entry([Rect(0, -2.5, 7, 5, frame, 1)], 7, "In the findings"))
        incident = diagnosis.moment.incident
        if incident and incident.facts["stale"] and diagnosis.flow == "activation":
            entries.append(plot.legend.note("earlier steps: replayed on older weights"))
        if len(folded(self.nodes, self.edges)) < len(between_nodes(self.nodes, self.edges)):
            entries.append(plot.legend.note("nearest skips only"))
        if not self.known:
            entries.append(plot.legend.note("dashed: order only"))
        return entries

    def _card(self, index: int, box: Box, chosen: str) -> Item:
        x, y, width = box.x, box.y, box.width
        diagnosis, theme, node = self.diagnosis, self.plot.theme, self.nodes[index]
        names = [layer.name for layer in node.layers]
        blamed = bool(diagnosis.blamed.intersection(names))
        frame = Paint(theme.paper, self.plot.theme.alarm if blamed else theme.faint, 1 if blamed else 0.6)
        items: list[Item] = [Rect(x, y, width, self.card, frame, 2)]
        if node.children:
            items.insert(0, Rect(x + 1.6, y - 1.6, width, self.card, replace(frame, width=0.5), 2))
        top, bottom = y + self.plot.line + 1.5, y + self.card - self.plot.line - 1
        side = min(bottom - top, width / 3)
        credit = self._credit(names, x + width - 2.5 - side, (top + bottom - side) / 2, side)
        right = x + width - 2.5 - (side + 2 if credit else 0)
        plot = self.plot.spanning(*diagnosis.moment.span, x + 2.5, right)
        title = f"{node.name} ({len(names)})" if node.children else node.label
        font = plot.bold if chosen in names else plot.font
        items.append(
            font.label(x + width / 2, y + plot.line / 2 + 1, short_name(font, title, width - 4), "middle")
        )
        items += [Rect(plot.left, top, right - plot.left, bottom - top, Paint(fill=plot.shade)), *credit]
        words, own = "not recorded", self.series[index]
        if own:
            chart = self._sizes if diagnosis.flow == "gradient" else self._ranges
            drawn, words = chart(plot, own, top, bottom)
            items += (
                now(plot, diagnosis.step, top, bottom) + drawn + self._cut(Cuts(), plot, own, top, bottom)
            )
            if len(lost := np.concatenate([each.steps[each.values[:, 4] > 0] for each in own.values()])):
                items += marks.cross(plot, min(plot.time(lost.min()), plot.right - 2), (top + bottom) / 2)
        if node.frozen:
            words = f"frozen; {words}" if own else "frozen"
        note = plot.note.but(color=theme.alarm) if blamed else plot.note
        items.append(note.label(x + width / 2, bottom + plot.line / 2, words, "middle", room=width - 3))
        return node_item(
            node.name, items, f"{title}\n{words}", {"layer": chosen if chosen in names else names[0]}
        )

    def _credit(self, names: list[str], x: float, y: float, size: float) -> list[Item]:
        """The neuron that is explained, or the credit of the card's layer that is nearest to it."""
        trace, theme = self.trace, self.plot.theme
        if trace is None:
            return []
        if trace.layer in names:
            mark = neuron_mark(x + size / 2, y + size / 2, min(4, size / 2), theme)
            return [Layered((mark,), role="traced", tooltip="The neuron whose credit is shown")]
        for level in filter(None, [*trace.back, trace.ahead]):
            if level.layer in names:
                drawn = tile(scaled([level.shares])[0], partial(credit_color, theme), x, y, size, theme)
                return [Layered(tuple(drawn), role="traced", tooltip=f"{level.layer}\nCredit, over all maps")]
        return []

    def _scale(self, own: dict[int, Series], top: float, bottom: float) -> Scale:
        """Gradients have one logarithmic scale, since they are compared from layer to layer."""
        if self.diagnosis.flow == "gradient":
            return upright(self.range[0], self.range[1], top, bottom, log=True)
        lows, highs = zip(*(extent(e.steps, e.values[:, :3], self.diagnosis.step) for e in own.values()))
        return upright(min(lows), max(highs), top, bottom)

    def _cut(
        self, cuts: Cuts, plot: Subplot, own: dict[int, Series], top: float, bottom: float
    ) -> list[Item]:
        scale, drawn = self._scale(own, top, bottom), [3] if self.diagnosis.flow == "gradient" else [0, 2]
        return [item for e in own.values() for item in cuts.marks(plot, scale, e.steps, e.values[:, drawn])]

    def _sizes(
        self, plot: Subplot, own: dict[int, Series], top: float, bottom: float
    ) -> tuple[list[Item], str]:
        scale, series = self._scale(own, top, bottom), own[0]
        powers = range(int(np.ceil(np.log10(scale.low))), int(np.floor(np.log10(scale.high))) + 1)
        rule = Paint(stroke=plot.theme.paper, width=0.5)
        items: list[Item] = [
            polyline([(x, scale(10.0**p)) for x in (plot.left, plot.right)], rule) for p in powers
        ]
        sizes = series.values[:, 3]
        items += marks.line(
            plot, scale, series.steps, sizes, Paint(stroke=source_color(plot.theme, 0), width=1)
        )
        return items, f"{magnitude(np.fmax.reduce(sizes), 1)} → {magnitude(sizes[-1], 1)}"

    def _ranges(
        self, plot: Subplot, own: dict[int, Series], top: float, bottom: float
    ) -> tuple[list[Item], str]:
        step, items = self.diagnosis.step, list[Item]()
        scale = self._scale(own, top, bottom)
        for source, each in own.items():
            gone = far(each.values[:, :3], scale.low, scale.high).any(axis=1)
            color, (low, mean, high) = (
                source_color(plot.theme, source),
                np.where(gone, np.nan, each.values.T[:3]),
            )
            items += marks.band(plot, scale, each.steps, low, high, Paint(fill=color, opacity=0.35))
            items += marks.line(plot, scale, each.steps, mean, Paint(stroke=color, width=0.8))
        steps, parts = aligned(list(own.values()))
        values = np.array(parts, float)
        sizes = np.where(
            (values[..., 4] > 0).any(axis=0), np.inf, np.fmax.reduce(np.abs(values[..., [0, 2]]), (0, 2))
        )
        at = min(int(steps.searchsorted(step)), len(sizes) - 1)
        shown = [np.median(sizes[:at]), sizes[at]] if at else [sizes[at]]
        # A run counts the values that are not finite, and does not say which kind they were.
        return items, " → ".join(magnitude(size) if np.isfinite(size) else "not finite" for size in shown)
