"""One sheet on the page: islands of circles, their captions, and structures linked to their doughnuts."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Circle, Item, Layered, Paint, Point, Text, polyline
from ....renderers.text import text_width, wrap
from ....renderers.theme import Theme, mix
from ...data.space import Cluster
from ...layout.callouts import Board
from ...layout.discs import fitted
from .atlas import Sheet
from .glyphs import Card, card, doughnut, summary
from .palette import accent, value_text
from .subject import Subject

WIDEST_PITCH = 8.0
DOT, FADED = 0.46, 0.17
"""Radii, in cells."""
MOSTLY = 0.9
"""A label that is true of less than this share of its cluster says so."""
_FILL, _SHRINK, _RIM = 0.44, 0.95, 1.2
_TRIES = 6
UNLABELLED = 100
"""What a caption that found no room counts for in `Placement.missing`, where a structure counts for 1."""


@dataclass
class Caption:
    items: tuple[Item, ...]
    width: float
    height: float
    indent: float = 0.0


@dataclass
class Placement:
    sheet: Sheet
    width: float
    height: float
    pitch: float
    centres: NDArray[Any]
    captions: list[tuple[Caption, Point]] = field(default_factory=list)
    cards: list[tuple[int, Card, Point, Point, Point]] = field(default_factory=list)
    """Its row, its corner, and its leader's two ends."""
    missing: int = 0

    @property
    def radii(self) -> NDArray[Any]:
        return np.array([island.radius for island in self.sheet.islands]) * self.pitch + _RIM

    @property
    def rows(self) -> NDArray[Any]:
        return np.concatenate([island.rows for island in self.sheet.islands])

    @property
    def places(self) -> NDArray[Any]:
        return np.concatenate([c + i.places * self.pitch for c, i in zip(self.centres, self.sheet.islands)])

    @property
    def sizes(self) -> NDArray[Any]:
        """The width that each circle may take: a cell, or the hole of its doughnut."""
        return self.pitch * np.where(np.isin(self.rows, self.large), 0.82 * (self.sheet.rings + 0.5), 1)

    @property
    def large(self) -> list[int]:
        return [row for island in self.sheet.islands for row in island.cluster.representatives]


def label_of(cluster: Cluster) -> str:
    return "mostly " * (cluster.share < MOSTLY) + cluster.label


def _caption(cluster: Cluster, theme: Theme, labelled: bool) -> Caption:
    def width(text: str) -> float:
        return text_width(text, theme.small, font=theme.font)

    indent = text_width(cluster.name, theme.font_size + 1, font=theme.font, bold=True) + 2.5
    label, most, count = label_of(cluster) * labelled, 11.5 * theme.small, f"n = {cluster.size:,}"
    # Each trait keeps to a line of its own, and an op stays with its kernel.
    label = (
        (label if width(label) <= most else label.replace(", ", ",\n"))
        .replace("≥ ", "≥\xa0")
        .replace("≤ ", "≤\xa0")
    )
    lines = [line.replace("\xa0", " ") for line in wrap(label, theme.small, most, font=theme.font)]
    top, step = 0.75 * (theme.font_size + 1), theme.small * 1.17
    items: list[Item] = [Text(0, top, cluster.name, theme.font_size + 1, theme.ink, bold=True)]
    for index, line in enumerate([*lines, count]):
        items.append(
            Text(
                indent,
                top + index * step,
                line,
                theme.small,
                theme.ink if index < len(lines) else theme.muted,
            )
        )
    return Caption(
        tuple(items), indent + max(map(width, [*lines, count])), top + len(lines) * step + 1.5, indent
    )


def place(subject: Subject, sheet: Sheet, width: float, height: float) -> Placement:
    """The largest circles that leave room for each cluster's caption and its first structure."""
    options, space = subject.options, subject.space
    captions = [_caption(island.cluster, subject.theme, options.labels) for island in sheet.islands]
    scale = subject.theme.font_size / 7 * (1.25 if len(sheet.islands) <= 5 and width > 300 else 1)
    cards: list[list[tuple[int, Card]]] = []
    for island in sheet.islands:
        # The best comes first, then the medoid.
        medoid, *good = island.cluster.representatives
        rows = [*good[:1], medoid, *good[1:]][: options.structures]
        sign = 1 if space.maximize else -1
        words = [value_text(space.merit[row] * sign) if space.score else "" for row in rows]
        cards.append(
            [(row, card(space, row, subject.palette, text, scale=scale)) for row, text in zip(rows, words)]
        )
    needed = options.structures if options.structures is not None else 1 + (len(cards) <= 5)
    boxes = [*captions, *(each for some in cards for _, each in some[:needed])]
    free = max(0.12, min(_FILL, 0.66 - 1.25 * sum(box.width * box.height for box in boxes) / width / height))
    cells = np.array([island.radius for island in sheet.islands])
    pitch = min(WIDEST_PITCH, math.sqrt(free * width * height / math.pi / (cells**2).sum()))
    best, tries, urgency = None, 0, np.zeros((2, len(cells)))
    while best is None or (best.missing and tries < _TRIES):
        margins = (min(8.0 + tries, width / 12), min(captions[0].height + 2, height / 8))
        gap = min(12.0, 3 * pitch) + 2 * tries
        centres = fitted(sheet.places, cells * pitch + _RIM, width, height, margins, gap * min(1, pitch))
        if centres is None and pitch < 0.02:
            centres = np.tile([width / 2, height / 2], (len(cells), 1))
        # Whatever found no room goes first in the next attempt, before the circles have to shrink.
        for _ in range(3) if centres is not None else ():
            tried = Placement(sheet, width, height, pitch, np.asarray(centres))
            _annotate(tried, captions, cards, needed, urgency)
            best = tried if best is None or tried.missing < best.missing else best
            if not best.missing:
                break
        pitch, tries = pitch * _SHRINK, tries + (centres is not None)
    return best


