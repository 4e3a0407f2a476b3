"""The card of one cluster: its size, its purity, and one facet of its neurons."""

from __future__ import annotations

from ....renderers.scene import Item, Layered, Paint, Rect, Text
from ....renderers.theme import Theme, mix
from ...analyses.neurons.clusters import Cluster
from ..numbers import counted
from .marks import Box, alarm_color, dead_paint, label, measure, panel_color
from .subject import Subject

PURE = 0.9
"""From this purity, a cluster's class is set in bold."""
_PAD, _BAR = 1.5, 1.1


def caption_height(theme: Theme) -> float:
    return theme.small + 2.2 + _BAR


def inside(box: Box, theme: Theme) -> Box:
    """Where the facet goes."""
    top = caption_height(theme) + 1
    return Box(box.x + _PAD, box.y + top, box.width - 2 * _PAD, max(box.height - top - _PAD, 1))


def card(
    subject: Subject, layer: int, place: int, cluster: Cluster, box: Box, content: list[Item]
) -> Layered:
    theme = subject.theme
    words = f"{subject.names[layer]}, cluster {place + 1}: {counted(len(cluster), 'neuron')}"
    if cluster.dead:
        items, words = _dead(cluster, box, theme), f"{words} that never fire"
    else:
        items = [box.rect(Paint(panel_color(theme), theme.faint, 0.5), 1.5), *_caption(subject, cluster, box)]
        items.append(Layered(tuple(content), role="facet"))
        if cluster.label >= 0:
            words += f"; {cluster.purity:.0%} of their top patches are of {subject.class_name(cluster.label)}"
        if twins := int(subject.duplicates(layer)[cluster.members].sum()):
            words += f"; {counted(twins, 'duplicate')}"
    return Layered(tuple(items), role="glyph cluster", tooltip=words, data={"cluster": f"{layer}-{place}"})


def _caption(subject: Subject, cluster: Cluster, box: Box) -> list[Item]:
    theme, count = subject.theme, f"{len(cluster):,}"
    baseline, room = box.y + 1.2 + 0.82 * theme.small, box.width - 4
    items: list[Item] = [label(count, box.x + 2, baseline, room, theme, muted=True)]
    if cluster.label < 0:
        return items
    bold, share = cluster.purity >= PURE, f"{cluster.purity:.0%}"
    room -= measure(count, theme) + measure(f" {share}", theme, bold=bold) + 2.5
    name = label(subject.class_name(cluster.label), 0, 0, room, theme, bold=bold).text.removeprefix("…")
    if room >= -2:
        items.append(
            Text(
                box.x + box.width - 2,
                baseline,
                f"{name} {share}".strip(),
                theme.small,
                theme.ink,
                "end",
                bold,
            )
        )
    y, length = box.y + caption_height(theme) - _BAR, box.width - 2 * _PAD
    return [*items, *purity_bar(box.x + _PAD, y, length, cluster.purity, theme)]


def purity_bar(x: float, y: float, length: float, purity: float, theme: Theme) -> list[Item]:
    return [
        Rect(x, y, length, _BAR, Paint(mix(theme.faint, theme.paper, 0.3))),
        Rect(x, y, length * purity, _BAR, Paint(purity_color(theme))),
    ]


def purity_color(theme: Theme) -> str:
    return theme.series(2)


def _dead(cluster: Cluster, box: Box, theme: Theme) -> list[Item]:
    color, text = alarm_color(theme), f"{len(cluster):,} dead"
    text = text if measure(text, theme, bold=True) <= box.width - 2 else f"{len(cluster):,}"
    width, paint = min(measure(text, theme, bold=True) + 5, box.width - 1), dead_paint(theme)
    x, y = box.x + box.width / 2, box.y + box.height / 2
    return [
        box.rect(paint, 1.5),
        box.rect(Paint(None, color, 0.6), 1.5),
        Rect(x - width / 2, y - 0.65 * theme.small, width, 1.3 * theme.small, Paint(paint.fill), 1.5),
        Text(x, y + 0.35 * theme.small, text, theme.small, color, "middle", True),
    ]
