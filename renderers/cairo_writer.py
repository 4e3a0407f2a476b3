"""PDF, PNG and EPS through CairoSVG, which needs the system's libcairo and fonts."""

from __future__ import annotations

import io
import re
import unicodedata
from functools import cache
from typing import Any

from .formulas import plain
from .lettering import needs_shaping
from .scene import Scene
from .svg import one_line, to_svg
from .text import FONTS, family_name, text_width

_PROBE = "Hamburgefonstiv 0123456789 illW"
_GREY = "netfig-grey"


@cache
def available() -> bool:
    try:
        import cairosvg  # noqa: F401
    except (ImportError, OSError):  # cairocffi raises OSError where libcairo is missing.
        return False
    return True


def _scaled_font(font: str) -> Any:
    """The font that CairoSVG will get: it asks for the first family only."""
    import cairocffi

    face = cairocffi.ToyFontFace(family_name(font))
    return cairocffi.ScaledFont(face, cairocffi.Matrix(xx=1000, yy=1000))


def has_font(font: str) -> bool:
    """Cairo substitutes a font without saying so, but the widths tell."""
    import cairocffi

    try:
        width = _scaled_font(font).text_extents(_PROBE)[4]
    except (cairocffi.CairoError, MemoryError):  # With no font at all, cairo reports one of these.
        return False
    return abs(width / text_width(_PROBE, 1000, font=font) - 1) < 0.005


def cannot_set(characters: list[str], font: str) -> list[str]:
    """CairoSVG sets letter after letter from one font: no second font, marks or right-to-left text."""
    return [
        c
        for c in characters
        if not c.isascii()
        and (
            needs_shaping(c)
            or unicodedata.category(c) == "Cn"
            or not all(glyph[0] for glyph in _scaled_font(font).text_to_glyphs(0, 0, c, False))
        )
    ]


def convert(scene: Scene, format: str, dpi: int) -> bytes:
    import cairocffi
    from cairosvg import parser, surface

    # CairoSVG has no keyword for grey text without hinting. One of our own changes no one else's pictures.
    surface.TEXT_ANTIALIAS[_GREY] = cairocffi.ANTIALIAS_GRAY
    surface.TEXT_HINT_STYLE[_GREY] = cairocffi.HINT_STYLE_NONE
    surface.TEXT_HINT_METRICS[_GREY] = cairocffi.HINT_METRICS_OFF
    svg = to_svg(scene, families=FONTS[scene.font]).replace("geometricprecision", _GREY, 1)
    tree, output = parser.Tree(bytestring=svg.encode()), io.BytesIO()
    if format == "png":
        from PIL import Image

        surface.PNGSurface(tree, output, dpi).finish()
        stamped = io.BytesIO()
        Image.open(output).save(stamped, "PNG", dpi=(dpi, dpi))
        return stamped.getvalue()
    if format == "eps":
        surface.EPSSurface(tree, output, 72).finish()
        return re.sub(rb"%%CreationDate:.*\n", b"", output.getvalue(), count=1)
    page = surface.PDFSurface(tree, output, 72)
    # pdfTeX warns about figures newer than PDF 1.5.
    page.cairo.restrict_to_version(cairocffi.PDF_VERSION_1_5)
    if cairocffi.cairo_version() >= 11600:
        page.cairo.set_metadata(cairocffi.PDF_METADATA_CREATE_DATE, "")
        title = "".join(c for c in one_line(plain(scene.title)) if unicodedata.category(c) != "Cn")
        page.cairo.set_metadata(cairocffi.PDF_METADATA_TITLE, title)
    page.finish()
    return output.getvalue()
