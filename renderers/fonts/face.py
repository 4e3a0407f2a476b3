"""One font file's widths and outlines, in ems."""

from __future__ import annotations

import io
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from fontTools.pens.basePen import BasePen
from fontTools.ttLib import TTFont

from ..scene import Command, Point
from .packaged import packaged

Outline = tuple[Command, ...]
"""In ems from a point on the baseline, with y growing upwards."""

REGULAR, BOLD = 400, 700
_ITALIC_BIT, _RESTRICTED = 1, 2


class FontError(ValueError):
    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message, self.hint = message, hint


class _Pen(BasePen):
    def __init__(self, glyphs: Any, em: int) -> None:
        super().__init__(glyphs)
        self.em = em
        self.commands: list[Command] = []

    def _add(self, letter: str, *points: Point) -> None:
        self.commands.append((letter, *(each / self.em for point in points for each in point)))

    def _moveTo(self, point: Point) -> None:
        self._add("M", point)

    def _lineTo(self, point: Point) -> None:
        self._add("L", point)

    def _curveToOne(self, *points: Point) -> None:
        self._add("C", *points)

    def _closePath(self) -> None:
        self._add("Z")


class Face:
    def __init__(self, data: bytes, index: int = 0, weight: int | None = None) -> None:
        """`index` chooses from a collection, and `weight` from a variable font."""
        self.data, self.index = data, index
        self.font = self.opened()
        self.em: int = self.font["head"].unitsPerEm
        axes = self.font["fvar"].axes if "fvar" in self.font else ()
        self.location: dict[str, float] = {axis.axisTag: axis.defaultValue for axis in axes}
        for axis in axes:
            if axis.axisTag == "wght":
                self.location["wght"] = max(axis.minValue, min(weight or REGULAR, axis.maxValue))
        self._outlines: dict[str, Outline] = {}

    @classmethod
    def bundled(cls, name: str) -> Face:
        return cls(packaged(name).read_bytes())

    def opened(self) -> TTFont:
        """A copy to change."""
        return TTFont(io.BytesIO(self.data), fontNumber=self.index, recalcTimestamp=False)

    @property
    def family(self) -> str:
        return str(self.font["name"].getBestFamilyName() or "")

    @property
    def weight(self) -> float:
        stated = self.font["OS/2"].usWeightClass if "OS/2" in self.font else REGULAR
        return float(self.location.get("wght", stated))

    @property
    def italic(self) -> bool:
        style = self.font["OS/2"].fsSelection if "OS/2" in self.font else self.font["head"].macStyle >> 1
        return bool(style & _ITALIC_BIT)

    @property
    def narrowing(self) -> int:
        """How many steps it is from the normal width."""
        return abs(self.font["OS/2"].usWidthClass - 5) if "OS/2" in self.font else 0

    @property
    def may_embed(self) -> bool:
        return "OS/2" not in self.font or self.font["OS/2"].fsType & 0xF != _RESTRICTED

    @cached_property
    def names(self) -> dict[str, str]:
        """Of the glyphs, by character."""
        return {chr(code): name for code, name in (self.font.getBestCmap() or {}).items()}

    @cached_property
    def _glyphs(self) -> Any:
        return self.font.getGlyphSet(location=self.location or None)

    def advance(self, name: str) -> float:
        glyph = self._glyphs[name]
        if self.location and "HVAR" not in self.font:  # Then its width is known once it is drawn.
            glyph.draw(_Pen(self._glyphs, self.em))
        return float(glyph.width / self.em)

    def outline(self, name: str) -> Outline:
        if name not in self._outlines:
            pen = _Pen(self._glyphs, self.em)
            self._glyphs[name].draw(pen)
            self._outlines[name] = tuple(pen.commands)
        return self._outlines[name]


def transformed(outline: Iterable[Command], x: float, y: float, across: float, up: float) -> Outline:
    """Scaled, and then moved."""
    return tuple(
        (letter, *(y + up * n if at % 2 else x + across * n for at, n in enumerate(numbers)))
        for letter, *numbers in outline
    )
