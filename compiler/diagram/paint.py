"""Nodes and edges as items of a Scene, with the marks by which programs find them in SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from ...renderers.scene import Command, Item, Layered, Paint, Path, Point, polyline
from .model import Edge, Node
from .placed import PlacedDiagram, Waypoint

RADIUS = 3.5


def node_item(
    key: str,
    items: Iterable[Item],
    tooltip: str = "",
    data: Mapping[str, str] | None = None,
    about: Mapping[str, object] | None = None,
) -> Layered:
    return Layered(tuple(items), role="glyph", tooltip=tooltip, data={"id": key, **(data or {})}, about=about)


def edge_item(
    source: str,
    target: str,
    route: Sequence[Waypoint],
    paint: Paint,
    *,
    arrow: float = 0.0,
    radius: float = RADIUS,
    role: str = "edge",
) -> Layered:
    """`source` and `target` are the ids of glyphs. `arrow` is the length of its head."""
    head: list[Item] = []
    if arrow:
        before, tip = route[-2], route[-1]
        x, y = _toward(tip, before, arrow)
        dx, dy = (tip.x - x) / 2, (tip.y - y) / 2
        head = [
            polyline([(x - dy, y + dx), (x + dy, y - dx), (tip.x, tip.y)], Paint(paint.stroke), closed=True)
        ]
        # The line's round end would blunt the tip.
        route = [*route[:-1], Waypoint(*_toward(tip, before, min(arrow * 0.8, _distance(tip, before))))]
    line = Path(route_commands(route, radius), paint)
    return Layered((line, *head), role=role, data={"from": source, "to": target})


def edge_items(placed: PlacedDiagram, paint: Paint, *, arrow: float = 0.0, radius: float = RADIUS) -> Layered:
    """All the edges of a diagram whose glyphs have the ids of its nodes. Labels are the view's to write."""
    dashed = Paint(stroke=paint.stroke, width=paint.width, dash=(2, 1.5), opacity=paint.opacity)
    items = (
        edge_item(
            edge.source, edge.target, own.route, dashed if edge.dashed else paint, arrow=arrow, radius=radius
        )
        for edge, own in placed.edges.items()
    )
    return Layered(tuple(items), role="edges")


def stub_item(placed: PlacedDiagram, edge: Edge, paint: Paint, *, arrow: float = 0.0) -> Layered:
    """An edge from an entry or to an exit. It is no `edge` in SVG, since that end names no glyph.

    Where the end has no label, the line runs on to the rim.
    """
    route, by_id = list(placed.edges[edge].route), placed.diagram.by_id
    for end, at, kind in ((by_id[edge.source], 0, "entry"), (by_id[edge.target], -1, "exit")):
        if isinstance(end, Node) and end.kind == kind and not end.label:
            row = next((row.box for row in placed.rows if end.id in row.members), None)
            rim = row or placed.box(end.frame or end.id)
            x, y, _ = route[at]
            near = (kind == "entry") == (placed.direction in ("right", "down"))
            if placed.direction in ("right", "left"):
                route[at] = Waypoint(rim.x if near else rim.right, y)
            else:
                route[at] = Waypoint(x, rim.y if near else rim.bottom)
    return edge_item(edge.source, edge.target, route, paint, arrow=arrow, role="stub")


def brace_item(
    start: float, end: float, base: float, tip: float, color: str, *, upright: bool = False
) -> Layered:
    """A curly brace. `start` and `end` are along it, and `base` and `tip` across it."""
    at, mid = (start + end) / 2, (base + tip) / 2
    step = min(abs(tip - base) / 2, (end - start) / 4)
    steps = (
        ("M", (start, base)), ("C", (start, mid), (start, mid), (start + step, mid)), ("L", (at - step, mid)),
        ("C", (at, mid), (at, mid), (at, tip)), ("C", (at, mid), (at, mid), (at + step, mid)),
        ("L", (end - step, mid)), ("C", (end, mid), (end, mid), (end, base)),
    )  # fmt: skip
    order = -1 if upright else 1
    commands = tuple((own[0], *(value for point in own[1:] for value in point[::order])) for own in steps)
    return Layered((Path(commands, Paint(stroke=color, width=0.6)),), role="brace")


def route_commands(route: Sequence[Waypoint], radius: float = RADIUS) -> tuple[Command, ...]:
    """The steps of a path along a route, with its corners rounded."""
    last = len(route) - 1
    commands: list[Command] = [("M", route[0].x, route[0].y)]
    for index, point in enumerate(route[1:], 1):
        before = route[index - 1]
        if point.control:
            continue
        if before.control:
            commands.append(("C", *route[index - 2][:2], *before[:2], point.x, point.y))
        elif index == last or route[index + 1].control or not radius:
            commands.append(("L", point.x, point.y))
        else:
            after = route[index + 1]
            # A stretch between two corners lends half of itself to each.
            reach = min(
                radius,
                _distance(before, point) / (2 if index > 1 else 1),
                _distance(point, after) / (2 if index < last - 1 else 1),
            )
            bend = (*_toward(point, before, reach * 0.45), *_toward(point, after, reach * 0.45))
            commands += [("L", *_toward(point, before, reach)), ("C", *bend, *_toward(point, after, reach))]
    return tuple(commands)


def _distance(a: Waypoint, b: Waypoint) -> float:
    return math.hypot(a.x - b.x, a.y - b.y)


def _toward(start: Waypoint, end: Waypoint, distance: float) -> Point:
    share = distance / (_distance(start, end) or 1)
    return start.x + (end.x - start.x) * share, start.y + (end.y - start.y) * share
