"""From a corpus and the options to a Ranking, with warnings where a correction cannot be trusted."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....grammar.diagnostics import did_you_mean
from ...data.corpus import Array, Corpus, Kind
from ...data.ranking import Ranking
from ...operator import Context, OptionPath, StepError
from .corrections import MAX_FACTOR, Corrections, factors_for
from .hierarchy import Cut, hierarchy_of
from .options import ModelOptions, RankOptions
from .study import Study
from .walks import Estimate, sample

LEAST_EFFECTIVE = 0.1
"""Below this share of the effective sample, the weights have degenerated."""
LEAST_VISITS = 50
"""The same, for the effective visits to a corrected item."""
CLUSTER = "cluster:"


@dataclass(frozen=True)
class Wish:
    rank: int
    option: OptionPath | None
    """None for one that came with the ranking."""
    cluster: tuple[int, ...] = ()
    """The other items that take the same factor."""


_Complaint = tuple[str, OptionPath | None, str]
"""A warning, its option and its hint."""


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


def ranked(
    ctx: Context,
    options: RankOptions,
    given: Corpus | Ranking,
    cut: Callable[[Kind], Cut] = lambda kind: Cut(),
) -> tuple[Study, Ranking]:
    """A ranking keeps its settings and corrections, apart from those that `options` sets.

    `cut` says which clusters a correction can name.
    """
    names = set(ModelOptions.model_fields)
    settings, wanted = options.model_dump(include=names), dict[int, Wish]()
    corpus, own = given.corpus if isinstance(given, Ranking) else given, options.model_fields_set
    resample, keep_alpha = options.resample, options.keep_alpha
    if isinstance(given, Ranking):
        settings = {name: settings[name] if name in own else given.settings[name] for name in settings}
        if not own & set(RankOptions.model_fields):
            return Study(ctx, corpus, settings), given
        wanted = {
            each["item"]: Wish(each["rank"], None, tuple(each["cluster"])) for each in given.corrections
        }
        if "resample" not in own:
            resample = any(each["resampled"] for each in given.corrections)
        if "keep_alpha" not in own:
            keep_alpha = given.keep_alpha
    study = Study(ctx, corpus, settings)
    for name, rank in options.corrections.items():
        option, whole = ("corrections", name), name.strip().lower().startswith(CLUSTER)
        item = item_named(corpus, name.strip()[len(CLUSTER) :] if whole else name, option)
        if item in wanted and wanted[item].option:
            raise StepError(f"{corpus.label(item)} is corrected twice", option=option)
        others = _cluster_of(study, item, cut, option) if whole else ()
        if twin := next((each for each in others if each in wanted and wanted[each].cluster), None):
            message = f"this cluster is corrected twice: it also holds {corpus.label(twin)}"
            raise StepError(message, option=option)
        wanted[item] = Wish(rank, option, others)
    first, walks = study.estimate, int(study.counts.sum())
    plain = Ranking(corpus, settings, first.scores, first.variances, first.noise, first.scores, [], walks)
    plain, wanted = replace(plain, keep_alpha=keep_alpha), dict(sorted(wanted.items()))
    return study, corrected(study, plain, wanted, resample) if wanted else plain


def corrected(study: Study, plain: Ranking, wanted: Mapping[int, Wish], resample: bool = False) -> Ranking:
    ranking, complaints = _attempt(study, plain, wanted, resample, plain.keep_alpha is not False)
    if plain.keep_alpha == "auto" and (complaints or _missed(ranking)):
        shifted, fewer = _attempt(study, plain, wanted, resample, False)
        if (_missed(shifted), len(fewer)) < (_missed(ranking), len(complaints)):
            ranking, complaints = shifted, fewer
    for message, where, hint in complaints:
        study.ctx.warn(message, option=where, hint=hint)
    return ranking


def _cluster_of(study: Study, item: int, cut: Callable[[Kind], Cut], option: OptionPath) -> tuple[int, ...]:
    """The other items in its cluster."""
    corpus, kind = study.corpus, study.corpus.kind(item)
    if kind == "post":
        raise StepError(
            "posts have no clusters", option=option, hint='write "cluster:#tag" or "cluster:@user"'
        )
    tree, start = hierarchy_of(study, kind), corpus.span(kind).start
    if (node := tree.holding(item - start, tree.shown(cut(kind))[1])) is None:
        raise StepError(f"{corpus.label(item)} is outside the clusters that `zoom` shows", option=option)
    return tuple(each for each in (tree.members(node) + start).tolist() if each != item)


def _missed(ranking: Ranking) -> int:
    """The steps by which corrections fall short, and one for each whose factor is at its limit."""
    return sum(
        abs(int(ranking.ranks[each["item"]]) - each["rank"])
        + (not 1.01 / MAX_FACTOR < each["factor"] < MAX_FACTOR / 1.01)
        for each in ranking.corrections
    )


def _attempt(
    study: Study, plain: Ranking, wanted: Mapping[int, Wish], resample: bool, keep_alpha: bool
) -> tuple[Ranking, list[_Complaint]]:
    # An item with a correction of its own does not follow its cluster's.
    groups, taken = [], set(wanted)
    for item, wish in wanted.items():
        groups.append([item, *(each for each in wish.cluster if each not in taken)])
        taken.update(wish.cluster)
    corrections = Corrections(study.model, groups, keep_alpha)
    targets = np.array([_target(plain, item, wish.rank) for item, wish in wanted.items()])
    if resample:

        def afresh() -> Any:
            factors = factors_for(corrections.scores_by_solving, targets)
            # More walks start at a raised item, so that each is worth what it was.
            most = plain.walks / (study.counts @ corrections.members)
            counts = (study.counts * corrections.spread(factors.clip(1, most))).astype(int)
            return [
                factors,
                vars(sample(corrections.corrected(factors), counts, study.settings["seed"]).tally()),
            ]

        factors, sums = study.remember(["resampled", groups, targets, keep_alpha], afresh)
        estimate = Estimate(**sums)
    else:
        factors = factors_for(corrections.scores_by_walks(study.walks, plain.before), targets)
        estimate = corrections.reweighted(study.walks, factors)
    how = {"resampled": resample, "alpha_kept": keep_alpha}
    ranking = replace(
        plain,
        **vars(estimate),
        corrections=[
            {"item": item, "rank": wanted[item].rank, "factor": float(factor), "cluster": others, **how}
            for (item, *others), factor in zip(groups, factors)
        ],
        effective=1.0 if resample else min(1.0, estimate.effective_total / study.estimate.effective_total),
    )
    return ranking, _complaints(study, ranking, estimate, [wish.option for wish in wanted.values()])


def _target(plain: Ranking, item: int, rank: int) -> float:
    """An item that has the rank already is held where it is."""
    if plain.ranks[item] == rank:
        return float(plain.scores[item])
    return plain.scale(plain.corpus.kind(item)).middle(rank)


def _complaints(
    study: Study, ranking: Ranking, after: Estimate, options: list[OptionPath | None]
) -> list[_Complaint]:
    hint = "set `resample: true` to sample the corrected model, or make a smaller correction"
    visits: Array = after.effective_visits
    had, degenerate, found = study.estimate.effective_visits, False, list[_Complaint]()
    for each, option in zip(ranking.corrections, options):
        item, label = each["item"], ranking.corpus.label(each["item"])
        thin = visits[item] < LEAST_EFFECTIVE * had[item] or visits[item] < min(LEAST_VISITS, had[item] / 2)
        if thin and not each["resampled"]:
            degenerate = True
            message = (
                f"the weights have degenerated: the score of {label} rests on "
                f"{visits[item]:,.0f} effective visits, down from {had[item]:,.0f}"
            )
            found.append((message, option, hint))
        elif ranking.ranks[item] != each["rank"]:
            message = f"{label} reaches rank {ranking.ranks[item]}, not {each['rank']}"
            limit = "a prior can move a score only so far against its links"
            if ranking.keep_alpha is True:
                limit += "; `keep_alpha: auto` lets it go further"
            found.append((message, option, limit))
    if ranking.effective < LEAST_EFFECTIVE and not degenerate:
        message = f"the weights have degenerated: {ranking.effective:.1%} of the sample is still effective"
        largest = np.argmax([each["factor"] for each in ranking.corrections])
        found.append((message, options[largest], hint))
    return found
