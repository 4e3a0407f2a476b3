"""Bounds on a font file. It is packed, and its glyphs call each other, so a small one can ask for a lot."""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from functools import cache
from typing import Any

from fontTools.misc.psCharStrings import SimpleT2Decompiler
from fontTools.ttLib.sfnt import WOFFDirectoryEntry, woffDirectorySize

from .face import Face, FontError

MAX_FONT = 200_000_000
"""In bytes, unpacked."""
MAX_GLYPH_STEPS, _STEPS_PER_BYTE = 100_000, 20
"""Points and instructions in one glyph. All glyphs together may take that, and some more for each byte."""

_AT_ONCE = 1 << 20
_TOO_MANY = "its glyphs take too many steps to draw (MAX_GLYPH_STEPS)"


def check_size(data: bytes) -> None:
    size = 0
    for part in _unpacked(data):
        if (size := size + part) > MAX_FONT:
            raise FontError(f"it unpacks to over {MAX_FONT / 1e6:g} MB (MAX_FONT)")


def _unpacked(data: bytes) -> Iterator[int]:
    """Sizes that add up to the font's. Older releases of fontTools unpack more than a WOFF table states."""
    file, (count,) = io.BytesIO(data), struct.unpack_from(">H", data, 12)
    if data.startswith(b"wOF2"):
        from fontTools.ttLib.woff2 import WOFF2DirectoryEntry, woff2DirectorySize

        file.seek(woff2DirectorySize)
        for _ in range(count):
            (entry := WOFF2DirectoryEntry()).fromFile(file)
            yield max(entry.length, entry.origLength)
    elif data.startswith(b"wOFF"):
        file.seek(woffDirectorySize)
        for _ in range(count):
            (entry := WOFFDirectoryEntry()).fromFile(file)
            yield entry.length
            stream, rest = zlib.decompressobj(), data[entry.offset : entry.offset + entry.length]
            while rest and entry.length < entry.origLength:
                yield len(stream.decompress(rest, _AT_ONCE))
                rest = b"" if stream.eof else stream.unconsumed_tail
    else:
        yield len(data)


def check_glyphs(face: Face) -> None:
    """It reads every glyph, since a ligature or a joined form may bring any of them into a figure."""
    left = MAX_GLYPH_STEPS + _STEPS_PER_BYTE * len(face.data)
    for steps in _steps(face.opened()):
        if steps > MAX_GLYPH_STEPS or (left := left - steps) < 0:
            raise FontError(_TOO_MANY)


def _steps(font: Any) -> Iterator[int]:
    @cache
    def points(name: str) -> int:
        glyph = font["glyf"][name]
        if glyph.isComposite():
            return 1 + sum(points(part.glyphName) for part in glyph.components)
        return 1 + len(getattr(glyph, "coordinates", ()))

    if "glyf" in font:
        yield from map(points, font.getGlyphOrder())
    for table in (font[tag] for tag in ("CFF ", "CFF2") if tag in font):
        for program in table.cff.topDictIndex[0].CharStrings.values():
            counter = _Counter(getattr(program.private, "Subrs", []), program.globalSubrs, program.private)
            counter.execute(program)
            yield counter.steps


class _Counter(SimpleT2Decompiler):
    steps = 0

    def execute(self, program: Any, **options: Any) -> None:
        super().execute(program, **options)
        self.steps += 1 + len(program.program)
        if self.steps > MAX_GLYPH_STEPS:
            raise FontError(_TOO_MANY)
