"""The costly parts of a ranking, each kept in the cache apart from the corrections."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

from ...data.corpus import KINDS, Array, Corpus
from ...operator import Context, StepError
from . import matrices
from .matrices import Matrix
from .model import Links, Model, kinds_of, links_of, model_of, priors_of
from .similarity import similar_posts
from .terms import vectors_of
from .walks import MAX_VISITS, Estimate, Walks, sample, walks_from


class Study:
    """A corpus under one model. Each part is computed, or read back, when it is first needed."""

    def __init__(self, ctx: Context, corpus: Corpus, settings: Mapping[str, Any]) -> None:
        self.ctx, self.corpus, self.settings = ctx, corpus, settings
        ctx.uses("numpy")

    def remember(self, key: Any, compute: Callable[[], Any]) -> Any:
        """For what depends on the corpus, the model's settings and `key`."""
        return self._kept([key, dict(self.settings)], compute)

    def _kept(self, key: Any, compute: Callable[[], Any]) -> Any:
        return self.ctx.remember(["ranking", self.corpus.fingerprint, key], compute)

    @cached_property
    def vectors(self) -> Matrix:
        return matrices.from_json(
            self._kept("terms", lambda: matrices.to_json(vectors_of(self.corpus.texts)))
        )

    @cached_property
    def links(self) -> Links:
        return links_of(self.corpus)

    @cached_property
    def model(self) -> Model:
        alpha, damping, neighbours = (self.settings[name] for name in ("alpha", "damping", "neighbours"))

        def similar() -> Any:
            return matrices.to_json(similar_posts(self.vectors, neighbours))

        def built() -> Any:
            posts = matrices.from_json(self._kept(["similar", neighbours], similar))
            priors = priors_of(self.corpus, self.links, self.vectors)
            model = model_of({**self.links, ("post", "post"): posts}, priors, alpha, damping)
            return [matrices.to_json(model.transitions), model.priors]

        transitions, priors = self._kept(["model", alpha, neighbours], built)
        return Model(matrices.from_json(transitions), priors, damping, kinds_of(self.sizes))

    @property
    def sizes(self) -> list[int]:
        return [len(self.corpus.names(kind)) for kind in KINDS]

    @cached_property
    def counts(self) -> Array:
        """Of the walks that start at each item."""
        counts = walks_from(self.sizes, self.settings["walks"])
        if (visits := counts.sum() / (1 - self.settings["damping"])) > MAX_VISITS:
            message = f"the walks would make {visits:,.0f} visits, over {MAX_VISITS:,} (MAX_VISITS)"
            raise StepError(message, option="walks", hint="lower `walks` or `damping`")
        return counts

    @cached_property
    def walks(self) -> Walks:
        def sampled() -> Any:
            return vars(sample(self.model, self.counts, self.settings["seed"]))

        return Walks(**self.remember("walks", sampled))

    @cached_property
    def estimate(self) -> Estimate:
        """With no correction."""
        return Estimate(**self.remember("estimate", lambda: vars(self.walks.tally())))
