"""The card of one cluster: its size, its purity, and one facet of its neurons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....renderers.scene import Circle, Item, Layered, Paint, Rect, polyline
from ....renderers.theme import Theme, mix
from ...analyses.neurons.clusters import Cluster
from ...data.neurons import Array
from ...data.numerals import counted, short_number
from ...figure.drawing import Box
from ...figure.scales import Scale
from ...figure.text import ASCENT, Font
from .marks import dead_paint, panel_color
from .network import ClusteredNetwork

PURE = 0.9
"""From this purity, a cluster's class is set in bold."""
_PAD, _BAR = 1.5, 1.1


def caption_height(theme: Theme) -> float:
    return theme.small + 2.2 + _BAR


def inside(box: Box, theme: Theme) -> Box:
    """Where the facet goes."""
    top = caption_height(theme) + 1
    return Box(box.x + _PAD, box.y + top, box.width - 2 * _PAD, max(box.height - top - _PAD, 1))


@dataclass(frozen=True)
class Content:
    """One facet of a cluster."""

    items: list[Item]
    count: int
    """How many of the neurons it draws."""
    beside: float = 0.0
    """The room that it takes at the left of the caption, in a card too low to have it below."""


def card(
    network: ClusteredNetwork, layer: int, place: int, cluster: Cluster, box: Box, content: Content | None
) -> Layered:
    """A dead cluster has no content."""
    theme = network.theme
    words = f"{network.names[layer]}, cluster {place + 1}: {counted(len(cluster), 'neuron')}"
    if content is None:
        items, words = _dead(network, layer, cluster, box), f"{words} that never fire"
    else:
        items = [box.rect(Paint(panel_color(theme), theme.faint, 0.5), 1.5)]
        items.append(Layered(tuple(face(network, layer, cluster, box, content)), role="facet"))
        if cluster.label >= 0:
            words += f"; {cluster.purity:.0%} of their top patches are of {network.class_name(cluster.label)}"
        if twins := int(network.duplicates(layer)[cluster.members].sum()):
            words += f"; {counted(twins, 'duplicate')}"
    return Layered(tuple(items), role="glyph cluster", tooltip=words, data={"cluster": f"{layer}-{place}"})


def face(network: ClusteredNetwork, layer: int, cluster: Cluster, box: Box, content: Content) -> list[Item]:
    """The content with its caption, which says how many neurons it draws."""
    if content.beside:
        top = box.y + (box.height - caption_height(network.theme) - 1.5) / 2
        box = Box(box.x + content.beside, top, box.width - content.beside, box.height)
    counts = [counted(len(cluster), "neuron"), f"n = {len(cluster):,}"]
    if content.count < len(cluster):
        part = f"{content.count:,} of {len(cluster):,}"
        counts = [f"{part} neurons", part]
    elif network.is_apart(layer) and len(cluster) == 1:
        counts = [f"output {cluster.members[0]}", f"#{cluster.members[0]}", ""]
    return [*_caption(network, cluster, box, counts), *content.items]


def _caption(network: ClusteredNetwork, cluster: Cluster, box: Box, counts: list[str]) -> list[Item]:
    """`counts` are the ways to give the number of neurons, the longest first."""
    theme, note = network.theme, network.fonts.note
    baseline, right = box.y + 1.2 + ASCENT * note.size, box.x + box.width - 2
    font, share = network.fonts.small.but(bold=cluster.purity >= PURE), f"{cluster.purity:.0%}"
    name = network.class_name(cluster.label) if cluster.label >= 0 else ""
    font, whole = (font, f"{share} {name}") if name else (note, "no preference")
    fitting = [each for each in counts if note.width(each) + font.width(whole) <= box.width - 7]
    count = (fitting or counts[-1:])[0]
    items: list[Item] = [note.text(box.x + 2, baseline, count, room=box.width - 4)] if count else []
    room = box.width - (7 + note.width(count) if count else 4)
    # The bar shows the share too, so the name is the last to go.
    words = whole if font.width(whole) <= room or not name else name
    if (words := font.fit(words, room)).strip("…“"):
        items.append(font.text(right, baseline, words, "end"))
    y, length = box.y + caption_height(theme) - _BAR, box.width - 2 * _PAD
    return [*items, *(purity_bar(box.x + _PAD, y, length, cluster.purity, theme) if name else ())]