def _annotate(
    placed: Placement,
    captions: list[Caption],
    cards: list[list[tuple[int, Card]]],
    needed: int,
    urgency: NDArray[Any],
) -> None:
    """`urgency` has a row for captions and one for cards, and grows for each that finds no room."""
    board = Board(placed.width, placed.height, placed.centres, placed.radii)
    places = dict(zip(placed.rows.tolist(), map(tuple, placed.places.tolist())))
    radius = (placed.sheet.rings + 0.5) * placed.pitch
    waiting = [list(some) for some in cards]

    def add_card(index: int, reach: float) -> bool:
        for row, each in waiting[index][:2]:
            others = np.array([(*places[other], radius) for other in placed.large if other != row]).reshape(
                -1, 3
            )
            if found := board.callout((each.width, each.height), places[row], index, reach, others):
                placed.cards.append((row, each, found[0], places[row], found[1]))
                waiting[index].remove((row, each))
                return True
        return not waiting[index]

    def add_caption(index: int) -> bool:
        caption = captions[index]
        # The name at least, which the rest of the figure refers to.
        for each in (
            caption,
            Caption(caption.items[:1], caption.indent, 0.8 * caption.height / (len(caption.items) - 1) + 2),
        ):
            if corner := board.caption((each.width, each.height), index, 6.5):
                placed.captions.append((each, corner))
                return each is caption
        return False

    for task in np.argsort(-urgency[: 1 + bool(needed)], axis=None, kind="stable").tolist():
        is_card, index = divmod(task, len(cards))
        if not (add_card(index, 40) if is_card else add_caption(index)):
            urgency[is_card, index] = urgency.max() + 1
            placed.missing += 1 if is_card else UNLABELLED
    for _ in range(1, needed):
        placed.missing += sum(not add_card(index, 40) for index in range(len(cards)))
    for index in [*range(len(cards))] * 2 if not placed.missing else ():
        if sum(card.width * card.height for _, card, *_ in placed.cards) < 0.2 * placed.width * placed.height:
            add_card(index, 24)


def ground(subject: Subject, placed: Placement) -> list[Item]:
    theme = subject.theme
    paint = Paint(theme.paper, mix(theme.faint, theme.paper, 0.3), 0.45)
    return [
        Layered(
            (Circle(x, y, radius, paint),),
            role="cluster",
            tooltip=f"Cluster {island.cluster.name} ({island.cluster.size:,})\n{label_of(island.cluster)}",
            data={"cluster": island.cluster.name},
        )
        for island, (x, y), radius in zip(
            placed.sheet.islands, placed.centres.tolist(), placed.radii.tolist()
        )
    ]


def dots(subject: Subject, placed: Placement) -> Layered:
    """With a ring around each that is selected."""
    rows, palette, pitch = placed.rows, subject.palette, placed.pitch
    paints = {level: palette.dot(level) for level in range(-1, len(palette.shades))}
    group = np.full(len(rows), -1)
    for index, each in reversed(list(enumerate(subject.groups))):
        group[np.isin(rows, each.rows)] = index
    circles, rings, levels = [], [], palette.levels(subject.space.merit[rows])
    for row, (x, y), size, level, chosen in zip(
        rows, placed.places.tolist(), placed.sizes.tolist(), levels, group
    ):
        kept = subject.kept[row]
        circles.append(
            Circle(x, y, size * (DOT if kept else FADED), paints[level] if kept else palette.faded)
        )
        if chosen >= 0:
            rings.append(
                Circle(x, y, size * DOT, Paint(stroke=accent(subject.theme, chosen), width=0.17 * pitch))
            )
    return Layered((*circles, *rings), role="cells")


def summaries(subject: Subject, placed: Placement) -> list[Item]:
    space, radius = (
        subject.space,
        (placed.sheet.rings + 0.5) * placed.pitch * (0.97 if placed.sheet.rings == 1 else 0.9),
    )
    places = dict(zip(placed.rows.tolist(), placed.places.tolist()))
    return [
        Layered(
            tuple(doughnut(*places[row], radius, space.live[0][row].tolist(), space, subject.palette)),
            role="summary",
            tooltip=summary(space, row),
            data={"row": str(row)},
        )
        for row in placed.large
    ]


def notes(subject: Subject, placed: Placement) -> list[Item]:
    theme, radius = subject.theme, (placed.sheet.rings + 0.5) * placed.pitch * 0.88
    leaders: list[Item] = []
    for *_, (x0, y0), (x1, y1) in placed.cards:
        share = radius / math.hypot(x1 - x0, y1 - y0)
        points = [(x0 + (x1 - x0) * share, y0 + (y1 - y0) * share), (x1, y1)]
        leaders.insert(0, polyline(points, Paint(stroke=theme.paper, width=1.3, opacity=0.75)))
        leaders.append(polyline(points, Paint(stroke=theme.line, width=0.45)))
    captions = [
        Layered(caption.items, *corner, "caption", data={"cluster": getattr(caption.items[0], "text", "")})
        for caption, corner in placed.captions
    ]
    return [
        Layered(tuple(leaders), role="leaders"),
        *captions,
        *(c.at(*at, row) for row, c, at, *_ in placed.cards),
    ]


def lassoed(placed: Placement, polygon: list[Point]) -> NDArray[Any]:
    x, y = (placed.places / (placed.width, placed.height)).T
    inside = np.zeros(len(x), bool)
    for (x0, y0), (x1, y1) in zip(polygon, [*polygon[1:], polygon[0]]):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return placed.rows[inside]
