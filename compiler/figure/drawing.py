"""Items with a size, and the ways to put them beside and under one another."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from ...renderers.scene import Item, Layered, Paint, Point, Rect
from .packing import pack


@dataclass(frozen=True)
class Box:
    """A place in a figure."""

    x: float
    y: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.x + self.width

    @property
    def bottom(self) -> float:
        return self.y + self.height

    def rect(self, paint: Paint, radius: float = 0.0) -> Rect:
        return Rect(self.x, self.y, self.width, self.height, paint, radius)


def meet(a: Box, b: Box, margin: float = 0.0) -> bool:
    """Whether two boxes are less than `margin` apart. A line is a box with no thickness."""
    return (
        a.x < b.x + b.width + margin
        and b.x < a.x + a.width + margin
        and a.y < b.y + b.height + margin
        and b.y < a.y + a.height + margin
    )


@dataclass(frozen=True)
class Drawing:
    """Items that lie between (0, 0) and (width, height). `Drawing()` is empty, and takes no room."""

    items: Sequence[Item] = ()
    width: float = 0.0
    height: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.items or self.height)

    def at(self, x: float = 0.0, y: float = 0.0, role: str = "") -> Layered:
        """One item, with its top left corner here. `role` is its class in SVG."""
        return Layered(tuple(self.items), x, y, role)

    def grouped(
        self, role: str, data: Mapping[str, str] | None = None, about: Mapping[str, object] | None = None
    ) -> Drawing:
        """The same, as one SVG group with this class and these `data-` attributes."""
        if not self.items:
            return self
        group = Layered(tuple(self.items), role=role, data=data or {}, about=about)
        return Drawing([group], self.width, self.height)


def placed(drawings: Sequence[Drawing], places: Sequence[Point]) -> Drawing:
    """Each with its top left corner at its place."""
    pairs = list(zip(drawings, places))
    return Drawing(
        [drawing.at(x, y) for drawing, (x, y) in pairs if drawing.items],
        max((x + drawing.width for drawing, (x, _) in pairs), default=0.0),
        max((y + drawing.height for drawing, (_, y) in pairs), default=0.0),
    )


def column(drawings: Iterable[Drawing], gap: float = 0.0) -> Drawing:
    """From top to bottom. An empty drawing gets no gap."""
    return flow(drawings, -1.0, 1.0, gap)


def row(drawings: Iterable[Drawing], gap: float = 0.0) -> Drawing:
    """From left to right, with their tops level."""
    return flow(drawings, float("inf"), gap, 0.0)


def flow(
    drawings: Iterable[Drawing], width: float, across: float, down: float, *, shelves: bool = True
) -> Drawing:
    """In as many rows as the width needs, as the words of a paragraph.

    Without `shelves`, each takes the highest place that is free.
    """
    shown = [drawing for drawing in drawings if drawing]
    sizes = [(drawing.width, drawing.height) for drawing in shown]
    return placed(shown, pack(sizes, width, across, down, shelves=shelves))
