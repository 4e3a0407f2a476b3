"""Nodes and frames whose places are fixed against each other, in a flow to the right along y = 0."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ...figure.drawing import Box


@dataclass
class Part:
    boxes: dict[str, Box] = field(default_factory=dict)
    """Of nodes and frames."""
    axes: dict[str, float] = field(default_factory=dict)
    """The height of the line that each lies on."""
    texts: dict[str, Box] = field(default_factory=dict)
    """The note of a node, or the heading of a frame."""
    backward: frozenset[str] = frozenset()
    """Those that flow to the left."""
    outline: list[Box] = field(default_factory=list)
    """All that others keep clear of: outermost nodes and frames, notes, and the room kept for lines."""

    def add(self, other: Part) -> None:
        self.boxes |= other.boxes
        self.axes |= other.axes
        self.texts |= other.texts
        self.backward |= other.backward
        self.outline += other.outline

    @property
    def bounds(self) -> Box:
        return bounding(self.outline)

    def shifted(self, dx: float, dy: float) -> Part:
        return self._moved(lambda box: Box(box.x + dx, box.y + dy, box.width, box.height), lambda y: y + dy)

    def flipped(self) -> Part:
        """Mirrored in its axis."""
        return self._moved(lambda box: Box(box.x, -box.bottom, box.width, box.height), lambda y: -y)

    def reversed(self, length: float) -> Part:
        """Flowing the other way between 0 and `length`."""
        part = self._moved(lambda box: Box(length - box.right, box.y, box.width, box.height), lambda y: y)
        part.backward = frozenset(self.boxes) - self.backward
        return part

    def _moved(self, box: Callable[[Box], Box], height: Callable[[float], float]) -> Part:
        return Part(
            {key: box(own) for key, own in self.boxes.items()},
            {key: height(y) for key, y in self.axes.items()},
            {key: box(own) for key, own in self.texts.items()},
            self.backward,
            [box(own) for own in self.outline],
        )


def bounding(boxes: Iterable[Box]) -> Box:
    sides = [(box.x, box.y, box.x + box.width, box.y + box.height) for box in boxes]
    lefts, tops, rights, bottoms = zip(*sides or [(0.0, 0.0, 0.0, 0.0)])
    x, y = min(lefts), min(tops)
    return Box(x, y, max(rights) - x, max(bottoms) - y)


def middle(box: Box) -> float:
    """Along the flow."""
    return box.x + box.width / 2
