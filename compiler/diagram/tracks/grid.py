"""The lines that an edge may run along, and the cheapest way over them."""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ....renderers.scene import Point
from ...figure.drawing import Box

RIGHT, DOWN, LEFT, UP = range(4)
"""Headings. Two that differ by 2 are opposite."""
STEPS = ((1, 0), (0, 1), (-1, 0), (0, -1))

BEND, CROSSING, RIM, TRESPASS, OVERLAP = 10.0, 14.0, 15.0, 250.0, 400.0
"""In points of length: a corner, crossing a line, the outline of a frame that the edge has to cross, that
of any other frame, and a step along another value's line."""
_EFFORTS = ((1.0, 1200), (1.8, 2500), (5.0, 8000))
"""By how much the way ahead is overrated, and how many places may be visited. Greed is quick but inexact."""
_PATIENT = (1.0, 25_000)
_ROUND = (1.0, 90_000)
"""For a way that pays to keep clear of all others, and so may lie far from the straight one."""
_LARGE = 15_000
"""On a grid of more crossings than this, the search is greedy from the start."""
APART = 2.3
"""Lines that are nearer than this read as one."""


class Start(NamedTuple):
    point: Point
    heading: int
    cost: float
    before: tuple[Point, ...]
    """The way from the source up to here."""
    forks: bool = False
    """Whether that way is another edge's."""


class Goal(NamedTuple):
    point: Point
    heading: int
    cost: float
    tip: Point


class Way(NamedTuple):
    points: list[Point]
    own: int
    """The index of the point from which it shares no other edge's line."""
    overlaps: bool


class Tolls(NamedTuple):
    """What one edge pays where others pay less or nothing."""

    crossing: float = CROSSING
    bend: float = BEND
    near: tuple[Mapping[int, float], Mapping[int, float]] = ({}, {})
    """By axis, how many more times the length of a step counts."""
    barred: Collection[int] = ()
    """Steps along the flow that it may not take."""


