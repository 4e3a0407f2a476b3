"""The stacked tree: a strip over the map, or a figure of its own with a row for each cluster."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

from ....renderers.scene import Circle, Item, Layered, Paint, Rect, polyline
from ....renderers.theme import ink_on, mix
from ...data.numerals import percent
from ...figure.axes import x_axis, x_axis_height
from ...figure.drawing import Drawing
from ...figure.packing import allot
from ...figure.scales import Scale
from ...figure.text import Font
from .glyph import BoxPlot
from .ranked import Cluster, Level

Span = tuple[float, float]


def _ancestors(level: Level, spans: Sequence[Span]) -> tuple[dict[int, Span], dict[int, int]]:
    """The span of each node above the clusters, and the depth of those and of the clusters."""
    known, found, depths = {each.node: span for each, span in zip(level.clusters, spans)}, [], {}

    def visit(node: int, depth: int) -> Span:
        depths[node] = depth
        if node not in known:
            parts = [visit(child, depth + 1) for child in level.tree.children[node]]
            known[node] = parts[0][0], parts[-1][1]
            found.append(node)
        return known[node]

    visit(level.root, 0)
    return {node: known[node] for node in reversed(found)}, depths


def _spans(shares: Sequence[float], length: float, least: float) -> list[Span]:
    """In proportion, but none shorter than `least`."""
    return list(pairwise(allot(shares, length, min(least, length / len(shares)))))


def _widened(spans: Sequence[Span], shares: Sequence[float]) -> bool:
    return any(
        end - start > 1.02 * spans[-1][1] * share / sum(shares) for (start, end), share in zip(spans, shares)
    )


def _block(level: Level, node: int, items: Sequence[Item], cluster: Cluster | None = None) -> Item:
    lines = level.facts(level.ranked.by_score(level.members(node)))
    if cluster is None:
        return Layered(tuple(items), role="branch", tooltip="\n".join(lines))
    tooltip = "\n".join([f"Cluster {cluster.letter}", *lines])
    return Layered(tuple(items), 0, 0, "branch", tooltip, {"cluster": cluster.letter})


def draw_strip(level: Level, width: float) -> tuple[Drawing, bool]:
    """Also whether some cluster is wider than its share."""
    theme, bold, clusters = level.ranked.theme, level.ranked.fonts.small.but(bold=True), level.clusters
    shares = [level.share(each.items) for each in clusters]
    spans = _spans(shares, width, 1.4 * bold.size)
    above, depths = _ancestors(level, spans)
    top, tall, gap = 12.0, 1.5 * bold.size, 0.45
    row, grey = top / max(1, *depths.values()), mix(theme.paper, theme.faint, 0.75)

    def box(span: Span, y: float, height: float, fill: str) -> Item:
        return Rect(
            span[0] + gap, y, span[1] - span[0] - 2 * gap, height - min(0.6, row / 3), Paint(fill), 0.5
        )

    items = [_block(level, node, [box(span, depths[node] * row, row, grey)]) for node, span in above.items()]
    for cluster, (left, right) in zip(clusters, spans):
        start, length = depths[cluster.node] * row, right - left
        share = f"{cluster.letter}  {percent(level.share(cluster.items))}"
        # The name comes last, or one that runs from right to left would take the number along.
        named = f"{share}  {level.ranked.label(cluster.lead)}"
        words = next((each for each in (named, share) if bold.width(each) <= length - 4), cluster.letter)
        baseline = top + tall / 2 + 0.3 * bold.size
        text = bold.but(color=ink_on(cluster.color)).text(left + length / 2, baseline, words, "middle")
        block = box((left, right), start, top + tall - start, cluster.color)
        items.append(_block(level, cluster.node, [block, text], cluster))
        parts, pale = (
            level.tree.cut(max(1, min(8, int(length / 5))), cluster.node),
            mix(theme.paper, cluster.color, 0.5),
        )
        for node, (a, b) in zip(parts, _spans([level.share(level.members(n)) for n in parts], length, 2)):
            items.append(_block(level, node, [box((left + a, left + b), top + tall, 3, pale)]))
    return Drawing(items, width, top + tall + 3), _widened(spans, shares)


def draw_rows(level: Level, width: float, most: float) -> tuple[Drawing, bool]:
    """The tree from left to right, each cluster's top items, and a box plot of its uncertainty."""
    ranked, clusters, title = level.ranked, level.clusters, "Uncertainty ÷ median"
    theme, font = ranked.theme, ranked.fonts.small
    below, least = x_axis_height(theme, title) + 2, 1.7 * theme.font_size
    height = max(min(most - below, 1.7 * least * len(clusters)), 1.25 * theme.font_size * len(clusters))
    shares = [level.share(each.items) for each in clusters]
    spans = _spans(shares, height, least)
    above, depths = _ancestors(level, spans)
    left, wide = min(60.0, 0.1 * width), 1.9 * font.size
    column, grey = left / max(1, *depths.values()), mix(theme.paper, theme.faint, 0.75)
    plot = width - max(0.2 * width, ranked.fonts.body.width(title) + 1) - 1.5 * font.size
    whole = level.scale_without(0)
    axis = Scale(whole.low, whole.high, plot, width - 1.5 * font.size, whole.log)
    items = x_axis(axis, height + 1, theme, title, ticks=axis.ticks(20), grid_to=0)

    def box(span: Span, x: float, across: float, fill: str) -> Item:
        return Rect(
            x, span[0] + 0.4, across - min(0.8, column / 3), span[1] - span[0] - 0.8, Paint(fill), 0.8
        )

    items += [_block(level, n, [box(span, depths[n] * column, column, grey)]) for n, span in above.items()]
    for cluster, span in zip(clusters, spans):
        start, middle, x = depths[cluster.node] * column, sum(span) / 2, left + wide + 3
        marks = [
            box(span, start, left + wide - start, cluster.color),
            box(span, left + wide, plot - left - wide - 5, mix(theme.paper, cluster.color, 0.12)),
            font.but(color=ink_on(cluster.color), bold=True).label(
                left + wide / 2, middle, cluster.letter, "middle"
            ),
            ranked.fonts.note.label(plot - 9, middle, percent(level.share(cluster.items)), "end"),
        ]
        room = plot - 13 - font.width("0.00%") - x
        names = [ranked.label(item) for item in cluster.items[:200].tolist()]
        lines = _names(
            font, names, len(cluster.items), room, max(1, int((span[1] - span[0] - 3) / font.line))
        )
        first = middle - (len(lines) - 1) * font.line / 2
        marks += [font.label(x, first + index * font.line, line) for index, line in enumerate(lines)]
        values = ranked.ranking.relative[cluster.items]
        marks += _box_plot(BoxPlot.of(values, axis), middle, cluster.color, theme.ink)
        items.append(_block(level, cluster.node, marks, cluster))
    return Drawing(items, width, height + below), _widened(spans, shares)


def _names(font: Font, names: list[str], total: int, room: float, most: int) -> list[str]:
    """At most so many lines, which end in the number of names that are left out."""

    def lines(count: int) -> list[str]:
        if count == total:
            return font.join(names, ", ", room)
        more = f" +{total - count:,}"
        return font.join(
            [*names[: count - 1], font.fit(names[count - 1], room - font.width(more)) + more], ", ", room
        )

    if total == len(names) and len(lines(total)) <= most:
        return lines(total)
    return lines(
        max(1, bisect_right(range(1, min(total, len(names) + 1)), most, key=lambda n: len(lines(n))))
    )


def _box_plot(box: BoxPlot, y: float, color: str, ink: str) -> list[Item]:
    line = Paint(stroke=ink, width=0.5)
    return [
        polyline([(box.low, y), (box.high, y)], line),
        Rect(box.lower, y - 2.5, max(box.upper - box.lower, 0.5), 5, Paint(fill=color)),
        polyline([(box.median, y - 3), (box.median, y + 3)], line),
        *(Circle(end, y, 0.8, Paint(fill=ink)) for end in box.outliers),
    ]
