"""Corrections: the factors on priors that give items the scores wanted, and the walks reweighted for them.

With factors f, a step from i to j has the chance m_ij f_j / z_i, where z = M f. So the likelihood ratio of
a walk up to a visit is f at that visit, times f / z at each item before it, over the priors' new sum.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...data.corpus import Array
from .model import Model
from .walks import Walks

MAX_FACTOR = 1e4
MOST_VISITS = 8_000
"""To one item, in the search for its factor. The result is then tallied from all of them."""
_ROUNDS, _TOLERANCE = 40, 0.005


@dataclass(frozen=True)
class Estimate:
    scores: Array
    variances: Array

    @property
    def effective_visits(self) -> Array:
        """Kish's effective sample size, by item."""
        return self.scores**2 / self.variances

    @property
    def effective_total(self) -> float:
        return float(self.scores.sum() ** 2 / self.variances.sum())


def spread(size: int, items: Array, factors: Array) -> Array:
    """A factor for every item."""
    everywhere = np.ones(size)
    everywhere[items] = factors
    return everywhere


def reweighted(model: Model, walks: Walks, factors: Array) -> Estimate:
    scores, variances = walks.tally(factors / (model.transitions @ factors))
    last = factors / (model.priors * factors).sum()
    return Estimate(scores * last, variances * last**2)


def scores_by_walks(model: Model, walks: Walks, items: Array, before: Array) -> Callable[[Array], Array]:
    """The scores of `items` as a function of their factors, from just the walks that reach them."""
    places = [np.flatnonzero(walks.visits == int(item)) for item in items]
    places = [each[:: 1 + len(each) // MOST_VISITS] for each in places]
    owner, place = np.repeat(np.arange(len(items)), list(map(len, places))), np.concatenate(places)
    step = walks.steps.searchsorted(place, side="right") - 1
    walk, ends = place - walks.steps[step], np.concatenate([[0], step.cumsum()])
    earlier = np.arange(ends[-1]) - np.repeat(ends[:-1], step)
    passed = walks.visits[walks.steps[earlier] + np.repeat(walk, step)]
    # A row for each visit, which counts the items that its walk left on the way.
    ways = sparse.csr_array((np.ones(len(passed)), passed, ends), (len(place), len(before)))
    worth = walks.worth[walks.visits[walk]]
    worth *= (before[items] / np.bincount(owner, worth))[owner]
    into = model.transitions[:, items]
    near = np.union1d(np.flatnonzero(np.diff(into.indptr)), items)
    ways, into, own = ways[:, near], into[near], near.searchsorted(items)

    def scores(factors: Array) -> Array:
        carried = -np.log1p(into @ (factors - 1))
        carried[own] += np.log(factors)
        sums = np.bincount(owner, worth * np.exp(ways @ carried))
        return sums * factors / (1 + (model.priors[items] * (factors - 1)).sum())

    return scores


def scores_by_solving(model: Model, items: Array) -> Callable[[Array], Array]:
    return lambda factors: model.corrected(spread(len(model.priors), items, factors)).solve()[items]


def factors_for(scores: Callable[[Array], Array], wanted: Array) -> Array:
    """By the secant method on logarithms, for all items at once. A score rises with its own factor."""
    logs, slopes, limit = np.zeros(len(wanted)), np.ones(len(wanted)), np.log(MAX_FACTOR)
    error = np.log(scores(np.exp(logs)) / wanted)
    for _ in range(_ROUNDS):
        step = (logs - (error / slopes).clip(-1.5, 1.5)).clip(-limit, limit) - logs
        if ((np.abs(error) < _TOLERANCE) | (step == 0)).all():
            break
        logs, last = logs + step, error
        error = np.log(scores(np.exp(logs)) / wanted)
        # After a step that is small beside the others, the change is mostly their doing.
        told = np.abs(step) > 0.3 * np.abs(step).max()
        slopes[told] = ((error - last)[told] / step[told]).clip(0.2, 5)
    return np.exp(logs)
