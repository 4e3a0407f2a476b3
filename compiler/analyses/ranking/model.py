"""The mutual reinforcement graph.

Row i of the transitions M is where a walk goes from item i, so the scores solve r = d Mᵀr + (1 − d) w.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...data.corpus import KINDS, Array, Corpus
from .matrices import Matrix, from_pairs, row_numbers, stochastic, with_values

Links = dict[tuple[str, str], Matrix]
"""The blocks of the graph, by the kinds that they lead from and to."""


@dataclass(frozen=True)
class Model:
    transitions: Matrix
    priors: Array
    """They sum to 1, like each row of the transitions."""
    damping: float
    kinds: Array
    """By item: the place of its kind in KINDS."""

    @cached_property
    def blocks(self) -> Array:
        """By item and kind: the chance of a step to that kind."""
        return self.transitions @ np.eye(len(KINDS))[self.kinds]

    def corrected(self, factors: Array, keep_alpha: bool = True) -> Model:
        """With each prior multiplied by its factor, both as a start and as the end of a step.

        With `keep_alpha` that moves chance only within a kind, as if the priors had been given so.
        """
        moves, priors = self.transitions, self.priors * factors
        weighted = with_values(moves, moves.data * factors[moves.indices])
        if keep_alpha:
            block = row_numbers(moves) * len(KINDS) + self.kinds[moves.indices]
            weighted.data *= self.blocks.ravel()[block] / np.bincount(block, weighted.data)[block]
            priors *= (
                np.bincount(self.kinds, self.priors)[self.kinds] / np.bincount(self.kinds, priors)[self.kinds]
            )
        return replace(self, transitions=stochastic(weighted), priors=priors / priors.sum())

    def solve(self, tolerance: float = 1e-6) -> Array:
        """By power iteration, to within `tolerance` in the sum of the errors."""
        scores, change = self.priors, np.inf
        while change * self.damping / (1 - self.damping) > tolerance:
            last, scores = (
                scores,
                self.damping * (scores @ self.transitions) + (1 - self.damping) * self.priors,
            )
            change = np.abs(scores - last).sum()
        return scores


def links_of(corpus: Corpus) -> Links:
    """All the blocks but that of similar posts, which is the costly one."""
    posts, users, tags = (len(corpus.names(kind)) for kind in KINDS)
    written, tagged = from_pairs(corpus.authorship, (posts, users)), from_pairs(corpus.tagging, (posts, tags))
    used, together = (written.T @ tagged).tocsr(), (tagged.T @ tagged).tocsr()
    together.data[together.indices == row_numbers(together)] = 0
    together.eliminate_zeros()
    return {
        ("post", "user"): written,
        ("post", "tag"): tagged,
        ("user", "post"): written.T.tocsr(),
        ("user", "user"): from_pairs(corpus.follows, (users, users), corpus.follow_weights),
        ("user", "tag"): used,
        ("tag", "post"): tagged.T.tocsr(),
        ("tag", "user"): used.T.tocsr(),
        ("tag", "tag"): together,
    }


def priors_of(corpus: Corpus, links: Links, vectors: Matrix) -> dict[str, Array]:
    """Where none is given, a prior counts other people, so that posting more does not raise it."""
    copies: dict[str, int] = {}
    first = np.array([copies.setdefault(text, post) for post, text in enumerate(corpus.texts)])
    followers = np.bincount(links["user", "user"].indices, minlength=len(corpus.users))
    return {
        "post": np.sqrt(1.0 + np.minimum(np.diff(vectors.indptr), 16)) / np.bincount(first)[first],
        "user": np.sqrt(1.0 + followers),
        "tag": np.sqrt(np.diff(links["tag", "user"].indptr)),
        **corpus.priors,
    }


def model_of(links: Links, priors: Mapping[str, Array], alpha: Mapping[str, float], damping: float) -> Model:
    """A step picks a kind by α, among those that the item has links to, then an item by link × prior."""
    kinds = [kind for kind in KINDS if len(priors[kind])]

    def block(source: str, target: str) -> Matrix:
        link = links[source, target]
        shares = stochastic(with_values(link, link.data * priors[target][link.indices]))
        return shares * alpha[f"{source}_{target}"]

    rows = [sparse.hstack([block(source, target) for target in kinds], format="csr") for source in kinds]
    moves = sparse.csr_array(sparse.vstack(rows, format="csr"))
    moves.eliminate_zeros()
    # A weight of 0 can leave an item with no way out. Its walks stay, so that no score is lost.
    if len(stuck := np.flatnonzero(np.diff(moves.indptr) == 0)):
        moves = moves + from_pairs(np.array([stuck, stuck]), moves.shape)
    moves.sort_indices()
    start = np.concatenate([priors[kind] / priors[kind].sum() for kind in kinds]) / len(kinds)
    return Model(stochastic(moves), start, damping, kinds_of([len(priors[kind]) for kind in KINDS]))


def kinds_of(sizes: Sequence[int]) -> Array:
    return np.repeat(np.arange(len(KINDS), dtype=np.uint8), sizes)
