"""The overview, its insets and their leaders as one drawing."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

from ....renderers.scene import Circle, Item, Layered, Paint, Path, Point
from ...diagram.paint import route_commands
from ...figure.drawing import Box, Drawing
from .candidate import Fitted
from .leaders import Anchor, Leaders
from .palette import Palette
from .pane import Pane


def composed(fitted: Fitted, palette: Palette, prefix: str = "") -> Drawing:
    panes: dict[str | None, Pane] = {None: fitted.main}
    panes.update(fitted.insets.items())
    places = dict(zip(panes, fitted.placing.places))
    items = [pane.drawing(palette, prefix).at(*places[key]) for key, pane in panes.items()]
    return Drawing([*items, *_leaders(fitted, panes, places, palette)], *fitted.placing.size)


def _leaders(
    fitted: Fitted, panes: dict[str | None, Pane], places: dict[str | None, Point], palette: Palette
) -> list[Item]:
    solid: list[Box] = []
    lines: list[Box] = []
    anchors: dict[str, list[Anchor]] = {key: [] for key in fitted.insets}
    for key, pane in panes.items():
        (x, y), placed = places[key], pane.placed
        at = (x + pane.origin[0], y + pane.origin[1])
        parts = pane.sketch.parts
        boxes = [
            box for name, own in placed.nodes.items() if name not in parts for box in (own.box, own.note)
        ]
        for name, own in parts.items():
            # A leader starts at the part that it opens, and leaves its box under the row.
            whole, row = placed.nodes[name].box, pane.lettering.pictogram_box(name, placed.nodes[name].box)
            chips = [_shifted(box, (row.x, row.y)) for box in own.boxes(pane.lettering.pen)[0]]
            boxes += [*chips, replace(whole, height=row.y - whole.y)]
            for chip, box in zip(own.chips, chips):
                if chip.opens in anchors:
                    anchors[chip.opens].append(Anchor(_shifted(box, at), None, key))
        boxes += [frame.heading for frame in placed.frames.values() if frame.heading.width]
        boxes += [edge.label for edge in placed.edges.values()]
        solid += [_shifted(box, at) for box in boxes if box]
        solid += [_shifted(pane.title_box, (x, y))] if key is not None else []
        for a, b in (pair for edge in placed.edges.values() for pair in pairwise(edge.route)):
            lines.append(_shifted(Box(min(a.x, b.x), min(a.y, b.y), abs(a.x - b.x), abs(a.y - b.y)), at))
        for name, opened in pane.sketch.opens.items():
            node = placed.nodes[name]
            if opened in anchors:
                anchors[opened].append(
                    Anchor(_shifted(node.box, at), node.note and _shifted(node.note, at), key)
                )
    insets = {key: Box(*places[key], *pane.size) for key, pane in fitted.insets.items()}
    leaders, items = Leaders(solid, lines, insets, Box(0.0, 0.0, *fitted.placing.size)), list[Item]()
    for key, pane in fitted.insets.items():
        if route := leaders.route(key, anchors[key]):
            paint = palette.leader(pane.sketch.heading)
            dots = (Circle(end.x, end.y, 0.95, Paint(paint.stroke)) for end in (route[0], route[-1]))
            line = Path(route_commands(route, 5.0), paint)
            items.append(Layered((line, *dots), role="leader", data={"name": pane.sketch.heading.name}))
    return items


def _shifted(box: Box, by: Point) -> Box:
    return replace(box, x=box.x + by[0], y=box.y + by[1])
