"""The map: regions, density, links, flows and nodes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....renderers.scene import Circle, Command, Item, Layered, Paint, Path, Rect, polyline
from ....renderers.theme import ink_on, mix
from ...data.corpus import Array
from ...data.numerals import percent
from ...figure.drawing import Drawing
from ...figure.text import Anchor
from . import glyph
from .density import Density
from .flowmap import Branch
from .labels import times
from .layout import MapLayout, Node, holds_letter
from .placement import covers

TINTS = (0.07, 0.13, 0.19, 0.26, 0.33)
"""Of a region, and of each step of density. A step is twice as dense as the last."""
WIDEST_FLOW, THINNEST_FLOW = 3.6, 0.55
_ANCHORS: tuple[Anchor, ...] = ("start", "middle", "end")


def _smooth(points: Array, *, closed: bool) -> list[Command]:
    """A Catmull-Rom curve through the points."""
    p = np.concatenate([points[-1:], points, points[:2]] if closed else [points[:1], points, points[-1:]])
    curves = np.hstack([p[1:-2] + (p[2:-1] - p[:-3]) / 6, p[2:-1] - (p[3:] - p[1:-2]) / 6, p[2:-1]])
    commands = [("M", *points[0].round(2).tolist()), *(("C", *row) for row in curves.round(2).tolist())]
    return [*commands, ("Z",)] if closed else commands


def draw_map(layout: MapLayout) -> Drawing:
    groups: dict[int, Array] = {}
    for nodes, members, nearest in layout.followers:
        groups |= {node.item: members[nearest == place] for place, node in enumerate(nodes)}
    links = Layered(tuple(_links(layout)), role="links")
    flows = Layered(tuple(draw_flows(layout, layout.branches, widest_flow(layout.branches))), role="flows")
    glyphs = [_node(layout, node, groups[node.item]) for node in layout.nodes]
    return Drawing([*_regions(layout), links, flows, *glyphs], layout.width, layout.height)


def _regions(layout: MapLayout) -> list[Item]:
    theme, level = layout.ranked.theme, layout.level
    bandwidth = 0.085 * np.sqrt(layout.width * layout.height / len(layout.cells))
    densities = [Density(cell, *layout.scatter(index), bandwidth) for index, cell in enumerate(layout.cells)]
    peak = float(np.quantile([each.values.max() for each in densities], 0.75, method="higher"))
    levels = [0.62 * peak / 2**step for step in reversed(range(len(TINTS) - 1))] if peak else []
    regions: list[Item] = []
    for cluster, cell, density in zip(level.clusters, layout.cells, densities):
        corners = [(x, y) for x, y in cell.tolist()]
        items = [polyline(corners, Paint(fill=mix(theme.paper, cluster.color, TINTS[0] + 0.02)), closed=True)]
        for tint, rings in zip(TINTS[1:], density.contours(levels)):
            if commands := [step for ring in rings for step in _smooth(ring[::2], closed=True)]:
                items.append(Path(tuple(commands), Paint(fill=mix(theme.paper, cluster.color, tint + 0.02))))
        tooltip = "\n".join([f"Cluster {cluster.letter}", *level.facts(cluster.items)])
        regions.append(Layered(tuple(items), 0, 0, "region", tooltip, {"cluster": cluster.letter}))
    return regions


def links_of(layout: MapLayout) -> list[tuple[Node, Node]]:
    """Each node's strongest link within its cluster, in the graph of its own kind."""
    level, nodes = layout.level, layout.nodes
    rows = [node.item - level.start for node in nodes]
    weights = level.ranked.study.links[level.kind, level.kind][rows][:, rows].toarray()
    clusters = np.array([node.cluster for node in nodes])
    weights = (weights + weights.T) * (clusters[:, None] == clusters)
    pairs = {tuple(sorted((a, int(row.argmax())))) for a, row in enumerate(weights) if row.any()}
    return [(nodes[a], nodes[b]) for a, b in sorted(pairs)]


def _links(layout: MapLayout) -> list[Item]:
    """They break off where they would strike through a label."""
    items: list[Item] = []
    for a, b in links_of(layout):
        points = np.linspace(a.at, b.at, 60)
        hidden = np.any(
            [covers(n.label_box, *points.T, margin=0.5) for n in layout.nodes if n.cluster == a.cluster],
            axis=0,
        )
        paint = Paint(
            stroke=mix(layout.ranked.theme.paper, layout.level.clusters[a.cluster].color, 0.6), width=0.5
        )
        for start, end in np.flatnonzero(np.diff(hidden, prepend=True, append=True)).reshape(-1, 2):
            items.append(polyline([(x, y) for x, y in points[[start, end - 1]].tolist()], paint))
    return items


def widest_flow(branches: Sequence[Branch]) -> float:
    """The amount that is drawn `WIDEST_FLOW` wide."""
    return max((float(branch.amount) for branch in branches), default=0.0)


