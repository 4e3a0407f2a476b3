"""Square routes for the edges of an arranged diagram, round all that is not their own."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from itertools import pairwise

from ....renderers.scene import Point
from ...figure.drawing import Box, meet
from ..model import Edge
from ..placed import PlacedEdge, Waypoint, simplified
from .arrangement import PORT_PITCH, Arrangement
from .grid import APART, DOWN, LEFT, RIGHT, STEPS, UP, Goal, Grid, Start, Tolls, Way
from .jogs import straightened
from .parts import bounding, middle

_LEAD = 2.5
"""From a node to the first place where its edge may turn."""
_NEAR = 1.9
_MOST_PATIENT = 4
_OFF_CENTRE, _INTO_SIDE, _OUT_OF_SIDE, _SECOND_LINE, _SHARED = 3.0, 4.0, 150.0, 60.0, 0.1
"""Costs, as the grid's. A value that has a line already forks from it, which costs little for its length."""
_FEEDBACK, _CLEAR = Tolls(crossing=400.0, bend=20.0), 1.9
"""A feedback arrow goes far to cross nothing, and stays so many pitches from all that it runs along."""
_BY_BOX, _BY_LINE = 1.0, 4.0
"""Its tolls for running nearer than that."""


class Router:
    def __init__(self, arrangement: Arrangement) -> None:
        self.measured, self.part = arrangement.measured, arrangement.part
        self.diagram, self.gaps = self.measured.diagram, self.measured.gaps
        self.boxes = self.part.boxes
        self.frames = {frame.id: self.boxes[frame.id] for frame in self.diagram.frames}
        self.solid = [box for key, box in self.boxes.items() if key not in self.frames]
        self.solid += self.part.texts.values()
        self.edges: dict[Edge, PlacedEdge] = {}
        self.faults: list[str] = []
        self.crossings = 0
        self._lines: list[tuple[Box, Hashable]] = []
        self._ways: dict[Hashable, list[list[Point]]] = defaultdict(list)
        self._ports: dict[str, list[tuple[Point, Hashable]]] = defaultdict(list)
        self._grid: Grid | None = None
        self._settled = arrangement.ways

    def route(self) -> None:
        """Straight edges first, and then the others from the shortest to the longest."""
        edges = sorted(dict.fromkeys(self.diagram.edges), key=self._turn)
        for edge, way in self._settled.items():
            self._add(edge, Way(way, len(way) - 2 if self._ways[_value(edge)] else 0, False))
        # Taps cross rails in a pattern that the eye passes over.
        self.crossings = 0
        for edge in edges:
            if edge not in self.edges and (points := self._straight(edge)):
                self._add(edge, Way(points, 0, False))
        for edge in edges:
            if edge not in self.edges and (points := self._level(edge)):
                self._add(edge, Way(points, 0, False))
        for edge in edges:
            if edge not in self.edges:
                self._add(edge, (None if edge.detour else self._branching(edge)) or self._search(edge))

    def _turn(self, edge: Edge) -> tuple[bool, bool, bool, bool, float]:
        """The longest edge from the side comes first, so that the others fork from one straight line."""
        a, b = self.boxes[edge.source], self.boxes[edge.target]
        across = abs(self.part.axes[edge.source] - self.part.axes[edge.target])
        length = round(max(b.x - a.right, a.x - b.right, 0.0) + across, 1)
        aside = edge.aside and not edge.straight
        # A frame has room for an edge all along its outline, so its edges can wait.
        framed = edge.source in self.frames or edge.target in self.frames
        return edge.feedback, framed, edge.dashed, aside, -length if aside else length

    def _heading(self, key: str) -> int:
        return LEFT if key in self.part.backward else RIGHT

    def _crosses(self, edge: Edge) -> set[str]:
        return set(self.diagram.around(edge.source)) ^ set(self.diagram.around(edge.target))

    def _straight(self, edge: Edge) -> list[Point] | None:
        heading, y = self._heading(edge.source), self.part.axes[edge.source]
        source, target = self.boxes[edge.source], self.boxes[edge.target]
        a, b = ((source.right, y), (target.x, y)) if heading == RIGHT else ((source.x, y), (target.right, y))
        off = abs(y - self.part.axes[edge.target]) > 0.01
        if (
            heading != self._heading(edge.target)
            or (b[0] - a[0]) * STEPS[heading][0] < self.gaps.arrow
            or (off and (self._is_ring(edge.target) or not target.y + 4 <= y <= target.bottom - 4))
        ):
            return None
        return self._direct(edge, a, b)

    def _level(self, edge: Edge) -> list[Point] | None:
        """Straight across, between two that stand side by side."""
        source, target = self.boxes[edge.source], self.boxes[edge.target]
        x, below = middle(source), target.y > source.y
        a, b = ((x, source.bottom), (x, target.y)) if below else ((x, source.y), (x, target.bottom))
        apart = (b[1] - a[1]) * (1 if below else -1) >= self.gaps.arrow
        return self._direct(edge, a, b) if apart and abs(x - middle(target)) < 0.01 else None

    def _branching(self, edge: Edge) -> Way | None:
        """Straight into the side of its target, from a line of the same value that passes it."""
        target, x = self.boxes[edge.target], middle(self.boxes[edge.target])
        for points in self._ways[_value(edge)] if edge.aside else ():
            for index, ((x0, y), (x1, _)) in enumerate(pairwise(points)):
                tip = (x, target.y if y < target.y else target.bottom)
                passes = min(x0, x1) + _LEAD <= x <= max(x0, x1) - _LEAD
                if passes and abs(y - tip[1]) >= self.gaps.stub and self._direct(edge, (x, y), tip):
                    return Way([*points[: index + 1], (x, y), tip], index + 1, False)
        return None

    def _may_enter(self, edge: Edge, tip: Point) -> bool:
        own, box = self.measured.footprints.get(edge.target), self.boxes[edge.target]
        if own is None or not own.headed:
            return True
        return tip == (middle(box), box.y) if edge.aside else box.y < tip[1] < box.bottom

    def _direct(self, edge: Edge, a: Point, b: Point) -> list[Point] | None:
        if not self._may_enter(edge, b):
            return None
        if not (self._is_free(edge.source, a, _value(edge)) and self._is_free(edge.target, b, None)):
            return None
        own = {*self.diagram.around(edge.source), *self.diagram.around(edge.target), edge.source, edge.target}
        foreign = any(meet(_line(a, b), box) for key, box in self.frames.items() if key not in own)
        ends = (self.boxes[edge.source], self.boxes[edge.target])
        return [a, b] if not foreign and self._is_clear(a, b, _value(edge), ends) else None

    def _is_ring(self, key: str) -> bool:
        return key in self.measured.footprints and self.measured.footprints[key].ring

    def _is_centred(self, key: str) -> bool:
        return key in self.measured.footprints and self.measured.footprints[key].centred

    def _is_free(self, key: str, point: Point, value: Hashable) -> bool:
        return all(
            abs(x - point[0]) + abs(y - point[1]) >= self.gaps.arrow + 0.2
            or (value is not None and own == value)
            for (x, y), own in self._ports[key]
        )

    def _is_clear(self, a: Point, b: Point, value: Hashable, ends: tuple[Box, ...]) -> bool:
        """Whether a line runs through no node or text, and along no other value's line."""
        line = _line(a, b)
        if any(meet(line, box, 1.0) and box not in ends for box in self.solid):
            return False
        return not any(
            own != value and (other.height < 0.02) == (line.height < 0.02) and meet(line, other, APART - 1)
            for other, own in self._lines
        )

    def _places(self, key: str, other: str, *, leaving: bool) -> Iterator[tuple[Point, int, float, bool]]:
        """Where an edge may meet a node: the point, the heading outwards, a cost, and whether on a side."""
        box, axis, heading = self.boxes[key], self.part.axes[key], self._heading(key)
        outwards = heading if leaving else heading ^ 2
        x = box.right if outwards == RIGHT else box.x
        ys, xs = [axis], [middle(box)]
        if not self._is_ring(key):
            reach = int(box.height / PORT_PITCH) if self._is_busy(key) else 0
            ys += [axis + sign * step * PORT_PITCH for step in range(1, reach + 1) for sign in (-1, 1)]
            ys += [axis - PORT_PITCH + 1, axis + PORT_PITCH - 1] if box.height < 4 * PORT_PITCH else []
            ys += [axis - box.height / 4, axis + box.height / 4, self.part.axes[other]]
            step = min(PORT_PITCH - 1, box.width / 2 - 1.5)
            xs += [middle(box) - step, middle(box) + step, middle(self.boxes[other])]
        for y in ys:
            if y == axis or box.y + 1.4 <= y <= box.bottom - 1.4:
                near = 6.0 * (0 < abs(y - axis) < min(box.height / 4, 2 * PORT_PITCH) - 0.01)
                yield (x, y), outwards, (_OFF_CENTRE + near + 1.5 * abs(y - axis)) * (y != axis), False
        for x in xs:
            if x == xs[0] or box.x + 1.4 <= x <= box.right - 1.4:
                cost = (_OFF_CENTRE + min(abs(x - xs[0]), 6.0)) * (x != xs[0])
                yield from (((x, box.y), UP, cost, True), ((x, box.bottom), DOWN, cost, True))

    def _is_busy(self, key: str) -> bool:
        ins = sum(edge.target == key for edge in self.diagram.edges)
        return ins > 2 or len({_value(edge) for edge in self.diagram.edges if edge.source == key}) > 2

    def _stub(self, point: Point, heading: int, *, leaving: bool) -> Point:
        length = self.gaps.across if heading in (UP, DOWN) else _LEAD if leaving else self.gaps.stub
        return point[0] + STEPS[heading][0] * length, point[1] + STEPS[heading][1] * length

    def _starts(self, edge: Edge) -> Iterator[Start]:
        value, box = _value(edge), self.boxes[edge.source]
        added = _is_loose(edge)
        free = self._is_centred(edge.source) or (added and not self._crosses(edge) & self.measured.braced)
        alone = all(_value(own) == value for own in self.diagram.edges if own.source == edge.source)
        centred = False
        for point, heading, cost, side in self._places(edge.source, edge.target, leaving=True):
            if centred and not side:
                continue
            stub = self._stub(point, heading, leaving=True)
            stub = stub if side else self._past_frames(edge, point, stub)
            if self._is_free(edge.source, point, None) and self._is_clear(point, stub, None, (box,)):
                if not (side and edge.straight):
                    # A frame has no front that the eye follows, so its edges may leave anywhere.
                    cost += _OUT_OF_SIDE * side * (0.1 if edge.source in self.frames else 1.0) * (not free)
                    cost += _SECOND_LINE * bool(self._ways[value]) * (not free)
                # A node's one result leaves from its middle, which comes first, however far it then goes.
                centred |= (
                    alone and point[1] == self.part.axes[edge.source] and edge.source not in self.frames
                )
                yield Start(stub, heading, cost, (point,))
        for points in self._ways[value]:
            walked, whole = 0.0, sum(_length(a, b) for a, b in pairwise(points))
            for index, (a, b) in enumerate(pairwise(points)):
                heading = _towards(a, b)
                for point in self.grid.between(a, b):
                    own = _length(a, point)
                    if own > 0.02 and _LEAD - 0.02 <= walked + own <= whole - self.gaps.stub + 0.02:
                        cost = _SHARED * (walked + own) + _SECOND_LINE * edge.straight
                        yield Start(point, heading, cost, tuple(points[: index + 1]), True)
                walked += _length(a, b)

    def _past_frames(self, edge: Edge, point: Point, stub: Point) -> Point:
        """A frame's result leaves by its far end, where the way there is free."""
        left = [key for key in self.diagram.around(edge.source) if key in self._crosses(edge)]
        if not left or edge.tapped or edge.straight:
            return stub
        box = self.frames[left[-1]]
        far = (box.right + _LEAD if stub[0] > point[0] else box.x - self.gaps.stub, stub[1])
        return far if self._is_clear(point, far, None, (self.boxes[edge.source],)) else stub

    def _goals(self, edge: Edge) -> Iterator[Goal]:
        box, lateral = self.boxes[edge.target], edge.aside or edge.straight or self._is_ring(edge.target)
        lateral = lateral or self._is_centred(edge.target) or _is_loose(edge)
        first = not any(own is None for _, own in self._ports[edge.target])
        for point, heading, cost, side in self._places(edge.target, edge.source, leaving=False):
            stub = self._stub(point, heading, leaving=False)
            if not self._may_enter(edge, point):
                continue
            if self._is_free(edge.target, point, None) and self._is_clear(point, stub, None, (box,)):
                # The one edge into a node comes from the front, so that its flow stays plain.
                if side and not lateral:
                    cost += _INTO_SIDE + _SECOND_LINE * (first and edge.target not in self.frames)
                yield Goal(stub, heading ^ 2, cost, point)

    def _search(self, edge: Edge) -> Way:
        starts, goals = list(self._starts(edge)), list(self._goals(edge))
        # An author's dashed arrows are few, and the layout has kept no straight way for them.
        patient = _is_loose(edge) and sum(own.dashed or own.feedback for own in self.edges) < _MOST_PATIENT
        value, frames = _value(edge), self._crosses(edge)
        for tolls in (*self._tolls(edge, patient=patient), None):
            if way := self.grid.cheapest(starts, goals, value, frames, patient=patient, tolls=tolls):
                apart = _CLEAR * self.gaps.pitch if tolls else APART
                return straightened(way, partial(self._may_run, edge, apart))
        source, target = self.boxes[edge.source], self.boxes[edge.target]
        a, b = (source.right, self.part.axes[edge.source]), (target.x, self.part.axes[edge.target])
        turn = b[0] - self.gaps.stub
        return Way([a, (turn, a[1]), (turn, b[1]), b], 0, True)

    def _tolls(self, edge: Edge, *, patient: bool) -> Iterator[Tolls]:
        """Those of an author's arrow that runs back or has a side. Without a way for them it pays none."""
        tolls = Tolls()
        if wary := edge.feedback and patient:
            lines = {rim: _BY_BOX for box in (*self.solid, *self.frames.values()) for rim in _rims(box)}
            lines |= {line: _BY_LINE for line, value in self._lines if value != _value(edge)}
            tolls = _FEEDBACK._replace(near=self.grid.beside(lines, _CLEAR * self.gaps.pitch))
        if side := edge.detour:
            x = (middle(self.boxes[edge.source]) + middle(self.boxes[edge.target])) / 2
            y = side * max(side * self.part.axes[key] for key in (edge.source, edge.target))
            tolls = tolls._replace(barred=self.grid.wall(x, y + side * _NEAR, side))
        if wary or side:
            yield tolls

    def _may_run(self, edge: Edge, apart: float, a: Point, b: Point) -> bool:
        """Whether a stretch of an edge keeps its distance from all else, and `apart` from other lines."""
        line = _line(a, b)
        own = {*self.diagram.around(edge.source), *self.diagram.around(edge.target)}
        for key, box in self.frames.items():
            rims = [Box(box.x, y, box.width, 0.0) for y in (box.y, box.bottom)]
            rims = rims if line.width else [Box(x, box.y, 0.0, box.height) for x in (box.x, box.right)]
            if any(meet(line, other, APART) for other in (rims if key in own else [box])):
                return False
        return not any(meet(line, box, _NEAR) for box in self.solid) and not any(
            bool(other.width) == bool(line.width) and meet(line, other, apart) for other, _ in self._lines
        )

    @property
    def grid(self) -> Grid:
        """It is made only once an edge cannot run straight."""
        if self._grid is None:
            self._grid = grid = Grid(*self._grid_lines())
            nodes = {box for key, box in self.boxes.items() if key not in self.frames}
            for box in self.solid:
                self._block(box, self.gaps.across - _NEAR if box in nodes else _NEAR)
            for key, box in self.frames.items():
                grid.outline(key, box)
            for line, value in self._lines:
                grid.take((line.x, line.y), (line.right, line.bottom), value)
        return self._grid

    def _block(self, box: Box, beside: float = _NEAR) -> None:
        if self._grid is not None:
            self._grid.block(box, 0, _NEAR, beside)
            self._grid.block(box, 1, _NEAR, _NEAR)

    def _grid_lines(self) -> tuple[list[float], list[float]]:
        gaps, xs, ys = self.gaps, list[float](), list[float]()
        for box in (*self.boxes.values(), *self.part.texts.values()):
            xs += [box.x - gaps.stub, box.right + _LEAD]
            ys += [box.y - gaps.across, box.bottom + gaps.across]
        ys += [box.y for box in self.part.outline if not box.height]
        for edge in self.diagram.edges:
            if edge not in self.edges:
                for key, other, leaving in (
                    (edge.source, edge.target, True),
                    (edge.target, edge.source, False),
                ):
                    for point, heading, _, _ in self._places(key, other, leaving=leaving):
                        x, y = self._stub(point, heading, leaving=leaving)
                        xs.append(x)
                        ys.append(y)
        ys += self.part.axes.values()
        return _filled(xs, gaps.pitch), _filled(ys, gaps.pitch)

    def _add(self, edge: Edge, way: Way) -> None:
        route = simplified(Waypoint(x, y) for x, y in way.points)
        points, value = [(x, y) for x, y, _ in route], _value(edge)
        if way.overlaps:
            self.faults.append(f"the edge from '{edge.source}' to '{edge.target}' has no way of its own")
        own = simplified(Waypoint(x, y) for x, y in way.points[way.own :])
        lines = [_line(a[:2], b[:2]) for a, b in pairwise(own)]
        for line in lines:
            self.crossings += sum(other != value and meet(line, box, 0.01) for box, other in self._lines)
        for line in lines:
            self._lines.append((line, value))
            if self._grid is not None:
                self._grid.take((line.x, line.y), (line.right, line.bottom), value)
        self._ways[value].append(points)
        self._ports[edge.source].append((points[0], value))
        self._ports[edge.target].append((points[-1], None))
        label = self._label(edge, lines) if edge in self.measured.labels else None
        self.edges[edge] = PlacedEdge(route, label, _towards(*points[-2:]) in (UP, DOWN))

    def _label(self, edge: Edge, lines: list[Box]) -> Box:
        """Beside one of an edge's lines, where nothing else is."""
        width, height = self.measured.labels[edge].along(self.measured.direction)
        places = []
        # Beside the middle of a tower, it would be in the way of the lines to the insets.
        aside = (0.1, 0.9) if edge.feedback and self.measured.upright else ()
        for line in sorted(lines, key=lambda line: -line.width - line.height):
            for share in (*aside, 0.5, 0.0, 0.25, 0.75, 1.0):
                if line.height < 0.02:
                    x = line.x + 1 + (line.width - width - self.gaps.arrow) * share
                    places += [Box(x, y, width, height) for y in (line.y + 2.5, line.y - 2.5 - height)]
                else:
                    y = line.y + (line.height - height) * share
                    places += [Box(x, y, width, height) for x in (line.x + 2, line.x - 2 - width)]
        taken = [*self.solid, *(line for line, _ in self._lines)]
        for box in self.frames.values():
            taken += _rims(box)
        label = min(places, key=lambda place: sum(meet(place, box, 0.4) for box in taken))
        if any(meet(label, box) for box in taken):
            self.faults.append(f"the label of the edge from '{edge.source}' to '{edge.target}' has no room")
        self.solid.append(label)
        self._block(label)
        return label

    @property
    def bounds(self) -> Box:
        return bounding([*self.solid, *self.frames.values(), *(line for line, _ in self._lines)])


