"""What the views of a ranking draw: its items, and the clusters of one kind at one level."""

from __future__ import annotations

import string
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....renderers.theme import hue_gap, mix
from ...analyses.ranking import ranker
from ...analyses.ranking.hierarchy import USUAL_CLUSTERS, Cut, Hierarchy, hierarchy_of
from ...analyses.ranking.model import Model
from ...analyses.ranking.propagation import model_behind, passed_on
from ...data.corpus import Array, Corpus, Kind
from ...data.numerals import counted, percent, plural
from ...data.ranking import Ranking
from ...figure.page import Page
from ...figure.scales import Scale
from ...operator import Context, OptionPath, StepError
from ...operator.style import PAGE_WIDTH
from .labels import printable, times
from .options import MAX_CLUSTERS, RankingViewOptions, TreeOptions

NARROWEST = 108.0
LEAST_MOVE = 0.08
"""Of the logarithm of a score. A smaller change is not marked."""
TAIL = 0.01
"""The share of the items that may lie beyond each end of the rings' scale."""


def other(kind: Kind) -> Kind:
    return "user" if kind == "tag" else "tag"


class RankedCorpus:
    def __init__(
        self,
        ctx: Context,
        options: RankingViewOptions,
        given: Corpus | Ranking,
        usual_width: float = PAGE_WIDTH,
    ) -> None:
        self.unit = options.theme.font_size / 7
        """Marks and gaps grow with the text."""
        self.page = page = Page(ctx, options, usual_width * self.unit, margin=3.0)
        self.ctx, self.theme, self.fonts = ctx, page.theme, page.fonts
        if page.inner < NARROWEST * self.unit:
            hint = (
                f"with this text size it needs {(NARROWEST * self.unit + 2 * page.margin) / 72 + 0.05:.1f} in"
            )
            raise StepError("the figure is too narrow for a ranking", option="width", hint=hint)
        self.corpus = given.corpus if isinstance(given, Ranking) else given
        self.study, self.ranking = ranker.ranked(ctx, options, given, lambda kind: self.cut(options, kind))
        self.corrected = [each["item"] for each in self.ranking.corrections]

    @cached_property
    def model(self) -> Model:
        return model_behind(self.study, self.ranking)

    def cut(self, options: RankingViewOptions, kind: Kind) -> Cut:
        """A `zoom` into one kind says nothing of the other."""
        if not isinstance(options, TreeOptions):
            return Cut()
        item = self.node(options.zoom, "zoom") if options.zoom else None
        if item is None or self.corpus.kind(item) != kind:
            return Cut(options.clusters, options.level)
        return Cut(options.clusters, options.level, item - self.corpus.span(kind).start)

    def node(self, name: str, option: OptionPath, kind: Kind | None = None) -> int:
        """The tag or user that an option names."""
        item = ranker.item_named(self.corpus, name, option)
        found = self.corpus.kind(item)
        if found == "post":
            raise StepError(f"'{name}' is neither a tag nor a user", option=option)
        if kind and found != kind:
            message = f"'{name}' is not one of the {self.plural(kind)}, which this figure shows"
            raise StepError(message, option=option, hint=f"set `show: {found}s`")
        return item

    def kind(self, options: TreeOptions, *named: tuple[str | None, OptionPath]) -> Kind:
        """The kind to show: as set, or else that of the first item that an option names."""
        if options.show == "tags" and not self.corpus.tags:
            hint = "name their column, as in `columns: {tags: keywords}`, or set `show: users`"
            raise StepError("these posts have no tags", option="show", hint=hint)
        if options.show:
            return "tag" if options.show == "tags" else "user"
        for name, option in (*named, (options.zoom, "zoom")):
            if name:
                return self.corpus.kind(self.node(name, option))
        return "tag" if len(self.corpus.tags) > 1 else "user"

    def by_score(self, items: Array) -> Array:
        return items[np.argsort(-self.ranking.scores[items], kind="stable")]

    def top(self, kind: Kind) -> int:
        span = self.corpus.span(kind)
        return span.start + int(self.ranking.scores[span].argmax())

    def linked(self, item: int, kind: Kind) -> tuple[Array, Array]:
        """The items of a kind that a tag or user is linked to, and by how many posts."""
        own = self.corpus.kind(item)
        links, row = self.study.links[own, kind], item - self.corpus.span(own).start
        part = slice(*links.indptr[row : row + 2])
        return links.indices[part] + self.corpus.span(kind).start, links.data[part]

    def label(self, item: int) -> str:
        return printable(self.corpus.label(item))

    def plural(self, kind: Kind) -> str:
        return plural(self.corpus.nouns[kind])

    def amount(self, kind: Kind, count: int | None = None) -> str:
        return counted(len(self.corpus.names(kind)) if count is None else count, self.corpus.nouns[kind])

    def change(self, item: int) -> str:
        """Such as 5→8. Empty unless the item is corrected, or has plainly moved to another rank."""
        before, after = self.ranking.ranks_before[item], self.ranking.ranks[item]
        return f"{before}→{after}" if item in self.corrected or (before != after and self.moved(item)) else ""

    def moved(self, item: int) -> bool:
        """By enough to see, and by more than the noise that reweighting adds."""
        ranking, first = self.ranking, self.study.estimate
        added = ranking.noise[item] / ranking.scores[item] ** 2 - first.noise[item] / first.scores[item] ** 2
        noise = 0.0 if item in self.corrected else 3 * np.sqrt(abs(added))
        return bool(abs(np.log(ranking.scores[item] / ranking.before[item])) > max(LEAST_MOVE, noise))

    def facts(self, item: int) -> list[str]:
        """The lines of a tooltip."""
        ranking = self.ranking
        score, error = ranking.scores[item], np.sqrt(ranking.noise[item])
        lines = [self.corpus.label(item), f"importance {self.change(item) or ranking.ranks[item]} of 10"]
        lines.append(f"score {percent(score)}, give or take {percent(error / score)} of that")
        if self.moved(item):
            lines.append(f"before correction {percent(ranking.before[item])}")
        lines.append(f"uncertainty {times(ranking.relative[item])} the median")
        if self.corpus.kind(item) != "post":
            lines.append(self.amount("post", len(self.linked(item, "post")[0])))
        return lines


