"""The word cloud: the users of a tag, or the tags of a user, round its node."""

from __future__ import annotations

import numpy as np

from ....renderers.scene import Layered
from ....renderers.theme import mix
from ...figure.drawing import Drawing
from . import glyph
from .labels import heading, heading_height
from .ranked import RankedCorpus, other
from .wordcloud import cloud


def draw_cloud(
    ranked: RankedCorpus, item: int, color: str, width: float, height: float, words: int, letter: str = ""
) -> Drawing:
    """A name's size shows how many posts link it to the node, weighted by its uncorrected score."""
    page, small, kind = ranked.page, ranked.fonts.small, ranked.corpus.kind(item)
    theme, top = ranked.theme, heading_height(page)
    title = f"{letter}{ranked.plural(other(kind)).capitalize()} of {ranked.label(item)}"
    linked, posts = ranked.linked(item, other(kind))
    weights = posts * np.sqrt(ranked.ranking.before[linked])
    order = np.argsort(-weights, kind="stable")[:words]
    if not len(order):
        none = ranked.fonts.note.text(0, top + small.size, "None")
        return Drawing([*heading(page, title, width).items, none], width, top + small.line)
    roots = np.sqrt(weights[order])
    shares = (roots - roots.min()) / (np.ptp(roots) or 1)
    growth = min(2.6, max(1.0, np.sqrt(width * height) / 78 / ranked.unit))
    fonts = [small.but(size=size) for size in (small.size * (1 + (growth - 1) * shares)).round(1).tolist()]
    labels = [font.fit(ranked.label(n), 0.8 * width) for n, font in zip(linked[order].tolist(), fonts)]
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
    count = f"{drawn} of {len(linked):,}" if drawn < len(linked) else f"all {drawn}"
    notes = f"{count}, sized by shared {ranked.plural('post')} and score", count, count.replace(" of ", "/")
    items, strong = list(heading(page, title, width, *notes).items), mix(color, theme.ink, 0.45)
    if places[0]:
        items.append(
            Layered(tuple(glyph.node(theme, radius, color, None)), places[0][0], places[0][1] + shift)
        )
    for place, index, label, font, share in zip(places[1:], order, labels, fonts, shares):
        if place:
            ink, name = mix(theme.muted, strong, min(1.0, 2 * share)), int(linked[index])
            word = font.but(color=ink).text(place[0], place[1] + shift + 0.3 * font.size, label, "middle")
            shared = ranked.amount("post", int(posts[index]))
            tooltip = (
                f"{ranked.corpus.label(name)}\nimportance {ranked.ranking.ranks[name]}\n{shared} in common"
            )
            items.append(Layered((word,), role="word", tooltip=tooltip, data={"item": str(name)}))
    return Drawing(items, width, shift + max(y + box[1] / 2 for (_, y), box in placed))
