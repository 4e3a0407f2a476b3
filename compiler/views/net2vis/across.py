"""Arrows that run straight across the flow, between two glyphs or frames that are equally far along it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

from ...diagram.model import Diagram, Edge
from ...diagram.placed import PlacedDiagram, PlacedEdge, Waypoint
from ...diagram.shapes import NO_SIZE, Size
from ...figure.drawing import Box, meet
from .glyphs import Glyph

LEAST_LENGTH = 9.0


def placed_with_arrows(
    lay: partial[PlacedDiagram], diagram: Diagram, glyphs: Mapping[str, Glyph], **more: object
) -> PlacedDiagram:
    """Edges between nodes that are to be level run across. If one finds no way, all run along the flow."""
    pairs = {frozenset(pair) for pair in lay.keywords["hints"].levels}
    level = [edge for edge in diagram.edges if frozenset((edge.source, edge.target)) in pairs]
    if not level:
        return lay(diagram, **more)
    labels, spacing = lay.keywords["labels"], lay.keywords["spacing"]
    room = max(LEAST_LENGTH + 1, *(labels.get(edge, NO_SIZE).height + 9 for edge in level))
    rest = replace(diagram, edges=tuple(edge for edge in diagram.edges if edge not in level))
    placed = lay(rest, spacing=replace(spacing, clearance=max(spacing.clearance, room)), **more)
    for edge in level:
        if (own := _across(placed, edge, labels.get(edge), glyphs)) is None:
            return lay(diagram, **more)
        width = max(placed.width, own.label.right if own.label else 0.0)
        placed = replace(placed, edges={**placed.edges, edge: own}, width=width)
    return replace(placed, diagram=diagram)


def _across(
    placed: PlacedDiagram, edge: Edge, label: Size | None, glyphs: Mapping[str, Glyph]
) -> PlacedEdge | None:
    """None if there is no free way for it."""
    source, target = placed.box(edge.source), placed.box(edge.target)
    upper, lower = (source, target) if source.y < target.y else (target, source)
    own = {edge.source, edge.target, *placed.diagram.around(edge.source), *placed.diagram.around(edge.target)}
    solid = [placed.box(key) for key in placed.diagram.by_id if key not in own]
    solid += [each.label for each in placed.edges.values() if each.label]
    for key, node in placed.nodes.items():
        box, width = node.box, glyphs[key].label_width
        (above, below), x = glyphs[key].labelled, box.x + (box.width - width) / 2
        solid += [Box(x, box.y - above, width, above), Box(x, box.bottom, width, below)] if width else []
    lines = [
        Box(min(a.x, b.x), min(a.y, b.y), abs(a.x - b.x), abs(a.y - b.y))
        for each in placed.edges.values()
        for a, b in pairwise(each.route)
    ]
    left, right = max(upper.x, lower.x) + 2, min(upper.right, lower.right) - 2
    # It may start under the labels of the upper one, if there is no way past them.
    under = [
        glyphs[key].labelled[1]
        for key in (edge.source, edge.target)
        if key in glyphs and placed.box(key) == upper
    ]
    bottom = lower.y
    for drop, share in product([0.0, *under], (0.5, 0.75, 0.25, 1.0, 0.0)) if left <= right else ():
        x, top = left + share * (right - left), upper.bottom + drop
        line = Box(x, top + 2, 0.0, bottom - top - 4)
        text = label and Box(x + 2.5, bottom - 4 - label.height, *label)
        blocked = any(meet(line, box, 1.0) for box in solid) or bottom - top < LEAST_LENGTH
        if not blocked and not (text and any(meet(text, box) for box in (*solid, *lines))):
            ends = (Waypoint(x, top), Waypoint(x, bottom))
            return PlacedEdge(ends if upper is source else ends[::-1], text)
    return None