@dataclass(frozen=True, eq=False)
class Cluster:
    node: int
    """Of the hierarchy."""
    items: Array
    """The highest score first."""
    letter: str
    color: str

    @property
    def lead(self) -> int:
        return int(self.items[0])


class Level:
    """The clusters of one kind, in the order of the tree."""

    def __init__(self, ranked: RankedCorpus, kind: Kind, options: TreeOptions, room: int) -> None:
        """`room` is how many clusters fit."""
        self.ranked, self.kind, self.start = ranked, kind, ranked.corpus.span(kind).start
        self.tree: Hierarchy = hierarchy_of(ranked.study, kind)
        if options.zoom:
            ranked.node(options.zoom, "zoom", kind)
        if any(
            each["cluster"] and ranked.corpus.kind(each["item"]) == kind
            for each in ranked.ranking.corrections
        ):
            # The clusters that are drawn have to be those that a correction means.
            room = USUAL_CLUSTERS
        self.root, nodes = self.tree.shown(ranked.cut(options, kind), room)
        if len(nodes) > MAX_CLUSTERS:
            message = f"level {options.level} has {len(nodes)} clusters, over {MAX_CLUSTERS} (MAX_CLUSTERS)"
            raise StepError(message, option="level", hint="take a lower level, or zoom in with `zoom`")
        self.clusters = [
            Cluster(node, ranked.by_score(self.members(node)), letter, color)
            for node, letter, color in zip(nodes, string.ascii_uppercase, self._colors(len(nodes)))
        ]

    def _colors(self, count: int) -> list[str]:
        theme = self.ranked.theme
        if theme.base == "grey":
            return ["#666666"] * count
        colors = [theme.series(index) for index in range(min(count, 10))]
        while len(colors) < count:
            colors.append(mix(mix(hue_gap(colors), "#707070", 0.3), theme.ink, 0.15))
        return colors

    def members(self, node: int) -> Array:
        return self.tree.members(node) + self.start

    def leaves(self, items: Array) -> Array:
        return self.tree.hosts[np.asarray(items) - self.start]

    def likeness(self, items: Array, others: Array) -> Array:
        return self.tree.likeness[np.ix_(self.leaves(items), self.leaves(others))]

    def cluster_of(self, item: int) -> int | None:
        return next((index for index, each in enumerate(self.clusters) if item in each.items), None)

    def share(self, items: Array) -> float:
        """Of the score of the whole kind."""
        scores = self.ranked.ranking.scores
        return float(scores[items].sum() / scores[self.ranked.corpus.span(self.kind)].sum())

    @cached_property
    def scale(self) -> Scale:
        """From an uncertainty to its place on a ring. A few extremes would flatten all the other rings."""
        return self.scale_without(TAIL)

    def scale_without(self, tail: float) -> Scale:
        """`tail` is the share of the items that may lie beyond each end."""
        values = self.ranked.ranking.relative[self.ranked.corpus.span(self.kind)]
        low, high = np.quantile(values, [tail, 1 - tail]).tolist()
        # Differences of rounding would otherwise fill the whole ring.
        low = min(low, high / 1.2)
        return Scale(low, high, log=high > 4 * low)

    @cached_property
    def flows(self) -> Array:
        """Against the kind's median uncertainty."""
        ranking = self.ranked.ranking
        return passed_on(self.ranked.model, ranking, [each.items for each in self.clusters]) / ranking.usual(
            self.kind
        )

    def facts(self, items: Array) -> list[str]:
        """The lines of a cluster's tooltip. The items are in order."""
        ranked, ranking = self.ranked, self.ranked.ranking
        return [
            ", ".join(ranked.corpus.label(item) for item in items[:5]) + (", …" if len(items) > 5 else ""),
            f"{ranked.amount(self.kind, len(items))}, {percent(self.share(items))} of the score",
            f"uncertainty {times(ranking.uncertainty_of(items) / ranking.usual(self.kind))} the median",
        ]
