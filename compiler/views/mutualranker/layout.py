"""Where a map's regions, nodes, labels and flows go."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...data.corpus import Array
from ...figure.text import Font
from .flowmap import Branch, bundled, spiral_tree
from .glyph import RING, radius_of
from .options import MapOptions
from .placement import CROSSING, Bounds, FreeSpace, covers, moved, spread_in
from .ranked import Cluster, Level
from .voronoi import STRETCH, area, centroid, inset, regions, walls

CLUSTER_AREA, NODE_AREA = 6600.0, 1700.0
"""The square points that a cluster and a representative want, with 7 pt text."""
LINE = 1.1
"""The height of a label, in ems."""
LEAST_FLOW = 0.04
"""Of a cluster's largest flow."""
_TWINS = 0.6
"""A candidate this like a representative adds little, and counts for less."""


@dataclass(frozen=True)
class Node:
    item: int
    cluster: int
    at: Array
    radius: float
    before: float | None
    """Its radius before correction, where that differs."""
    label: str
    font: Font
    label_box: Bounds
    lead: bool


def holds_letter(radius: float, before: float | None, size: float) -> bool:
    """Whether a lead's disc has room for its cluster's letter. Otherwise that goes before its name."""
    return radius >= 0.52 * size and (before or radius) >= min(radius, size)


def _sides(outer: float, width: float, height: float) -> list[Bounds]:
    """A label below, above, right and left of a disc."""
    return [
        (-width / 2, outer + 0.4, width / 2, outer + 0.4 + height),
        (-width / 2, -outer - 0.4 - height, width / 2, -outer - 0.4),
        (outer + 1.2, -height / 2, outer + 1.2 + width, height / 2),
        (-outer - 1.2 - width, -height / 2, -outer - 1.2, height / 2),
    ]


