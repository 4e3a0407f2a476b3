"""Fits a zoom level to the page. A disc takes its caption and first structures along, so they have room."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Item, Point
from ...data.space import Cluster
from ...figure.drawing import Drawing
from ...figure.text import Fonts
from ...operator import StepError
from .callouts import Callouts
from .discs import fitted
from .explorer import Explorer
from .glyphs import structure
from .palette import score_text
from .zoom import PackedCluster, ZoomLevel

WIDEST_PITCH = 8.0
_FILL, _SHRINK, _RIM, _GAP = 0.46, 0.955, 1.2, 4.0
_STRUCTURES_SHARE = 0.2
"""Of the map. More structures are added, where they find room, until they cover this."""


@dataclass
class Placement:
    level: ZoomLevel
    width: float
    height: float
    pitch: float
    centres: NDArray[Any]
    captions: list[Item] = field(default_factory=list)
    structures: list[Item] = field(default_factory=list)
    leaders: list[tuple[Point, Point]] = field(default_factory=list)
    """From a representative to its structure."""
    crowded: bool = False
    """Whether labels or structures had to be left out."""

    @property
    def radii(self) -> NDArray[Any]:
        return np.array([disc.radius for disc in self.level.discs]) * self.pitch + _RIM

    @property
    def rows(self) -> NDArray[Any]:
        return np.concatenate([disc.rows for disc in self.level.discs])

    @property
    def places(self) -> NDArray[Any]:
        return np.concatenate([c + i.places * self.pitch for c, i in zip(self.centres, self.level.discs)])

    @property
    def sizes(self) -> NDArray[Any]:
        """The width that each circle may take: a cell, or the hole of its doughnut."""
        large = np.isin(self.rows, list(self.representatives))
        return self.pitch * np.where(large, 0.76 * (self.level.rings + 0.5), 1)

    @property
    def representatives(self) -> dict[int, Point]:
        places = dict(zip(self.rows.tolist(), map(tuple, self.places.tolist())))
        return {row: places[row] for disc in self.level.discs for row in disc.cluster.representatives}


def label_of(cluster: Cluster) -> str:
    return f"mostly {cluster.label}" if cluster.share < 1 else cluster.label


def _caption(cluster: Cluster, fonts: Fonts, labelled: bool) -> Drawing:
    font, letter = fonts.small, fonts.heading.but(size=fonts.heading.size + 1)
    label, most, count = label_of(cluster) if labelled else "", 13 * font.size, f"({cluster.size:,})"
    # Each trait keeps to a line of its own, and a number stays with its sign or its op.
    label = label if font.width(label) <= most else label.replace(", ", ",\n")
    label = re.sub(r"(?<=[≥≤]) | (?=\d+×)", "\xa0", label)
    lines = [line.replace("\xa0", " ") for line in font.wrap(label, most)] or [""]
    if font.width(f"{lines[-1]} {count}") > most:
        lines.append("")
    indent, top, step = letter.width(cluster.name) + 2.5, 0.75 * letter.size, font.size * 1.17
    last = top + (len(lines) - 1) * step
    end = indent + font.width(lines[-1]) + 2.5 if lines[-1] else indent
    items = [
        letter.text(0, top, cluster.name),
        *(font.text(indent, top + at * step, line) for at, line in enumerate(lines) if line),
        fonts.note.text(end, last, count),
    ]
    width = max(end + font.width(count), indent + max(map(font.width, lines)))
    return Drawing(items, width, last + 1.5).grouped("caption", {"cluster": cluster.name})


def _structures(explorer: Explorer, cluster: Cluster, scale: float) -> list[tuple[int, Drawing]]:
    """With their rows. The best comes first, and then the medoid."""
    space, (medoid, *good) = explorer.space, cluster.representatives
    # Two that look alike and have one score would say the same twice.
    distinct: dict[tuple[bytes, ...], int] = {}
    for row in [*good[:1], medoid, *good[1:]]:
        distinct.setdefault(tuple(each[row].tobytes() for each in (*space.live, space.merit)), row)
    return [
        (row, structure(explorer, row, score_text(space, space.merit[row]) if space.score else "", scale))
        for row in list(distinct.values())[: explorer.options.structures]
    ]


def _around(
    disc: PackedCluster, pitch: float, caption: Drawing, glyphs: list[tuple[int, Drawing]]
) -> list[Point]:
    """Corners, seen from the disc's centre: of the caption above it, and of the glyphs at its sides."""
    radius = disc.radius * pitch + _RIM
    anchors = [disc.places[np.searchsorted(disc.rows, row)] * pitch for row, _ in glyphs]
    across = sorted(range(len(glyphs)), key=lambda index: anchors[index][0])
    split = len(glyphs) // 2
    if len(glyphs) % 2 and anchors[across[split]][0] < 0:
        split += 1
    corners: dict[int, Point] = {}
    for side, some in ((-1, across[:split]), (1, across[split:])):
        tall = sum(glyphs[index][1].height + 3 for index in some) - 3
        middle = float(np.mean([anchors[index][1] for index in some])) if some else 0.0
        y = max(-radius + 1.5, min(middle - tall / 2, radius - tall))
        for index in sorted(some, key=lambda index: anchors[index][1]):
            each = glyphs[index][1]
            nearest = 0.0 if some[1:] else max(0.0, y, -y - each.height)
            x = math.sqrt(max(0.0, (radius + _GAP) ** 2 - nearest**2))
            corners[index] = (x if side > 0 else -x - each.width, y)
            y += each.height + 3
    return [(-caption.width / 2, -radius - 1.5 - caption.height), *(corners[i] for i in range(len(glyphs)))]


