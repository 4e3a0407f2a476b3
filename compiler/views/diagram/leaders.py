"""The light lines that tie each inset to its box. They cross no text, no box and no other inset."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ....renderers.scene import Point
from ...diagram.placed import Route, Waypoint, simplified
from ...diagram.tracks.grid import DOWN, LEFT, RIGHT, STEPS, UP, Goal, Grid, Start
from ...figure.drawing import Box, meet

_CLEAR, _STUB, _CORNER = 1.2, 3.0, 9.0
_MOST_BENDS, _LONGEST = 3, 300.0


class Anchor(NamedTuple):
    """A box that an inset opens."""

    box: Box
    note: Box | None
    inset: str | None
    """The one that it lies in."""


class Leaders:
    """`solid` has all boxes and texts, and `lines` the edges, on the page."""

    def __init__(self, solid: Sequence[Box], lines: Sequence[Box], insets: dict[str, Box], page: Box) -> None:
        self.solid, self.lines, self.insets, self.page = solid, list(lines), insets, page

    def route(self, key: str, anchors: Sequence[Anchor]) -> Route | None:
        """From one of its boxes to an inset. None if there is no plain way: its title and colour remain."""
        target = self.insets[key]
        starts = [(anchor, *start) for anchor in anchors for start in self._starts(anchor)]
        straight = []
        for anchor, point, heading, cost in starts:
            tip = _hit(point, heading, target)
            if tip and self._is_clear(_line(point, tip), (key, anchor.inset)):
                crossed = sum(meet(_line(point, tip), line, 0.01) for line in self.lines)
                straight.append((cost + _length(point, tip) + 10 * crossed, [point, tip]))
        points = min(straight)[1] if straight else self._search(key, starts)
        route = simplified(Waypoint(x, y) for x, y in points)
        if not route or len(route) > _MOST_BENDS + 2 or sum(map(_length, points, points[1:])) > _LONGEST:
            return None
        self.lines += [_line(a[:2], b[:2]) for a, b in pairwise(route)]
        return route

    def _starts(self, anchor: Anchor) -> Iterator[tuple[Point, int, float]]:
        """On the box's sides or, where its note is in the way, past that."""
        box, note = anchor.box, anchor.note
        x, y = box.x + box.width / 2, box.y + box.height / 2
        found = [((box.right, y), RIGHT, 0.0), ((box.x, y), LEFT, 0.0)]
        for shift in (0.0, -0.3, 0.3):
            at = x + shift * box.width
            found += [((at, box.bottom), DOWN, 10 * abs(shift)), ((at, box.y), UP, 10 * abs(shift))]
        found += [
            ((at, y + shift * box.height), own, 4.0) for (at, _), own, _ in found[:2] for shift in (-0.3, 0.3)
        ]
        if note:
            beside = note.x >= box.right or note.right <= box.x
            if beside:
                found.append(
                    ((note.right + 2.5, y), RIGHT, 0.0) if note.x > x else ((note.x - 2.5, y), LEFT, 0.0)
                )
            else:
                found.append(((x, note.bottom + 2), DOWN, 0.0) if note.y > y else ((x, note.y - 2), UP, 0.0))
        for point, heading, cost in found:
            if self._is_clear(_line(point, _ahead(point, heading)), (anchor.inset,)):
                yield point, heading, cost

    def _is_clear(self, line: Box, own: Sequence[str | None]) -> bool:
        level = line.height < 0.01
        inner = (
            Box(line.x + 1.3, line.y, line.width - 2.6, 0)
            if level
            else Box(line.x, line.y + 1.3, 0, line.height - 2.6)
        )
        others = (box for key, box in self.insets.items() if key not in own)
        along = (other for other in self.lines if (other.height < 0.01) == level)
        return not any(meet(inner, box, _CLEAR) for box in (*self.solid, *others, *along))

    def _search(self, key: str, starts: Sequence[tuple[Anchor, Point, int, float]]) -> list[Point]:
        target, page = self.insets[key], self.page
        near = sorted(starts, key=lambda start: _distance(start[1], target))
        if not near or _distance(near[0][1], target) > _LONGEST:
            return []
        home = near[0][0].inset
        ways = [
            Start(_ahead(p, heading), heading, cost, (p,)) for a, p, heading, cost in near if a.inset == home
        ]
        goals = []
        for share in (0.0, 0.5, 1.0):
            x = target.x + _CORNER + share * (target.width - 2 * _CORNER)
            y = target.y + _CORNER + share * (target.height - 2 * _CORNER)
            sides = (
                ((target.x, y), RIGHT),
                ((target.right, y), LEFT),
                ((x, target.y), DOWN),
                ((x, target.bottom), UP),
            )
            goals += [Goal(_ahead(tip, heading ^ 2), heading, 0.0, tip) for tip, heading in sides]
        others = [box for own, box in self.insets.items() if own != home]
        solid = [box for box in self.solid if not any(meet(box, other) for other in others)] + others
        points = [*(way.point for way in ways), *(goal.point for goal in goals)]
        points += [
            (x, y)
            for box in solid
            for x, y in ((box.x - _STUB, box.y - _STUB), (box.right + _STUB, box.bottom + _STUB))
        ]
        grid = Grid((x for x, _ in points), (y for _, y in points))
        far = 1000.0
        outside = [Box(-far, -far, far, 3 * far), Box(page.right, -far, far, 3 * far)]
        outside += [Box(-far, -far, 3 * far, far), Box(-far, page.bottom, 3 * far, far)]
        for axis in (0, 1):
            for box in solid:
                grid.block(box, axis, _CLEAR, _CLEAR)
            for box in outside:
                grid.block(box, axis, -2.0, -2.0)
        for number, line in enumerate(self.lines):
            grid.take((line.x, line.y), (line.right, line.bottom), number)
        way = grid.cheapest(ways, goals, "leader", (), most=1.5 * _LONGEST)
        return way.points if way and not way.overlaps else []


def _ahead(point: Point, heading: int) -> Point:
    return point[0] + _STUB * STEPS[heading][0], point[1] + _STUB * STEPS[heading][1]


def _hit(point: Point, heading: int, box: Box) -> Point | None:
    """Where a straight line meets a box, away from its corners."""
    x, y = point
    if heading in (RIGHT, LEFT) and box.y + 5 <= y <= box.bottom - 5:
        return (
            (box.x, y)
            if heading == RIGHT and x < box.x
            else (box.right, y)
            if heading == LEFT and x > box.right
            else None
        )
    if heading in (DOWN, UP) and box.x + 5 <= x <= box.right - 5:
        return (
            (x, box.y)
            if heading == DOWN and y < box.y
            else (x, box.bottom)
            if heading == UP and y > box.bottom
            else None
        )
    return None


def _distance(point: Point, box: Box) -> float:
    return max(box.x - point[0], point[0] - box.right, 0.0) + max(
        box.y - point[1], point[1] - box.bottom, 0.0
    )


def _length(a: Point, b: Point) -> float:
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def _line(a: Point, b: Point) -> Box:
    return Box(min(a[0], b[0]), min(a[1], b[1]), abs(a[0] - b[0]), abs(a[1] - b[1]))
