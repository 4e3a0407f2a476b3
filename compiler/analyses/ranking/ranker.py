"""From a corpus and the options to a Ranking, with warnings where a correction cannot be trusted."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....grammar.diagnostics import did_you_mean
from ...data.corpus import Array, Corpus
from ...data.ranking import Ranking
from ...operator import Context, OptionPath, StepError
from .corrections import Estimate, factors_for, reweighted, scores_by_solving, scores_by_walks, spread
from .options import ModelOptions, RankOptions
from .study import Study
from .walks import sample

LEAST_EFFECTIVE = 0.1
"""Below this share of the effective sample, the weights have degenerated."""
LEAST_VISITS = 50
"""The same, for the effective visits to a corrected item."""


def item_named(corpus: Corpus, name: str, option: OptionPath) -> int:
    found = corpus.find(name)
    if len(found) == 1:
        return found[0]
    user, tag = corpus.nouns["user"], corpus.nouns["tag"]
    if found:
        hint = f'write "@{name}" for the {user}, or "#{name}" for the {tag}'
        raise StepError(f"'{name}' is the name of both kinds, {user} and {tag}", option=option, hint=hint)
    near = did_you_mean(name, map(corpus.label, range(len(corpus.ids), len(corpus))))
    hint = near or 'write "#tag", "@user" or "post:id"; `query` and `stop_tags` may have left it out'
    raise StepError(f"'{name}' is not in the corpus", option=option, hint=hint)


def ranked(ctx: Context, options: RankOptions, given: Corpus | Ranking) -> tuple[Study, Ranking]:
    """A ranking keeps its settings and corrections, apart from those that `options` sets."""
    names = set(ModelOptions.model_fields)
    settings, wanted = options.model_dump(include=names), dict[int, tuple[int, OptionPath | None]]()
    corpus, own = given.corpus if isinstance(given, Ranking) else given, options.model_fields_set
    resample = options.resample
    if isinstance(given, Ranking):
        settings = {name: settings[name] if name in own else given.settings[name] for name in settings}
        if not own & set(RankOptions.model_fields):
            return Study(ctx, corpus, settings), given
        wanted = {each["item"]: (each["rank"], None) for each in given.corrections}
        if "resample" not in own:
            resample = any(each["resampled"] for each in given.corrections)
    for name, rank in options.corrections.items():
        item = item_named(corpus, name, ("corrections", name))
        if item in wanted and wanted[item][1]:
            raise StepError(f"{corpus.label(item)} is corrected twice", option=("corrections", name))
        wanted[item] = rank, ("corrections", name)
    study = Study(ctx, corpus, settings)
    walks, first = int(study.counts.sum()), study.estimate
    ranking = Ranking(corpus, settings, first.scores, first.variances, first.scores, [], walks)
    return study, _corrected(study, ranking, dict(sorted(wanted.items())), resample) if wanted else ranking


def _corrected(
    study: Study, plain: Ranking, wanted: Mapping[int, tuple[int, OptionPath | None]], resample: bool
) -> Ranking:
    model, items = study.model, np.array(list(wanted))
    targets = np.array([_target(plain, item, rank) for item, (rank, _) in wanted.items()])
    if resample:

        def afresh() -> Any:
            factors = factors_for(scores_by_solving(model, items), targets)
            corrected = model.corrected(spread(len(model.priors), items, factors))
            # More walks start at a raised item, so that each is worth what it was.
            more = spread(len(model.priors), items, factors.clip(1, plain.walks / study.counts[items]))
            return [
                factors,
                *sample(corrected, (study.counts * more).astype(int), study.settings["seed"]).tally(),
            ]

        factors, *sums = study.remember(["resampled", items, targets], afresh)
        estimate = Estimate(*sums)
    else:
        factors = factors_for(scores_by_walks(model, study.walks, items, plain.before), targets)
        estimate = reweighted(model, study.walks, spread(len(model.priors), items, factors))
    ranking = replace(
        plain,
        scores=estimate.scores,
        variances=estimate.variances,
        corrections=[
            {"item": item, "rank": rank, "factor": float(factor), "resampled": resample}
            for (item, (rank, _)), factor in zip(wanted.items(), factors)
        ],
        effective=1.0 if resample else min(1.0, estimate.effective_total / study.estimate.effective_total),
    )
    _check(study, ranking, estimate, [option for _, option in wanted.values()])
    return ranking


def _target(plain: Ranking, item: int, rank: int) -> float:
    """An item that has the rank already is held where it is."""
    if plain.ranks[item] == rank:
        return float(plain.scores[item])
    return plain.scale(plain.corpus.kind(item)).middle(rank)


def _check(study: Study, ranking: Ranking, after: Estimate, options: list[OptionPath | None]) -> None:
    hint = "set `resample: true` to sample the corrected model, or make a smaller correction"
    visits: Array = after.effective_visits
    had, degenerate = study.estimate.effective_visits, False
    for each, option in zip(ranking.corrections, options):
        item, label = each["item"], ranking.corpus.label(each["item"])
        thin = visits[item] < LEAST_EFFECTIVE * had[item] or visits[item] < min(LEAST_VISITS, had[item] / 2)
        if thin and not each["resampled"]:
            degenerate = True
            message = (
                f"the weights have degenerated: the score of {label} rests on "
                f"{visits[item]:,.0f} effective visits, down from {had[item]:,.0f}"
            )
            study.ctx.warn(message, option=option, hint=hint)
        elif ranking.ranks[item] != each["rank"]:
            message = f"{label} reaches rank {ranking.ranks[item]}, not {each['rank']}"
            study.ctx.warn(
                message, option=option, hint="a prior can move a score only so far against its links"
            )
    if ranking.effective < LEAST_EFFECTIVE and not degenerate:
        message = f"the weights have degenerated: {ranking.effective:.1%} of the sample is still effective"
        largest = np.argmax([each["factor"] for each in ranking.corrections])
        study.ctx.warn(message, option=options[largest], hint=hint)
