"""The faces of one font, under a key that a Theme and a Scene can hold."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from . import packaged
from .face import BOLD, REGULAR, Face, FontError

COMPUTER_MODERN = "cm"
_known: dict[str, Family] = {}
"""A key holds a digest of the files, so it always means the same font."""


@dataclass(frozen=True, eq=False)
class Family:
    name: str
    faces: Mapping[tuple[bool, bool], Face]
    """By whether they are bold and italic. There is always the one that is neither."""
    generic: str = "sans"
    """The one of `text.FONTS` that supplies the characters which it lacks."""

    def face(self, bold: bool = False, italic: bool = False) -> Face:
        return self.faces[self.style(bold, italic)]

    def style(self, bold: bool, italic: bool) -> tuple[bool, bool]:
        """The nearest that it has."""
        return next(
            each
            for each in ((bold, italic), (bold, False), (False, italic), (False, False))
            if each in self.faces
        )

    @cached_property
    def key(self) -> str:
        digest = hashlib.sha256()
        for style, face in sorted(self.faces.items()):
            digest.update(face.data + repr((style, face.index)).encode())
        return f"{self.name} {digest.hexdigest()[:10]}"


def family(key: str) -> Family:
    if key == COMPUTER_MODERN and key not in _known:
        faces = {style: Face.bundled(name) for style, name in packaged.COMPUTER_MODERN.items()}
        _known[key] = Family("Latin Modern Roman", faces, "serif")
    return _known[key]


def read_face(data: bytes, index: int = 0, *, trusted: bool = True) -> Face:
    """Raises FontError. It reads each table that is needed later, so that damage shows here."""
    from .limits import check_glyphs, check_size

    try:
        check_size(data)
        face = Face(data, index)
        if not trusted:
            check_glyphs(face)
        outlined = any(table in face.font for table in ("glyf", "CFF ", "CFF2"))
        for name in list(face.names.values())[:96] if outlined else ():
            face.advance(name)
            face.outline(name)
        usable = outlined and face.names and face.family
        may_embed = face.may_embed
    except FontError:
        raise
    except ImportError:
        raise FontError("WOFF2 needs the package 'brotli'", "install that, or use a .ttf or .otf") from None
    except Exception:  # fontTools raises whatever a damaged table leads to.
        raise FontError("it is not a TrueType, OpenType or WOFF font, or it is damaged") from None
    if not usable:
        raise FontError("it has no outlines of letters")
    if not may_embed:
        raise FontError("its licence flags forbid embedding it in a document", "choose another font")
    return face


def load(faces: Sequence[Face]) -> str:
    """Makes a family of the faces that are nearest to regular, bold and italic. Gives its key."""
    faces = [*faces, *(Face(each.data, each.index, BOLD) for each in faces if "wght" in each.location)]
    regular = _nearest([face for face in faces if not face.italic] or faces, REGULAR)
    chosen = {(False, False): regular}
    for bold, italic in ((True, False), (False, True), (True, True)):
        alike = [f for f in faces if f.italic == italic and (f.weight > regular.weight + 100) == bold]
        if alike:
            chosen[bold, italic] = _nearest(alike, BOLD if bold else REGULAR)
    # The name goes into CSS.
    found = Family(" ".join(re.findall(r"[^\W_]+(?:-[^\W_]+)*", regular.family)) or "Font", chosen)
    return _known.setdefault(found.key, found).key


def _nearest(faces: Iterable[Face], weight: int) -> Face:
    return min(faces, key=lambda face: (face.narrowing, abs(face.weight - weight)))
