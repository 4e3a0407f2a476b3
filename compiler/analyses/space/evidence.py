"""The evidence for a principle: on all architectures by ranks, and among the best by counts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, log_ndtr, logsumexp

from ...data.principles import HOLDS, Principle, Principles
from ...data.space import Space
from ...operator import Context, StepError
from .expression import NotInSpace, Queries
from .options import PAPER, PrinciplesOptions, Statement
from .traits import Trait, traits

FEWEST_BEST = 20
ALIKE = 0.6
"""Mined principles whose followers correlate more than this are one finding."""
_PER_LENGTH = 0.15
"""How much stronger a harder statement has to be than a simple one."""


class _Scores:
    def __init__(self, merit: NDArray[Any], best: NDArray[Any], among: NDArray[Any]) -> None:
        self.rows = np.flatnonzero(among & ~np.isnan(merit))
        self.merit, self.best = merit[self.rows], best[self.rows]
        _, place, ties = np.unique(self.merit, return_inverse=True, return_counts=True)
        self.ranks = (np.cumsum(ties) - (ties - 1) / 2)[place]
        self.ties = float((ties.astype(float) ** 3 - ties).sum())

    def weigh(self, name: str, query: str, holds: NDArray[Any]) -> Principle:
        """With no verdict yet, and significances that are not corrected."""
        holds, total = holds[self.rows], len(self.rows)
        count, top, hits = int(holds.sum()), int(self.best.sum()), int((holds & self.best).sum())
        if not 0 < count < total:
            return Principle(
                name, query, "does not apply", count=count, support=count / total if total else None
            )
        pairs = count * (total - count)
        lead = float(self.ranks @ holds) - count * (count + 1) / 2 - pairs / 2
        spread = math.sqrt(max(0.0, pairs / 12 * (total + 1 - self.ties / (total * (total - 1)))))
        # Mann and Whitney's test, by its normal approximation.
        log_p = math.log(2) + log_ndtr(-(abs(lead) - 0.5) / spread) if spread else 0.0
        return Principle(
            name,
            query,
            "",
            count=count,
            support=count / total,
            support_in_best=hits / top if top else None,
            enrichment=hits / top * total / count if top else None,
            effect=2 * lead / pairs,
            log10_p_effect=min(0.0, float(log_p)) / math.log(10),
            log10_p_best=_log_tail(total, count, top, hits) / math.log(10),
        )


def _log_tail(total: int, count: int, top: int, hits: int) -> float:
    """Twice the smaller tail of the hypergeometric distribution."""

    def ways(n: Any, k: Any) -> Any:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    each = np.arange(max(0, top + count - total), min(top, count) + 1)
    chances = ways(count, each) + ways(total - count, top - each) - ways(total, top)
    return min(
        0.0, math.log(2) + float(min(logsumexp(chances[each >= hits]), logsumexp(chances[each <= hits])))
    )


def holm(log10_p: Sequence[float]) -> list[float]:
    order = np.argsort(log10_p, kind="stable")
    corrected = np.maximum.accumulate(np.array(log10_p)[order] + np.log10(np.arange(len(order), 0, -1)))
    return np.minimum(corrected, 0)[np.argsort(order)].tolist()


def _lead_among_best(each: Principle) -> float:
    """Yule's Q of its share among the best against its share among all, from −1 to 1 like the effect."""
    if each.support_in_best is None or each.support is None:
        return 0.0
    more, fewer = each.support_in_best * (1 - each.support), each.support * (1 - each.support_in_best)
    return (more - fewer) / (more + fewer)


def _judged(found: Sequence[Principle], options: PrinciplesOptions) -> list[Principle]:
    tested = [each for each in found if not each.verdict]
    corrected = iter(holm([p or 0.0 for each in tested for p in (each.log10_p_effect, each.log10_p_best)]))

    def judge(each: Principle) -> Principle:
        overall, top = next(corrected), next(corrected)
        leads = np.array([each.effect or 0, _lead_among_best(each)])
        significant = np.array([overall, top]) < math.log10(options.alpha)
        usual, best = np.sign(leads) * (significant & (np.abs(leads) >= options.least_effect))
        if usual > 0 or best > 0:
            verdict = HOLDS[0 if usual == best else 1 if best > 0 else 2]
        else:
            verdict = (
                "contradicted" if usual or best else "negligible" if significant.any() else "no evidence"
            )
        return replace(each, verdict=verdict, log10_p_effect=round(overall, 2), log10_p_best=round(top, 2))

    return [each if each.verdict else judge(each) for each in found]


@dataclass(frozen=True)
class _Finding:
    principle: Principle
    holds: NDArray[Any]
    among: NDArray[Any]


