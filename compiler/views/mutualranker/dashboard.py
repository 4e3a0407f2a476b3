"""The whole figure for one kind: the tree over the map, and the cloud and the lists beside or below them."""

from __future__ import annotations

from string import ascii_lowercase
from typing import Any

from ....renderers.scene import Item
from ...analyses.ranking.hierarchy import USUAL_CLUSTERS
from ...data.corpus import Kind
from ...data.numerals import counted
from ...figure.drawing import Drawing
from .cloud import draw_cloud
from .facts import level_facts
from .labels import heading, heading_height
from .layout import CLUSTER_AREA, MapLayout
from .legend import draw_legend
from .lists import draw_posts, draw_review, review_rows
from .map import draw_map, widest_flow
from .notes import level_notes, map_notes, ranking_notes, small_print
from .options import MapOptions, MutualRankerOptions
from .ranked import Level, RankedCorpus, other
from .tree import draw_strip

SIDE, GAP = 138.0, 9.0
NARROWEST_MAP, LOWEST_MAP = 250.0, 70.0
"""With less width for the map, the lists go below it."""
_USUAL_NOTES = "nnnnn " * 29


def heading_of(level: Level, width: float, letter: str = "") -> Drawing:
    ranked, kind = level.ranked, level.kind
    count = sum(len(each.items) for each in level.clusters)
    title = f"{ranked.amount(kind, count)} in {counted(len(level.clusters), 'cluster')}"
    if count < (total := len(ranked.corpus.names(kind))):
        title = f"{count:,} of {ranked.amount(kind, total)} in {counted(len(level.clusters), 'cluster')}"
    posts = ranked.amount("post")
    notes = [f"ranked with {posts} and {ranked.amount(other(kind))}", posts, ""]
    if ranked.corrected:
        changes = [
            f"{ranked.label(each['item'])} {ranked.change(each['item'])}"
            + (f" with {len(each['cluster']):,} more" if each["cluster"] else "")
            for each in ranked.ranking.corrections
        ]
        notes = [f"corrected: {', '.join(changes)}", counted(len(changes), "correction")]
    return heading(ranked.page, letter + title, width, *notes)


