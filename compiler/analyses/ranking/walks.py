"""Monte Carlo ranking: random walks from every item, and what their visits add up to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...data.corpus import Array
from .model import Model

USUAL_WALKS, WALKS_PER_ITEM, WALKS_PER_POST = 1_000_000, 400, 6
MAX_VISITS = 400_000_000
BATCH = 1 << 16
"""Walks are stored and tallied in batches, whose working arrays stay in the processor's cache."""


def walks_from(sizes: Sequence[int], total: int | None) -> Array:
    """How many start at each item. The kinds, of these sizes, get equal shares; every item gets one."""
    total = total or max(min(USUAL_WALKS, WALKS_PER_ITEM * sum(sizes)), WALKS_PER_POST * sizes[0])
    present = [size for size in sizes if size]
    return np.repeat([max(1, round(total / len(present) / size)) for size in present], present)


@dataclass(frozen=True)
class Walks:
    """Stored step by step, the longest walk first: step k of walk i is `visits[steps[k] + i]`."""

    visits: Array
    steps: Array
    worth: Array
    """What one visit adds to a score, by the item at which its walk began: (1 − d) w / n."""

    def __len__(self) -> int:
        return int(self.steps[1])

    def by_step(self) -> Iterator[Array]:
        return (self.visits[start:end] for start, end in zip(self.steps, self.steps[1:]))

    def tally(self, carried: Array | None = None) -> tuple[Array, Array]:
        """For each item, the sum of its visits' worth, and of its square: the score and the Poisson variance.

        `carried` is a factor by item, which a walk takes on as it leaves that item.
        """
        size = len(self.worth)
        # One scattered sum of complex numbers takes little longer than one of the two real sums.
        sums, buffer = np.zeros(size, complex), np.empty(BATCH, complex)
        for first in range(0, len(self), BATCH):
            worth = self.worth[self.visits[first : min(first + BATCH, len(self))]]
            for step in self.by_step():
                if not len(here := step[first : first + BATCH].astype(np.intp)):
                    break
                worth, both = worth[: len(here)], buffer[: len(here)]
                both.real = worth
                np.multiply(worth, worth, out=both.imag)
                np.add.at(sums, here, both)
                if carried is not None:
                    worth *= carried.take(here)
        return sums.real.copy(), sums.imag.copy()


def sample(model: Model, counts: Array, seed: int) -> Walks:
    random, moves = np.random.default_rng(seed), model.transitions
    kind = np.uint16 if len(counts) <= 1 << 16 else np.int32
    here = random.permutation(np.repeat(np.arange(len(counts), dtype=kind), counts))
    # The walks are in random order, so stopping the last few at each step stops each with chance 1 − d.
    alive = [len(here)]
    while going_on := int(random.binomial(alive[-1], model.damping)):
        alive.append(going_on)
    steps = np.concatenate([[0], np.cumsum(alive)])
    visits = np.empty(steps[-1], kind)
    visits[: len(here)] = here
    # Rows sum to 1, so in the running sum of all transitions, row i lies between i and i + 1.
    running = np.cumsum(moves.data)
    for start, count in zip(steps[1:], alive[1:]):
        # In order, the searches read a large graph from end to end and not at random.
        order = np.argsort(places := here[:count] + random.random(count))
        rows = here[order]
        edges = running.searchsorted(places[order]).clip(moves.indptr[rows], moves.indptr[1:][rows] - 1)
        here = visits[start : start + count]
        here[order] = moves.indices[edges]
    return Walks(visits, steps, (1 - model.damping) * model.priors / counts)
