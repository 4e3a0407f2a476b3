"""From a table of posts to a Corpus."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ...data.corpus import Array, Corpus
from ...data.table import Table
from ...operator import Context, StepError
from ...runtime.cache import digest
from . import columns, names, query, relations
from .options import PostsOptions

LEAST_PRIOR = 1e-3
"""As a share of the mean. No walk could reach an item whose prior is 0, so no correction could raise it."""


def corpus_of(ctx: Context, options: PostsOptions, table: Table) -> Corpus:
    if not len(table):
        raise StepError(f"'{options.path}' has no posts", option="path")
    given = options.columns
    author = columns.column(table, "author", given.author, "columns")
    if author is None:
        raise columns.not_found(table, options.path, "the author", "columns: {author: name}")
    tag_column = columns.column(table, "tags", given.tags, "columns")
    text_columns = _text_columns(options, table)
    nouns = _nouns(options, table, author, tag_column)
    parts = [columns.words(table.columns[name]) for name in text_columns]
    texts = parts[0] if len(parts) == 1 else ["\n".join(filter(None, row)) for row in zip(*parts)]

    if not any(texts):
        hint = "name another, as in `columns: {text: name}`"
        ctx.warn(f"the column '{text_columns[0]}' of '{options.path}' has no text", option="path", hint=hint)

    def listed(name: str, *, spaces: bool, commas: bool = True) -> list[list[str]]:
        cells = columns.words(table.columns[name])
        return names.split(cells, options.separator, spaces=spaces, commas=commas)

    # "Doe, Jane" is one author, unless the column's name says that there are several.
    authors = listed(author, spaces=False, commas=author.casefold().endswith("s"))
    tags = listed(tag_column, spaces=nouns["tag"] != "keyword") if tag_column else []
    if not any(tags):
        tags = [names.tags_in(text) for text in texts]
    kept = _kept(ctx, options, texts, authors, tags)
    texts = list(compress(texts, kept))
    authors, tags = (list(compress(each, kept)) for each in (authors, tags))
    users, authorship = names.numbered(authors)
    tag_names, tagging = names.numbered(query.without(options.stop_tags, tags))

    if options.follows:
        follows, weights = relations.read_follows(ctx, options.follows, users)
    elif mention_column := columns.column(table, "mentions", given.mentions, "columns"):
        mentions = list(compress(listed(mention_column, spaces=True), kept))
        follows, weights = relations.implied_follows(authors, mentions, users)
    else:
        follows, weights = relations.implied_follows(authors, list(map(names.mentions_in, texts)), users)

    if not options.follows and (crowded := sum(len(own) > relations.MAX_COAUTHORS for own in authors)):
        message = (
            f"with over {relations.MAX_COAUTHORS} authors, {crowded:,} of these link none of them to another"
        )
        ctx.warn(message, option="path", hint="give the links between authors as `follows`")

    priors = _column_priors(options, table, np.array(kept), authorship)
    for kind, own, known in (("user", options.priors.users, users), ("tag", options.priors.tags, tag_names)):
        if own is not None:
            priors[kind] = relations.read_priors(ctx, own, known, f"{kind}s")
    priors = {kind: _completed(values) for kind, values in priors.items() if (values > 0).any()}

    id_column = columns.column(table, "id", given.id, "columns")
    ids = columns.words(table.columns[id_column]) if id_column else [""] * len(table)
    ids = [name or str(row) for row, name in compress(enumerate(ids, 1), kept)]
    signs = {
        "user": "@" if nouns["user"] == "user" else "",
        "tag": "#" if nouns["tag"] in ("tag", "hashtag") else "",
    }
    corpus = Corpus(texts, ids, users, tag_names, authorship, tagging, follows, weights, priors, nouns, signs)
    return replace(
        corpus, fingerprint=digest(texts, tag_names, authorship, tagging, follows, weights, priors)
    )


def _text_columns(options: PostsOptions, table: Table) -> list[str]:
    if options.columns.text:
        return [columns.named(table, name, ("columns", "text")) for name in options.columns.text]
    body = columns.usual(table, "text") or columns.usual(table, "abstract")
    if found := [name for name in (columns.usual(table, "title"), body) if name]:
        return found
    raise columns.not_found(table, options.path, "the text", "columns: {text: name}")


def _nouns(options: PostsOptions, table: Table, author: str, tags: str | None) -> dict[str, str]:
    keywords = "keyword" in (tags or "").casefold()
    papers = bool(columns.usual(table, "title")) and (keywords or author.casefold() == "authors")
    return {
        "post": options.nouns.post or ("paper" if papers else "post"),
        "user": options.nouns.user or ("author" if papers else "user"),
        "tag": options.nouns.tag or ("keyword" if keywords else "tag"),
    }


def _kept(
    ctx: Context, options: PostsOptions, texts: list[str], authors: list[list[str]], tags: list[list[str]]
) -> list[bool]:
    kept = list(map(bool, authors))
    if not any(kept):
        raise StepError(f"no post in '{options.path}' has an author", option="path")
    if not all(kept):
        others = f", like {kept.count(False) - 1:,} more" if kept.count(False) > 1 else ""
        message = f"row {kept.index(False) + 1} of '{options.path}' has no author and is left out{others}"
        ctx.warn(message, option="path")
    if options.query:
        kept = [a and b for a, b in zip(kept, query.matching(options.query, texts, authors, tags))]
        if not any(kept):
            hint = "a post needs all the words of one entry; a list gives alternatives, and `*` any ending"
            raise StepError(f"none of the {len(texts):,} posts matches the query", option="query", hint=hint)
    return kept


def _column_priors(options: PostsOptions, table: Table, kept: Array, authorship: Array) -> dict[str, Array]:
    """A named column is the prior itself. Counts that were only guessed at are damped: they span decades."""

    def read(found: Sequence[str], role: str) -> Array:
        return np.array([columns.amounts(table, n, options.path, ("columns", role)) for n in found])[:, kept]

    def damped(found: Sequence[str]) -> Array:
        counts = np.array([np.array(table.columns[name], float) for name in found])[:, kept]
        return 1 + np.log1p(np.nan_to_num(counts, posinf=0).clip(0).sum(axis=0))

    given, priors = options.columns, {}
    if (
        name := table.find("prior")
        if given.prior is None
        else columns.column(table, "prior", given.prior, "columns")
    ):
        priors["post"] = read([name], "prior")[0]
    elif given.prior is None and (counts := columns.attention(table)):
        priors["post"] = damped(counts)
    name = columns.column(table, "user_prior", given.user_prior, "columns")
    if name and (given.user_prior or table.kind(name) == "number"):
        by_post = read([name], "user_prior")[0] if given.user_prior else damped([name])
        priors["user"] = np.full(authorship[1].max() + 1, np.nan)
        np.fmax.at(priors["user"], authorship[1], by_post[authorship[0]])
    return priors


def _completed(priors: Array) -> Array:
    priors = np.where(np.isnan(priors), np.nanmedian(priors), priors) / np.nanmax(priors)
    return np.maximum(priors, LEAST_PRIOR * priors.mean())
