"""Where the overview and its insets stand on the page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from ....renderers.scene import Point
from ...diagram.shapes import Size
from ...figure.drawing import Box, meet
from ...figure.packing import pack
from .nesting import nestings

_UNEVEN = 1.3
"""An inset is stretched to no more than so many times its size."""
_NESTED, _TURNED = 0.7, 0.2
"""The cost of insets that stand in no order, and of each that has another form than the rest."""


class Inset(NamedTuple):
    size: Size
    parent: int
    """Which has its box: 0 is the overview, and 1 the first inset. It comes before this one."""
    anchor: Point
    """The middle of its box there."""


class Placing(NamedTuple):
    places: list[Point]
    """The top left corner of the overview, and then of each inset."""
    size: Size
    cost: float
    """Of insets that are far from their boxes, or out of order."""


def place(main: Size, insets: Sequence[Inset], room: Size, gap: float, *, upright: bool) -> Placing:
    """Beside the overview or below it: the lowest way that fits, or else the nearest to fitting."""
    ways = [_placing(main, insets, own, room, 0.0) for own in _beside(main, insets, room, gap) if upright]
    ways.append(_placing(main, insets, _below(main, insets, room, gap), room, 0.1 * upright))
    return min(ways, key=lambda way: _rank(way, room))


def nest(
    main: Size,
    insets: Sequence[Inset],
    forms: Sequence[Sequence[Size]],
    room: Size,
    gap: float,
    filled: Sequence[Box] = (),
) -> tuple[Placing, list[int]] | None:
    """Wherever there is room, and which of its `forms` each inset takes. None if they do not fit."""
    ways = []
    for spots in nestings([[main], *forms], room, 0.4 * gap, filled):
        chosen = [number for number, _ in spots[1:]]
        sized = [inset._replace(size=own[at]) for inset, own, at in zip(insets, forms, chosen)]
        cost = _NESTED + _TURNED * sum(map(bool, chosen))
        ways.append((_placing(main, sized, [corner for _, corner in spots], room, cost), chosen))
    return min(ways, key=lambda way: _rank(way[0], room), default=None)


def evened(placing: Placing, sizes: Sequence[Size]) -> list[Size]:
    """Insets in one column get one width and those in one row one height, unless they differ much."""
    boxes = [Box(*corner, *size) for corner, size in zip(placing.places, sizes)]
    for at in range(1, len(boxes)):
        box = boxes[at]
        width = max(
            own.width for own in boxes[1:] if abs(own.x - box.x) < 0.5 and own.width < _UNEVEN * box.width + 1
        )
        height = max(
            own.height
            for own in boxes[1:]
            if abs(own.y - box.y) < 0.5 and own.height < _UNEVEN * box.height + 1
        )
        # In rows under the overview, the last of each reaches the right edge.
        rows = box.y > boxes[0].bottom and any(abs(own.y - box.y) > 1 for own in boxes[1:])
        whole = max(width, (placing.size.width - box.x) * rows)
        whole = whole if whole < _UNEVEN * box.width else width
        for grown in ({"width": width}, {"width": whole}, {"height": height}):
            larger = replace(boxes[at], **grown)
            if not any(meet(larger, other, 4.0) for other in (*boxes[:at], *boxes[at + 1 :])):
                boxes[at] = larger
    return [Size(box.width, box.height) for box in boxes]


def _placing(
    main: Size, insets: Sequence[Inset], places: Sequence[Point], room: Size, cost: float
) -> Placing:
    left, top = min(x for x, _ in places), min(y for _, y in places)
    moved, sizes = [(x - left, y - top) for x, y in places], [main, *(inset.size for inset in insets)]
    size = Size(*(max(at[axis] + own[axis] for at, own in zip(moved, sizes)) for axis in (0, 1)))
    return Placing(moved, size, cost + _remoteness(moved, insets) / room.width)


def _rank(way: Placing, room: Size) -> tuple[float, float]:
    return excess(
        way.size, room
    ), way.cost + way.size.height / room.height + 0.5 * way.size.width / room.width


def _remoteness(places: Sequence[Point], insets: Sequence[Inset]) -> float:
    """How far the insets are from their boxes, in all."""
    total = 0.0
    for corner, inset in zip(places[1:], insets):
        for axis in (0, 1):
            at = places[inset.parent][axis] + inset.anchor[axis]
            total += max(0.0, corner[axis] - at, at - corner[axis] - inset.size[axis])
    return total


def excess(size: Size, room: Size) -> float:
    """By what share something is too large. Too wide is worse, since a page can take no more."""
    return 3 * max(0.0, size.width / room.width - 1.0001) + max(0.0, size.height / room.height - 1.0001)


def _depths(insets: Sequence[Inset]) -> list[int]:
    depths = [-1]
    for inset in insets:
        depths.append(depths[inset.parent] + 1)
    return depths[1:]


def _beside(main: Size, insets: Sequence[Inset], room: Size, gap: float) -> Iterator[list[Point]]:
    """In columns, each in the order of its boxes. One of them may be on the other side."""
    depths = _depths(insets)
    order = sorted(range(len(insets)), key=lambda at: (depths[at], insets[at].parent, insets[at].anchor[1]))
    least = max([main.height, *(inset.size.height for inset in insets)])
    ways: dict[tuple[tuple[int, ...], ...], None] = {}
    for height, by_depth in product((least, (least + room.height) / 2, room.height), (True, False)):
        columns: list[list[int]] = []
        for at in order:
            full = not columns or _height(insets, [*columns[-1], at], gap / 2) > height
            if full or (by_depth and depths[at] > depths[columns[-1][-1]]):
                columns.append([])
            columns[-1].append(at)
        ways[tuple(map(tuple, columns))] = None
    for way in ways:
        for left in (None, *(column for column in way if way[1:] and not any(depths[at] for at in column))):
            yield _in_columns(main, insets, way, left, gap)


def _in_columns(
    main: Size,
    insets: Sequence[Inset],
    columns: Sequence[Sequence[int]],
    left: Sequence[int] | None,
    gap: float,
) -> list[Point]:
    tallest = max([main.height, *(_height(insets, own, gap / 2) for own in columns)])
    places: list[Point] = [(0.0, (tallest - main.height) / 2)] * (len(insets) + 1)
    right = main.width
    for column in columns:
        wanted = [places[insets[at].parent][1] + insets[at].anchor[1] for at in column]
        for at, y in zip(
            column, _spread([insets[at].size.height for at in column], wanted, tallest, gap / 2)
        ):
            places[at + 1] = (-gap - insets[at].size.width if column is left else right + gap, y)
        right += 0.0 if column is left else gap + max(insets[at].size.width for at in column)
    return places


def _height(insets: Sequence[Inset], column: Sequence[int], gap: float) -> float:
    return sum(insets[at].size.height + gap for at in column) - gap


def _spread(lengths: Sequence[float], middles: Sequence[float], room: float, gap: float) -> list[float]:
    """The starts of things in a line, in their order, each as near to its middle as the others let it."""
    starts, end = [], -gap
    for length, middle in zip(lengths, middles):
        starts.append(max(end + gap, middle - length / 2))
        end = starts[-1] + length
    end = room + gap
    for at in reversed(range(len(starts))):
        end = starts[at] = min(starts[at], end - gap - lengths[at])
    return starts


def _below(main: Size, insets: Sequence[Inset], room: Size, gap: float) -> list[Point]:
    """In rows under the overview, each in the order of its boxes."""
    depths = _depths(insets)
    order = sorted(range(len(insets)), key=lambda at: (depths[at], insets[at].parent, insets[at].anchor[0]))
    corners = pack([insets[at].size for at in order], room.width, gap / 2, gap / 2)
    width = max([main.width, *(x + insets[at].size.width for at, (x, _) in zip(order, corners))])
    left = (width - main.width) / 2
    places: list[Point] = [(left, 0.0)] * (len(insets) + 1)
    for y in sorted({y for _, y in corners}):
        row = [at for at, corner in zip(order, corners) if corner[1] == y]
        wanted = [places[insets[at].parent][0] + insets[at].anchor[0] for at in row]
        if len(row) < len(insets):
            wanted = [0.0] * len(row)
        for at, x in zip(row, _spread([insets[at].size.width for at in row], wanted, width, gap / 2)):
            places[at + 1] = (x, main.height + 0.7 * gap + y)
    return places
