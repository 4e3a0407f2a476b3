"""The insides of blocks for the HTML page, in the glyphs and on the scales of the main line."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import pairwise

from ....renderers.scene import Interaction
from ...analyses.network.folding import FoldedNode
from ...diagram.explorer.insides import Inside, with_closed_blocks
from ...diagram.explorer.page import Painted, interaction
from ...diagram.hints import Hints
from ...diagram.shapes import Direction
from .candidate import Candidate
from .editing import close, closed_paint
from .encoding import Encoding
from .glyphs import Glyph
from .graph import Graph
from .resolved import ResolvedNetwork
from .styling import GlyphStyle
from .variations import Variations

_LONGEST_TITLE = 14.0
"""In ems: of a name that is written up its glyph."""


def explorer(figure: Candidate) -> Interaction:
    """The figure must be finished, since its network gets back the blocks in its closed boxes."""
    resolved, line = figure.panels[0].resolved, figure.lines[0]
    resolved.edited = with_closed_blocks(resolved.edited)
    resolved.hierarchy = resolved.edited.hierarchy
    resolved.variations = Variations(resolved.hierarchy)
    opener = _Opener(resolved, figure.encoding)
    return interaction(resolved.edited, line.folded, _painted(line), opener)


def _painted(graph: Graph) -> Painted:
    return Painted(graph.drawing, graph.diagram, graph.painted_edges)


class _Opener:
    tint = 0.1

    def __init__(self, resolved: ResolvedNetwork, encoding: Encoding) -> None:
        self.resolved, self.encoding = resolved, encoding
        self.theme, self.direction = encoding.theme, resolved.options.direction

    def name(self, node: FoldedNode) -> str:
        return self.resolved.group(node.group.id if node.group else node.look).name

    def direction_at(self, key: str) -> Direction:
        return self.direction

    def styled(self, inside: Inside, direction: Direction) -> tuple[Hashable, Callable[[], Painted]]:
        style = _OpenedStyle(self.resolved, self.encoding, inside)
        looks = tuple(repr(replace(style.glyph(node), tooltip="")) for node in style.nodes.values())
        hints = Hints(order=style.projection_order())
        return looks, lambda: _painted(Graph(inside.folded, style, math.inf, hints=hints))


class _OpenedStyle(GlyphStyle):
    opened = True

    def __init__(self, resolved: ResolvedNetwork, encoding: Encoding, inside: Inside) -> None:
        super().__init__(resolved, encoding, {node.id: node for node in inside.folded.nodes.values()})
        self.captions = inside.captions

    def glyph(self, node: FoldedNode) -> Glyph:
        glyph = super().glyph(node)
        if caption := self.captions.get(node.leaves[-1]):
            glyph.part = self.short(caption)
        return glyph

    def style_group(self, glyph: Glyph, node: FoldedNode) -> None:
        if self.encoding.has_entry(self.resolved, node.look):
            super().style_group(glyph, node)
        else:
            group = self.resolved.group(node.group.id if node.group else node.look)
            glyph.paint = closed_paint(group.color, self)
            if not self.write_in(glyph, group.name, _LONGEST_TITLE):
                close(glyph, group.name, group.color, self)

    def projection_order(self) -> tuple[tuple[str, str], ...]:
        """Queries over keys over values, as in the legend."""
        layers = [self.graph.layers[key] for key, node in self.nodes.items() if not node.group]
        keys = [
            own.id for role in ("query", "key", "value") for own in layers if own.attrs.get("role") == role
        ]
        return tuple((a, b) for a, b in pairwise(keys) if self.nodes[a].inputs == self.nodes[b].inputs)