class MapLayout:
    def __init__(
        self, level: Level, options: MapOptions, width: float, height: float, selected: int | None
    ) -> None:
        self.level, self.options, self.width, self.height = level, options, width, height
        self.ranked, self.fonts, self.selected = level.ranked, level.ranked.fonts, selected
        cells = self._regions()
        self.cells = [inset(cell, 0.9) for cell in cells]
        self.spaces = [FreeSpace(inset(cell, 2.4), 2.2) for cell in cells]
        self.scale = min(self.ranked.unit, float(np.sqrt(min(map(area, cells)) / 2500)))
        chosen = [self._candidates(cluster, cell) for cluster, cell in zip(level.clusters, cells)]
        wanted = [spread_in(cell, level.likeness(items, items)) for cell, items in zip(cells, chosen)]
        self.leads = [self._lead(index, items[0], wanted[index][0]) for index, items in enumerate(chosen)]
        self.outside: list[str] = []
        """The names in `flows` that are in none of the clusters."""
        self.sources = self._sources()
        self.branches = self.flow_map(self.sources)
        lines = [branch.points for branch in self.branches]
        crossed = np.concatenate([np.empty((0, 2)), *lines, *((line[1:] + line[:-1]) / 2 for line in lines)])
        self.leads = [self._turned(lead, crossed) for lead in self.leads]
        self.nodes = list(self.leads)
        for index, (items, places) in enumerate(zip(chosen, wanted)):
            low, high = cells[index].min(axis=0), cells[index].max(axis=0)
            shunned = crossed[((crossed > low) & (crossed < high)).all(axis=1)]
            for item, place in zip(items[1:], places[1:]):
                if found := self._minor(index, item, place, shunned):
                    self.nodes.append(found)
        self.followers = [self._followers(index) for index in range(len(cells))]
        """For each cluster: its nodes, its items, and for each item the node most like it."""

    def _regions(self) -> list[Array]:
        level, before = self.level, self.ranked.ranking.before

        def computed() -> Any:
            members = [np.sort(cluster.items) for cluster in level.clusters]
            leaves = np.array(
                [np.bincount(level.leaves(m), before[m], len(level.tree.likeness)) for m in members]
            )
            shares = leaves.sum(axis=1)
            affinity = leaves @ level.tree.likeness @ leaves.T / np.outer(shares, shares)
            sizes = ((shares / shares.mean()) ** 0.35).clip(0.8, 1.5)
            return regions(affinity**2, sizes, self.width, self.height)

        nodes = [cluster.node for cluster in level.clusters]
        return self.ranked.study.remember(["regions", level.kind, nodes, self.width, self.height], computed)

    def _candidates(self, cluster: Cluster, cell: Array) -> list[int]:
        """The lead, the items that the spec names, then those that rank high and are unlike the rest."""
        ranking = self.ranked.ranking
        count = self.options.nodes or min(14, max(1, round(area(cell) / NODE_AREA / self.ranked.unit**2)))
        named = [item for item in (self.selected, *self.ranked.corrected) if item in cluster.items[1:]]
        chosen = list(dict.fromkeys([cluster.lead, *(item for item in named if item is not None)]))
        pool = [i for i in cluster.items[: 3 * count].tolist() if ranking.ranks[i] >= self.options.min_rank]
        while len(chosen) < count and (pool := [item for item in pool if item not in chosen]):
            twins = self.level.likeness(pool, chosen).max(axis=1) > _TWINS
            chosen.append(pool[int((ranking.scores[pool] * np.where(twins, 0.5, 1)).argmax())])
        return chosen

    def _radii(self, item: int) -> tuple[float, float | None, float]:
        """After, before, and of all that is drawn."""
        ranking, scale = self.ranked.ranking, self.ranked.ranking.scale(self.level.kind)
        radius = self.scale * radius_of(ranking.scores[item], scale)
        before = self.scale * radius_of(ranking.before[item], scale) if self.ranked.moved(item) else None
        outer = max(radius + RING * self.scale, (before or 0) + 0.6)
        return radius, before, outer + 1.5 if item == self.selected else outer

    def _placed(
        self, cluster: int, item: int, wanted: Array, room: float, shunned: Array | None, font: Font
    ) -> Node | None:
        """With its label on the side where it ends up nearest. `room` is the most for the name."""
        lead, (radius, before, outer) = shunned is None, self._radii(item)
        label = self.ranked.label(item)
        if lead and not holds_letter(radius, before, self.fonts.small.size):
            label = f"{self.level.clusters[cluster].letter}  {label}"
        label = font.fit(label, room)
        width = font.width(label)
        if change := self.ranked.change(item):
            width += self.fonts.small.but(bold=True).width(f" {change}")
        disc = (-outer, -outer, outer, outer)
        sides = zip(_sides(outer, width, font.size * LINE), (0, 8, 14, 16) if lead else (6, 9, 0, 2))
        found = [
            (best[0] + cost, best[1], box)
            for box, cost in sides
            if (best := self.spaces[cluster].nearest(wanted, [disc, box], shunned, STRETCH))
        ]
        if not found:
            return None
        cost, at, box = min(found, key=lambda each: each[0])
        if cost >= CROSSING and item not in self.level.clusters[cluster].items[:2]:
            return None
        self.spaces[cluster].take(at, [disc, box])
        return Node(item, cluster, at, radius, before, label, font, moved(box, at), lead)

    def _lead(self, cluster: int, item: int, wanted: Array) -> Node:
        small, widest = self.fonts.small.but(bold=True), float(np.ptp(self.cells[cluster][:, 0]))
        tries = [(self.fonts.heading, np.inf), *((small, widest * share) for share in (1, 0.85, 0.7, 0.5))]
        for font, room in tries:
            if found := self._placed(cluster, item, wanted, room, None, font):
                return found
        (radius, before, outer), at = self._radii(item), centroid(self.cells[cluster])
        self.spaces[cluster].take(at, [(-outer, -outer, outer, outer)])
        return Node(item, cluster, at, radius, before, "", small, moved((0, 0, 0, 0), at), True)

    def _turned(self, lead: Node, crossed: Array) -> Node:
        """With its label moved out of the way of flows, if another side is free."""
        left, top, right, bottom = lead.label_box
        if not lead.label or not covers(lead.label_box, *crossed.T).any():
            return lead
        space, outer = self.spaces[lead.cluster], self._radii(lead.item)[2]
        below, above, *beside = _sides(outer, right - left, bottom - top)
        slides = [
            moved(box, np.array([way * (right - left) / 2, 0])) for box in (below, above) for way in (-1, 1)
        ]
        for box in (moved(side, lead.at) for side in (below, above, *beside, *slides)):
            if space.holds(box) and not covers(box, *crossed.T).any():
                space.taken[space.taken.index(lead.label_box)] = box
                return replace(lead, label_box=box)
        return lead

    def _minor(self, cluster: int, item: int, wanted: Array, shunned: Array) -> Node | None:
        # A flow that ran under a node would seem to lead to it, but what the spec names must be shown.
        tries = [(100, shunned)]
        if item == self.selected or item in self.ranked.corrected:
            tries += [(room, shunned[:0]) for room in (100, 60, 36, 20)]
        for room, points in tries:
            if found := self._placed(
                cluster, item, wanted, room * self.ranked.unit, points, self.fonts.small
            ):
                return found
        return None

    def _sources(self) -> list[int]:
        flows, level = self.options.flows, self.level
        if isinstance(flows, int):
            passed = level.flows.sum(axis=1) if flows else np.zeros(0)
            return [int(index) for index in np.argsort(-passed, kind="stable")[:flows] if passed[index] > 0]
        items = [self.ranked.node(name, ("flows", i), level.kind) for i, name in enumerate(flows)]
        found = list(map(level.cluster_of, items))
        self.outside = [flows[index] for index, cluster in enumerate(found) if cluster is None]
        return list(dict.fromkeys(index for index in found if index is not None))

    def targets(self, source: int) -> list[int]:
        passed = self.level.flows[source]
        order = np.argsort(-passed, kind="stable")[: self.options.flow_targets]
        return [int(index) for index in order if passed[index] > LEAST_FLOW * passed.max()]

    def flow_map(self, sources: Sequence[int]) -> list[Branch]:
        places, branches = np.array([lead.at for lead in self.leads]), []
        for source in sources:
            targets = self.targets(source)
            branches += spiral_tree(
                places[source], places[targets], self.level.flows[source, targets], source
            )
        obstacles = np.column_stack([places, [self._radii(lead.item)[2] + 4 for lead in self.leads]])
        found = bundled(branches, obstacles)
        for branch in found:
            branch.points.clip(2, [self.width - 2, self.height - 2], out=branch.points)
        return found

    def _followers(self, cluster: int) -> tuple[list[Node], Array, Array]:
        nodes = [node for node in self.nodes if node.cluster == cluster]
        items, own = self.level.clusters[cluster].items, [node.item for node in nodes]
        nearest = self.level.likeness(items, own).argmax(axis=1)
        for index, item in enumerate(own):
            nearest[items == item] = index
        return nodes, items, nearest

    def scatter(self, cluster: int) -> tuple[Array, Array]:
        """Places and scores of the items that are not nodes: round their node, further out if less alike."""
        nodes, items, nearest = self.followers[cluster]
        rest = ~np.isin(items, [node.item for node in nodes])
        items, nearest, cell = items[rest], nearest[rest], self.cells[cluster]
        likeness = self.level.likeness(items, [node.item for node in nodes])
        places, pulls = np.array([node.at for node in nodes]), likeness**3 + 1e-9
        middles = (places[nearest] + pulls @ places / pulls.sum(axis=1, keepdims=True)) / 2
        alike = likeness.max(axis=1, initial=0) * self.level.tree.closeness[items - self.level.start]
        distance = np.sqrt(area(cell)) * (0.06 + 0.17 * (1 - np.sqrt(alike.clip(0, 1))))
        turns = 2.4 * items
        points = middles + distance[:, None] * np.column_stack([1.3 * np.cos(turns), np.sin(turns) / 1.3])
        for normal, offset in zip(*walls(inset(cell, 7))):
            points += (offset - points @ normal).clip(0)[:, None] * normal
        return points, self.ranked.ranking.scores[items]
