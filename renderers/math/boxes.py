"""The glyphs of Latin Modern Math as boxes. Lengths are in ems, and y grows upwards."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from ..fonts.face import Face, Outline, transformed
from ..fonts.packaged import MATH

SCALES = (1.0, 0.72, 0.6)
"""Of text, scripts and their scripts."""
# Labels are small, so text takes the sturdy forms for 7 pt and scripts those for 5 pt, as in LaTeX.
_FORMS = (".st", ".sts", ".sts")


@dataclass(frozen=True)
class Box:
    outline: Outline = ()
    width: float = 0.0
    height: float = 0.0
    depth: float = 0.0
    italic: float = 0.0
    """How far its top leans past its width."""
    accent: float | None = None
    """Where an accent goes. Only a single glyph has this."""

    def at(self, x: float, y: float = 0.0) -> Box:
        outline = transformed(self.outline, x, y, 1, 1)
        return Box(outline, x + self.width, self.height + y, self.depth - y, self.italic)

    def scaled(self, across: float, up: float) -> Box:
        outline = transformed(self.outline, 0, 0, across, up)
        return Box(outline, across * self.width, up * self.height, up * self.depth, across * self.italic)

    @property
    def ink(self) -> tuple[float, float]:
        """Its left and right ends."""
        xs = [x for command in self.outline for x in command[1::2]] or [0.0]
        return min(xs), max(xs)


def overlaid(*boxes: Box, width: float | None = None) -> Box:
    return Box(
        tuple(command for box in boxes for command in box.outline),
        max((box.width for box in boxes), default=0.0) if width is None else width,
        max((box.height for box in boxes), default=0.0),
        max((box.depth for box in boxes), default=0.0),
    )


def rule(width: float, thickness: float) -> Box:
    """It turns the same way as the glyphs, or it would cut a hole where it meets one."""
    corners = (("M", 0, 0), ("L", width, 0), ("L", width, thickness), ("L", 0, thickness), ("Z",))
    return Box(corners, width, thickness)


class MathFont:
    def __init__(self) -> None:
        self.face = Face.bundled(MATH)
        self.table = self.face.font["MATH"].table
        self.known = set(self.face.font.getGlyphOrder())

    def constant(self, name: str, level: int) -> float:
        """One of OpenType's MathConstants."""
        return float(getattr(self.table.MathConstants, name).Value / self.face.em * SCALES[level])

    def _by_glyph(self, coverage: Any, records: Any) -> dict[str, float]:
        return {name: record.Value / self.face.em for name, record in zip(coverage.glyphs, records)}

    @cached_property
    def _italics(self) -> dict[str, float]:
        table = self.table.MathGlyphInfo.MathItalicsCorrectionInfo
        return self._by_glyph(table.Coverage, table.ItalicsCorrection)

    @cached_property
    def _accents(self) -> dict[str, float]:
        table = self.table.MathGlyphInfo.MathTopAccentAttachment
        return self._by_glyph(table.TopAccentCoverage, table.TopAccentAttachment)

    def _box(self, name: str, level: int) -> Box:
        scale, advance = SCALES[level], self.face.advance(name)
        outline = transformed(self.face.outline(name), 0, 0, scale, scale)
        ys = [y for command in outline for y in command[2::2]] or [0.0]
        italic, accent = self._italics.get(name, 0.0), self._accents.get(name, advance / 2)
        return Box(outline, scale * advance, max(ys), -min(ys), scale * italic, scale * accent)

    def glyph(self, character: str, level: int) -> Box:
        name = self.face.names[character]
        return self._box(name + _FORMS[level] if name + _FORMS[level] in self.known else name, level)

    def _sizes(self, character: str, level: int, way: str) -> list[Box]:
        variants, name = self.table.MathVariants, self.face.names[character]
        names = getattr(variants, f"{way}GlyphCoverage").glyphs
        if name not in names:
            return [self._box(name, level)]
        records = getattr(variants, f"{way}GlyphConstruction")[names.index(name)].MathGlyphVariantRecord
        return [self._box(record.VariantGlyph, level) for record in records]

    def tall(self, character: str, level: int, size: float) -> Box:
        """The smallest form that is at least so tall."""
        sizes = self._sizes(character, level, "Vert")
        box = next((each for each in sizes if each.height + each.depth >= size - 0.01), sizes[-1])
        return box.scaled(1, max(1.0, size / (box.height + box.depth)))

    def wide(self, character: str, level: int, size: float) -> Box:
        """The widest form that is no wider, stretched to the width. Its ink starts at 0."""
        sizes = self._sizes(character, level, "Horiz")
        box = next((each for each in reversed(sizes) if each.ink[1] - each.ink[0] <= size), sizes[0])
        left, right = box.ink
        return overlaid(box.at(-left), width=right - left).scaled(max(1.0, size / (right - left)), 1)


@cache
def math_font() -> MathFont:
    return MathFont()