def place(explorer: Explorer, level: ZoomLevel, width: float, height: float) -> Placement:
    """With the largest circles that fit. Before those get too small, structures go, and then labels."""
    options, discs, area = explorer.options, level.discs, width * height
    scale = explorer.theme.font_size / 7 * (1.2 if len(discs) <= 5 and width > 300 else 1)
    glyphs = [_structures(explorer, disc.cluster, scale) for disc in discs]
    cells = np.array([disc.radius for disc in discs])
    ideal = min(WIDEST_PITCH, math.sqrt(_FILL * area / math.pi / (cells**2).sum()))
    wanted = 1 if options.structures is None else options.structures
    for count, labelled in [*((n, options.labels) for n in range(wanted, -1, -1)), (0, False)]:
        captions = [_caption(disc.cluster, explorer.fonts, labelled) for disc in discs]
        sizes = [[caption, *(each for _, each in some[:count])] for caption, some in zip(captions, glyphs)]
        taken = sum((box.width + _GAP) * (box.height + _GAP) for some in sizes for box in some) / area
        pitch = min(ideal, math.sqrt(max(0.0, 0.68 - taken) * area / math.pi / (cells**2).sum()))
        while pitch > ideal * (0.42 if count or labelled else 0.1):
            corners = [_around(i, pitch, c, some[:count]) for i, c, some in zip(discs, captions, glyphs)]
            boxes = [
                (index, *corner, box.width, box.height)
                for index, pair in enumerate(zip(corners, sizes))
                for corner, box in zip(*pair)
            ]
            centres = fitted(level.places, cells * pitch + _RIM, np.array(boxes), (width, height), _GAP + 2)
            if centres is not None:
                crowded = labelled != options.labels or count < (options.structures or 0)
                placed = Placement(level, width, height, pitch, centres, crowded=crowded)
                return _annotated(placed, captions, glyphs, corners)
            pitch *= _SHRINK
    message = f"{len(discs)} clusters do not fit a map of {width / 72:.1f} × {height / 72:.1f} in"
    raise StepError(message, option="width", hint="give it a larger `width` or `height`, or fewer clusters")


def _annotated(
    placed: Placement,
    captions: list[Drawing],
    glyphs: list[list[tuple[int, Drawing]]],
    corners: list[list[Point]],
) -> Placement:
    callouts = Callouts(placed.width, placed.height, placed.centres, placed.radii)
    places, covered = placed.representatives, 0.0
    for (x, y), caption, some, offsets in zip(placed.centres.tolist(), captions, glyphs, corners):
        first, *rest = [(x + across, y + down) for across, down in offsets]
        callouts.add(first, (caption.width, caption.height))
        placed.captions.append(caption.at(*first))
        for (row, each), corner in zip(some, rest):
            callouts.add(corner, (each.width, each.height), places[row])
            placed.structures.append(each.at(*corner))
            covered += each.width * each.height
    radius, most = (placed.level.rings + 0.5) * placed.pitch, _STRUCTURES_SHARE * callouts.size.prod()
    for turn in range(3):
        for index, some in enumerate(glyphs):
            if len(corners[index]) - 1 <= turn < len(some) and covered < most:
                row, each = some[turn]
                others = np.array([(*at, radius) for o, at in places.items() if o != row]).reshape(-1, 3)
                if found := callouts.place((each.width, each.height), places[row], index, others):
                    placed.structures.append(each.at(*found))
                    covered += each.width * each.height
    placed.leaders = [((x0, y0), (x1, y1)) for (x0, y0), (x1, y1) in callouts.leaders.tolist()]
    return placed
