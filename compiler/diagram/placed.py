"""A diagram with a place for everything. Lengths are in points, from its top left corner."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ...renderers.scene import Point
from ..figure.drawing import Box
from .model import Diagram, Edge
from .shapes import Direction

Move = Callable[[float, float], Point]
"""A shift, a flip or a quarter turn of the page."""


class Waypoint(NamedTuple):
    x: float
    y: float
    control: bool = False
    """Two of these in a row are the control points of a cubic Bézier curve between their neighbours."""


Route = tuple[Waypoint, ...]


class Handle(NamedTuple):
    """A stretch of a node's side that edges meet: its middle, and its length."""

    x: float
    y: float
    size: float


@dataclass(frozen=True)
class PlacedNode:
    box: Box
    """Around its shape, without its labels."""
    center: Point
    """On its axis, which is off the box's middle if it has handles."""
    ins: tuple[Handle, ...]
    outs: tuple[Handle, ...]
    hang: Point = (0.0, 0.0)
    """Where a label may hang from the edge that leaves it."""
    note: Box | None = None
    """Of the text beside it."""

    @classmethod
    def of(cls, box: Box) -> PlacedNode:
        """A plain rectangle in a flow to the right."""
        y = box.y + box.height / 2
        ins, outs = (Handle(box.x, y, box.height),), (Handle(box.x + box.width, y, box.height),)
        return cls(box, (box.x + box.width / 2, y), ins, outs)

    def moved(self, move: Move) -> PlacedNode:
        ins, outs = (
            tuple(Handle(*move(x, y), size) for x, y, size in side) for side in (self.ins, self.outs)
        )
        note = self.note and moved_box(self.note, move)
        return PlacedNode(moved_box(self.box, move), move(*self.center), ins, outs, move(*self.hang), note)


@dataclass(frozen=True)
class PlacedFrame:
    box: Box
    heading: Box
    """The band inside it that is free for its label."""

    def moved(self, move: Move) -> PlacedFrame:
        return PlacedFrame(moved_box(self.box, move), moved_box(self.heading, move))


@dataclass(frozen=True)
class PlacedEdge:
    route: Route
    """The whole way from its source to its target, through frames and from row to row."""
    label: Box | None = None
    aside: bool = False
    """Whether it comes into its target from the side."""

    def moved(self, move: Move) -> PlacedEdge:
        route = tuple(Waypoint(*move(x, y), control) for x, y, control in self.route)
        return PlacedEdge(route, self.label and moved_box(self.label, move), self.aside)


@dataclass(frozen=True)
class Row:
    box: Box
    members: tuple[str, ...]
    """The outermost nodes and frames in it."""
    cut: int = 0
    """How many lines pass on to the next row."""

    def moved(self, move: Move) -> Row:
        return Row(moved_box(self.box, move), self.members, self.cut)


@dataclass(frozen=True)
class PlacedDiagram:
    diagram: Diagram
    direction: Direction
    width: float
    height: float
    nodes: Mapping[str, PlacedNode] = field(default_factory=dict)
    frames: Mapping[str, PlacedFrame] = field(default_factory=dict)
    edges: Mapping[Edge, PlacedEdge] = field(default_factory=dict)
    rows: tuple[Row, ...] = ()
    stacked: bool = False
    """Whether its two rows are a side line and the main line, and not one line that is wrapped."""
    crossings: int = 0
    faults: tuple[str, ...] = ()
    """Edges and labels that found no room of their own."""
    sides: Mapping[str, int] | None = None
    """For each branch that an author gave a side, the side of its line that it got. Only tracks tell this."""

    def box(self, key: str) -> Box:
        return self.nodes[key].box if key in self.nodes else self.frames[key].box


def turning(direction: Direction, length: float) -> Move:
    """From a flow of this length that runs to the right, to one in any direction."""
    if direction == "right":
        return lambda x, y: (x, y)
    if direction == "left":
        return lambda x, y: (length - x, y)
    if direction == "down":
        return lambda x, y: (y, x)
    return lambda x, y: (y, length - x)


def moved_box(box: Box, move: Move) -> Box:
    (x0, y0), (x1, y1) = move(box.x, box.y), move(box.x + box.width, box.y + box.height)
    return Box(min(x0, x1), min(y0, y1), abs(x1 - x0), abs(y1 - y0))


def curve(start: Point, end: Point) -> list[Waypoint]:
    """An S that is level at both ends."""
    middle = (start[0] + end[0]) / 2
    return [
        Waypoint(*start),
        Waypoint(middle, start[1], True),
        Waypoint(middle, end[1], True),
        Waypoint(*end),
    ]


def simplified(points: Iterable[Waypoint]) -> Route:
    """Without the points that lie on a level or upright line with both their neighbours."""
    kept: list[Waypoint] = []
    for point in points:
        while len(kept) > 1 and _in_line(kept[-2], kept[-1], point):
            kept.pop()
        kept.append(point)
    return tuple(kept)


def _in_line(a: Waypoint, b: Waypoint, c: Waypoint) -> bool:
    if a.control or b.control or c.control:
        return False
    return abs(a.y - b.y) + abs(b.y - c.y) < 0.03 or abs(a.x - b.x) + abs(b.x - c.x) < 0.03