def draw_flows(layout: MapLayout, branches: Sequence[Branch], most: float) -> list[Item]:
    clusters, trees = layout.level.clusters, list[Item]()
    for source in dict.fromkeys(branch.tree for branch in branches):
        items: list[Item] = []
        color = mix(layout.ranked.theme.paper, clusters[source].color, 0.8)
        for branch in (each for each in branches if each.tree == source):
            width = max(THINNEST_FLOW, WIDEST_FLOW * layout.scale * min(2.0, float(branch.amount) / most))
            points, head, words = branch.points, list[Item](), f"From cluster {clusters[source].letter}"
            if branch.target is not None:
                target = layout.targets(source)[branch.target]
                points, corners = _arrow(points, layout.leads[target], glyph.RING * layout.scale, width)
                head = [polyline(corners, Paint(fill=color), closed=True)]
                words += f" to {clusters[target].letter}"
            line = Path(tuple(_smooth(points, closed=False)), Paint(stroke=color, width=width))
            items.append(
                Layered((line, *head), tooltip=f"{words}\n{percent(branch.amount)} of the median uncertainty")
            )
        trees.append(Layered(tuple(items), role="flow", data={"from": clusters[source].letter}))
    return trees


def _arrow(points: Array, target: Node, ring: float, width: float) -> tuple[Array, list[tuple[float, float]]]:
    """The line cut short, and a head that ends at the target's ring, or at its label if that comes first."""
    back = np.concatenate([[0], np.hypot(*np.diff(points[::-1], axis=0).T).cumsum()])
    clearance = max([target.radius + ring, *back[covers(target.label_box, *points[::-1].T, margin=0)] + 2])
    length = 3.2 + 0.9 * width
    tip, base = (
        np.array([np.interp(distance, back, points[::-1, axis]) for axis in (0, 1)])
        for distance in (clearance + 0.4, clearance + 0.4 + length)
    )
    across = (tip - base)[::-1] * [-1, 1] / length * (1.4 + 0.65 * width)
    line = np.vstack([points[0], points[1:][back[::-1][1:] > clearance + length + 2], base])
    return line, [(float(x), float(y)) for x, y in (tip, base + across, base - across)]


def _node(layout: MapLayout, node: Node, group: Array) -> Item:
    theme, fonts, level, ranked = layout.ranked.theme, layout.fonts, layout.level, layout.ranked
    cluster, values = level.clusters[node.cluster], ranked.ranking.relative[group]
    color = cluster.color if node.lead else mix(theme.paper, cluster.color, 0.72)
    marks = glyph.node(theme, node.radius, color, glyph.BoxPlot.of(values, level.scale), layout.scale)
    if node.before:
        marks += glyph.before(theme, node.before)
    if node.lead and holds_letter(node.radius, node.before, theme.small):
        font = (fonts.body if node.radius > 5 * ranked.unit else fonts.small).but(
            color=ink_on(color), bold=True
        )
        marks.append(font.label(0, 0, cluster.letter, "middle"))
    if node.item == layout.selected:
        radius, paint = node.radius + glyph.RING * layout.scale + 0.9, Paint(stroke=cluster.color, width=1.2)
        marks.append(Layered((Circle(0, 0, radius, paint),), role="chosen"))
    lines = ranked.facts(node.item)
    if len(group) > 1:
        others = [ranked.corpus.label(item) for item in group[:5] if item != node.item]
        names = ", ".join([*others, "…"] if len(group) > 5 else others)
        lines.append(f"stands for {len(group) - 1:,} more: {names}")
        lines.append(f"their uncertainty is {times(values.min())} to {times(values.max())}")
    items = (*_label(layout, node), Layered(tuple(marks), float(node.at[0]), float(node.at[1]), "glyph"))
    data = {"item": str(node.item), "name": ranked.corpus.label(node.item), "cluster": cluster.letter}
    return Layered(items, role="node", tooltip="\n".join(lines), data=data)


def _label(layout: MapLayout, node: Node) -> list[Item]:
    if not node.label:
        return []
    theme, font, (left, top, right, bottom) = layout.ranked.theme, node.font, node.label_box
    # Another font may set the name narrower than it was measured, so it holds on to its node's side.
    share = float(np.clip(np.round(2 * (node.at[0] - left) / (right - left)), 0, 2)) / 2
    x, baseline = left + share * font.width(node.label), top + 0.85 * font.size
    items: list[Item] = [font.text(x, baseline, node.label, _ANCHORS[int(2 * share)])]
    if change := layout.ranked.change(node.item):
        accented = layout.fonts.small.but(color=glyph.accent(theme, text=True), bold=True)
        items.append(accented.text(right, baseline, change, "end"))
    if any(covers(node.label_box, *branch.points.T).any() for branch in layout.branches):
        veil = Paint(fill=mix(theme.paper, layout.level.clusters[node.cluster].color, TINTS[1]), opacity=0.8)
        items.insert(0, Rect(left - 0.5, top, right - left + 1, bottom - top, veil, 2))
    return items