def purity_bar(x: float, y: float, length: float, purity: float, theme: Theme) -> list[Item]:
    return [
        Rect(x, y, length, _BAR, Paint(mix(theme.faint, theme.paper, 0.3))),
        Rect(x, y, length * purity, _BAR, Paint(purity_color(theme))),
    ]


def purity_color(theme: Theme) -> str:
    return theme.series(2)


def _dead(network: ClusteredNetwork, index: int, cluster: Cluster, box: Box) -> list[Item]:
    theme, drive = network.theme, network.neurons.layers[index].drive
    font, paint = network.fonts.small.but(color=theme.alarm, bold=True), dead_paint(theme)
    text, frame = f"{len(cluster):,} dead", box.rect(Paint(None, theme.alarm, 0.6), 1.5)
    if drive is not None and box.height >= 6 * font.size and box.width >= 7 * font.size:
        ranges, count = _drives(drive[cluster.members], box, theme, network.fonts.small)
        text = text if count == len(cluster) else f"{text}, {count} drawn"
        if font.width(text) <= box.width - 3:
            heading = font.text(box.x + 2, box.y + 1.2 + ASCENT * font.size, text, room=box.width - 3)
            return [box.rect(Paint(paint.fill), 1.5), frame, heading, *ranges]
    text = f"{len(cluster):,} dead"
    text = text if font.width(text) <= box.width - 2 else f"{len(cluster):,}"
    width = min(font.width(text) + 5, box.width - 1)
    x, y = box.x + box.width / 2, box.y + box.height / 2
    plate = Rect(x - width / 2, y - 0.65 * font.size, width, 1.3 * font.size, Paint(paint.fill), 1.5)
    return [box.rect(paint, 1.5), frame, plate, font.label(x, y, text, "middle")]


def _drives(drive: Array, box: Box, theme: Theme, font: Font) -> tuple[list[Item], int]:
    """Why they are dead: the range of each one's input, which stays under zero. And how many had room."""
    top, bottom = box.y + theme.small + 4, box.y + box.height - 2 * theme.small - 5
    rows = drive[np.argsort(-drive[:, 1], kind="stable")].astype(float)
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), int((bottom - top) / 1.5))).round().astype(int)]
    low = -float(f"{max(-rows.min(), 1e-30) * 1.05:.2g}")
    scale, step = Scale(low, 0, box.x + 4, box.x + box.width - 6), (bottom - top) / len(rows)
    color, rule = theme.alarm, Paint(stroke=theme.line, width=0.5)
    items: list[Item] = []
    for at, (least, mean, most) in enumerate(np.minimum(rows, 0).tolist()):
        y = top + (at + 0.5) * step
        paint = Paint(stroke=mix(color, theme.paper, 0.45), width=min(1.4, 0.5 * step))
        items.append(polyline([(scale(least), y), (scale(most), y)], paint))
        items.append(Circle(scale(mean), y, min(1.2, 0.45 * step), Paint(color)))
    baseline, room = bottom + 1.5 + 0.85 * theme.small, box.width - 4
    note, middle = font.but(color=theme.muted), box.x + box.width / 2
    return [
        *items,
        polyline([(scale.start, bottom), (scale.end, bottom), (scale.end, top)], rule),
        font.text(box.x + 2, baseline, short_number(low), room=room - font.size),
        font.text(scale.end, baseline, "0", "middle"),
        note.text(middle, baseline + font.size + 0.5, "input to ReLU", "middle", room=room),
    ], len(rows)
