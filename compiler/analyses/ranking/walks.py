"""Monte Carlo ranking: random walks from every item, and what their visits add up to."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ...data.corpus import KINDS, Array
from .model import Model

USUAL_WALKS, WALKS_PER_ITEM, WALKS_PER_POST = 1_000_000, 400, 6
MAX_VISITS = 400_000_000
BATCH = 1 << 15
"""Walks are stored and tallied in batches, whose working arrays stay in the processor's cache."""
WAYS = len(KINDS)


def walks_from(sizes: Sequence[int], total: int | None) -> Array:
    """How many start at each item. The kinds, of these sizes, get equal shares; every item gets one."""
    total = total or max(min(USUAL_WALKS, WALKS_PER_ITEM * sum(sizes)), WALKS_PER_POST * sizes[0])
    present = [size for size in sizes if size]
    return np.repeat([max(1, round(total / len(present) / size)) for size in present], present)


@dataclass(frozen=True)
class Estimate:
    scores: Array
    variances: Array
    """The Poisson mixture's, (1 − d)² Σ w² z. It does not depend on the number of walks."""
    noise: Array
    """The variance that is left in the scores after all the walks."""

    @property
    def effective_visits(self) -> Array:
        """Kish's effective sample size, by item."""
        return self.scores**2 / self.noise

    @property
    def effective_total(self) -> float:
        return float(self.scores.sum() ** 2 / self.noise.sum())


@dataclass(frozen=True)
class Walks:
    """Stored step by step, the longest walk first: step k of walk i is `exits[steps[k] + i]`."""

    exits: Array
    """A visit, as WAYS times its item plus the kind of the next. A correction reweights each exit alike."""
    steps: Array
    counts: Array
    """By item: how many walks began there."""
    weight: Array
    """By the item at which a walk began: (1 − d) w."""
    worth: Array
    """What one of its visits adds to a score: that, over the number of walks from there."""

    def __len__(self) -> int:
        return int(self.steps[1])

    def by_step(self) -> Iterator[Array]:
        return (self.exits[start:end] for start, end in zip(self.steps, self.steps[1:]))

    def visits_to(self, item: int, most: int) -> Array:
        """Their places in `exits`: all, or about `most` at even intervals."""
        parts = (self.exits[first : first + 8 * BATCH] for first in range(0, len(self.exits), 8 * BATCH))
        # With a bit for each place, the search passes over eight places at a time.
        marks = np.concatenate([np.packbits(part // WAYS == item) for part in parts])
        marked = np.flatnonzero(marks != 0)
        bits = np.flatnonzero(np.unpackbits(marks.take(marked)).view(bool))
        byte, bit = np.divmod(bits[:: 1 + len(bits) // most], 8)
        return 8 * marked[byte] + bit

    def tally(self, carried: Array | None = None) -> Estimate:
        """`carried` is a factor for each exit, which a walk takes on as it goes that way."""
        # One scattered sum of complex numbers takes little longer than one of the two real sums.
        pairs = self.worth * (1 + 1j * self.weight)
        # The walks that begin at one item are alike until they leave it.
        sums, noise = self.counts * pairs, self.counts * self.worth**2
        factors = None if carried is None else carried.astype(complex)
        leaving = pairs.repeat(WAYS) if factors is None else pairs.repeat(WAYS) * factors
        (starts, *later), buffer = self.by_step(), np.empty(BATCH)
        for first in range(0, len(later[0]) if later else 0, BATCH):
            batch = slice(first, first + BATCH)
            steps = list(takewhile(len, (step[batch] for step in later)))
            both = leaving.take(starts[batch][: len(steps[0])])
            for exits, going_on in zip(steps, [*map(len, steps[1:]), 0]):
                here = (exits // WAYS).astype(np.intp)
                np.add.at(sums, here, both)
                np.add.at(noise, here, np.square(both.real, out=buffer[: len(here)]))
                both = both[:going_on]
                if factors is not None:
                    both *= factors.take(exits[:going_on])
        return Estimate(sums.real.copy(), sums.imag.copy(), noise)


def sample(model: Model, counts: Array, seed: int) -> Walks:
    random, moves = np.random.default_rng(seed), model.transitions
    kind = np.uint16 if WAYS * len(counts) <= 1 << 16 else np.int32
    here = random.permutation(np.repeat(np.arange(len(counts), dtype=kind), counts))
    # The walks are in random order, so stopping the last few at each step stops each with chance 1 − d.
    alive = [len(here)]
    while going_on := int(random.binomial(alive[-1], model.damping)):
        alive.append(going_on)
    steps = np.concatenate([[0], np.cumsum(alive)])
    exits = np.empty(steps[-1], kind)
    exits[: len(here)] = here * WAYS
    # Rows sum to 1, so in the running sum of all transitions, row i lies between i and i + 1.
    running = np.cumsum(moves.data)
    for last, start, count in zip(steps, steps[1:], alive[1:]):
        # In order, the searches read a large graph from end to end and not at random.
        order = np.argsort(places := here[:count] + random.random(count))
        rows = here[order]
        edges = running.searchsorted(places[order]).clip(moves.indptr[rows], moves.indptr[1:][rows] - 1)
        here = here[:count]
        here[order] = moves.indices[edges]
        exits[last : last + count] += model.kinds[here]
        exits[start : start + count] = here * WAYS
    weight = (1 - model.damping) * model.priors
    return Walks(exits, steps, counts, weight, weight / counts)
