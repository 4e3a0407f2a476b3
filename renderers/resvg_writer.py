"""PDF and PNG through vl-convert, which brings resvg and Liberation Sans and falls back on other fonts."""

from __future__ import annotations

import io
import math
import re
import unicodedata
from base64 import b64encode
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import groupby

from .fallback import Fallbacks
from .lettering import Borrowed, along, needs_shaping, outlined, start_of, subset_for, with_texts
from .pdf_order import ordered
from .scene import Image, Item, Paint, Scene, Text, polyline, texts_in
from .spare_font import register_spare
from .svg import one_line, to_svg
from .text import FONTS, css_families, in_fonts, text_width

_PROBE = "|Hamburgefonstiv 0123456789 illW|"
_IN_NO_FONT = "\U0010fffd"
_SAMPLE_SIZE = 40
_WAYS = {"L": "L", "R": "R", "AL": "R", "EN": "0", "AN": "0"}
_PICTURE_SIZE = 128
"""Pixels to the em, for a coloured emoji in a PDF."""


def convert(scene: Scene, format: str, dpi: int) -> bytes:
    import vl_convert

    setter = _Setter(scene, format)
    svg = _unitless(replace(scene, items=with_texts(scene.items, setter.pieces)), setter.families)
    return ordered(vl_convert.svg_to_pdf(svg)) if format == "pdf" else vl_convert.svg_to_png(svg, ppi=dpi)


def _unitless(scene: Scene, families: str) -> str:
    """vl-convert takes a user unit for a point, and so "pt" for 4/3 of one."""
    return to_svg(scene, families=families).replace('pt"', '"', 2)


@cache
def _sample(text: str, families: str, bold: bool = False, italic: bool = False, flush: bool = False) -> bytes:
    """A picture of text that starts at its middle, or with `flush` ends there."""
    import vl_convert

    middle = 2 * _SAMPLE_SIZE * len(text)
    label = Text(middle, 50, text, _SAMPLE_SIZE, "#000000", "end" if flush else "start", bold, italic)
    return vl_convert.svg_to_png(_unitless(Scene(2 * middle, 70, (label,)), families))


def _advance(text: str, families: str, bold: bool = False, italic: bool = False) -> float:
    """In ems. vl-convert does not say which font it took, but its pictures tell how wide that is."""
    from PIL import Image

    start, end = (
        Image.open(io.BytesIO(_sample(text, families, bold, italic, f))).getbbox() for f in (False, True)
    )
    return (start[0] - end[0]) / _SAMPLE_SIZE if start and end else 0.0


def _has(font: str, character: str) -> bool:
    if font in FONTS:
        return in_fonts(character)
    from .fonts.family import family

    return character == " " or character in family(font).face().names


def _generic(font: str) -> str:
    if font in FONTS:
        return font
    from .fonts.family import family

    return family(font).generic


