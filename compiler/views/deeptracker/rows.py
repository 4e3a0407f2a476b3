"""Rows that stack, and that the HTML page opens and closes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ....renderers.scene import Item, Layered
from ...figure.drawing import Drawing
from ..training.subplot import Subplot


@dataclass(eq=False)
class Row:
    """A cluster, class, module or layer. Opening it shows its children."""

    key: str
    height: float
    draw: Callable[[bool], Sequence[Item]]
    """Given whether only the HTML page shows the row. Its script stretches pictures, so these stay small."""
    children: list[Row] = field(default_factory=list)
    open: bool = False
    gives_way: bool = False
    """Whether its children take its place, or stand below it."""
    tooltip: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    """For the page's script."""

    def shown(self) -> Iterator[Row]:
        if not (self.open and self.gives_way):
            yield self
        for child in self.children if self.open else ():
            yield from child.shown()

    def walk(self) -> Iterator[Row]:
        yield self
        for child in self.children:
            yield from child.walk()

    def at(self, y: float, *, draft: bool = False) -> Item:
        return Layered(tuple(self.draw(draft)), 0, y, "row", self.tooltip, {"row": self.key})

    def outline(self) -> dict[str, Any]:
        found = {"key": self.key, "height": self.height, **self.facts}
        if self.children:
            children = [child.outline() for child in self.children]
            found |= {"open": self.open, "givesWay": self.gives_way, "children": children}
        return found


def as_row(key: str, drawing: Drawing, **facts: float) -> Row:
    """One that does not open, but moves with those that do."""
    return Row(key, drawing.height, lambda _: drawing.items, facts=facts)


def _shown(rows: Sequence[Row | Drawing]) -> list[Row | Drawing]:
    return [each for row in rows for each in (row.shown() if isinstance(row, Row) else [row])]


def height_of(rows: Sequence[Row | Drawing]) -> float:
    return sum(each.height for each in _shown(rows))


def stacked(plot: Subplot, rows: Sequence[Row | Drawing]) -> Drawing:
    items, y = list[Item](), 0.0
    for row in _shown(rows):
        items.append(row.at(y=y))
        y += row.height
    return Drawing(items, plot.width, y)
