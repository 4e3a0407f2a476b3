"""The network as a line of layers with its skips, which rows draw a slice at a time."""

from __future__ import annotations

from collections.abc import Container

from ....renderers.scene import Item, Paint, Rect, polyline
from ....renderers.theme import Theme
from ...analyses.training.hierarchy import wiring
from ...data.kinds import KINDS
from ...figure.drawing import Drawing
from ...figure.packing import lanes
from ..training.subplot import Subplot
from .analysis import Analysis

LANES, LANE, NODE = 3, 2.2, 7.0


class Structure:
    def __init__(self, analysis: Analysis) -> None:
        self.layers = analysis.tree.layers
        self.places = {layer.name: at for at, layer in enumerate(self.layers)}
        self.wiring = wiring(analysis.run, self.layers)
        taken = lanes(self.wiring.skips, LANES)
        self.skips = [(*skip, lane) for skip, lane in zip(self.wiring.skips, taken)]
        self.width = NODE + LANE * len(set(taken))

    def legend(self, plot: Subplot) -> list[Drawing]:
        kinds = dict.fromkeys(layer.kind for layer in self.layers)
        words = {
            kind: {"conv": "Conv", "custom": "Other"}.get(kind) or KINDS.get(kind, kind) for kind in kinds
        }
        swatches = [plot.legend.swatch(Paint(plot.theme.kind_color(k)), word) for k, word in words.items()]
        return swatches if len(kinds) > 1 else []

    def slice(
        self, theme: Theme, first: int, last: int, height: float, highlighted: Container[str] | None = None
    ) -> list[Item]:
        """The layers from `first` up to `last`. With none, only the lines that pass."""
        pitch, centre = height / max(last - first, 1), self.width - NODE / 2
        wire, items = Paint(stroke=theme.muted, width=0.4), list[Item]()
        size = min(0.55 * pitch, 4.5)

        def gap(index: float) -> float:
            return (index - first) * pitch

        def joined(index: int) -> bool:
            return self.wiring.known and 0 < index < len(self.layers) and index not in self.wiring.breaks

        if first == last and joined(first):
            items.append(polyline([(centre, 0), (centre, height)], wire))
        for start, end, lane in self.skips:
            side, inset = centre - NODE / 2 - LANE * (lane + 1) + 0.4, (pitch - size) / 5
            # Skips stop short of their gaps, so that two in a row stay apart.
            if start < last and end > first:
                leaves, arrives = gap(start) + inset, gap(end) - inset
                above = [(centre, leaves), (side, leaves)] if start >= first else [(side, 0)]
                ends_here = end <= last and first < last
                below = [(side, arrives), (centre, arrives)] if ends_here else [(side, height)]
                # Where layers lie too close for a skip's two ends, it is only the line beside them.
                points = [*above, *below] if pitch >= 1.5 else [above[-1], below[0]]
                items.append(polyline(points, wire))
        for index in range(first, last):
            layer, middle = self.layers[index], gap(index + 0.5)
            if self.wiring.known:
                reach = (pitch / 2, size / 2 + (pitch - size) * 0.3)
                ends = middle - reach[not joined(index)], middle + reach[not joined(index + 1)]
                items.append(polyline([(centre, y) for y in ends], wire))
            pale = highlighted is not None and layer.name not in highlighted
            fill = theme.faint if pale else theme.kind_color(layer.kind)
            paint = Paint(fill=fill, stroke=theme.outline(fill) if size >= 2.5 else None, width=0.3)
            items.append(Rect(centre - NODE / 2, middle - size / 2, NODE, size, paint, min(1, size / 3)))
        return items
