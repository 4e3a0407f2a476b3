"""The ranked posts, and the items that are worth checking."""

from __future__ import annotations

from collections import Counter

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect
from ....renderers.theme import mix
from ...analyses.ranking.propagation import CANDIDATES, doubts
from ...data.numerals import percent
from ...figure.drawing import Drawing
from .facts import rounded
from .glyph import accent
from .labels import clipped, heading, heading_height, printable, times
from .ranked import RankedCorpus

LONGEST_TOOLTIP = 1000
_SEARCHED = 5000
"""Of the top posts, for ones that repeat neither a text nor an author."""


def top_posts(ranked: RankedCorpus, item: int | None, count: int, per_user: int) -> list[int]:
    corpus = ranked.corpus
    posts = np.arange(len(corpus.ids)) if item is None else ranked.linked(item, "post")[0]
    order, found, texts, authors = ranked.by_score(posts)[:_SEARCHED], list[int](), set(), Counter[int]()
    for post in order.tolist():
        if len(found) == count:
            break
        first, own = corpus.authors(post)[0], item is not None and corpus.kind(item) == "user"
        if corpus.texts[post] not in texts and (own or authors[first] < per_user):
            found.append(post)
            texts.add(corpus.texts[post])
            authors[first] += 1
    return found


def byline(ranked: RankedCorpus, post: int) -> str:
    authors = ranked.corpus.authors(post)
    return ", ".join(map(ranked.corpus.label, authors[:3])) + (" et al." if len(authors) > 3 else "")


def _badge(ranked: RankedCorpus, item: int, y: float) -> list[Item]:
    """An item's importance, on the baseline `y`."""
    theme, size = ranked.theme, ranked.theme.small
    plate = Rect(
        0, y - 0.93 * size, 1.75 * size, 1.15 * size, Paint(mix(theme.paper, theme.faint, 0.45)), 1.5
    )
    rank = str(ranked.ranking.ranks[item])
    return [plate, ranked.fonts.small.but(bold=True).text(0.875 * size, y, rank, "middle")]


def draw_posts(
    ranked: RankedCorpus,
    item: int | None,
    width: float,
    height: float,
    count: int,
    per_user: int,
    letter: str = "",
) -> tuple[Drawing, list[int]]:
    """As many as fit, and which those are."""
    corpus, theme, font = ranked.corpus, ranked.theme, ranked.fonts.small.but(color=ranked.theme.line)
    title, own = f"Top {ranked.plural('post')}", item is not None and corpus.kind(item) == "user"
    if item is not None:
        title += f" {'by' if own else 'on'} {ranked.label(item)}"
    bold, indent = ranked.fonts.small.but(bold=True), 1.75 * font.size + 3
    rules = "No repeats" if own else f"No repeats, ≤ {per_user} per {corpus.nouns['user']}"
    foot = ranked.fonts.note.paragraph(f"Boxed: importance. {rules}.", width)
    items, shown, y, height = list[Item](), list[int](), heading_height(ranked.page), height - foot.height + 1
    for post in top_posts(ranked, item, count, per_user):
        room = min(3, int((height - y) / font.line) - 1)
        if room < 1:
            break
        lines = font.wrap(printable(corpus.texts[post]), width - indent, room)
        y += 0.95 * font.size
        change = ranked.change(post)
        note = change or f"uncertainty {times(ranked.ranking.relative[post])}"
        author = bold.fit(printable(byline(ranked, post)), width - indent - font.width(note) - 4)
        color = accent(theme, text=True) if change else theme.muted
        marks = [*_badge(ranked, post, y), bold.text(indent, y, author)]
        marks.append(font.but(color=color).text(width, y, note, "end"))
        marks += [font.text(indent, y + i * font.line, line) for i, line in enumerate(lines, 1)]
        tooltip = "\n".join([*ranked.facts(post), clipped(corpus.texts[post], LONGEST_TOOLTIP)])
        items.append(Layered(tuple(marks), role="post", tooltip=tooltip, data={"id": corpus.ids[post]}))
        y += len(lines) * font.line + 0.25 * font.size + 3
        shown.append(post)
    total = len(corpus.ids) if item is None else len(ranked.linked(item, "post")[0])
    head = heading(ranked.page, letter + title, width, f"{len(shown)} of {total:,}")
    return Drawing([*head.items, *items, foot.at(0, y - 1.5)], width, y - 1.5 + foot.height), shown


def _review_note(ranked: RankedCorpus, width: float) -> Drawing:
    words = "1× is the median. Effect: about how much of all score one step up would move."
    if max(len(ranked.corpus.users), len(ranked.corpus.tags)) > CANDIDATES:
        words += f" Only the {CANDIDATES} of each kind with most variance are tried."
    return ranked.fonts.note.paragraph(words, width)


def review_rows(ranked: RankedCorpus, width: float, height: float) -> int:
    """How many fit in this height."""
    line = ranked.fonts.small.line
    return max(
        0,
        int(
            (height - heading_height(ranked.page) - line - _review_note(ranked, width).height) / (line + 1.2)
        ),
    )


def draw_review(
    ranked: RankedCorpus, width: float, count: int, letter: str = ""
) -> tuple[Drawing, list[dict[str, object]]]:
    """The table, and its rows as facts."""
    theme, font, note = ranked.theme, ranked.fonts.small, ranked.fonts.note
    found = doubts(ranked.study, ranked.ranking)[:count] if count else []
    if not found:
        return Drawing(), []
    head = heading(
        ranked.page, f"{letter}Worth checking", width, "bars: uncertainty × effect", "uncertainty × effect"
    )
    indent, y = 1.75 * font.size + 3, head.height + 0.8 * font.size
    effect = "effect"
    second = width - max(font.width(effect), font.width("0.00%")) - 6
    room, bar = second - font.width("uncertainty") - 3 - indent, Paint(mix(theme.paper, theme.series(0), 0.2))
    items = [*head.items, note.text(0, y, "importance")]
    items += [note.text(second, y, "uncertainty", "end"), note.text(width, y, effect, "end")]
    for doubt in found:
        y += font.line + 1.2
        length = room * doubt.priority / (found[0].priority or 1)
        marks = (
            Rect(indent - 1.5, y - 0.93 * font.size, length + 1.5, 1.15 * font.size, bar, 1),
            *_badge(ranked, doubt.item, y),
            font.text(indent, y, ranked.label(doubt.item), room=room),
            font.text(second, y, times(ranked.ranking.relative[doubt.item]), "end"),
            font.text(width, y, percent(doubt.moved), "end"),
        )
        lines = [
            *ranked.facts(doubt.item),
            f"one step up would move about {percent(doubt.moved)} of all score",
        ]
        items.append(Layered(marks, 0, 0, "doubt", "\n".join(lines), {"item": str(doubt.item)}))
    rows = [{"name": ranked.corpus.label(d.item), "moves": rounded(d.moved)} for d in found]
    foot, y = _review_note(ranked, width), y + 0.4 * font.size + 1
    return Drawing([*items, foot.at(0, y)], width, y + foot.height), rows
