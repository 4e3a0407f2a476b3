"""PDF and PNG through vl-convert, which brings resvg and Liberation Sans and falls back on other fonts."""

from __future__ import annotations

import io
import unicodedata
from functools import cache

from .scene import Scene, Text
from .svg import to_svg
from .text import text_width

_PROBE = "|Hamburgefonstiv 0123456789 illW|"
_IN_NO_FONT = "\U0010fffd"


def convert(scene: Scene, format: str, dpi: int) -> bytes:
    import vl_convert

    # vl-convert takes one user unit for one point, but reads "pt" as 4/3 of a unit.
    svg = to_svg(scene).replace('pt"', '"', 2)
    return vl_convert.svg_to_pdf(svg) if format == "pdf" else vl_convert.svg_to_png(svg, ppi=dpi)


@cache
def _sample(text: str, font: str) -> bytes:
    label = Text(10, 24, text, 20, "#000000")
    return convert(Scene(40 + 20 * len(text), 32, (label,), font=font), "png", 72)


def has_font(font: str) -> bool:
    """vl-convert does not say which font it took, but the width of what it draws tells."""
    from PIL import Image

    ink = Image.open(io.BytesIO(_sample(_PROBE, font))).getbbox()
    expected = text_width(_PROBE[1:], 20, font=font)
    return ink is not None and abs((ink[2] - ink[0]) / expected - 1) < 0.02


def cannot_set(characters: list[str], font: str) -> list[str]:
    """The characters that come out as the box for a missing glyph."""
    drawn = [c for c in characters if not c.isascii() and unicodedata.category(c) not in ("Zs", "Cf")]
    return [c for c in drawn if _sample(c, font) == _sample(_IN_NO_FONT, font)]
