"""Weighted biclustering: sets of clusters that are all joined to each other with about one strength."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.neurons import Array


@dataclass(frozen=True)
class Bicluster:
    sources: tuple[int, ...]
    targets: tuple[int, ...]
    sign: int
    strength: float
    """The mean size of its connections."""

    @property
    def pairs(self) -> set[tuple[int, int]]:
        return {(source, target) for source in self.sources for target in self.targets}


def closed_item_sets(transactions: Sequence[frozenset[int]]) -> dict[frozenset[int], frozenset[int]]:
    """Each set of items that has no larger set in the same transactions, with those transactions.

    These are just the intersections of transactions, so none of Apriori's other candidates is formed.
    """
    closed: set[frozenset[int]] = set()
    for items in transactions:
        closed |= {items, *(items & other for other in closed)}
    return {
        items: frozenset(at for at, each in enumerate(transactions) if items <= each)
        for items in closed
        if items
    }


def biclusters(positive: Array, negative: Array, tolerance: float, threshold: float) -> list[Bicluster]:
    """The strongest first. Connections within `tolerance` (τ) may be bundled; under `threshold` none is."""
    left = np.array([positive, negative], float)
    found: list[Bicluster] = []
    while (strongest := left.max(initial=0)) > 0 and strongest >= threshold:
        side = int(np.argmax(left.max((1, 2))))
        near = (left[side] > 0) & ((strongest - left[side] < tolerance) | (left[side] == strongest))
        near &= left[side] >= threshold
        closed = closed_item_sets([frozenset(np.flatnonzero(row).tolist()) for row in near])
        candidates = [
            Bicluster(rows, columns, 1 - 2 * side, float(left[side][np.ix_(rows, columns)].mean()))
            for rows, columns in sorted(
                (tuple(sorted(rows)), tuple(sorted(items))) for items, rows in closed.items()
            )
        ]
        found += _covering(candidates)
        left[side][near] = 0
    return found


def strongest_biclusters(
    positive: Array, negative: Array, tolerance: float, threshold: float, most: int
) -> list[Bicluster]:
    """At most `most`, by raising the threshold, so that no omitted connection is stronger than theirs."""
    strengths = np.unique([positive, negative])
    strengths = strengths[(strengths > 0) & (strengths >= threshold)][::-1]
    if not len(strengths):
        return []
    # Equally strong connections alone may need more.
    found = biclusters(positive, negative, tolerance, strengths[0])[:most]
    # Thousands of connections have too many closed sets, so the search comes from the strong end.
    fits, exceeds, tried = 0, len(strengths), min(len(strengths) - 1, 256)
    while fits < tried < exceeds:
        if len(more := biclusters(positive, negative, tolerance, strengths[tried])) <= most:
            found, fits = more, tried
        else:
            exceeds = tried
        tried = min(2 * fits, exceeds - 1) if exceeds == len(strengths) else (fits + exceeds) // 2
    return found


def _covering(candidates: list[Bicluster]) -> list[Bicluster]:
    """Closed sets overlap, and one whose connections are all in others would only be drawn twice."""
    uncovered, chosen = {pair for each in candidates for pair in each.pairs}, []
    while uncovered:
        chosen.append(max(candidates, key=lambda each: (len(each.pairs & uncovered), each.strength)))
        uncovered -= chosen[-1].pairs
    return chosen
