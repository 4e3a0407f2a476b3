"""Edit distances between graphs that are too many to enumerate, by matching the layers of each pair.

The approximation solves an assignment between layers, priced by their ops and surroundings (Riesen and
Bunke), and improves it by swaps. What it gives is the cost of a real edit path, so it is never too low.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ...data.space import ABSENT, Space
from .isomorphism import compared

MAX_MATCHED = 10
"""The most layers for which every matching is tried."""


class Matcher:
    def __init__(
        self, space: Space, rows: NDArray[Any], costs: NDArray[Any], wire: int, *, exact: bool
    ) -> None:
        layers, wires = compared(space, space.live[0][rows], space.live[1][rows])
        self.costs, self.wire, self.exact = costs, wire, exact
        # Layers come first and padding next, so that a pair of small graphs is a small problem.
        order = np.argsort(layers == ABSENT, 1, kind="stable")
        self.sizes = (layers != ABSENT).sum(1)
        self.layers = np.take_along_axis(layers, order, 1) % len(costs)
        ends = np.tile([*range(space.inputs), wires.shape[1] - 1], (len(rows), 1))
        nodes = np.hstack([order + space.inputs, ends])
        self.wires = wires[np.arange(len(rows))[:, None, None], nodes[:, :, None], nodes[:, None, :]].astype(
            np.int8
        )
        self.traits, self.degrees = self._traits(), self.wires.sum(1) + self.wires.sum(2)

    def _traits(self) -> NDArray[Any]:
        """What the assignment compares, in half wires: each layer's degrees, and its wires to the ends."""
        places, wires = self.layers.shape[1], self.wires
        inner = wires[:, :places, :places]
        ends = [2 * wires[:, places:, :places].transpose(0, 2, 1), 2 * wires[:, :places, places:]]
        return np.concatenate([inner.sum(1)[..., None], inner.sum(2)[..., None], *ends], 2).astype(np.int16)

    def distances(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        """Each pair is matched in one order, whichever is asked, so that distances are symmetric."""
        same = np.array_equal(sources, targets)
        found = np.zeros((len(sources), len(targets)), np.int32)
        for row, source in enumerate(sources):
            others = targets[row * same :]
            found[row, row * same :] = self.pairs(np.minimum(source, others), np.maximum(source, others))
        return found + found.T if same else found

    def pairs(self, ones: NDArray[Any], others: NDArray[Any], *, exact: bool = False) -> NDArray[Any]:
        found, places = np.empty(len(ones), np.int32), self.layers.shape[1]
        graphs = (self.layers, self.wires, self.sizes, self.costs, self.wire)
        ones, others = ones.astype(np.int64), others.astype(np.int64)
        _approximate(
            ones,
            others,
            *graphs,
            self.traits,
            self.degrees,
            np.zeros((places + 1, places + 1), np.int64),
            found,
        )
        if exact or self.exact:
            _exact(ones, others, *graphs, found)
        return found


@njit(cache=True, nogil=True)
def _approximate(
    ones: Any, others: Any, layers: Any, wires: Any, sizes: Any, costs: Any, wire: int,
    traits: Any, degrees: Any, prices: Any, found: Any,
) -> None:  # fmt: skip
    count = wires.shape[1]
    match, work = np.empty(count, np.int64), np.empty((6, count), np.int64)
    for pair in range(len(ones)):
        a, b = ones[pair], others[pair]
        size, one, other, mine, theirs = max(sizes[a], sizes[b]), wires[a], wires[b], layers[a], layers[b]
        for i in range(size):
            for j in range(size):
                price = 2 * costs[mine[i], theirs[j]]
                for trait in range(traits.shape[2]):
                    price += wire * abs(traits[a, i, trait] - traits[b, j, trait])
                # Among equal prices, layers keep their order.
                prices[i + 1, j + 1] = price * 4 * count + abs(i - j)
        for i in range(count):
            match[i] = i
        _assign(prices, size, work, match)
        better = True
        while better:
            better = False
            for i in range(size):
                for j in range(i):
                    p, q = match[i], match[j]
                    relabel = costs[mine[i], theirs[q]] + costs[mine[j], theirs[p]]
                    relabel -= costs[mine[i], theirs[p]] + costs[mine[j], theirs[q]]
                    if relabel >= 2 * wire * (degrees[a, i] + degrees[a, j]):
                        continue
                    change = (one[i, j] - one[j, i]) * (other[p, q] - other[q, p])
                    for k in range(count):
                        if k != i and k != j:
                            r = match[k]
                            change += (one[i, k] - one[j, k]) * (other[p, r] - other[q, r])
                            change += (one[k, i] - one[k, j]) * (other[r, p] - other[r, q])
                    if 2 * wire * change + relabel < 0:
                        match[i], match[j], better = q, p, True
        total = 0
        for i in range(count):
            total += costs[mine[i], theirs[match[i]]] if i < size else 0
            for j in range(count):
                total += wire * abs(one[i, j] - other[match[i], match[j]])
        found[pair] = total if a != b else 0


@njit(cache=True, nogil=True)
def _assign(prices: Any, size: int, work: Any, match: Any) -> None:
    """The Hungarian method, with rows and columns from 1. SciPy's cannot be called from compiled code."""
    rows, columns, owner, came, slack, seen = work[0], work[1], work[2], work[3], work[4], work[5]
    for j in range(size + 1):
        rows[j] = columns[j] = owner[j] = 0
    for row in range(1, size + 1):
        owner[0], at = row, 0
        for j in range(size + 1):
            slack[j], seen[j] = 1 << 60, 0
        while owner[at]:
            seen[at], i, step, ahead = 1, owner[at], 1 << 60, 0
            for j in range(1, size + 1):
                if not seen[j]:
                    if prices[i, j] - rows[i] - columns[j] < slack[j]:
                        slack[j], came[j] = prices[i, j] - rows[i] - columns[j], at
                    if slack[j] < step:
                        step, ahead = slack[j], j
            for j in range(size + 1):
                if seen[j]:
                    rows[owner[j]] += step
                    columns[j] -= step
                else:
                    slack[j] -= step
            at = ahead
        while at:
            owner[at], at = owner[came[at]], came[at]
    for j in range(1, size + 1):
        match[owner[j] - 1] = j - 1


@njit(cache=True, nogil=True)
def _exact(
    ones: Any, others: Any, layers: Any, wires: Any, sizes: Any, costs: Any, wire: int, found: Any
) -> None:
    """Tries every matching, depth first, and gives one up as soon as it costs as much as the best so far."""
    places, count = layers.shape[1], wires.shape[1]
    match, spent, taken = np.empty(count, np.int64), np.empty(count, np.int64), np.zeros(count, np.int64)
    for pair in range(len(ones)):
        a, b = ones[pair], others[pair]
        size, one, other = max(sizes[a], sizes[b]), wires[a], wires[b]
        spent[0], match[0], i = 0, -1, 0 if size else -1
        for j in range(places, count):
            spent[0] += wire * abs(one[j, count - 1] - other[j, count - 1])
        while i >= 0:
            match[i] += 1
            p = match[i]
            if p == size:
                i -= 1
                taken[match[max(i, 0)]] = 0
            elif not taken[p]:
                cost = spent[i] + costs[layers[a, i], layers[b, p]]
                for k in range(count):
                    if k < i or k >= places:
                        r = match[k] if k < i else k
                        cost += wire * (abs(one[i, k] - other[p, r]) + abs(one[k, i] - other[r, p]))
                if cost < found[pair] and i == size - 1:
                    found[pair] = cost
                elif cost < found[pair]:
                    taken[p], i = 1, i + 1
                    spent[i], match[i] = cost, -1
