"""The `rank` analysis."""

from __future__ import annotations

from ...data.corpus import Corpus
from ...data.ranking import Ranking
from ...operator import Context
from .options import RankOptions


def rank(ctx: Context, options: RankOptions, posts: Corpus | Ranking) -> Ranking:
    """Rank posts, users and tags by random walks, and apply corrections. The result passes for a table."""
    from .ranker import ranked

    return ranked(ctx, options, posts)[1]
