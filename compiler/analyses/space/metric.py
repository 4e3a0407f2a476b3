"""Chooses how a space's distances are worked out. They are asked for in blocks, never all at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...data.space import Space
from ...operator import StepError
from .bipartite import MAX_MATCHED, Matcher
from .isomorphism import by_slots, classes
from .neighbours import CellGraph, slot_count, slot_graph
from .renumbering import MAX_NODES, EdgeCells, SmallCells

MAX_GRAPH = 8_000_000
"""The most architectures, dummies included, in a graph of edits."""
USUAL_GRAPH = 500_000
"""The most that `auto` puts in one."""
CHECKED_PAIRS = 300
"""The approximation is compared with exact distances on so many."""


class _Way(Protocol):
    def distances(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]: ...


@dataclass(frozen=True)
class Metric:
    method: str
    unit: float
    """Distances are whole numbers of this."""
    nodes: NDArray[Any]
    """For each row. Isomorphic architectures have the same."""
    way: _Way
    sample: int = 900
    """How many architectures can be compared with each other in a moment."""

    def between(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        """In units, with a row for each source. Both are rows of the space."""
        starts, start = np.unique(self.nodes[sources], return_inverse=True)
        ends, end = np.unique(self.nodes[targets], return_inverse=True)
        return self.way.distances(starts, ends)[np.ix_(start, end)]

    def error(self) -> dict[str, float] | None:
        """Of the approximation, on seeded pairs, where exact distances are feasible."""
        way = self.way
        if self.method != "bipartite" or not isinstance(way, Matcher) or way.sizes.max() > MAX_MATCHED - 1:
            return None
        return approximation_error(way, CHECKED_PAIRS)


def approximation_error(way: Matcher, count: int) -> dict[str, float] | None:
    pairs = np.unique(np.sort(np.random.default_rng(0).integers(len(way.sizes), size=(count, 2))), axis=0)
    ones, others = pairs[pairs[:, 0] != pairs[:, 1]].T
    if not len(ones):
        return None
    exact = way.pairs(ones, others, exact=True)
    excess = (way.pairs(ones, others) - exact) / np.maximum(exact, 1)
    found = {"mean": excess.mean(), "worst": excess.max(), "exact": (excess == 0).mean()}
    return {"pairs": len(ones), **{name: round(float(value), 4) for name, value in found.items()}}


@dataclass(frozen=True)
class _Slots:
    """Where slots are independent, a shortest path changes each of them by itself."""

    layers: NDArray[Any]
    costs: list[NDArray[Any]]
    """For each slot."""

    def distances(self, sources: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        found = np.zeros((len(sources), len(targets)), np.int32)
        for costs, mine, theirs in zip(self.costs, self.layers[sources].T, self.layers[targets].T):
            found += costs[mine][:, theirs]
        return found


def whole_costs(space: Space) -> tuple[NDArray[Any], int, float]:
    """The costs of ops and of a wire as whole numbers, and their unit."""
    costs, wire = (
        np.rint(np.array(space.measure.costs) * 1000).astype(np.int32),
        round(space.measure.wire * 1000),
    )
    unit = int(np.gcd.reduce(costs.ravel(), initial=wire))
    return costs // unit, wire // unit, unit / 1000


def _cheapest(costs: NDArray[Any], through: Any) -> NDArray[Any]:
    """Two substitutions can cost less than one."""
    for middle in through:
        costs = np.minimum(costs, costs[:, middle, None] + costs[middle])
    return costs


def metric_of(space: Space) -> Metric:
    costs, wire, unit = whole_costs(space)
    method, small = space.measure.method, space.wirings.shape[1] <= MAX_NODES
    limit = MAX_GRAPH if method == "paths" else USUAL_GRAPH
    # A layer that has wires cannot pass through being no layer.
    closed = _cheapest(costs, range(len(costs) - 1))
    if method in ("auto", "paths"):
        if method == "paths" and space.slots and slot_count(space) <= limit:
            graph, nodes = slot_graph(space, costs)
            return Metric("paths", unit, nodes, graph, 900 if len(graph) < 100_000 else 320)
        if method == "paths" or space.family == "nodes":
            if not space.slots and small and len(costs) ** space.layers.shape[1] <= 4096:
                few = method == "paths" or space.layers.shape[1] <= 4
                if few and (cells := CellGraph(space, costs, wire)).most_nodes() <= limit:
                    graph, nodes = cells.build()
                    return Metric("paths", unit, nodes, graph, 900 if len(graph) < 100_000 else 320)
            if method == "paths":
                message = (
                    f"this space has too many architectures for a graph of edits: over {limit:,} (MAX_GRAPH)"
                )
                raise StepError(message, hint="leave `method` out of the space's options")
    firsts, nodes = classes(space)
    if by_slots(space):
        each = [_cheapest(costs, slot.choices) for slot in space.slots]
        return Metric("matching", unit, nodes, _Slots(space.layers[firsts], each))
    if small and method != "bipartite":
        cells_of = EdgeCells if space.family == "edges" else SmallCells
        return Metric("matching", unit, nodes, cells_of(space, firsts, closed, wire))
    way = Matcher(space, firsts, closed, wire, exact=method == "matching")
    if way.exact and way.sizes.max() > MAX_MATCHED:
        message = (
            f"exact matching takes up to {MAX_MATCHED} layers (MAX_MATCHED), and here are {way.sizes.max()}"
        )
        raise StepError(message, hint="leave `method` out of the space's options")
    sample = 60 if way.exact else int(np.clip(4800 / max(8, way.sizes.mean()), 100, 600))
    return Metric("matching" if way.exact else "bipartite", unit, nodes, way, sample)
