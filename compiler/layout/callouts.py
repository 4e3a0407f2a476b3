"""Finds free places for boxes among discs, each near its anchor, with leaders that cross as little as can be."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .boxes import Point

STEP = 2.0
"""Between the places that are tried, in points."""
_OVER_DISC, _OVER_LEADER = 60.0, 25.0
"""What it costs to cross another's disc or leader, in points of length."""
_TRIED = 1500


class Board:
    """What lies on the page so far. Boxes never touch discs, leaders or each other, and leaders no box."""

    def __init__(self, width: float, height: float, centres: NDArray[Any], radii: NDArray[Any]) -> None:
        self.width, self.height, self.centres, self.radii = width, height, centres, radii
        self.boxes = np.empty((0, 4))
        self.leaders = np.empty((0, 4))

    def caption(self, size: Point, disc: int, reach: float) -> Point | None:
        """The corner of a box that hugs a disc, best above it, and is nearer to it than to any other."""
        corners, gaps = self._free(size, 1.5)
        others = np.delete(gaps, disc, 1).min(1, initial=np.inf)
        middle = corners + np.array(size) / 2 - self.centres[disc]
        cost = 3 * gaps[:, disc] + 0.12 * np.abs(middle[:, 0]) + 6 * (middle[:, 1] > 0)
        cost += 3 * np.maximum(0, gaps[:, disc] + 7 - others)
        cost[gaps[:, disc] > reach] = np.inf
        if not np.isfinite(cost).any():
            return None
        return self._take(corners[cost.round(6).argmin()], size)

    def callout(self, size: Point, anchor: Point, disc: int, reach: float) -> tuple[Point, Point] | None:
        """The corner of a box at most `reach` from its disc, and where the leader from `anchor` meets it."""
        corners, gaps = self._free(size, 3.0)
        ends = np.clip(anchor, corners, corners + size)
        # A leader to a corner would point at nothing.
        inset = np.minimum(np.array(size) / 2, 6)
        sideways = (np.abs(ends - anchor).argmax(1) == 0)[:, None] == [False, True]
        ends = np.where(sideways, np.clip(ends, corners + inset, corners + size - inset), ends)
        cost = np.hypot(*(ends - anchor).T) + gaps[:, disc]
        near = np.flatnonzero(gaps[:, disc] <= reach)
        near = near[np.argsort(cost[near].round(6), kind="stable")]
        near = near[:: -(-len(near) // _TRIED) or 1]
        corners, ends, cost, start = corners[near], ends[near], cost[near], np.array(anchor)
        for index, (centre, radius) in enumerate(zip(self.centres, self.radii)):
            cost += _OVER_DISC * (index != disc) * (_distance(centre, start, ends) < radius + 1)
        for leader in self.leaders:
            cost += _OVER_LEADER * _crosses(start, ends, leader[:2], leader[2:])
        for box in self.boxes:
            cost[_hits(start, ends, box[:2] - 1, box[2:] + 1)] = np.inf
        if not len(cost) or cost.min() > 2 * self.radii[disc] + 2 * reach:
            return None
        best = cost.round(6).argmin()
        self.leaders = np.vstack([self.leaders, [*anchor, *ends[best]]])
        return self._take(corners[best], size), (float(ends[best, 0]), float(ends[best, 1]))

    def _take(self, corner: NDArray[Any], size: Point) -> Point:
        self.boxes = np.vstack([self.boxes, [*corner, *(corner + size)]])
        return float(corner[0]), float(corner[1])

    def _free(self, size: Point, clearance: float) -> tuple[NDArray[Any], NDArray[Any]]:
        """The corners at which a box is free, and how far it is from each disc there."""
        xs, ys = (
            np.linspace(0, room, math.ceil(room / STEP) + 1) if room >= 0 else np.empty(0)
            for room in (self.width - size[0], self.height - size[1])
        )
        free = np.ones((len(xs), len(ys)), bool)
        for left, top, right, bottom in self.boxes:
            free &= ~(
                ((xs < right + 3) & (xs + size[0] > left - 3))[:, None]
                & (ys < bottom + 3)
                & (ys + size[1] > top - 3)
            )
        across, down = (
            np.maximum(np.abs(starts[:, None] + length / 2 - self.centres[:, axis]) - length / 2, 0)
            for axis, (starts, length) in enumerate(zip((xs, ys), size))
        )
        for index, radius in enumerate(self.radii):
            free &= across[:, None, index] ** 2 + down[:, index] ** 2 >= (radius + clearance) ** 2
        column, row = np.nonzero(free)
        corners, gaps = (
            np.column_stack([xs[column], ys[row]]),
            np.hypot(across[column], down[row]) - self.radii,
        )
        for leader in self.leaders:
            clear = ~_hits(leader[:2], leader[2:], corners - 1.5, corners + size + 1.5)
            corners, gaps = corners[clear], gaps[clear]
        return corners, gaps


def _hits(start: NDArray[Any], end: NDArray[Any], low: NDArray[Any], high: NDArray[Any]) -> NDArray[Any]:
    """Whether lines pass through boxes. Either may be many."""
    step = np.where(end == start, 1e-9, end - start)
    one, other = (low - start) / step, (high - start) / step
    near, far = np.minimum(one, other), np.maximum(one, other)
    return np.maximum(np.maximum(near[..., 0], near[..., 1]), 0) <= np.minimum(
        np.minimum(far[..., 0], far[..., 1]), 1
    )


def _distance(point: NDArray[Any], start: NDArray[Any], ends: NDArray[Any]) -> NDArray[Any]:
    steps = ends - start
    along = np.clip(steps @ (point - start) / np.maximum((steps**2).sum(1), 1e-9), 0, 1)
    return np.hypot(*(start + along[:, None] * steps - point).T)


def _crosses(start: NDArray[Any], ends: NDArray[Any], one: NDArray[Any], other: NDArray[Any]) -> NDArray[Any]:
    def side(a: NDArray[Any], b: NDArray[Any], c: NDArray[Any]) -> NDArray[Any]:
        return (b - a)[..., 0] * (c - a)[..., 1] > (b - a)[..., 1] * (c - a)[..., 0]

    return (side(start, ends, one) != side(start, ends, other)) & (
        side(one, other, start) != side(one, other, ends)
    )
