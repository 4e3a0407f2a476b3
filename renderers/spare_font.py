"""The letters that a figure carries for a machine with no Arial, Times or Courier, nor a font as wide.

Nearly every figure needs this, so HarfBuzz cuts the font: fontTools would double the time of a small build.
"""

from __future__ import annotations

import zlib
from collections.abc import Mapping
from functools import lru_cache

from .fonts.css import font_face
from .fonts.packaged import SPARES, Style, packaged
from .text import FONTS

_UNNEEDED = ("GSUB", "GPOS", "GDEF", "MATH", "kern")
"""Text is measured letter by letter, so kerning and ligatures would only change its width."""
_NOTICES = (0, 13, 14)
"""The entries of a font's names that hold its copyright and its licence."""


def with_spare(font: str, name: str) -> str:
    """The families of one of `FONTS`, with this one after those that a machine may have."""
    usual, generic = FONTS[font].rsplit(", ", 1)
    return f"{usual}, '{name}', {generic}"


def embedded_spare(font: str, characters: Mapping[Style, str]) -> tuple[str, str]:
    """The families to ask for, and the CSS that carries the last of them."""
    files = SPARES[font][1]
    used: dict[Style, set[str]] = {}
    for (bold, italic), letters in sorted(characters.items()):
        used.setdefault((bold, italic) if (bold, italic) in files else (bold, False), {" "}).update(letters)
    cuts = {style: "".join(sorted(letters)) for style, letters in used.items()}
    # The name differs with the letters, so that the figures of one web page do not take each other's.
    name = f"netfig-{font}-{zlib.crc32(ascii(cuts).encode()):08x}"
    faces = (font_face(name, _cut(files[style], cut), *style, kind="otf") for style, cut in cuts.items())
    return with_spare(font, name), "".join(faces)


def register_spare(font: str) -> str:
    """Lets vl-convert find it. Gives the families to ask for."""
    import vl_convert

    name, files = SPARES[font]
    vl_convert.register_font_directory(str(packaged(files[False, False]).parent))
    return with_spare(font, name)


@lru_cache(maxsize=32)
def _cut(file: str, characters: str) -> bytes:
    import uharfbuzz as hb

    wanted = hb.SubsetInput()
    wanted.unicode_set.update(set(map(ord, characters)))
    wanted.flags = hb.SubsetFlags.NO_HINTING | hb.SubsetFlags.DESUBROUTINIZE
    wanted.drop_table_tag_set.update({int.from_bytes(tag.encode()) for tag in _UNNEEDED})
    wanted.name_id_set.update(set(_NOTICES))
    return bytes(hb.subset(hb.Face(hb.Blob.from_file_path(str(packaged(file)))), wanted).blob.data)
