"""The word cloud: the users of a tag, or the tags of a user, round its node."""

from __future__ import annotations

import numpy as np

from ....renderers.scene import Layered
from ....renderers.theme import mix
from ...data.corpus import Array
from ...figure.drawing import Drawing
from . import glyph
from .labels import heading, heading_height
from .ranked import RankedCorpus, other
from .wordcloud import cloud


def strongest(ranked: RankedCorpus, item: int, words: int) -> tuple[Array, Array, Array, int]:
    """The names of a cloud, the posts that link each, their sizes from 0 to 1, and the count of all."""
    linked, posts = ranked.linked(item, other(ranked.corpus.kind(item)))
    weights = posts * np.sqrt(ranked.ranking.before[linked])
    order = np.argsort(-weights, kind="stable")[:words]
    roots = np.sqrt(weights[order])
    shares = (roots - roots.min()) / (np.ptp(roots) or 1) if len(order) else roots
    return linked[order], posts[order], shares, len(linked)


def growth_of(ranked: RankedCorpus, width: float, height: float) -> float:
    """The size of the largest name, against that of the smallest."""
    return float(min(2.6, max(1.0, np.sqrt(width * height) / 78 / ranked.unit)))


def draw_cloud(
    ranked: RankedCorpus, item: int, color: str, width: float, height: float, words: int, letter: str = ""
) -> Drawing:
    """A name's size shows how many posts link it to the node, weighted by its uncorrected score."""
    page, small, kind = ranked.page, ranked.fonts.small, ranked.corpus.kind(item)
    theme, top = ranked.theme, heading_height(page)
    title = f"{letter}{ranked.plural(other(kind)).capitalize()} of {ranked.label(item)}"
    linked, posts, shares, total = strongest(ranked, item, words)
    if not total:
        none = ranked.fonts.note.text(0, top + small.size, "None")
        return Drawing([*heading(page, title, width).items, none], width, top + small.line)
    growth = growth_of(ranked, width, height)
    fonts = [small.but(size=size) for size in (small.size * (1 + (growth - 1) * shares)).round(1).tolist()]
    labels = [font.fit(ranked.label(n), 0.8 * width) for n, font in zip(linked.tolist(), fonts)]
    radius = 0.8 * ranked.unit * glyph.radius_of(ranked.ranking.scores[item], ranked.ranking.scale(kind))
    boxes = [(2.0 * round(radius + 1), 2.0 * round(radius + 1))]
    boxes += [(font.width(label) + 2.5, 1.08 * font.size) for label, font in zip(labels, fonts)]
    room = [width, height - top]
    places = ranked.ctx.remember(["word cloud", boxes, room], lambda: cloud(boxes, *room))
    placed = [(place, box) for place, box in zip(places, boxes) if place]
    if not placed:
        return Drawing()
    shift = top - min(y - box[1] / 2 for (_, y), box in placed)
    drawn = sum(place is not None for place in places[1:])
    count = f"{drawn} of {total:,}" if drawn < total else f"all {drawn}"
    notes = f"{count}, sized by shared {ranked.plural('post')} and score", count, count.replace(" of ", "/")
    items, strong = list(heading(page, title, width, *notes).items), mix(color, theme.ink, 0.45)
    if places[0]:
        items.append(
            Layered(tuple(glyph.node(theme, radius, color, None)), places[0][0], places[0][1] + shift)
        )
    for index, (place, label, font, share) in enumerate(zip(places[1:], labels, fonts, shares)):
        if place:
            ink, name = mix(theme.muted, strong, min(1.0, 2 * share)), int(linked[index])
            word = font.but(color=ink).text(place[0], place[1] + shift + 0.3 * font.size, label, "middle")
            shared = ranked.amount("post", int(posts[index]))
            tooltip = (
                f"{ranked.corpus.label(name)}\nimportance {ranked.ranking.ranks[name]}\n{shared} in common"
            )
            items.append(Layered((word,), role="word", tooltip=tooltip, data={"item": str(name)}))
    return Drawing(items, width, shift + max(y + box[1] / 2 for (_, y), box in placed))
