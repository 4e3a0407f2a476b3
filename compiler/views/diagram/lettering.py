"""A sketch with its text broken into lines and measured, which gives the layout its sizes."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ....renderers.theme import Theme
from ...diagram.shapes import NO_SIZE, Direction, Size
from ...diagram.tracks.rails import TAP_PITCH
from ...diagram.tracks.room import Footprint, Gaps, Measured
from ...figure.bitmaps import pixel_size
from ...figure.drawing import Box
from ...figure.text import Font, Fonts
from .palette import zoom
from .pictograms.grid import Grid
from .pictograms.pen import Pen
from .pictograms.rows import Patches
from .sketch import BOXES, Look, Sketch

LEADING = 1.1
"""In ems. The lines of one label lie closer than those of a paragraph."""
ICON = 7.0
"""The room at the start of a box for a snowflake or a texture."""
CARD = 1.8
"""How far the card behind a repeated box shows."""
SLANT = 6.0
"""How far each side of a trapezoid leans in."""
PICTURE, _LONGEST_PICTURE = 40.0, 64.0
"""The side of a square sample. Another has the same area, unless it would then be too long."""
_AROUND = 3.0
"""Between a pictogram and the outline of its box."""
_TWO_PORTS = 12.5
_MOST_LINES, _MOST_TOKENS = 4, 16


@dataclass(frozen=True)
class Density:
    """How tightly a figure is set. Lengths are in points, for text of 7 pt."""

    cost: float
    area: float
    """About how much room a figure takes, over what it takes at the roomiest."""
    small: bool
    """Whether names are set as small as notes."""
    margin: Size
    """Around a name, in its box."""
    name_width: float
    note_width: float
    """Longer ones are broken."""
    ring: float
    gaps: Gaps
    sizes: bool = True
    """Whether insets say their widths, and have boxes of even width even where they branch."""


AIRY = Density(0.0, 1.0, False, Size(7.0, 3.2), 84.0, 78.0, 9.0, Gaps(12.5, 7.0, 5.5))
ROOMY = Density(0.25, 0.85, False, Size(6.0, 2.7), 84.0, 78.0, 8.4, Gaps(9.8, 6.0, 4.8, 3.4))
SNUG = Density(0.7, 0.62, False, Size(4.5, 1.8), 76.0, 64.0, 7.4, Gaps(7.8, 5.5, 3.6, 3.0))
TIGHT = Density(1.6, 0.4, True, Size(2.5, 1.3), 62.0, 46.0, 6.6, Gaps(6.0, 4.8, 3.0, 2.5, 2.6))
BARE = replace(TIGHT, cost=2.5, area=0.32, note_width=40.0, sizes=False)
DENSEST = Density(
    4.0, 0.26, True, Size(1.8, 0.8), 58.0, 40.0, 6.0, Gaps(5.0, 4.2, 2.3, 2.3, 2.4), sizes=False
)
DENSITIES = (AIRY, ROOMY, SNUG, TIGHT, BARE, DENSEST)


@dataclass(frozen=True)
class Words:
    """The lines in a node, and those beside it."""

    name: tuple[str, ...] = ()
    note: tuple[str, ...] = ()
    inner: tuple[str, ...] = ()
    """Notes in its box."""


class Lettering:
    def __init__(self, sketch: Sketch, theme: Theme, density: Density, direction: Direction) -> None:
        self.sketch, self.theme, self.density, self.direction = sketch, theme, density, direction
        fonts = Fonts.of(theme)
        self.font, self.note_font = fonts.small if density.small else fonts.body, fonts.note
        self.scale = theme.font_size / 7
        self.zoom, self.slant = zoom(theme), SLANT * zoom(theme)
        self.upright = direction in ("up", "down")
        self.pen = Pen(theme, self.note_font.but(color=theme.ink), self.scale, direction)
        diagram, gaps = sketch.diagram, density.gaps
        self.words = {key: self._words(look) for key, look in sketch.looks.items()}
        self.labels = {
            edge: self.broken(edge.label, self.note_font, 70.0) for edge in diagram.edges if edge.label
        }
        lengths = (
            self.scale * own for own in (gaps.along, gaps.across, gaps.padding, gaps.arrow, gaps.pitch)
        )
        self.measured = Measured(
            diagram,
            self._footprints(),
            direction,
            replace(Gaps(*lengths), note=gaps.note * self.zoom),
            {frame.id: self._heading(sketch.looks[frame.id]) for frame in diagram.frames},
            {edge: block_size(lines, self.note_font) for edge, lines in self.labels.items()},
            sketch.hints,
            frozenset(frame.id for frame in diagram.frames if sketch.looks[frame.id].form == "brace"),
        )

    def _words(self, look: Look) -> Words:
        density = self.density
        share = 1.0 if self.upright else 0.62
        title, width = f"{look.name} {look.count}".strip(), max(density.note_width * share, 38.0)
        sizes = look.sizes if density.sizes or self.sketch.part or not self.sketch.heading.name else ()
        # The box that an inset opens says what defines its attention.
        said = not density.sizes and look.role == self.sketch.heading.role == "attention" and not look.mark
        notes = [note for note in look.notes if not said or note.startswith(("+", "←", "if "))]
        # A size has a line of its own, since "stride 2, 64" would read as two strides.
        note = (*self.listed(sizes, width), *self.listed(notes, width))
        if not look.captioned:
            return Words(note=self.listed(sizes, width))
        if look.form == "pictogram":
            room = density.name_width if self.upright else max(self._drawn(look).width / self.scale, 50.0)
            return Words(note=(*self.broken(title, self.note_font, room), *note))
        if look.enclosed and look.pictogram:
            return Words((" ".join(title.split()),), inner=(", ".join([*sizes, *notes]),))
        if look.form in ("picture", "tokens", "maps"):
            return Words(note=(*self.broken(title, self.note_font, density.name_width * share), *note))
        room = (
            density.name_width * share * (0.62 if look.form in ("pill", "circle") and self.upright else 1.0)
        )
        room += self.font.width(f" {look.count}") * bool(look.count and self.upright)
        if look.pictogram:
            room = max(room, 1.3 * self._drawn(look).width / self.scale)
        name = self.broken(title, self.font, room)
        return Words(name, inner=note) if look.enclosed else Words(name, note)

    def _drawn(self, look: Look) -> Size:
        return look.pictogram.size(self.pen) if look.pictogram else NO_SIZE

    def pictogram_box(self, key: str, box: Box) -> Box:
        """Where the pictogram of a node lies, given the node's own box."""
        look = self.sketch.looks[key]
        size = self._drawn(look)
        if look.form == "pictogram":
            return Box(box.x + (box.width - size.width) / 2, box.y + (box.height - size.height) / 2, *size)
        spare = (box.height - self._size(key).height) / 2
        start = ICON * self.scale * self.has_icon(look) - CARD * bool(look.count)
        bottom = box.bottom - spare - _AROUND * self.scale
        return Box(box.x + (box.width + start - size.width) / 2, bottom - size.height, *size)

    def broken(self, text: str, font: Font, room: float) -> tuple[str, ...]:
        return _broken(text, font, room * self.scale)

    def listed(self, notes: Sequence[str], room: float) -> tuple[str, ...]:
        """With commas between them. A line breaks within one only if that is far too long."""
        pieces: list[str] = []
        for number, note in enumerate(notes, 1):
            *lines, last = self.broken(note, self.note_font, 1.5 * room) or ("",)
            pieces += [*(f"{line} " for line in lines), last + (", " if number < len(notes) else "")]
        return tuple(line.removesuffix(",") for line in _filled(pieces, self.note_font, room * self.scale))

    def _heading(self, look: Look) -> Size:
        if look.form == "brace":
            return block_size(self.braced(look), self.font)
        words = self.heading(look)
        width = self.note_font.width(words) + self.count_font.width(look.count)
        gap = 3.0 if words and look.count else 0.0
        height = LEADING * self.count_font.size + 2 * max(self.note_font.overhang(words))
        return Size(width + gap, height) if width else NO_SIZE

    def braced(self, look: Look) -> tuple[str, ...]:
        """The lines at a brace's tip."""
        room = self.density.name_width * (0.6 if self.upright else 1.4)
        return self.broken(f"{look.name} {look.count}".strip(), self.font, room)

    def heading(self, look: Look) -> str:
        """What a frame says besides its count."""
        text = ", ".join(filter(None, [look.name, *look.notes]))
        return self.note_font.fit(text, 2 * self.density.name_width * self.scale)

    @property
    def count_font(self) -> Font:
        return self.font.but(bold=True, size=self.font.size + 0.5)

    def has_icon(self, look: Look) -> bool:
        return look.form in BOXES and (look.frozen or (self.theme.textures and not look.pictogram))

    def _footprints(self) -> dict[str, Footprint]:
        sketch = self.sketch
        ins = Counter(edge.target for edge in sketch.diagram.edges if not edge.aside)
        sizes = {node.id: self._size(node.id) for node in sketch.diagram.nodes}
        boxes = [key for key in sizes if sketch.looks[key].form == "box" and not sketch.looks[key].pictogram]
        # A box that joins branches may span them, so it does not set the width of the others.
        plain = [sizes[key] for key in boxes if ins[key] < 3] or [NO_SIZE]
        widest, tallest = max(size.width for size in plain), max(size.height for size in plain)
        tallest = min(tallest, self._box_height(2))
        branched = not self.density.sizes and any(count > 1 for count in ins.values()) and sketch.heading.name
        for key in () if branched else boxes:
            width, height = sizes[key]
            sizes[key] = (
                Size(max(width, widest), height) if self.upright else Size(width, max(height, tallest))
            )
        self._fit_to_pictograms(sizes)
        for key, taps in Counter(
            e.target for e in sketch.diagram.edges if e.source in sketch.hints.rails
        ).items():
            sizes[key] = Size(sizes[key].width, max(sizes[key].height, TAP_PITCH * taps + 1))
        rungs = Counter(edge.target for edge in sketch.diagram.edges if edge.straight)
        for key in (key for key in boxes if rungs[key] > 1 and key in sketch.hints.returning):
            # Several skips come into its side, each apart from the others.
            sizes[key] = Size(sizes[key].width, max(sizes[key].height, _TWO_PORTS * self.scale))
        return {
            key: Footprint(
                size,
                block_size(self.words[key].note, self.note_font),
                sketch.looks[key].form in ("ring", "circle"),
                sketch.looks[key].weight,
                sketch.looks[key].form == "box",
                key not in sketch.folded.diagram.by_id and not sketch.looks[key].pictogram,
                isinstance(sketch.looks[key].pictogram, Grid),
            )
            for key, size in sizes.items()
        }

    def _fit_to_pictograms(self, sizes: dict[str, Size]) -> None:
        """Rows of parts on one leg get one width, and a box is as wide as the row of data that it reads."""
        sketch, back = self.sketch, self.sketch.hints.returning
        for key in sketch.parts if self.upright else ():
            widths = (sizes[own].width for own in sketch.parts if (own in back) == (key in back))
            sizes[key] = Size(max(widths), sizes[key].height)
        for edge in sketch.diagram.edges if self.upright else ():
            source, target = sketch.looks[edge.source], sketch.looks[edge.target]
            if isinstance(source.pictogram, Patches) and target.form == "box":
                width = max(sizes[edge.source].width, sizes[edge.target].width)
                sizes[edge.target] = Size(width, sizes[edge.target].height)

    def _box_height(self, count: int) -> float:
        return count * LEADING * self.font.size + 2 * self.density.margin.height * self.scale

    def _size(self, key: str) -> Size:
        look, margin, scale = self.sketch.looks[key], self.density.margin, self.scale
        width, height = block_size(self.words[key].name, self.font.but(bold=look.bold))
        if look.form == "ring":
            return Size(self.density.ring * scale, self.density.ring * scale)
        if look.form == "text":
            return Size(width + 3, height + 2) if width else NO_SIZE
        if look.form == "picture":
            across, down = pixel_size(look.picture) if look.picture else (1, 1)
            zoom = scale * min(PICTURE / math.sqrt(across * down), _LONGEST_PICTURE / max(across, down))
            return Size(across * zoom, down * zoom)
        if look.form == "tokens":
            return Size(sum(width + 1.5 for _, width in self.tokens(look)) - 1.5, self._token_height(look))
        if look.form == "pictogram":
            return self._drawn(look)
        inner, drawn = block_size(self.words[key].inner, self.note_font), self._drawn(look)
        if look.pictogram:
            width += inner.width + 6 * scale * bool(inner.width)
            width = max(width, drawn.width + 2 * (_AROUND - margin.width + 1) * scale)
            height += drawn.height + (_AROUND + 1.5 - margin.height) * scale
        else:
            width, height = max(width, inner.width), height + inner.height
        if look.form == "maps":
            sheets, step, (width, height) = self.maps(look)
            return Size(width + step * (sheets - 1), height + step * (sheets - 1))
        if look.form == "circle":
            side = math.hypot(width + ICON * scale * self.has_icon(look), height) + 3
            return Size(side, side)
        if look.form in ("narrowing", "widening"):
            slant = self.slant
            width, height = (
                (width + 2 * slant, height + slant) if self.upright else (width, height + 3 * slant)
            )
        card = CARD if look.count else 0.0
        if look.form == "pill":
            # Its round ends cut into the corners of several lines.
            width += 0.5 * max(0.0, height - LEADING * self.font.size)
        width += 2 * margin.width * scale + ICON * scale * self.has_icon(look) + card
        return Size(
            2.0 * math.ceil(width / 2), max(height, self.font.size) + 2 * margin.height * scale + card
        )

    def _token_height(self, look: Look) -> float:
        overhangs = (own for text, _ in self.tokens(look) for own in self.note_font.overhang(text))
        return self.font.size + 4 + 2 * max(overhangs, default=0.0)

    def tokens(self, look: Look) -> list[tuple[str, float]]:
        """Each with the width of its cell."""
        words = [*look.tokens[: _MOST_TOKENS - 1], "…"] if len(look.tokens) > _MOST_TOKENS else look.tokens
        texts = [self.note_font.fit(word, 50 * self.scale) for word in words]
        return [(text, max(self.note_font.width(text) + 4, self.font.size + 3)) for text in texts]

    def maps(self, look: Look) -> tuple[int, float, Size]:
        """How many sheets stand for the channels, the step from each to the next, and the size of one."""
        height, width, channels = look.maps
        sheets = min(9, max(1, channels if channels < 4 else round(math.log2(channels)) - 2))
        shrink = self.scale * math.sqrt(self.density.area)
        size = Size(*(shrink * min(44.0, 3.0 + 2.3 * math.sqrt(side)) for side in (width, height)))
        return sheets, 1.5 * shrink, size