class Grid:
    """A step leads from a crossing of two lines to the next, and is known by its first crossing and axis."""

    def __init__(self, xs: Iterable[float], ys: Iterable[float]) -> None:
        self.xs, self.ys = sorted({round(x, 2) for x in xs}), sorted({round(y, 2) for y in ys})
        size = len(self.xs) * len(self.ys)
        self.blocked = (bytearray(size), bytearray(size))
        self.taken: tuple[dict[int, set[Hashable]], ...] = (defaultdict(set), defaultdict(set))
        self.crossed: tuple[dict[int, set[Hashable]], ...] = (defaultdict(set), defaultdict(set))
        self.rims: tuple[dict[int, list[str]], ...] = (defaultdict(list), defaultdict(list))

    def _steps(self, axis: int, x0: float, y0: float, x1: float, y1: float) -> Iterator[range]:
        """The steps along an axis that reach into an open rectangle, row by row."""
        first, last = bisect_right(self.xs, x0), bisect_left(self.xs, x1)
        top, bottom = bisect_right(self.ys, y0), bisect_left(self.ys, y1)
        first, top = (max(0, first - 1), top) if axis == 0 else (first, max(0, top - 1))
        for row in range(top, bottom):
            yield range(row * len(self.xs) + first, row * len(self.xs) + last)

    def block(self, box: Box, axis: int, along: float, across: float) -> None:
        """Bar the steps along one axis that come within these distances of a box."""
        for steps in self._steps(axis, box.x - along, box.y - across, box.right + along, box.bottom + across):
            self.blocked[axis][steps.start : steps.stop] = b"\1" * len(steps)

    def _crossing(self, a: Point, b: Point) -> Iterator[int]:
        """The steps that cross a line, or end on it from the left or from above."""
        (x0, x1), (y0, y1) = sorted((a[0], b[0])), sorted((a[1], b[1]))
        if y1 - y0 < 0.02:
            rows = self._steps(1, x0 - 0.01, y0 - 0.012, x1 + 0.01, y0 - 0.011)
        else:
            rows = self._steps(0, x0 - 0.012, y0 - 0.01, x0 - 0.011, y1 + 0.01)
        return (step for steps in rows for step in steps)

    def outline(self, key: str, box: Box) -> None:
        """Lines cross a frame's outline at a cost, and never run along it."""
        for y in (box.y, box.bottom):
            self.block(Box(box.x, y, box.width, 0.0), 0, 0.0, APART)
            for step in self._crossing((box.x, y), (box.right, y)):
                self.rims[1][step].append(key)
        for x in (box.x, box.right):
            self.block(Box(x, box.y, 0.0, box.height), 1, APART - 1, 0.0)
            for step in self._crossing((x, box.y), (x, box.bottom)):
                self.rims[0][step].append(key)

    def take(self, a: Point, b: Point, value: Hashable) -> None:
        """A line that carries a value. Other values keep off it."""
        (x0, x1), (y0, y1) = sorted((a[0], b[0])), sorted((a[1], b[1]))
        axis = int(y1 - y0 >= 0.02)
        dx, dy = (APART, 1.5) if axis else (1.5, APART)
        for steps in self._steps(axis, x0 - dx, y0 - dy, x1 + dx, y1 + dy):
            for step in steps:
                self.taken[axis][step].add(value)
        for step in self._crossing(a, b):
            self.crossed[1 - axis][step].add(value)

    def beside(self, lines: Mapping[Box, float], reach: float) -> tuple[dict[int, float], dict[int, float]]:
        """By axis, the steps that run along some lines within a distance, with the toll of the last such."""
        found = (dict[int, float](), dict[int, float]())
        for line, toll in lines.items():
            axis = int(line.height > line.width)
            dx, dy = (reach, 0.0) if axis else (0.0, reach)
            for steps in self._steps(axis, line.x - dx, line.y - dy, line.right + dx, line.bottom + dy):
                found[axis].update(dict.fromkeys(steps, toll))
        return found

    def wall(self, x: float, y: float, side: int) -> set[int]:
        """The steps along the flow that pass a point, other than on one side of it."""
        return set(self._crossing((x, y), (x, self.ys[0] if side > 0 else self.ys[-1])))

    def between(self, a: Point, b: Point) -> list[Point]:
        """The crossings on a straight line, with its ends if they are crossings."""
        (x0, x1), (y0, y1) = sorted((a[0], b[0])), sorted((a[1], b[1]))
        xs = self.xs[bisect_left(self.xs, x0 - 0.006) : bisect_right(self.xs, x1 + 0.006)]
        ys = self.ys[bisect_left(self.ys, y0 - 0.006) : bisect_right(self.ys, y1 + 0.006)]
        return [(x, y) for x in xs for y in ys]

    def _index(self, point: Point) -> int:
        return bisect_left(self.ys, point[1] - 0.006) * len(self.xs) + bisect_left(self.xs, point[0] - 0.006)

    def cheapest(
        self,
        starts: Sequence[Start],
        goals: Sequence[Goal],
        value: Hashable,
        frames: Collection[str],
        most: float = math.inf,
        *,
        patient: bool = False,
        tolls: Tolls | None = None,
    ) -> Way | None:
        """By A*. It has to cross the outlines of `frames`. None if no way was found for at most `most`.

        A `patient` search stays exact for longer, as a way round much of the figure needs.
        """
        large = len(self.xs) * len(self.ys) > _LARGE
        efforts = (_PATIENT, *_EFFORTS[1:]) if patient and not large else _EFFORTS[large:]
        if patient and tolls:
            efforts = (_ROUND, *_EFFORTS[1:])
        for greed, effort in efforts if starts and goals else ():
            way, exhausted = self._search(starts, goals, value, frames, most, greed, effort, tolls or Tolls())
            if way or exhausted:
                return way
        return None

    def _search(
        self,
        starts: Sequence[Start],
        goals: Sequence[Goal],
        value: Hashable,
        frames: Collection[str],
        most: float,
        greed: float,
        effort: int,
        tolls: Tolls,
    ) -> tuple[Way | None, bool]:
        """Also says whether it ended before its effort was spent."""
        xs, ys, width = self.xs, self.ys, len(self.xs)
        ends: dict[int, list[Goal]] = defaultdict(list)
        for goal in goals:
            ends[self._index(goal.point)].append(goal)
        x0, x1 = min(goal.point[0] for goal in goals), max(goal.point[0] for goal in goals)
        y0, y1 = min(goal.point[1] for goal in goals), max(goal.point[1] for goal in goals)
        far_x = [greed * max(x0 - x, x - x1, 0.0) for x in xs]
        far_y = [greed * max(y0 - y, y - y1, 0.0) for y in ys]
        least = min(goal.cost for goal in goals)
        crossing, bend, near, barred = tolls
        # However dear a crossing is, these stay worse.
        overlap, trespass = (own + 2 * (crossing - CROSSING) for own in (OVERLAP, TRESPASS))

        # An entry is (estimate, cost, state, the state before). Starts and goals are negative states.
        heap: list[tuple[float, float, int, int]] = []
        for number, start in enumerate(starts):
            at = self._index(start.point)
            estimate = start.cost + far_x[at % width] + far_y[at // width]
            heap.append((estimate, -start.cost, at * 4 + start.heading, -1 - number))
        heapq.heapify(heap)
        before: dict[int, int] = {}
        while heap and len(before) < effort:
            _, cost, state, parent = heapq.heappop(heap)
            if state < 0:
                return self._way(starts, goals[-1 - state], before, parent, value), True
            if state in before or -cost > most:
                continue
            before[state], cost = parent, -cost
            at, heading = state >> 2, state & 3
            for goal in ends.get(at, ()):
                if goal.heading != heading ^ 2:
                    total = cost + goal.cost - least + bend * (goal.heading != heading)
                    heapq.heappush(heap, (total, -total, -1 - goals.index(goal), state))
            row, column = divmod(at, width)
            for turn in (heading, (heading + 1) & 3, (heading + 3) & 3):
                i, j, axis = column + STEPS[turn][0], row + STEPS[turn][1], turn & 1
                if not (0 <= i < width and 0 <= j < len(ys)):
                    continue
                there = j * width + i
                step = at if turn < 2 else there
                if self.blocked[axis][step] or there * 4 + turn in before or (step in barred and not axis):
                    continue
                length = abs(ys[j] - ys[row]) if axis else abs(xs[i] - xs[column])
                total = cost + length + (bend if turn != heading else 0.0)
                if step in near[axis]:
                    total += length * near[axis][step]
                if step in self.taken[axis]:
                    total += 2 * length if self.taken[axis][step] == {value} else overlap
                if step in self.crossed[axis]:
                    total += crossing * len(self.crossed[axis][step] - {value})
                if step in self.rims[axis]:
                    total += sum(RIM if key in frames else trespass for key in self.rims[axis][step])
                # What is still to go takes a corner unless it lies straight ahead.
                rest = far_x[i] + far_y[j] + (bend if (far_x[i] if axis else far_y[j]) else 0.0)
                heapq.heappush(heap, (total + rest, -total, there * 4 + turn, state))
        return None, not heap

    def _way(
        self, starts: Sequence[Start], goal: Goal, before: Mapping[int, int], state: int, value: Hashable
    ) -> Way:
        width, points, overlaps = len(self.xs), [goal.tip], False
        while state >= 0:
            at, turn = state >> 2, state & 3
            points.append((self.xs[at % width], self.ys[at // width]))
            state = before[state]
            if state >= 0:
                overlaps |= bool(self.taken[turn & 1].get(min(at, state >> 2), set()) - {value})
        start = starts[-1 - state]
        return Way([*start.before, *reversed(points)], len(start.before) if start.forks else 0, overlaps)
