"""Which filters changed most at the validations where a class had an anomaly."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...data.run import Array, Series

TOP = 100


@dataclass(frozen=True)
class MiniSet:
    """Filters of one layer that are always among the most changed together."""

    filters: tuple[int, ...]
    moments: frozenset[int]
    """The validations at which they are."""
    count: int
    """How many anomalies of classes those are."""


@dataclass(frozen=True, eq=False)
class Correlation:
    moments: Mapping[int, Sequence[int]]
    """By class: its anomalous validations."""
    filters: Mapping[str, Mapping[int, frozenset[int]]]
    """By layer and validation: the anomaly filters."""
    top: int

    def count(self, layers: Iterable[str], index: int) -> int:
        """A cell of the abstract grid: the filters of these layers that go with any anomaly of a class."""
        by_moment = [self.filters[layer] for layer in layers if layer in self.filters]
        return sum(len(set().union(*(own.get(at, ()) for at in self.moments[index]))) for own in by_moment)

    @cached_property
    def mini_sets(self) -> dict[str, list[MiniSet]]:
        """By layer, the most frequent first."""
        found = {}
        for layer, by_moment in self.filters.items():
            own = []
            for part in partition(by_moment.values()):
                moments = frozenset(at for at, filters in by_moment.items() if part <= filters)
                count = sum(at in moments for each in self.moments.values() for at in each)
                own.append(MiniSet(tuple(sorted(part)), moments, count))
            found[layer] = sorted(own, key=lambda each: (-each.count, each.filters))
        return found


def partition(targets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    """The paper's Algorithm 1: the fewest disjoint sets of which every target is a union."""
    parts: list[frozenset[int]] = []
    for target in targets:
        pieces = [piece for part in parts for piece in (part & target, part - target)]
        parts = [piece for piece in (*pieces, target.difference(*parts)) if piece]
    return parts


def strongest_moments(scores: Array, most: int | None) -> list[int]:
    """A class's anomalous validations, or the `most` strongest. Equals are taken from the whole run."""
    found = np.flatnonzero(scores)
    if most is not None and len(found) > most:
        least = np.sort(scores)[-most]
        sure, equal = np.flatnonzero(scores > least), np.flatnonzero(scores == least)
        left = most - len(sure)
        found = np.append(sure, equal[(2 * np.arange(left) + 1) * len(equal) // (2 * left)])
    return sorted(found.tolist())


def correlate(
    changes: Mapping[str, Series], steps: Array, moments: Mapping[int, Sequence[int]], top: int | None = None
) -> Correlation:
    """`steps` are those of the validations. By default `top` is a tenth of all filters, up to 100."""
    names = list(changes)
    ends = np.cumsum([changes[name].values.shape[1] for name in names])
    top = top or int(np.clip(ends[-1] // 10, 1, TOP))
    filters: dict[str, dict[int, frozenset[int]]] = {name: {} for name in names}
    for at in sorted({at for each in moments.values() for at in each}):
        values = np.concatenate([_during(changes[name], steps[at - 1], steps[at]) for name in names])
        least = np.partition(values, -top)[-top] if top < len(values) else 0
        best = np.flatnonzero((values >= least) & (values > 0))
        best = best[np.argsort(-values[best], kind="stable")[:top]]
        owners = ends.searchsorted(best, "right")
        for owner in np.unique(owners).tolist():
            start = ends[owner - 1] if owner else 0
            filters[names[owner]][at] = frozenset((best[owners == owner] - start).tolist())
    return Correlation(moments, {name: own for name, own in filters.items() if own}, top)


def _during(series: Series, after: int, until: int) -> Array:
    """Each filter's largest change at the dumps that cover the steps between two validations."""
    first, last = series.steps.searchsorted(after, "right"), series.steps.searchsorted(until)
    return np.nan_to_num(series.values[first : last + 1]).max(axis=0, initial=0)