class _Setter:
    """Cuts labels where the font changes. For one missing letter resvg would swap the whole label's font."""

    def __init__(self, scene: Scene, format: str) -> None:
        self.font, self.format, self.families = scene.font, format, css_families(scene.font)
        texts = list(texts_in(scene.items))
        if scene.font not in FONTS:
            used = subset_for(texts, scene.font)
            used.register()
            self.families = css_families(scene.font, used.name)
        elif texts and not _is_installed(scene.font):
            self.families = register_spare(scene.font)
        characters = {c for text in texts for c in unicodedata.normalize("NFC", one_line(text.text))}
        others = sorted(c for c in characters if not _has(self.font, c))
        self.missing = set(cannot_set(others, scene.font))
        self.fallbacks = Fallbacks([c for c in others if c not in self.missing], _generic(self.font))

    def _source(self, character: str) -> str:
        """The families that set it. Nothing, if no font has it."""
        if character in self.missing:
            return ""
        if _has(self.font, character):
            return self.families
        return self.fallbacks.families(character)

    def _runs(self, line: str) -> list[tuple[str, str]]:
        """Each with its source. Words that read from the right stay together, for resvg to order."""
        sources = [self._source(character) for character in line]
        for at in range(1, len(line)):
            if unicodedata.combining(line[at]) and sources[at] and sources[at - 1]:
                sources[at - 1] = sources[at]
            elif unicodedata.category(line[at]) in ("Mn", "Me", "Cf"):
                sources[at] = sources[at] and sources[at - 1]
        ways = "".join(
            _WAYS.get(unicodedata.bidirectional(c), " ") if s else "L" for c, s in zip(line, sources)
        )
        for stretch in re.finditer("R(?:[^L]*[R0])?", ways):
            sources[slice(*stretch.span())] = [sources[stretch.start()]] * len(stretch[0])
        by_source = groupby(zip(line, sources), key=lambda pair: pair[1])
        return [("".join(character for character, _ in pairs), source) for source, pairs in by_source]

    def pieces(self, text: Text) -> Iterator[Item]:
        runs = self._runs(unicodedata.normalize("NFC", one_line(text.text)))
        if len(runs) == 1 and not self._is_drawn(runs[0][1]):
            yield self._run(text, *runs[0])
            return
        widths = [self._width(text, run, source) for run, source in runs]
        at = start_of(text, sum(widths))
        for (run, source), width in zip(runs, widths):
            if not source:
                yield from _boxes(at, len(run), width)
            else:
                yield (
                    _picture(at, run, source, width) if self._is_drawn(source) else self._run(at, run, source)
                )
            at = along(at, width)

    def _is_drawn(self, source: str) -> bool:
        """vl-convert's PDF writer panics at a glyph that is missing or coloured."""
        return not source or (self.format == "pdf" and source in self.fallbacks.colored)

    def _run(self, text: Text, run: str, source: str) -> Item:
        text = replace(text, text=run)
        if source != self.families:
            return Borrowed(**vars(text), families=source)
        if self.font not in FONTS and (text.bold or text.italic) and not any(map(needs_shaping, run)):
            from .fonts.family import family

            # Browsers thicken or slant a face where the family has no other. resvg does not.
            if family(self.font).style(text.bold, text.italic) != (text.bold, text.italic):
                return outlined(text, self.font)
        return text

    def _width(self, text: Text, run: str, source: str) -> float:
        seen = _advance(run, source, text.bold, text.italic) if source not in ("", self.families) else 0.0
        return text.size * seen or text_width(
            run, text.size, font=self.font, bold=text.bold, italic=text.italic
        )


def _on_line(at: Text, x: float, up: float) -> tuple[float, float]:
    turn = math.radians(at.angle)
    return at.x + x * math.cos(turn) + up * math.sin(turn), at.y + x * math.sin(turn) - up * math.cos(turn)


def _boxes(at: Text, count: int, width: float) -> Iterator[Item]:
    """The sign for a character that no font has."""
    half, top = 0.25 * at.size, 0.68 * at.size
    for middle in ((index + 0.5) * width / count for index in range(count)):
        corners = ((middle - half, 0), (middle + half, 0), (middle + half, top), (middle - half, top))
        points = [_on_line(at, x, up) for x, up in corners]
        yield polyline(points, Paint(None, at.color, 0.05 * at.size), closed=True)


def _picture(at: Text, run: str, families: str, width: float) -> Image:
    """It stands upright, also in a line that is turned."""
    import vl_convert

    scale, height = _PICTURE_SIZE / at.size, 1.3 * at.size
    label = Text(0, _PICTURE_SIZE, run, _PICTURE_SIZE, at.color)
    png = vl_convert.svg_to_png(_unitless(Scene(scale * width, scale * height, (label,)), families))
    x, y = _on_line(at, width / 2, at.size - height / 2)
    return Image(
        x - width / 2, y - height / 2, width, height, f"data:image/png;base64,{b64encode(png).decode()}"
    )


def _is_installed(font: str) -> bool:
    return abs(_advance(_PROBE, FONTS[font]) / text_width(_PROBE, 1, font=font) - 1) < 0.01


def cannot_set(characters: list[str], font: str) -> list[str]:
    """The characters that come out as the box for a missing glyph."""
    drawn = [c for c in characters if not c.isascii() and unicodedata.category(c) not in ("Zs", "Cf")]
    families = FONTS[_generic(font)]
    others = (c for c in drawn if font in FONTS or not _has(font, c))
    return [c for c in others if _sample(c, families) == _sample(_IN_NO_FONT, families)]
