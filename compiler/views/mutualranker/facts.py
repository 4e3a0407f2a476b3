"""What a figure of a ranking says in words, and to programs."""

from __future__ import annotations

from typing import Any

from ...data.corpus import KINDS
from ...data.numerals import percent
from .ranked import Level, RankedCorpus


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


def described(ranked: RankedCorpus, words: str, /, **facts: Any) -> dict[str, Any]:
    """The `description` and `facts` that `Page.scene` takes: a view's own, and those of the ranking."""
    ranking = ranked.ranking
    corrections = [
        {
            "name": ranked.corpus.label(each["item"]),
            "before": int(ranking.ranks_before[each["item"]]),
            "after": int(ranking.ranks[each["item"]]),
            "factor": rounded(each["factor"]),
            "items": 1 + len(each["cluster"]),
        }
        for each in ranking.corrections
    ]
    sentences = [f"A ranking of {', '.join(map(ranked.amount, KINDS))}.", words]
    sentences += [
        "{name} is corrected from importance {before} to {after}.".format(**each) for each in corrections
    ]
    facts |= {f"{kind}s": len(ranked.corpus.names(kind)) for kind in KINDS}
    facts |= {"walks": ranking.walks, "corrections": corrections, "effective": rounded(ranking.effective)}
    facts["alpha_kept"] = ranking.alpha_kept
    return {"description": " ".join(sentences), "facts": facts}


def level_words(level: Level) -> str:
    label = level.ranked.corpus.label
    return " ".join(
        f"Cluster {each.letter}, with {percent(level.share(each.items))} of the score, is led by "
        f"{', '.join(map(label, each.items[:3].tolist()))}."
        for each in level.clusters
    )


def level_facts(level: Level) -> dict[str, Any]:
    ranked = level.ranked
    clusters = [
        {
            "letter": each.letter,
            "size": len(each.items),
            "top": list(map(ranked.corpus.label, each.items[:5].tolist())),
            "share": rounded(level.share(each.items)),
            "uncertainty": rounded(ranked.ranking.uncertainty_of(each.items)),
        }
        for each in level.clusters
    ]
    return {"show": f"{level.kind}s", "clusters": clusters}