def weighed(ctx: Context, options: PrinciplesOptions, space: Space) -> Principles:
    scored = int((~np.isnan(space.merit)).sum())
    if space.score is None or scored < 2:
        raise StepError("principles need scores to compare", hint="give the space a `score`")
    share = options.best
    if "best" not in options.model_fields_set:
        share = max(share, min(0.25, math.ceil(100 * FEWEST_BEST / scored) / 100))
    queries, best = Queries(ctx, space), space.best(share)
    findings, tests = (_mined if options.test is None else _stated)(ctx, options, queries, best)
    kept, conditions, finished = np.ones(len(space), bool), [], []
    for finding in findings:
        each, scores = finding.principle, space.numbers(space.score)
        if each.effect is not None:
            inside, outside = (
                float(np.nanmedian(scores[finding.among & m])) for m in (finding.holds, ~finding.holds)
            )
            each = replace(each, median_with=inside, median_without=outside)
        narrower = kept & (finding.holds | ~finding.among)
        if (
            each.verdict in HOLDS
            and narrower.sum() < kept.sum()
            and narrower[best].mean() >= max(options.keep_best, 1e-9)
        ):
            kept = narrower
            conditions.append(each.condition)
        finished.append(each)
    text = (
        " and ".join(f"({each})" if " or " in each and conditions[1:] else each for each in conditions)
        or "true"
    )
    facts = (space.score, share, scored, tests, options.test is None, options.alpha)
    more = (int(best.sum()), options.least_effect)
    return Principles(tuple(finished), *facts, text, int(kept.sum()), float(kept[best].mean()), *more)


def _stated(
    ctx: Context, options: PrinciplesOptions, queries: Queries, best: NDArray[Any]
) -> tuple[list[_Finding], int]:
    space, paper = queries.space, options.test == "paper"
    statements = options.test
    if not isinstance(statements, list):
        # Where a space has no identity layer, a plain wire is the identity.
        wire = "skip -> " if all(op.kind != "skip" for op in space.ops) else ""
        statements = [Statement(name=n, where=w.replace(wire, ""), among=a) for n, w, a in PAPER]
    found, masks = [], []
    for index, each in enumerate(statements):
        name, option = each.name or each.where, None if paper else ("test", index)
        try:
            holds, among = queries.mask(each.where, option), queries.mask(each.among, option)
        except NotInSpace:
            if not paper:
                raise
            holds = among = np.zeros(len(space), bool)
        found.append(
            replace(_Scores(space.merit, best, among).weigh(name, each.where, holds), among=each.among)
        )
        masks.append((holds, among))
        if found[-1].verdict and not paper:
            ctx.warn(
                f"{each.where} is true of {'all' if found[-1].count else 'none'} of the architectures",
                option=option,
            )
    tests = 2 * sum(not each.verdict for each in found)
    return [_Finding(each, *pair) for each, pair in zip(_judged(found, options), masks)], tests


def _mined(
    ctx: Context, options: PrinciplesOptions, queries: Queries, best: NDArray[Any]
) -> tuple[list[_Finding], int]:
    everything = np.ones(len(queries.space), bool)
    scores = _Scores(queries.space.merit, best, everything)
    distinct: dict[bytes, tuple[Trait, Principle]] = {}
    for trait in ctx.progress(traits(queries.structure), "principles"):
        bits = np.packbits(trait.holds)
        simpler = bits.tobytes() not in distinct or trait.length < distinct[bits.tobytes()][0].length
        if simpler and options.least_support <= trait.holds.mean() <= 1 - options.least_support:
            weight = scores.weigh(trait.words, trait.query, trait.holds)
            distinct[bits.tobytes()] = replace(trait, holds=bits), weight
    judged = _judged([weight for _, weight in distinct.values()], options)
    held = [(trait, each) for (trait, _), each in zip(distinct.values(), judged) if each.verdict in HOLDS]

    def ranking(strength: Any) -> list[tuple[Trait, Principle]]:
        # What a simple count of one op says is worth more than a pattern that says it a little better.
        return sorted(held, key=lambda pair: strength(pair[1]) * (1 - _PER_LENGTH * pair[0].length))

    rankings = [
        ranking(lambda each: each.log10_p_best if (each.enrichment or 0) > 1 else 0),
        ranking(lambda each: each.log10_p_effect if each.effect > 0 else 0),
    ]
    # Whether each op helps or harms is asked first, and then the strongest of all, by both measures in turn.
    plain = [pair for pair in rankings[0] if pair[0].length <= 1 and pair[1].verdict == HOLDS[0]]
    turns = [pair for pairs in zip(*rankings) for pair in pairs]
    findings: list[_Finding] = []
    topics = set()
    for pool, most in ((plain, options.count // 2), (turns, options.count)):
        for trait, each in pool:
            if len(findings) >= most or trait.topic in topics:
                continue
            holds = np.unpackbits(trait.holds, count=len(everything)).astype(bool)
            if all(abs(np.corrcoef(holds, other.holds)[0, 1]) <= ALIKE for other in findings):
                topics.add(trait.topic)
                findings.append(_Finding(each, holds, everything))
    findings.sort(
        key=lambda found: (found.principle.log10_p_best or 0) if (found.principle.enrichment or 0) > 1 else 0
    )
    return findings, 2 * len(distinct)
