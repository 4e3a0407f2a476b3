"""Corrections: the factors on priors that give items the scores wanted, and the walks reweighted for them.

With factors f, a step from i to j has the chance m_ij f_j / z, where z is the mean of f over i's steps to j's
kind, or over all its steps if the weights of the blocks may shift. So the likelihood ratio of a walk up to a
visit is f at that visit, times f / z at each exit before it, over the mean of f among the starts.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...data.corpus import Array
from .matrices import from_pairs
from .model import Model
from .walks import WAYS, Estimate, Walks

MAX_FACTOR = 1e4
MOST_VISITS = 8_000
"""To one item, in the search for its factor. The result is then tallied from all of them."""
_ROUNDS, _TOLERANCE = 40, 0.005


class Corrections:
    """Groups of items, each of one kind and with one factor. The score of a group's first item sets it."""

    def __init__(self, model: Model, groups: Sequence[Sequence[int]], keep_alpha: bool = True) -> None:
        self.model, self.keep_alpha, size = model, keep_alpha, len(model.priors)
        self.items = np.array([group[0] for group in groups])
        owners = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        self.members = from_pairs(np.array([np.concatenate(groups), owners]), (size, len(groups)))
        into, kinds = (model.transitions @ self.members).tocoo(), model.kinds[self.items]
        priors, shape = model.priors @ self.members, (WAYS * size, len(groups))
        # Each group's share of the chance at each exit, and of each kind's starts.
        if keep_alpha:
            exits = into.row * WAYS + kinds[into.col]
            shares = into.data / model.blocks.ravel()[exits]
            self.exits = from_pairs(np.array([exits, into.col]), shape, shares)
            self.starts = (
                (np.arange(WAYS)[:, None] == kinds) * priors / np.bincount(model.kinds, model.priors)[kinds]
            )
        else:
            self.exits = into.tocsr()[np.arange(WAYS * size) // WAYS]
            self.starts = np.tile(priors, (WAYS, 1))

    def spread(self, factors: Array) -> Array:
        """A factor for every item."""
        return 1 + self.members @ (factors - 1)

    def corrected(self, factors: Array) -> Model:
        return self.model.corrected(self.spread(factors), self.keep_alpha)

    def reweighted(self, walks: Walks, factors: Array) -> Estimate:
        own, mean = self.spread(factors), (1 + self.starts @ (factors - 1))[self.model.kinds]
        started = replace(walks, weight=walks.weight * own / mean, worth=walks.worth / mean)
        sums = started.tally(own.repeat(WAYS) / (1 + self.exits @ (factors - 1)))
        return Estimate(sums.scores * own, sums.variances * own, sums.noise * own**2)

    def scores_by_walks(self, walks: Walks, before: Array) -> Callable[[Array], Array]:
        """The scores of `items` as a function of the factors, from just the walks that reach them."""
        items = self.items
        places = [walks.visits_to(int(item), MOST_VISITS) for item in items]
        owner, place = np.repeat(np.arange(len(items)), list(map(len, places))), np.concatenate(places)
        step = walks.steps.searchsorted(place, side="right") - 1
        walk, ends = place - walks.steps[step], np.concatenate([[0], step.cumsum()])
        earlier = np.arange(ends[-1]) - np.repeat(ends[:-1], step)
        passed = walks.exits.take(walks.steps.take(earlier) + np.repeat(walk, step))
        # A row for each visit, which counts the exits that its walk took on the way.
        ways = sparse.csr_array((np.ones(len(passed)), passed, ends), (len(place), WAYS * len(before)))
        starts = walks.exits[walk] // WAYS
        worth, cell = walks.worth.take(starts), WAYS * owner + self.model.kinds.take(starts)
        worth *= (before[items] / np.bincount(owner, worth))[owner]
        near = np.flatnonzero(np.diff(self.exits.indptr) + np.diff(self.members.indptr).repeat(WAYS))
        ways, exits, own = ways[:, near], self.exits[near], self.members[near // WAYS]

        def scores(factors: Array) -> Array:
            carried = own @ np.log(factors) - np.log1p(exits @ (factors - 1))
            by_start = np.bincount(cell, worth * np.exp(ways @ carried), WAYS * len(items)).reshape(-1, WAYS)
            return by_start @ (1 / (1 + self.starts @ (factors - 1))) * factors

        return scores

    def scores_by_solving(self, factors: Array) -> Array:
        return self.corrected(factors).solve()[self.items]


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
