"""Measuring and fitting text, formulas included.

Widths come from a table or from the font's own file, so that a layout is the same on every machine.
"""

from __future__ import annotations

import json
import os
import re
import unicodedata
from collections.abc import Callable
from functools import cache, lru_cache, partial

from .formulas import Formula, has_math, mark, runs, units

# The families of one row have the same advance widths.
FONTS: dict[str, str] = {
    "sans": "Arial, 'Liberation Sans', Helvetica, sans-serif",
    "serif": "'Times New Roman', 'Liberation Serif', Times, serif",
    "mono": "'Courier New', 'Liberation Mono', Courier, monospace",
}
BUILT_IN = (*FONTS, "cm")
"""Any other font is a key that `fonts.family.load` gave."""
ELLIPSIS = "…"

# Too wide is safer than too narrow for a character that some other font will supply.
_UNKNOWN_LETTER, _FULL, _EMOJI = 800, 1000, 1250


def family_name(font: str) -> str:
    """What a program that sets the text itself should ask for."""
    if font in FONTS:
        return FONTS[font].split(",")[0].strip("'")
    from .fonts.family import family

    return family(font).name


def css_families(font: str, embedded: str | None = None) -> str:
    """`embedded` is the name under which a file carries the font."""
    if font in FONTS:
        return FONTS[font]
    from .fonts.family import family

    return f"'{embedded or font}', '{family(font).name}', {FONTS[family(font).generic]}"


def font_of(families: str) -> str:
    """The inverse of `css_families`."""
    return next((name for name in FONTS if FONTS[name] == families), None) or families.split("'")[1]


class _Advances(dict[str, int]):
    """Of a font in a file, which may have tens of thousands."""

    def __init__(self, font: str, bold: bool, italic: bool) -> None:
        from .fonts.family import family

        self.face, self.others = (
            family(font).face(bold, italic),
            _advances(family(font).generic, bold, italic),
        )

    def get(self, character: str, default: int | None = None) -> int | None:  # type: ignore[override]
        if character not in self and (name := self.face.names.get(character)):
            self[character] = round(1000 * self.face.advance(name))
        return super().get(character, self.others.get(character, default))


@cache
def _advances(font: str, bold: bool, italic: bool) -> dict[str, int]:
    if font not in FONTS:
        return _Advances(font, bold, italic)
    with open(os.path.join(os.path.dirname(__file__), "widths.json"), encoding="ascii") as file:
        table = json.load(file)
    style = ("Bold" if bold else "") + ("Italic" if italic else "") or "Regular"
    return dict(zip(table["characters"], table[f"{font} {style}"]))


def in_fonts(character: str) -> bool:
    """Whether all of `FONTS` have it, so that no other font has to step in."""
    return character in _advances("sans", False, False)


def _estimate(character: str, advances: dict[str, int]) -> int:
    category = unicodedata.category(character)
    if category in ("Mn", "Me", "Cf"):
        return 0
    if unicodedata.east_asian_width(character) in "WF":
        return _EMOJI if category == "So" else _FULL
    if character in "\t\n\r":
        return advances.get(" ", 0)
    base = unicodedata.normalize("NFD", character)[0]
    return advances.get(base, _UNKNOWN_LETTER if category[0] in "LN" else _FULL)


def formula_scale(font: str) -> float:
    """Computer Modern's small letters are lower than those of most fonts, and would look too small."""
    return 1.0 if font in ("cm", "serif", "mono") else 1.05


def formula_width(formula: Formula, font: str) -> float:
    """In ems."""
    from .math.layout import laid_out

    return formula_scale(font) * laid_out(formula.tree).width


def formula_reach(text: str, font: str) -> tuple[float, float]:
    """In ems: how far the formulas of one line reach above its baseline, and below it."""
    if not has_math(text):
        return 0.0, 0.0
    from .math.layout import laid_out

    boxes, scale = [laid_out(run.tree) for run in runs(text) if not isinstance(run, str)], formula_scale(font)
    return scale * max([0.0, *(box.height for box in boxes)]), scale * max(
        [0.0, *(box.depth for box in boxes)]
    )


@lru_cache(maxsize=8192)
def text_width(
    text: str, size: float, *, font: str = "sans", bold: bool = False, italic: bool = False
) -> float:
    """The width of one line in points, without kerning."""
    if has_math(text):
        measure = partial(text_width, size=size, font=font, bold=bold, italic=italic)
        return sum(measure(r) if isinstance(r, str) else size * formula_width(r, font) for r in runs(text))
    advances = _advances(font, bold, italic)
    return size * sum(advances.get(c) or _estimate(c, advances) for c in text) / 1000


def _fitting(text: str, room: float, measure: Callable[[str], float]) -> int:
    """How many characters fit. Accents have no width, so they stay with their letter."""
    count = 0
    for unit in units(text) if has_math(text) else text:
        room -= measure(unit)
        if room < -1e-9:
            break
        count += len(unit)
    return count


def _opened(text: str, room: float, measure: Callable[[str], float]) -> str:
    """With each formula that is wider than the room as several, which a line may break between."""
    if not has_math(text):
        return text
    from .breaking import broken

    def fits(part: str) -> bool:
        return measure(part) <= room + 1e-9

    return "".join(
        run if isinstance(run, str) else mark(run.source) if fits(mark(run.source)) else broken(run, fits)
        for run in runs(text)
    )


def shorten(
    text: str, size: float, max_width: float, *, font: str = "sans", bold: bool = False, italic: bool = False
) -> str:
    """The text, or as much of its start as fits with an ellipsis. Empty if not even that fits."""
    measure = partial(text_width, size=size, font=font, bold=bold, italic=italic)
    if measure(text) <= max_width + 1e-9:
        return text
    room = max_width - measure(ELLIPSIS)
    text = _opened(text, room, measure)
    return text[: _fitting(text, room, measure)].rstrip() + ELLIPSIS if room >= 0 else ""


def wrap(
    text: str, size: float, max_width: float, *, font: str = "sans", bold: bool = False, italic: bool = False
) -> list[str]:
    """Lines that fit, broken at newlines and spaces, and inside a word or formula that is longer than one."""
    measure = partial(text_width, size=size, font=font, bold=bold, italic=italic)
    lines: list[str] = []
    for paragraph in _opened(text, max_width, measure).splitlines():
        line = ""
        for word in re.findall(r"[^ \t]+", paragraph):
            joined = f"{line} {word}" if line else word
            if line and measure(joined) > max_width + 1e-9:
                lines.append(line)
                joined = word
            if not has_math(joined) and measure(joined) <= max_width:
                line = joined
                continue
            while (count := _fitting(joined, max_width, measure) or len(units(joined)[0])) < len(joined):
                # Names such as encoder.layer_norm break best after their punctuation.
                count = max(joined.rfind(mark, count // 2, count) for mark in "-_./") + 1 or count
                lines.append(joined[:count])
                joined = joined[count:]
            line = joined
        lines.append(line)
    return lines