def _is_loose(edge: Edge) -> bool:
    """Whether it is an author's arrow that is no part of the flow, and so may meet its ends anywhere."""
    return (edge.dashed and not edge.optional) or edge.feedback or bool(edge.detour)


def _value(edge: Edge) -> Hashable:
    """Edges that carry one value share their line as far as they can."""
    return edge.source, edge.source_port, edge.dashed and not edge.optional


def _line(a: Point, b: Point) -> Box:
    width, height = (own if own > 0.02 else 0.0 for own in (abs(a[0] - b[0]), abs(a[1] - b[1])))
    return Box(min(a[0], b[0]), min(a[1], b[1]), width, height)


def _rims(box: Box) -> Iterator[Box]:
    yield from (Box(x, box.y, 0.0, box.height) for x in (box.x, box.right))
    yield from (Box(box.x, y, box.width, 0.0) for y in (box.y, box.bottom))


def _length(a: Point, b: Point) -> float:
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def _towards(a: Point, b: Point) -> int:
    if abs(a[0] - b[0]) > abs(a[1] - b[1]):
        return RIGHT if b[0] > a[0] else LEFT
    return DOWN if b[1] > a[1] else UP


def _filled(lines: list[float], pitch: float) -> list[float]:
    """With more lines in the wider spaces, and outside them all."""
    lines = sorted(lines)
    more = [
        end + sign * pitch * step for end, sign in ((lines[0], -1), (lines[-1], 1)) for step in range(1, 7)
    ]
    for a, b in pairwise(lines):
        for step in range(1, min(3, int((b - a) / pitch / 2 + 0.1)) + 1):
            more += [a + step * pitch, b - step * pitch]
    return lines + more
