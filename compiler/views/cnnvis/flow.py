"""The layers one after another, each as its clusters' cards, with the bundles between them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Point, polyline
from ...data.numerals import counted
from ...figure.drawing import Box, Drawing
from ...figure.text import ASCENT, Anchor
from .bundles import Edges, Span
from .cards import Content, caption_height, card, inside
from .features import Features
from .matrix import NARROWEST_CLASS, Matrices
from .network import ClusteredNetwork, Column

NARROWEST_PITCH, WIDEST_CARD, CARD_SHARE = 68.0, 110.0, 0.65
_BETWEEN, _LANE, _ROW_GAP = 3.0, 4.0, 24.0


def columns_across(network: ClusteredNetwork) -> int:
    pitch = NARROWEST_PITCH * network.theme.small / 6
    return max(1, int(network.page.inner / pitch + 1 - CARD_SHARE))


class Flow:
    """Places are given along the flow and across it, so that one layout serves both directions."""

    def __init__(
        self, network: ClusteredNetwork, columns: Sequence[Column], edges: Edges | None, right: bool
    ) -> None:
        self.network, self.columns, self.edges, self.right = network, columns, edges, right
        self.theme, self.inner = network.theme, network.page.inner
        self.skips = edges.skips if edges else []
        self.lanes = _LANE * (max(lane for _, _, lane in self.skips) + 1.5) if self.skips else 0.0
        self.gutter = min(
            12 * self.theme.small, max(8 * self.theme.small, 0.14 * self.inner), 0.3 * self.inner
        )
        self.pitch = self.inner / (len(columns) - 1 + CARD_SHARE)
        self.thickness = min(WIDEST_CARD, self.pitch * CARD_SHARE)
        if len(columns) > 1:
            self.pitch = (self.inner - self.thickness) / (len(columns) - 1)
        self.notes = [self._notes(at) for at in range(len(columns))]
        # The classes' own cards are many, and stand under no letters of the matrices' columns.
        lettered = [each for at, each in enumerate(columns) if not at or not network.is_apart(each.shown)]
        most = max(len(network.cards(column.shown)) for column in lettered)
        across = (self.inner - self.gutter - self.lanes + _BETWEEN) / most - _BETWEEN
        self.matrix_width = inside(Box(0, 0, self.thickness if right else across, 0), self.theme).width

    def matrices(self) -> Matrices:
        """With as many classes as its narrowest card has room for."""
        room = int(self.matrix_width / (NARROWEST_CLASS * self.theme.small / 6))
        return Matrices(self.network, [column.shown for column in self.columns], min(room, 26))

    def draw(self, facet: Features | Matrices, height: float) -> Drawing:
        """`height` is exceeded only if the cards would be illegible."""
        theme, caption = self.theme, caption_height(self.theme)
        is_matrix = isinstance(facet, Matrices)
        keys = theme.small + 1.5 if is_matrix else 0.0
        if self.right:
            head = theme.font_size + 3 + max(map(len, self.notes)) * (theme.small + 1) + keys
            counts = [
                (len(self.network.cards(e.shown)), self.network.is_apart(e.shown)) for e in self.columns
            ]
            least = max(count * (caption + (6 if is_apart else 17)) for count, is_apart in counts)
            most = max(count * (0.4 if is_apart else 1.2) for count, is_apart in counts)
            extent = max(min(height - head - self.lanes, most * self.thickness), least)
            start, first, bottom = head, 0.0, head + extent + self.lanes
        else:
            count, extent = len(self.columns), self.inner - self.gutter - self.lanes
            gap = 6.0 if not self.edges else _ROW_GAP if height > 64 * count else 0.7 * _ROW_GAP
            tallest = min(100.0, caption + max(self.matrix_width, 40))
            self.thickness = min(max((height - keys + gap) / count - gap, caption + 17), tallest)
            self.pitch = self.thickness + gap
            start, first, bottom = self.gutter, keys, keys + count * self.pitch - gap
        self.places = [first + at * self.pitch for at in range(len(self.columns))]
        spans = [self._spans(column.shown, start, extent, is_matrix) for column in self.columns]
        items: list[Item] = []
        if self.edges:
            for at, (a, b) in enumerate(pairwise(self.columns)):
                ends = (self.places[at] + self.thickness, self.places[at + 1])
                items += self.edges.draw(at, (a.shown, b.shown), ends, spans[at : at + 2], self.point)
        items += self._draw_skips(start + extent)
        self.boxes = [
            [Box(*self.point(place, low), *self.point(self.thickness, high - low)) for low, high in own]
            for place, own in zip(self.places, spans)
        ]
        for at, (column, boxes) in enumerate(zip(self.columns, self.boxes)):
            items.append(self._heading(at))
            contents = self.contents(at, facet)
            for place, (cluster, box) in enumerate(zip(self.network.cards(column.shown), boxes)):
                content = contents.get(place)
                items.append(card(self.network, column.shown, place, cluster, box, content))
                is_top = not (place if self.right else at)
                if isinstance(facet, Matrices) and is_top and not cluster.dead:
                    names = facet.axis(inside(box, theme), box.y - 1.8, self.matrix_width)
                    items.append(Layered(tuple(names), role="classes"))
        return Drawing(items, self.inner, bottom)

    def contents(self, at: int, facet: Features | Matrices) -> dict[int, Content]:
        """Of a column's live cards, by their places. The flow must have been drawn."""
        layer = self.columns[at].shown
        cards = enumerate(zip(self.network.cards(layer), self.boxes[at]))
        live = {place: (cluster, box) for place, (cluster, box) in cards if not cluster.dead}
        return dict(zip(live, facet.draw(layer, list(live.values()))))

    def point(self, along: float, across: float) -> Point:
        return (along, across) if self.right else (across, along)

    def _spans(self, layer: int, start: float, extent: float, is_matrix: bool) -> list[Span]:
        """A larger cluster has a larger card, beyond what each needs to be legible."""
        clusters, caption = self.network.cards(layer), caption_height(self.theme)
        between = min(_BETWEEN / (3 if self.network.is_apart(layer) else 1), extent / len(clusters) / 4)
        room = extent - between * (len(clusters) - 1)
        if self.right:
            least = np.array(
                [11.0 if each.dead else caption + (10 if is_matrix else 30) for each in clusters]
            )
        else:
            # Matrices side by side keep one width, so that their columns mean the same.
            least = np.array([room if is_matrix else 32.0 if each.dead else 70.0 for each in clusters])
        least *= min(1.0, room / least.sum())
        sizes = np.array([len(each) for each in clusters])
        lengths = least + (room - least.sum()) * sizes / sizes.sum()
        ends = start + np.cumsum(lengths + between) - between
        return list(zip((ends - lengths).tolist(), ends.tolist()))

    def _room(self, at: int) -> float:
        """For a heading."""
        if not self.right:
            return self.gutter - 3
        page = self.network.page
        x = page.margin + at * self.pitch + self.thickness / 2
        return min(self.pitch - 6, 2 * (min(x, page.width - x) - 1))

    def _notes(self, at: int) -> list[str]:
        column = self.columns[at]
        layer, twins = self.network.neurons.layers[column.shown], self.network.duplicates(column.shown)
        notes = [counted(len(layer), "neuron")]
        if self.network.is_output(column.shown) and len(layer) > 1:
            is_apart = len(self.network.clusters(column.shown)) == len(layer)
            notes = [f"{len(layer):,} classes" + ("" if is_apart else ", clustered")]
        if layer.dead.any() and not self.network.cards(column.shown)[-1].dead:
            notes.append(f"{layer.dead.sum():,} dead")
        if twins.any():
            notes.append(counted(int(twins.sum()), "duplicate"))
        if len(column.layers) > 1:
            notes.append(f"last of {len(column.layers)} layers")
        if layer.field and layer.resolution:
            notes.append(f"{'×'.join(map(str, dict.fromkeys(layer.field)))} px field")
        return self.network.fonts.note.join(notes, " · ", self._room(at))

    def _heading(self, at: int) -> Item:
        fonts, column, room = self.network.fonts, self.columns[at], self._room(at)
        font = fonts.heading if fonts.heading.width(column.name) <= room else fonts.small.but(bold=True)
        anchor: Anchor = "middle" if self.right else "start"
        if self.right:
            x, y, lines = self.places[at] + self.thickness / 2, 0.0, [font.fit_end(column.name, room)]
        else:
            x, y, lines = 0.0, self.places[at], font.wrap(column.name, room)[-2:]
        items: list[Item] = []
        for line in lines:
            items.append(font.text(x, y + ASCENT * font.size, line, anchor))
            y += fonts.heading.size + 1
        for note in self.notes[at]:
            if self.right or y + fonts.note.size < self.places[at] + self.pitch:
                items.append(fonts.note.text(x, y + ASCENT * fonts.note.size, note, anchor, room=room))
            y += fonts.note.size + 1
        members = ", ".join(self.network.neurons.layers[each].id for each in column.layers)
        return Layered(tuple(items), role="layer", tooltip=members)

    def _draw_skips(self, edge: float) -> list[Item]:
        items: list[Item] = []
        for first, last, lane in self.skips:
            start = self.places[first] + self.thickness / 2 + 3
            end = self.places[last] + self.thickness / 2 - 3
            out = edge + _LANE * (lane + 1.5)
            line = [(start, edge + 0.5), (start, out), (end, out), (end, edge + 2)]
            head = [(end - 1.5, edge + 3.4), (end, edge + 0.6), (end + 1.5, edge + 3.4)]
            parts = (
                polyline([self.point(*each) for each in line], Paint(stroke=self.theme.line, width=0.6)),
                polyline([self.point(*each) for each in head], Paint(self.theme.line), closed=True),
            )
            words = f"{self.columns[first].name} also reaches {self.columns[last].name} directly"
            items.append(Layered(parts, role="skip", tooltip=words))
        return items
