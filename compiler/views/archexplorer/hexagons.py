"""Packs things on a hexagonal grid so that neighbours are alike: greedily, and then by swaps.

The cost of a packing is the sum of the distances between the things on adjacent cells.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

_STEPS = ((1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1))
_ROUGH = 300
"""So many things are packed first, to see where the large ones belong."""


@dataclass(frozen=True)
class Packing:
    cells: NDArray[Any]
    """The centre of each cell in use. Adjacent ones are 1 apart, and the middle one is at the origin."""
    neighbours: NDArray[Any]
    """Six for each cell, with -1 beyond the edge."""
    owners: NDArray[Any]
    """The thing on each cell."""
    places: NDArray[Any]
    """The centre of each thing."""

    @property
    def radius(self) -> float:
        return float(np.hypot(*self.cells.T).max()) + 0.5

    def cost(self, distances: NDArray[Any]) -> float:
        near = self.neighbours >= 0
        return float(distances[self.owners[:, None], self.owners[self.neighbours]][near].sum()) / 2


@lru_cache(64)
def grid(count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The cells nearest the origin, from the inside out, and their neighbours."""
    reach = math.isqrt(count) + 2
    q, r = (axis.ravel() for axis in np.mgrid[-reach : reach + 1, -reach : reach + 1])
    x, y = q + r / 2, r * math.sqrt(3) / 2
    order = np.lexsort((np.arctan2(y, x).round(9), q * q + q * r + r * r))[:count]
    index = np.full((2 * reach + 3,) * 2, -1)
    q, r = q[order] + reach + 1, r[order] + reach + 1
    index[q, r] = np.arange(count)
    return np.column_stack([x[order], y[order]]), np.column_stack([index[q + a, r + b] for a, b in _STEPS])


def pack(
    distances: NDArray[Any],
    large: Sequence[int] = (),
    rings: int = 1,
    *,
    homes: NDArray[Any] | None = None,
    swaps: bool = True,
) -> Packing:
    """Each of `large` takes a cell and the `rings` around it: seven cells with one ring.

    `homes` has a point for each thing, or NaN for one that may go anywhere. Things with the same point
    share a territory, and the territories lie to each other as their points do.
    """
    distances, count = np.ascontiguousarray(distances, np.int32), len(distances)
    homes = np.zeros((count, 2)) if homes is None else homes
    wanted, size = _wishes(distances, large, homes), 1 + 3 * rings * (rings + 1)
    total, spare = count + len(large) * (size - 1), 0
    # A few large things and little else fill no disc, so the grid may have to be larger than they are.
    while (found := _reserve(*grid(total + spare), wanted, large, rings)) is None:
        spare += 1 + total // 10
    (cells, neighbours), (owners, middles) = grid(total + spare), found
    free = np.flatnonzero(owners < 0)[: count - len(large)]
    rest = np.setdiff1d(np.arange(count), large)
    # The first to be placed is the one that is most like all others.
    rest = rest[np.argsort(distances.sum(1)[rest], kind="stable")]
    territories = _territories(cells, free, rest, homes[rest])
    for room, things in territories:
        _fill(distances, neighbours, owners, room, things)
    used = np.flatnonzero(owners >= 0)
    renumber = np.full(len(owners) + 1, -1)
    renumber[used] = np.arange(len(used))
    cells, neighbours, owners = cells[used], renumber[neighbours[used]], owners[used]
    rooms = [renumber[room] for room, _ in territories if len(room) > 1]
    while swaps:
        last = owners.copy()
        for room in rooms:
            _swap(distances, neighbours, owners, room)
        swaps = len(rooms) > 1 and not np.array_equal(last, owners)
    places = np.empty((count, 2))
    places[owners] = cells
    places[list(large)] = cells[renumber[middles]]
    return Packing(cells, neighbours, owners, places)


