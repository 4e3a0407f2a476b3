"""PDF and PNG through vl-convert, which brings resvg and Liberation Sans and falls back on other fonts."""

from __future__ import annotations

import io
import math
import unicodedata
from dataclasses import replace
from functools import cache
from itertools import groupby

from .pdf_order import ordered
from .scene import Item, Layered, Scene, Text
from .svg import one_line, to_svg
from .text import in_fonts, text_width

_PROBE = "|Hamburgefonstiv 0123456789 illW|"
_IN_NO_FONT = "\U0010fffd"
_SAMPLE_SIZE = 40


def convert(scene: Scene, format: str, dpi: int) -> bytes:
    import vl_convert

    svg = _unitless(replace(scene, items=tuple(_by_font(item, scene.font) for item in scene.items)))
    return ordered(vl_convert.svg_to_pdf(svg)) if format == "pdf" else vl_convert.svg_to_png(svg, ppi=dpi)


def _unitless(scene: Scene) -> str:
    """vl-convert takes a user unit for a point, and so "pt" for 4/3 of one."""
    return to_svg(scene).replace('pt"', '"', 2)


@cache
def _sample(text: str, font: str, bold: bool = False, italic: bool = False, flush: bool = False) -> bytes:
    """A picture of text that starts at its middle, or with `flush` ends there."""
    import vl_convert

    middle = 2 * _SAMPLE_SIZE * len(text)
    label = Text(middle, 50, text, _SAMPLE_SIZE, "#000000", "end" if flush else "start", bold, italic)
    return vl_convert.svg_to_png(_unitless(Scene(2 * middle, 70, (label,), font=font)))


def _advance(text: str, font: str, bold: bool = False, italic: bool = False) -> float:
    """In ems. vl-convert does not say which font it took, but its pictures tell how wide that is."""
    from PIL import Image

    start, end = (
        Image.open(io.BytesIO(_sample(text, font, bold, italic, f))).getbbox() for f in (False, True)
    )
    return (start[0] - end[0]) / _SAMPLE_SIZE if start and end else 0.0


def _by_font(item: Item, font: str) -> Item:
    """Labels cut where the font changes. For one missing letter resvg would swap the whole label's font."""
    if isinstance(item, Layered):
        return replace(item, items=tuple(_by_font(inner, font) for inner in item.items))
    if not isinstance(item, Text) or any(unicodedata.bidirectional(c) in ("R", "AL") for c in item.text):
        return item
    runs: list[str] = []
    for _, letters in groupby(unicodedata.normalize("NFC", one_line(item.text)), in_fonts):
        runs.append("".join(letters))
        if len(runs) > 1 and unicodedata.combining(runs[-1][0]):
            runs[-2:] = [runs[-2] + runs[-1]]
    if len(runs) < 2:
        return item
    widths = [
        (0.0 if all(map(in_fonts, run)) else item.size * _advance(run, font, item.bold, item.italic))
        or text_width(run, item.size, font=font, bold=item.bold, italic=item.italic)
        for run in runs
    ]
    along = -sum(widths) * {"start": 0, "middle": 0.5, "end": 1}[item.anchor]
    turn, pieces = math.radians(item.angle), []
    for run, width in zip(runs, widths):
        x, y = item.x + along * math.cos(turn), item.y + along * math.sin(turn)
        pieces.append(replace(item, x=x, y=y, text=run, anchor="start"))
        along += width
    return Layered(tuple(pieces))


def has_font(font: str) -> bool:
    return abs(_advance(_PROBE, font) / text_width(_PROBE, 1, font=font) - 1) < 0.01


def cannot_set(characters: list[str], font: str) -> list[str]:
    """The characters that come out as the box for a missing glyph."""
    drawn = [c for c in characters if not c.isascii() and unicodedata.category(c) not in ("Zs", "Cf")]
    return [c for c in drawn if _sample(c, font) == _sample(_IN_NO_FONT, font)]
