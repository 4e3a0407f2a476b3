"""A placed sketch as items of a Scene. Each box, frame and edge is a group of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....renderers.formulas import units
from ....renderers.scene import Circle, Image, Item, Layered, Paint, polyline
from ....renderers.theme import mix
from ...diagram.model import Edge, Node
from ...diagram.paint import brace_item, edge_item, node_item
from ...diagram.placed import PlacedDiagram
from ...diagram.tracks.parts import bounding
from ...diagram.tracks.room import BRACE
from ...figure.drawing import Box, Drawing
from ...figure.text import Anchor, Font
from .lettering import CARD, ICON, LEADING, Lettering, block_size
from .palette import Palette
from .pictograms.graph import Graph
from .sketch import Look

_RADIUS = 2.6


class Painter:
    """`prefix` goes before the ids of glyphs, which keeps those of an inset apart from the overview's."""

    def __init__(
        self, lettering: Lettering, placed: PlacedDiagram, palette: Palette, prefix: str = ""
    ) -> None:
        self.lettering, self.placed, self.palette, self.prefix = lettering, placed, palette, prefix
        self.theme, self.looks, self.diagram = lettering.theme, lettering.sketch.looks, placed.diagram
        self.line = Paint(stroke=self.theme.line, width=0.7 * max(math.sqrt(lettering.scale), lettering.zoom))
        self.radius = _RADIUS * lettering.zoom

    def drawing(self) -> Drawing:
        frames = sorted(self.placed.frames, key=lambda key: len(self.diagram.around(key)))
        items = [
            *map(self._frame, frames),
            Layered(tuple(map(self._edge, self.placed.edges)), role="edges"),
            *(self._node(node.id) for node in self.diagram.nodes if not self._is_loose(node.id)),
        ]
        return Drawing(items, self.placed.width, self.placed.height)

    def _is_loose(self, key: str) -> bool:
        """Whether it is an end of an inset that has no words, and so no glyph."""
        words = self.lettering.words[key]
        return isinstance(self.diagram.by_id[key], Node) and not (
            words.name or words.note or self.looks[key].role
        )

    def _frame(self, key: str) -> Item:
        look, (box, heading), lettering = (
            self.looks[key],
            vars(self.placed.frames[key]).values(),
            self.lettering,
        )
        if look.form == "brace":
            return self._brace(key, heading)
        middle, texts = heading.y + heading.height / 2, list[Item]()
        if words := lettering.heading(look):
            texts.append(lettering.note_font.label(heading.x, middle, words))
        if look.count:
            texts.append(lettering.count_font.label(heading.right, middle, look.count, "end"))
        if any(key in (edge.source, edge.target) for edge in self.diagram.edges):
            # An edge names glyphs. The whole frame cannot be one, since other edges run through it.
            texts = [node_item(self.prefix + key, texts or [Circle(box.x, box.y, 0.0, Paint())])]
        outline = box.rect(self.palette.frame(look, len(self.diagram.around(key))), 2 * self.radius)
        data = {"frame": self.prefix + key, "name": look.name}
        return Layered(
            (outline, *texts), role="frame", tooltip=look.tooltip, data=data, about=self._about(key)
        )

    def _about(self, key: str) -> dict[str, object] | None:
        edits, look = self.lettering.sketch.edits, self.looks[key]
        about = edits[0].about(key, look.name) if edits else None
        is_picture = look.form == "picture" or (
            look.form == "pictogram" and isinstance(look.pictogram, Graph)
        )
        return about | {"takes_color": False} if about and is_picture else about

    def _brace(self, key: str, band: Box) -> Item:
        """Along its members, on the side of the band that faces them."""
        lettering, look, room = self.lettering, self.looks[key], BRACE + 2
        span = bounding(self.placed.box(member) for member in self.diagram.members(key))
        anchor: Anchor = "middle"
        if lettering.upright:
            before, ends = band.x < span.x, (span.y, span.bottom)
            base, anchor = (band.right, "end") if before else (band.x, "start")
            text = Box(band.x + room * (not before), band.y, band.width - room, band.height)
        else:
            before, ends = band.y < span.y, (span.x, span.right)
            base = band.bottom if before else band.y
            text = Box(band.x, band.y + room * (not before), band.width, band.height - room)
        tip = base - BRACE if before else base + BRACE
        brace = brace_item(*ends, base, tip, self.theme.ink, upright=lettering.upright)
        texts = _lines(lettering.braced(look), lettering.font, text, anchor)
        return Layered((brace, *texts), role="remark", data={"frame": self.prefix + key, "name": look.name})

    def _edge(self, edge: Edge) -> Item:
        own, lettering = self.placed.edges[edge], self.lettering
        line, rails = self.line, lettering.sketch.hints.rails
        if edge.source in rails:
            line = replace(line, stroke=self.palette.rail(rails.index(edge.source)))
        item = edge_item(
            self.prefix + edge.source,
            self.prefix + edge.target,
            own.route,
            replace(line, dash=(2.0 * lettering.zoom, 1.8 * lettering.zoom)) if edge.dashed else line,
            arrow=lettering.measured.gaps.arrow,
            radius=2.5,
            role="stub" if self._is_loose(edge.source) or self._is_loose(edge.target) else "edge",
        )
        if own.label is None:
            return item
        label = _lines(lettering.labels[edge], lettering.note_font, own.label, "middle")
        return replace(item, items=(*item.items, *label))

    def _node(self, key: str) -> Item:
        look, node, words = self.looks[key], self.placed.nodes[key], self.lettering.words[key]
        shape = self._shape(key, node.box)
        glyph = node_item(self.prefix + key, shape, look.tooltip, _data(look), self._about(key))
        if node.note:
            anchor: Anchor = "middle"
            if self.lettering.upright:
                anchor = "start" if node.note.x > node.box.x else "end"
            font = self.lettering.note_font
            font = font.but(color=self.theme.ink) if look.mark or not words.name else font
            note = Layered(tuple(_lines(words.note, font, node.note, anchor)), role="note")
            return Layered((glyph, note), role="node")
        return glyph

    def _shape(self, key: str, box: Box) -> Iterator[Item]:
        look, name = self.looks[key], self.lettering.words[key].name
        if look.form == "ring":
            yield from self._ring(look, box)
        elif look.form == "picture":
            yield from self._picture(look, box)
        elif look.form == "tokens":
            yield from self._tokens(look, box)
        elif look.form == "maps":
            yield from self._maps(look, box)
        elif look.form == "text":
            yield from _lines(name, self.lettering.font.but(bold=look.bold), box, "middle")
        elif look.form != "pictogram":
            yield from self._box(key, box)
        if look.pictogram:
            at = self.lettering.pictogram_box(key, box)
            items = list(look.pictogram.items(self.lettering.pen, self.palette, look))
            yield Drawing(items, at.width, at.height).at(at.x, at.y)

    def _box(self, key: str, box: Box) -> Iterator[Item]:
        look, words, row = self.looks[key], self.lettering.words[key], self.lettering.pictogram_box(key, box)
        paint, lettering = self.palette.paint(look), self.lettering
        radius = min(box.height, box.width, 14.0 * lettering.zoom) / 2 if look.form == "pill" else self.radius
        if look.count:
            yield self._outline(look, Box(box.x + CARD, box.y, box.width - CARD, box.height - CARD), radius)
            box = Box(box.x, box.y + CARD, box.width - CARD, box.height - CARD)
        yield self._outline(look, box, radius)
        if look.form in ("narrowing", "widening") and lettering.upright:
            box = Box(box.x + lettering.slant, box.y, box.width - 2 * lettering.slant, box.height)
        if lettering.has_icon(look):
            room = ICON * lettering.scale
            if look.frozen:
                yield from _snowflake(box.x + 0.75 * room, box.y + box.height / 2, 0.38 * room, paint)
            elif (texture := self.palette.texture(look)) is not None:
                # Only at one end: a name on a texture would be hard to read.
                strip = Box(box.x + 1.2, box.y + 1.2, room, box.height - 2.4)
                yield strip.rect(
                    Paint(texture=texture, texture_color=self.theme.line), max(0.0, radius - 1.2)
                )
            box = Box(box.x + room, box.y, box.width - room, box.height)
        font = lettering.font.but(bold=look.bold)
        box = replace(box, height=row.y - box.y) if look.pictogram else box
        if look.pictogram and look.enclosed:
            box = Box(box.x + 4 * lettering.scale, box.y, box.width - 8 * lettering.scale, box.height)
            yield from _lines(words.name, font, box, "start")
            yield from _lines([own for own in words.inner if own], lettering.note_font, box, "end")
            return
        name, inner = block_size(words.name, font).height, block_size(words.inner, lettering.note_font).height
        yield from _lines(words.name, font, replace(box, y=box.y - inner / 2), "middle")
        yield from _lines(words.inner, lettering.note_font, replace(box, y=box.y + name / 2), "middle")

    def _outline(self, look: Look, box: Box, radius: float) -> Item:
        paint = self.palette.paint(look)
        if look.form not in ("narrowing", "widening"):
            return box.rect(paint, box.height / 2 if look.form == "circle" else radius)
        # The first side is the top or the left one.
        first = (look.form == "narrowing") == (self.lettering.direction in ("up", "left"))
        a, b = (self.lettering.slant, 0.0) if first else (0.0, self.lettering.slant)
        points = [
            (box.x, box.y + a),
            (box.right, box.y + b),
            (box.right, box.bottom - b),
            (box.x, box.bottom - a),
        ]
        if self.lettering.upright:
            points = [
                (box.x + a, box.y),
                (box.right - a, box.y),
                (box.right - b, box.bottom),
                (box.x + b, box.bottom),
            ]
        return polyline(points, paint, closed=True)

    def _ring(self, look: Look, box: Box) -> Iterator[Item]:
        radius = box.width / 2
        x, y, own = box.x + radius, box.y + radius, self.palette.paint(look)
        paint = replace(self.line, fill=own.fill if look.color else self.theme.paper, dash=own.dash)
        yield Circle(x, y, radius, replace(paint, stroke=own.stroke, width=own.width) if look.mark else paint)
        arm = 0.58 * radius
        for angle in {"+": (0, 90), "×": (45, 135), "−": (0,)}.get(look.name, ()):
            dx, dy = arm * math.cos(math.radians(angle)), arm * math.sin(math.radians(angle))
            yield polyline([(x - dx, y - dy), (x + dx, y + dy)], self.line)
        if look.name not in ("+", "×", "−"):
            yield self.lettering.note_font.but(color=self.theme.ink).label(
                x, y, "".join(units(look.name)[:1]), "middle"
            )

    def _picture(self, look: Look, box: Box) -> Iterator[Item]:
        if look.picture:
            yield Image(box.x, box.y, box.width, box.height, look.picture)
            return
        theme = self.theme
        yield box.rect(Paint(mix(theme.faint, theme.paper, 0.7), theme.faint, 0.55), 1.5)
        hills = [(0.1, 0.85), (0.38, 0.42), (0.56, 0.68), (0.7, 0.54), (0.9, 0.85)]
        points = [(box.x + x * box.width, box.y + y * box.height) for x, y in hills]
        yield polyline(points, Paint(theme.faint), closed=True)
        yield Circle(
            box.x + 0.72 * box.width, box.y + 0.26 * box.height, 0.08 * box.width, Paint(theme.faint)
        )

    def _tokens(self, look: Look, box: Box) -> Iterator[Item]:
        cells = self.lettering.tokens(look)
        x = box.x + (box.width - sum(width + 1.5 for _, width in cells) + 1.5) / 2
        font = self.lettering.note_font.but(color=self.theme.ink)
        for text, width in cells:
            yield Box(x, box.y, width, box.height).rect(self.palette.paint(look), 1.5)
            yield font.label(x + width / 2, box.y + box.height / 2, text, "middle")
            x += width + 1.5

    def _maps(self, look: Look, box: Box) -> Iterator[Item]:
        sheets, step, size = self.lettering.maps(look)
        left = box.x + (box.width - size.width - step * (sheets - 1)) / 2
        bottom = box.bottom - (box.height - size.height - step * (sheets - 1)) / 2
        paint = replace(self.palette.paint(look), texture_color=self.theme.line)
        for sheet in reversed(range(sheets)):
            own = paint if sheet else replace(paint, texture=self.palette.texture(look))
            yield Box(left + step * sheet, bottom - size.height - step * sheet, *size).rect(own, 0.6)


def _data(look: Look) -> dict[str, str]:
    optional = {"mark": look.mark, "role": look.role}
    return {"name": look.name, "form": look.form, **{key: word for key, word in optional.items() if word}}


def _lines(lines: Sequence[str], font: Font, box: Box, anchor: Anchor) -> Iterator[Item]:
    x = {"start": box.x, "middle": box.x + box.width / 2, "end": box.right}[anchor]
    y = box.y + (box.height - block_size(lines, font).height) / 2
    for line in lines:
        above, below = font.overhang(line)
        yield font.label(x, y + above + LEADING * font.size / 2, line, anchor)
        y += above + LEADING * font.size + below


def _snowflake(x: float, y: float, radius: float, paint: Paint) -> Iterator[Item]:
    stroke = Paint(stroke=paint.stroke, width=0.45)
    for arm in range(6):

        def at(
            share: float, turn: float = 0.0, angle: float = math.radians(60 * arm + 30)
        ) -> tuple[float, float]:
            return x + radius * share * math.cos(angle + turn), y + radius * share * math.sin(angle + turn)

        yield polyline([(x, y), at(1.0)], stroke)
        yield polyline([at(0.88, -0.33), at(0.58), at(0.88, 0.33)], stroke)
