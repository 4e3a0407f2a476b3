"""A ranking: a score and a variance for every post, user and tag of a corpus."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Literal

from .corpus import KINDS, Array, Corpus, Kind, check_version
from .table import Table

RANKS = 10
VERSION = 2


@dataclass(frozen=True)
class RankScale:
    """Ten equal steps of the logarithm of the score, from a kind's lowest score to its highest."""

    low: float
    high: float

    @classmethod
    def of(cls, scores: Array) -> RankScale:
        low, high = float(scores.min()), float(scores.max())
        # Where all scores are alike, ten steps between them would tell only noise apart.
        return cls(min(low, high / 2), high)

    @property
    def step(self) -> float:
        """The ratio of the scores of neighbouring ranks."""
        return math.pow(self.high / self.low, 1 / RANKS)

    def ranks(self, scores: Array) -> Array:
        import numpy as np

        steps = np.log(np.maximum(scores, self.low) / self.low) / math.log(self.step)
        return np.minimum(steps.astype(int) + 1, RANKS)

    def middle(self, rank: int) -> float:
        return self.low * math.pow(self.step, rank - 0.5)


@dataclass(frozen=True, eq=False)
class Ranking:
    corpus: Corpus
    settings: Mapping[str, Any]
    """The model's options. With the corpus, they say which walks these are."""
    scores: Array
    """By item. They sum to 1, apart from sampling error."""
    variances: Array
    """Of the Poisson mixture, which is that of one walk from each item."""
    noise: Array
    """The variance that is left in the scores after all the walks."""
    before: Array
    """The scores with no correction."""
    corrections: list[dict[str, Any]]
    """Each with its `item`, the `rank` that was asked for, the `factor` on its prior, and the other items
    of its `cluster` that take the same factor."""
    walks: int
    effective: float = 1.0
    """The share of the sample that is left, in effect, after reweighting."""
    keep_alpha: bool | Literal["auto"] = "auto"
    """As it was asked for."""

    @property
    def alpha_kept(self) -> bool:
        return all(each["alpha_kept"] for each in self.corrections)

    @cached_property
    def uncertainty(self) -> Array:
        """The variance-to-mean ratio."""
        return self.variances / self.scores

    def usual(self, kind: Kind) -> float:
        """The median uncertainty of a kind, which is the unit in figures."""
        return self._usual[kind]

    @cached_property
    def _usual(self) -> dict[Kind, float]:
        import numpy as np

        spans = {kind: self.corpus.span(kind) for kind in KINDS if self.corpus.names(kind)}
        return {kind: float(np.median(self.uncertainty[span])) for kind, span in spans.items()}

    @cached_property
    def relative(self) -> Array:
        """Each uncertainty in that unit."""
        import numpy as np

        return np.concatenate([self.uncertainty[self.corpus.span(k)] / u for k, u in self._usual.items()])

    def uncertainty_of(self, items: Array) -> float:
        """Of a cluster: its items' uncertainties, weighted by their scores."""
        return float(self.variances[items].sum() / self.scores[items].sum())

    def scale(self, kind: Kind) -> RankScale:
        """Corrections leave it alone, so that a rank means the same before and after."""
        return RankScale.of(self.before[self.corpus.span(kind)])

    @cached_property
    def ranks(self) -> Array:
        return self._ranks(self.scores)

    @cached_property
    def ranks_before(self) -> Array:
        return self._ranks(self.before)

    def _ranks(self, scores: Array) -> Array:
        import numpy as np

        kinds = [kind for kind in KINDS if self.corpus.names(kind)]
        return np.concatenate([self.scale(kind).ranks(scores[self.corpus.span(kind)]) for kind in kinds])

    def table(self) -> Table:
        """A row for each item, the highest score first."""
        corpus = self.corpus
        columns = {
            "kind": [corpus.nouns[kind] for kind in KINDS for _ in corpus.names(kind)],
            "name": [name for kind in KINDS for name in corpus.names(kind)],
            "score": self.scores.tolist(),
            "rank": self.ranks.tolist(),
            "variance": self.variances.tolist(),
            "uncertainty": self.uncertainty.tolist(),
            "error": (self.noise**0.5).tolist(),
            "score_before": self.before.tolist(),
            "rank_before": self.ranks_before.tolist(),
            "text": [*corpus.texts, *[None] * (len(corpus) - len(corpus.texts))],
        }
        return Table(columns).take((-self.scores).argsort(kind="stable").tolist())

    def to_json(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"version": VERSION, **own, "corpus": self.corpus.to_json()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Ranking:
        check_version(data, "ranking", VERSION)
        if data["version"] == 1:
            # It had only the variance of its sample, and its corrections shifted the blocks' weights.
            corrections = [{**each, "cluster": [], "alpha_kept": False} for each in data["corrections"]]
            data = {**data, "noise": data["variances"], "corrections": corrections, "keep_alpha": "auto"}
        own = {each.name: data[each.name] for each in fields(cls)}
        return cls(**{**own, "corpus": Corpus.from_json(data["corpus"])})
