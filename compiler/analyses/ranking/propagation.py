"""How uncertainty spreads, and which corrections would matter most."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...data.corpus import KINDS, Array
from ...data.ranking import Ranking
from .matrices import row_numbers, with_values
from .model import Model
from .study import Study

HOPS = 4
"""Enough to go from tag to post to post to tag. Each hop squares its chance, so later ones add little."""
CANDIDATES = 16
"""Of each kind, for the list of what to check."""
_STEPS = 25


def model_behind(study: Study, ranking: Ranking) -> Model:
    if not ranking.corrections:
        return study.model
    factors = np.ones(len(ranking.scores))
    for each in ranking.corrections:
        factors[[each["item"], *each["cluster"]]] = each["factor"]
    return study.model.corrected(factors, ranking.alpha_kept)


def passed_on(model: Model, ranking: Ranking, clusters: Sequence[Array], hops: int = HOPS) -> Array:
    """The uncertainty that each cluster (a row) passes to each other (a column).

    From r_j (1 − d m_jj) = d Σ m_ij r_i + const, with independent r_i, item j takes on the variance
    (d m_ij / (1 − d m_jj))² v_i from item i. Over the score of j's cluster, that is uncertainty.
    """
    moves, d = model.transitions, model.damping
    shares = (d * moves.data / (1 - d * moves.diagonal()[moves.indices])) ** 2
    shares[moves.indices == row_numbers(moves)] = 0
    onward = with_values(moves, shares).T
    variances = np.zeros((moves.shape[0], len(clusters)))
    for column, items in enumerate(clusters):
        variances[items, column] = ranking.variances[items]
    flows = np.zeros((len(clusters), len(clusters)))
    for _ in range(hops):
        variances = onward @ variances
        flows += np.transpose([variances[items].sum(axis=0) for items in clusters])
    np.fill_diagonal(flows, 0)
    return flows / [ranking.scores[items].sum() for items in clusters]


def reach(model: Model, scores: Array, items: Array) -> Array:
    """How much score moves among all other items for each unit that a correction gives to one of `items`.

    It is the derivative of the scores by the logarithm of the item's prior, summed as a Neumann series.
    """
    moves, d, columns = model.transitions, model.damping, np.arange(len(items))
    into = moves[:, items].multiply(scores[:, None]).tocsc()
    # What a step to the item gains, the other steps to its kind lose. So do the other starts of its kind.
    kinds = model.kinds[items]
    taken = into.copy()
    taken.data /= model.blocks[into.indices, kinds.repeat(np.diff(into.indptr))]
    starts = model.priors[items] / np.bincount(model.kinds, model.priors)[kinds]
    term = -d * (moves.T @ taken).toarray() - (1 - d) * np.outer(model.priors, starts)
    term *= model.kinds[:, None] == kinds
    term[items, columns] += d * into.sum(axis=0) + (1 - d) * model.priors[items]
    onward, term = (d * moves.T).astype(np.float32).tocsr(), term.astype(np.float32)
    change = term.copy()
    for _ in range(_STEPS):
        term = onward @ term
        change += term
    own = change[items, columns].astype(float)
    # What one item gains another loses, so the sum of all changes counts each move twice.
    return np.abs(change).sum(axis=0, dtype=float) / 2 / np.maximum(own, 1e-30)


@dataclass(frozen=True)
class Doubt:
    item: int
    moved: float
    """The share of all score that would change hands if the item went up one rank."""
    priority: float
    """That, times its uncertainty against the median of its kind."""


def doubts(study: Study, ranking: Ranking) -> list[Doubt]:
    """Users and tags that are not corrected yet, the one most worth checking first."""
    corpus, first = ranking.corpus, study.estimate
    spans = [corpus.span(kind) for kind in KINDS[1:]]
    # A prior counts only against the others of its kind, so one that is alone moves nothing.
    if not (spans := [span for span in spans if span.stop - span.start > 1]):
        return []
    items = np.concatenate(
        [span.start + np.argsort(-first.variances[span], kind="stable")[:CANDIDATES] for span in spans]
    )
    reaches = study.remember("reach", lambda: reach(study.model, first.scores, items))
    done, found = {each["item"] for each in ranking.corrections}, []
    for item, each in zip(items.tolist(), reaches):
        if item not in done:
            moved = min(1.0, each * ranking.scores[item] * (ranking.scale(corpus.kind(item)).step - 1))
            found.append(Doubt(item, float(moved), float(moved * ranking.relative[item])))
    return sorted(found, key=lambda doubt: -doubt.priority)