def _territories(
    cells: NDArray[Any], free: NDArray[Any], things: NDArray[Any], homes: NDArray[Any]
) -> list[tuple[NDArray[Any], NDArray[Any]]]:
    """Cells, and the things for them. Things with no home get the cells in between, and come last."""
    housed = ~np.isnan(homes[:, 0])
    if not housed.any():
        return [(free, things)]
    # Steps of the golden ratio pick cells evenly all over the disc.
    taken = np.sort(free[np.argsort(np.arange(len(free)) * 0.6180339887 % 1, kind="stable")[: housed.sum()]])
    points, which, sizes = np.unique(homes[housed], axis=0, return_inverse=True, return_counts=True)
    members = np.split(things[housed][np.argsort(which.ravel(), kind="stable")], sizes.cumsum()[:-1])
    found, pending = [], [(np.arange(len(points)), taken)]
    while pending:
        some, room = pending.pop()
        if len(some) == 1:
            found.append((np.sort(room), members[some[0]]))
            continue
        # The room is cut across its longer side, and the points in the same direction.
        axis = int(np.ptp(cells[room], axis=0).round(6).argmax())
        some = some[np.lexsort((points[some, 1 - axis], points[some, axis]))]
        room = room[np.lexsort((cells[room, 1 - axis], cells[room, axis]))]
        ends = sizes[some].cumsum()[:-1]
        cut = int(np.abs(ends - len(room) / 2).argmin())
        pending += [(some[: cut + 1], room[: ends[cut]]), (some[cut + 1 :], room[ends[cut] :])]
    return [*found, (np.setdiff1d(free, taken), things[~housed])]


def _wishes(distances: NDArray[Any], large: Sequence[int], homes: NDArray[Any]) -> NDArray[Any]:
    """Where the large things lie, in a disc of radius 1, when they are packed like any other."""
    if not len(large):
        return np.empty((0, 2))
    some = np.union1d(np.arange(0, len(distances), -(-len(distances) // _ROUGH)), large)
    rough = pack(distances[np.ix_(some, some)], homes=homes[some])
    return rough.places[np.searchsorted(some, large)] / rough.radius


def _reserve(
    cells: NDArray[Any], neighbours: NDArray[Any], wanted: NDArray[Any], large: Sequence[int], rings: int
) -> tuple[NDArray[Any], list[int]] | None:
    owners, middles = np.full(len(cells), -1), []
    for thing, wish in zip(large, wanted * np.hypot(*cells[-1])):
        room = owners < 0
        for _ in range(rings):
            room &= np.append(room, False)[neighbours].all(1)
        if not room.any():
            return None
        middles.append(int(np.where(room, np.hypot(*(cells - wish).T).round(9), np.inf).argmin()))
        taken = np.array(middles[-1:])
        for _ in range(rings):
            taken = np.union1d(taken, neighbours[taken])
        owners[taken] = thing
    return owners, middles


@njit(cache=True, nogil=True)
def _fill(distances: Any, neighbours: Any, owners: Any, free: Any, waiting: Any) -> None:
    """From the middle outwards, each cell takes the waiting thing that is most like its neighbours."""
    for done in range(len(free)):
        cell, chosen, least = free[done], done, 1 << 60
        for index in range(done, len(waiting)):
            cost = 0
            for side in range(6):
                near = neighbours[cell, side]
                if near >= 0 and owners[near] >= 0:
                    cost += distances[owners[near], waiting[index]]
            if cost < least:
                chosen, least = index, cost
        owners[cell], waiting[chosen] = waiting[chosen], waiting[done]


@njit(cache=True, nogil=True)
def _swap(distances: Any, neighbours: Any, owners: Any, free: Any) -> None:
    """Until no swap of two things lowers the cost."""
    count = len(distances)
    here, now = np.empty(count, np.int64), np.empty(len(owners), np.int64)
    for cell in range(len(owners)):
        now[cell] = _cost(distances, neighbours, owners, cell, owners[cell])
    quiet = turn = 0
    while quiet < len(free):
        cell, turn, quiet = free[turn], (turn + 1) % len(free), quiet + 1
        mine, chosen, most = owners[cell], -1, 0
        for thing in range(count):
            here[thing] = 0
        for side in range(6):
            if neighbours[cell, side] >= 0:
                row = distances[owners[neighbours[cell, side]]]
                for thing in range(count):
                    here[thing] += row[thing]
        for other in free:
            theirs = owners[other]
            gain = now[cell] + now[other] - here[theirs]
            if gain > most:
                gain -= _cost(distances, neighbours, owners, other, mine)
                for side in range(6):
                    # Two neighbours that change places are neighbours still.
                    gain -= 2 * distances[mine, theirs] * (neighbours[cell, side] == other)
                if gain > most:
                    chosen, most = other, gain
        if chosen >= 0:
            owners[cell], owners[chosen], quiet = owners[chosen], mine, 0
            for moved in (cell, chosen):
                for side in range(7):
                    near = neighbours[moved, side] if side < 6 else moved
                    if near >= 0:
                        now[near] = _cost(distances, neighbours, owners, near, owners[near])


@njit(cache=True, nogil=True)
def _cost(distances: Any, neighbours: Any, owners: Any, cell: int, thing: int) -> int:
    total = 0
    for side in range(6):
        if neighbours[cell, side] >= 0:
            total += distances[thing, owners[neighbours[cell, side]]]
    return total
