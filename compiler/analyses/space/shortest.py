"""Shortest paths in a graph of edits, from many sources at once.

Edits have few distinct costs, so every distance is a small multiple of their common divisor. That lets
one vector instruction relax an edge for many sources, with no priority queue at all.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import carray, njit, types
from numba.core.cgutils import alloca_once
from numba.extending import intrinsic
from numpy.typing import NDArray

LANES = 64
"""Sources in one sweep. A constant, so that the compiler can keep a node's distances in registers."""


@dataclass(frozen=True)
class EditGraph:
    starts: NDArray[Any]
    """Node i's edges are those from starts[i] up to starts[i + 1]."""
    ends: NDArray[Any]
    costs: NDArray[Any]
    """Whole numbers, in the narrowest type that holds any distance."""

    @classmethod
    def of(
        cls, count: int, one: NDArray[Any], other: NDArray[Any], costs: NDArray[Any], longest: int
    ) -> EditGraph:
        """Edits can be undone at the same cost. `longest` bounds the distances."""
        levels, level = np.unique(costs, return_inverse=True)
        keys = np.concatenate([one.astype(np.int64) * count + other, other.astype(np.int64) * count + one])
        keys *= len(levels)
        keys += np.tile(level.astype(np.int16), 2)
        del level
        keys.sort()
        level = (keys % len(levels)).astype(np.int16)
        keys //= len(levels)
        # Of several edits between the same two nodes, the cheapest has sorted first.
        kept = np.append(True, keys[1:] != keys[:-1])[: len(keys)] & (keys % (count + 1) != 0)
        keys, level = keys[kept], level[kept]
        dtype = (
            np.int16 if max(longest, int(levels.max(initial=0))) < np.iinfo(np.int16).max // 2 else np.int32
        )
        starts = np.searchsorted(keys, np.arange(count + 1) * count)
        return cls(starts, (keys % count).astype(np.uint32), levels.astype(dtype)[level])

    def __len__(self) -> int:
        return len(self.starts) - 1

    def distances(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        """A row for each source."""
        found = np.empty((len(targets), len(sources)), self.costs.dtype)
        lanes = np.empty((len(self), LANES), self.costs.dtype)
        far = np.iinfo(lanes.dtype).max // 2
        for at in range(0, len(sources), LANES):
            batch = sources[at : at + LANES]
            lanes.fill(far)
            lanes[batch, np.arange(len(batch))] = 0
            changed = np.zeros(len(self), np.int64)
            changed[batch] = 1
            _relax(self.starts, self.ends, self.costs, lanes, changed, np.zeros_like(changed), far)
            found[:, at : at + LANES] = lanes.take(targets, 0)[:, : len(batch)]
        return found.T


@intrinsic
def _on_stack(_: Any, lanes: Any) -> Any:
    """Room for one node's lanes. No array can overlap the stack, so the compiler keeps them in registers."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        return alloca_once(builder, context.get_data_type(lanes.dtype), size=LANES)

    return types.CPointer(lanes.dtype)(lanes), generate


@njit(cache=True, nogil=True)
def _relax(starts: Any, ends: Any, costs: Any, lanes: Any, changed: Any, visited: Any, far: int) -> None:
    """Sweeps up and down until nothing changes. A node reads only neighbours that have news for it."""
    count, clock, upward, busy = len(changed), 1, True, True
    small, best = lanes.dtype.type, carray(_on_stack(lanes), LANES)  # type: ignore[call-arg]
    while busy:
        busy = False
        for turn in range(count):
            node = np.uint32(turn if upward else count - 1 - turn)
            since, fresh = visited[node], False
            for lane in range(LANES):
                best[lane] = far
            for edge in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                near = ends[edge]
                if changed[near] > since:
                    cost = costs[edge]
                    for lane in range(LANES):
                        best[lane] = min(best[lane], small(lanes[near, lane] + cost))
                    fresh = True
            clock += 1
            visited[node] = clock
            if fresh:
                gain = small(0)
                for lane in range(LANES):
                    least = min(best[lane], lanes[node, lane])
                    gain = small(gain | small(least ^ lanes[node, lane]))
                    lanes[node, lane] = least
                if gain:
                    changed[node], busy = clock, True
        upward = not upward
