"""The `mutualranker` view, and its parts as views. Each ranks a corpus that is not ranked yet."""

from __future__ import annotations

from ....renderers.scene import Layered, Scene
from ...data.corpus import Corpus
from ...data.ranking import Ranking
from ...figure.drawing import Drawing, column
from ...operator import Context
from .options import (
    CloudOptions,
    MapOptions,
    MutualRankerOptions,
    PostListOptions,
    ReviewOptions,
    TreeOptions,
)

COLUMN = 238.0
"""The usual width of the smaller parts: 3.3 in."""


def mutualranker(ctx: Context, options: MutualRankerOptions, posts: Corpus | Ranking) -> Scene:
    """A ranking with its uncertainty: the tree, the map, a word cloud, the top posts and what to check."""
    return _mapped(ctx, options, posts, "mutualranker")


def mutualranker_map(ctx: Context, options: MapOptions, posts: Corpus | Ranking) -> Scene:
    """Clusters of tags or users as a map, with rings for their uncertainty and flows for its spread."""
    return _mapped(ctx, options, posts, "mutualranker_map")


def _mapped(ctx: Context, options: MapOptions, posts: Corpus | Ranking, name: str) -> Scene:
    from .dashboard import Dashboard
    from .facts import described, level_words
    from .interaction import interaction
    from .ranked import RankedCorpus

    ranked, flows = (
        RankedCorpus(ctx, options, posts),
        options.flows if isinstance(options.flows, list) else [],
    )
    kind = ranked.kind(options, (options.select, "select"), (next(iter(flows), None), ("flows", 0)))
    figure = Dashboard(ranked, options, kind)
    words = [level_words(figure.level)]
    words += [f"Uncertainty flows from {a} to {', '.join(b)}." for a, b in figure.facts["flows"].items() if b]
    told = described(ranked, " ".join(words), view=name, **figure.facts)
    body, title = figure.drawing.grouped("ranking"), f"The ranking of {ranked.amount(kind)}"
    return ranked.page.scene(body, title, interaction=interaction(figure), hint="show fewer parts", **told)


def mutualranker_tree(ctx: Context, options: TreeOptions, posts: Corpus | Ranking) -> Scene:
    """The hierarchy of tags or users as a stacked tree, with each cluster's top items and uncertainty."""
    from ...analyses.ranking.hierarchy import USUAL_CLUSTERS
    from .dashboard import heading_of
    from .facts import described, level_facts, level_words
    from .notes import level_notes, ranking_notes, small_print
    from .ranked import Level, RankedCorpus
    from .tree import draw_rows

    ranked = RankedCorpus(ctx, options, posts)
    page, room = ranked.page, int((ranked.page.room - 40 * ranked.unit) / (1.7 * ranked.theme.font_size))
    level = Level(ranked, ranked.kind(options), options, max(2, min(room, USUAL_CLUSTERS)))
    head = heading_of(level, page.inner)

    def notes(widened: bool) -> Drawing:
        return small_print(ranked, [*ranking_notes(ranked), *level_notes(level, widened)], page.inner)

    rows, widened = draw_rows(level, page.inner, page.room - head.height - notes(True).height)
    body = column([head, rows.grouped("tree"), notes(widened)])
    told = described(ranked, level_words(level), view="mutualranker_tree", **level_facts(level))
    title = f"The hierarchy of {ranked.amount(level.kind)}"
    return page.scene(body.grouped("ranking"), title, hint="ask for fewer `clusters`", **told)


def mutualranker_cloud(ctx: Context, options: CloudOptions, posts: Corpus | Ranking) -> Scene:
    """The users of a tag, or the tags of a user, as a word cloud round it."""
    from .cloud import draw_cloud
    from .facts import described
    from .ranked import RankedCorpus

    ranked = RankedCorpus(ctx, options, posts, COLUMN)
    page, label, top = ranked.page, ranked.corpus.label, ranked.top("tag" if ranked.corpus.tags else "user")
    item = ranked.node(options.select, "select") if options.select else top
    room = min(page.room, 0.7 * page.inner)
    cloud = draw_cloud(ranked, item, page.theme.series(0), page.inner, room, options.words)
    names = [label(int(each.data["item"])) for each in cloud.items if isinstance(each, Layered) and each.data]
    words = f"{label(item)} is linked most with {', '.join(names[:5]) or 'nothing'}."
    told = described(ranked, words, view="mutualranker_cloud", select=label(item), words=names)
    return page.scene(cloud.grouped("ranking"), f"Around {label(item)}", **told)


def mutualranker_posts(ctx: Context, options: PostListOptions, posts: Corpus | Ranking) -> Scene:
    """The posts that rank highest, each with its importance and uncertainty."""
    from .facts import described
    from .lists import byline, draw_posts
    from .ranked import RankedCorpus

    ranked = RankedCorpus(ctx, options, posts, COLUMN)
    page, item = ranked.page, ranked.node(options.select, "select") if options.select else None
    body, shown = draw_posts(ranked, item, page.inner, page.room, options.rows, options.per_user)
    words = f"The highest are by {'; '.join(byline(ranked, post) for post in shown)}."
    told = described(ranked, words, view="mutualranker_posts", listed=[ranked.corpus.ids[n] for n in shown])
    return page.scene(body.grouped("ranking"), f"Top {ranked.plural('post')}", **told)


def mutualranker_review(ctx: Context, options: ReviewOptions, posts: Corpus | Ranking) -> Scene:
    """The tags and users whose correction would matter most: uncertain ones that move many others."""
    from .facts import described
    from .lists import draw_review, review_rows
    from .ranked import RankedCorpus

    ranked = RankedCorpus(ctx, options, posts, COLUMN)
    count = max(1, min(options.rows, review_rows(ranked, ranked.page.inner, ranked.page.room)))
    body, rows = draw_review(ranked, ranked.page.inner, count)
    words = f"Most worth checking are {', '.join(str(row['name']) for row in rows) or 'none'}."
    told = described(ranked, words, view="mutualranker_review", review=rows)
    return ranked.page.scene(body.grouped("ranking"), "Worth checking", **told)