_JOINTS = r"(?<=[a-z0-9])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|(?<=[-_./–])"


@lru_cache(maxsize=4096)
def _broken(text: str, font: Font, most: float) -> tuple[str, ...]:
    """At spaces, or else between the words of a class's name, into lines of even length."""
    lines: list[str] = []
    for paragraph in text.splitlines():
        pieces = re.findall(r"\S+\s*", paragraph) if font.width(paragraph) > most else [paragraph]
        pieces = [
            part
            for piece in pieces
            for part in (re.split(_JOINTS, piece) if font.width(piece.strip()) > most else [piece])
        ]
        fewest = _filled(pieces, font, most)
        even = (_filled(pieces, font, most * share) for share in (0.6, 0.7, 0.8, 0.9))
        lines += next((own for own in even if len(own) == len(fewest)), fewest)
    lines = [own for line in lines for own in font.wrap(line, 2 * most)]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [font.fit(" ".join(lines[_MOST_LINES - 1 :]), 2 * most)]
    return tuple(lines)


def _filled(pieces: Sequence[str], font: Font, room: float) -> list[str]:
    lines: list[str] = []
    for piece in pieces:
        if lines and font.width((lines[-1] + piece).rstrip()) <= room:
            lines[-1] += piece
        else:
            lines.append(piece)
    return [line.rstrip() for line in lines if line.strip()]


def block_size(lines: Sequence[str], font: Font) -> Size:
    return _block_size(tuple(lines), font)


@lru_cache(maxsize=4096)
def _block_size(lines: tuple[str, ...], font: Font) -> Size:
    height = LEADING * font.size * len(lines) + sum(sum(font.overhang(line)) for line in lines)
    return Size(max(map(font.width, lines), default=0.0), height)