class Dashboard:
    def __init__(self, ranked: RankedCorpus, options: MapOptions, kind: Kind) -> None:
        self.ranked, self.options, self.kind = ranked, options, kind
        self.selected = ranked.node(options.select, "select", kind) if options.select else None
        self._items: list[Item] = []
        self.facts: dict[str, Any] = {}
        self.cloud_box: tuple[float, float] | None = None
        self.notes_for_any_flows: tuple[Item, ...] = ()
        """The small print that holds whichever clusters' flows the HTML page draws."""
        whole = options if isinstance(options, MutualRankerOptions) else None
        lists = whole is not None and bool(whole.words or whole.posts or whole.review)
        self._letters, self.cloud_letter = iter(ascii_lowercase if lists else ""), ""
        page, unit = ranked.page, ranked.unit
        side = max(SIDE * unit, 0.27 * page.inner)
        if whole and lists and (width := page.inner - (side + GAP)) >= NARROWEST_MAP:
            height = self._map(width, page.room, tree=True)
            self._lists(whole, width + GAP, 0, side, height, fill=True)
        else:
            width, room = page.inner, 0.58 * page.room if lists else page.room
            room = min(room, max(1.45 * width, 220), 0.3 * width + 290 * unit)
            height = self._map(width, room, tree=whole is not None)
            if whole and lists:
                top = height + GAP
                height = self._lists(whole, 0, top, width, min(page.room - top, 300 * unit), fill=False)
        self.drawing = Drawing(self._items, page.inner, height)

    def _letter(self) -> str:
        return f"({letter}) " if (letter := next(self._letters, "")) else ""

    def _map(self, width: float, height: float, *, tree: bool) -> float:
        ranked, options, unit = self.ranked, self.options, self.ranked.unit
        room = round(width * max(height - 66 * unit, LOWEST_MAP) / CLUSTER_AREA / unit**2)
        level = self.level = Level(ranked, self.kind, options, min(max(room, 2), USUAL_CLUSTERS))
        head = heading_of(level, width, self._letter())
        self._items += head.items
        top, below, widened = head.height - 0.5, 0.0, False
        if tree:
            strip, widened = draw_strip(level, width)
            self._items.append(strip.at(0, top, "tree"))
            top += strip.height + 1.5
        if options.legend:
            # The flows are not known yet, so room is kept for a long number.
            below = draw_legend(level, width, unit, 1.1e-4 if options.flows else None).height + 3
        # A few items do not need the whole page.
        count = sum(len(each.items) for each in level.clusters)
        most, notes, kept = max(170 * unit, 4000 * unit**2 * count / width), Drawing(), 0.0
        known = [*ranking_notes(ranked), *level_notes(level, widened)]
        if options.legend:
            # Nor are the map's notes. It is laid out again only if they are longer than is usual.
            kept = small_print(ranked, [*known, _USUAL_NOTES], width).height + 2
        while True:
            tall = max(LOWEST_MAP, min(height - top - below - kept, most))
            layout = self.layout = MapLayout(level, options, width, tall, self.selected)
            if options.legend:
                notes = small_print(ranked, [*known, *map_notes(layout)], width)
            if not notes or notes.height + 2 <= kept + 0.01:
                break
            kept = notes.height + 2
        for name in layout.outside:
            assert isinstance(options.flows, list)
            ranked.ctx.warn(
                f"'{name}' is outside the clusters shown", option=("flows", options.flows.index(name))
            )
        self._items.append(draw_map(layout).at(0, top, "map"))
        if options.legend:
            legend = draw_legend(level, width, layout.scale, widest_flow(layout.branches) or None)
            below = legend.height + 3
            self._items += [legend.at(0, top + tall + 3), notes.at(0, top + tall + below + 2)]
            below += notes.height + 2
            said = " ".join([*known, *map_notes(layout, any_flows=True)])
            self.notes_for_any_flows = tuple(ranked.fonts.note.paragraph(said, width).items)
        letters = [each.letter for each in level.clusters]
        flows = {
            letters[source]: [letters[each] for each in layout.targets(source)] for source in layout.sources
        }
        nodes = [ranked.corpus.label(node.item) for node in layout.nodes]
        self.facts |= {**level_facts(level), "nodes": nodes, "flows": flows}
        return top + tall + below

    def _cloud(self, item: int) -> Drawing:
        assert self.cloud_box and isinstance(self.options, MutualRankerOptions)
        cluster = self.level.cluster_of(item)
        color = self.ranked.theme.line if cluster is None else self.level.clusters[cluster].color
        return draw_cloud(self.ranked, item, color, *self.cloud_box, self.options.words, self.cloud_letter)

    def _lists(
        self, options: MutualRankerOptions, x: float, y: float, width: float, height: float, *, fill: bool
    ) -> float:
        """Gives the bottom. With `fill`, the last list stands at the foot of the room."""
        ranked, unit, bottom, gap = self.ranked, self.ranked.unit, y + height, GAP - 3
        head = heading_height(ranked.page)
        rows = min(
            options.review,
            review_rows(ranked, width, 0.34 * height if options.posts or options.words else height),
        )
        review, self.facts["review"] = draw_review(ranked, width, rows)
        room = height - (review.height + gap) if review else height
        tall = min(room, 0.8 * width) if not options.posts else min(0.38 * room, 84 * unit)
        if options.words and ranked.corpus.tags and tall >= head + 24 * unit:
            self.cloud_box, self.cloud_letter = (width, tall), self._letter()
            best = max((each.lead for each in self.level.clusters), key=ranked.ranking.scores.__getitem__)
            cloud = self._cloud(best if self.selected is None else self.selected)
            self._items.append(cloud.at(x, y, "cloud"))
            # On the page, other clouds take its place, so it keeps some room however few its words.
            tall = min(tall, max(cloud.height, 52 * unit))
            self.cloud_box = width, round(tall + 0.5)
            y, room = y + tall + gap, room - tall - gap
        if options.posts and room >= head + 2 * ranked.fonts.small.line:
            posts, shown = draw_posts(
                ranked, self.selected, width, room, options.posts, options.per_user, self._letter()
            )
            self._items.append(posts.at(x, y, "posts"))
            self.facts["listed"] = [ranked.corpus.ids[post] for post in shown]
            y += posts.height + gap
        if review:
            y = bottom - review.height if fill and bottom - review.height - y < 20 else y
            self._items.append(draw_review(ranked, width, rows, self._letter())[0].at(x, y, "review"))
            y += review.height + gap
        return y - gap
