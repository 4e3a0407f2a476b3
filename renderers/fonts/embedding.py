"""The part of a font that a figure uses, for SVG and HTML to carry and for resvg to set."""

from __future__ import annotations

import atexit
import io
import logging
import re
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from pathlib import Path

from fontTools import subset
from fontTools.ttLib import TTFont

from .css import font_face
from .face import BOLD, REGULAR, Face, FontError, Outline
from .family import family

# Text is measured letter by letter. The features that scripts such as Arabic need are kept.
_UNMEASURED = {"kern", "liga", "clig", "calt"}
_EM, _ASCENT, _DESCENT = 1000, 0.9, 0.2


class Subset:
    """It has a name of its own, so that neither an installed font nor another figure's takes its place."""

    def __init__(self, key: str, characters: Iterable[str], styles: Iterable[tuple[bool, bool]]) -> None:
        self.family = family(key)
        self.characters = "".join(sorted({" ", *characters}))
        self.styles = sorted({self.family.style(*style) for style in ((False, False), *styles)})
        content = f"{self.family.key}{self.characters}{self.styles}".encode(errors="replace")
        # vl-convert drops the quotes of a name when it measures, so this is one word, a letter first.
        word = re.sub("^[^A-Za-z]+|[^A-Za-z0-9]", "", self.family.name)[:24] or "Font"
        self.name = f"{word}-{zlib.crc32(content):08x}"

    def css(self) -> str:
        return "".join(
            font_face(
                self.name, _cut(self.family.faces[style], self.characters, self.name, style, "woff"), *style
            )
            for style in self.styles
        )

    def register(self) -> None:
        """Lets vl-convert find it by its name."""
        import vl_convert

        folder = _folder() / self.name[-8:]
        if not folder.exists():
            folder.mkdir()
            for number, style in enumerate(self.styles):
                data = _cut(self.family.faces[style], self.characters, self.name, style, None)
                (folder / f"{number}.otf").write_bytes(data)
            vl_convert.register_font_directory(str(folder))


@cache
def _folder() -> Path:
    """resvg opens a font's file each time that it sets text, so the files last as long as the process."""
    folder = tempfile.mkdtemp(prefix="netfig-fonts-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@lru_cache(maxsize=32)
def _cut(face: Face, characters: str, name: str, style: tuple[bool, bool], flavor: str | None) -> bytes:
    options = subset.Options(hinting=False, notdef_outline=True, name_IDs=[0, 13, 14, *range(1, 7)])
    options.layout_features = sorted(set(options.layout_features) - _UNMEASURED)
    options.drop_tables += ["kern", "MATH"]
    font, log = face.opened(), logging.getLogger("fontTools")
    level = log.level
    log.setLevel(logging.ERROR)  # It warns of each table that it drops.
    try:
        cutter = subset.Subsetter(options)
        cutter.populate(unicodes=map(ord, characters))
        cutter.subset(font)
        if face.location:
            from fontTools.varLib.instancer import instantiateVariableFont

            font = instantiateVariableFont(font, face.location)
        _rename(font, name, *style)
        _set_line(font)
        return _saved(font, flavor)
    except Exception as problem:  # fontTools raises whatever a damaged table leads to.
        raise FontError(f"the font '{face.family}' is damaged: {problem}", "choose another font") from problem
    finally:
        log.setLevel(level)


def _rename(font: TTFont, name: str, bold: bool, italic: bool) -> None:
    style = ("Bold" if bold else "") + ("Italic" if italic else "") or "Regular"
    for number, text in {1: name, 2: style, 4: f"{name} {style}", 6: f"{name}-{style}"}.items():
        font["name"].removeNames(nameID=number)
        font["name"].setName(text, number, 3, 1, 0x409)
    if "OS/2" in font:
        table = font["OS/2"]
        table.usWeightClass, table.usWidthClass = BOLD if bold else REGULAR, 5
        table.fsSelection = table.fsSelection & ~0x261 | (italic + 0x20 * bold or 0x40)
    font["head"].macStyle = bold + 2 * italic


def _set_line(font: TTFont) -> None:
    """Figures are laid out for lines as tall as Arial's, so a selection or a tool should see those."""
    ascent, descent = (round(share * font["head"].unitsPerEm) for share in (_ASCENT, _DESCENT))
    font["hhea"].ascent, font["hhea"].descent, font["hhea"].lineGap = ascent, -descent, 0
    if "OS/2" in font:
        font["OS/2"].sTypoAscender, font["OS/2"].sTypoDescender = ascent, -descent


def _saved(font: TTFont, flavor: str | None) -> bytes:
    font.flavor, font.recalcTimestamp, file = flavor, False, io.BytesIO()
    font.save(file)
    return file.getvalue()


def woff_of(name: str, glyphs: Mapping[str, tuple[Outline, float]]) -> bytes:
    """A font that has an outline and a width for each of these characters."""
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.t2CharStringPen import T2CharStringPen

    shapes = {".notdef": ((), 0.0)} | {f"uni{ord(c):04X}": glyph for c, glyph in glyphs.items()}
    # A glyph's numbers have 16 bits, so a very long one needs a coarser grid.
    em = max(16, min(_EM, int(30000 / max(1.0, *(width for _, width in shapes.values())))))
    strings = {}
    for glyph, (outline, width) in shapes.items():
        pen = T2CharStringPen(round(em * width), None)
        steps = {"M": pen.moveTo, "L": pen.lineTo, "C": pen.curveTo, "Z": pen.closePath}
        for letter, *numbers in outline:
            steps[letter](*((em * x, em * y) for x, y in zip(numbers[::2], numbers[1::2])))
        strings[glyph] = pen.getCharString()
    builder = FontBuilder(em, isTTF=False)
    builder.updateHead(created=0, modified=0)
    builder.setupGlyphOrder(list(shapes))
    builder.setupCharacterMap({ord(c): f"uni{ord(c):04X}" for c in glyphs})
    builder.setupCFF(name, {}, strings, {})
    builder.setupHorizontalMetrics({glyph: (round(em * width), 0) for glyph, (_, width) in shapes.items()})
    builder.setupHorizontalHeader(ascent=round(_ASCENT * em), descent=-round(_DESCENT * em))
    builder.setupNameTable({"familyName": name, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    return _saved(builder.font, "woff")
