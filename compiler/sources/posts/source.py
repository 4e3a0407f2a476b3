"""The `posts` source."""

from __future__ import annotations

from ...data.corpus import Corpus
from ...operator import Context
from ..table.reader import read_table
from .options import PostsOptions


def posts(ctx: Context, options: PostsOptions) -> Corpus:
    """Posts with their authors and tags, or papers with their authors and keywords."""
    from .corpus import corpus_of

    # Dates play no part, so one that could be read in two ways is no reason to stop.
    dialect = options.model_copy(update={"dates": options.dates or "dmy"})
    return corpus_of(ctx, options, read_table(ctx, options.path, dialect, at=options.at))
