"""A line of text as the pieces that a writer draws: literal runs, and outlines."""

from __future__ import annotations

import math
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .formulas import OPEN, Formula, has_math, runs
from .scene import Command, Item, Layered, Paint, Path, Text
from .text import formula_scale, formula_width, text_width

if TYPE_CHECKING:
    from .fonts.embedding import Subset

_SHARES = {"start": 0.0, "middle": 0.5, "end": 1.0}
_SLANT, _EMBOLDEN = 0.2, 0.03
"""For a font that has no italic or no bold face."""


@dataclass(frozen=True)
class Borrowed(Text):
    """A run that a writer sets in another font than the Scene's, which lacks its characters."""

    families: str = ""


def start_of(text: Text, width: float) -> Text:
    """The same line, anchored at its start."""
    return along(replace(text, anchor="start"), -width * _SHARES[text.anchor])


def along(text: Text, distance: float) -> Text:
    turn = math.radians(text.angle)
    return replace(text, x=text.x + distance * math.cos(turn), y=text.y + distance * math.sin(turn))


def is_right_to_left(text: str) -> bool:
    """By its first letter or formula."""
    ways = map(unicodedata.bidirectional, text.replace(OPEN, "x"))
    return next((d for d in ways if d in ("L", "R", "AL")), "L") != "L"


def needs_shaping(character: str) -> bool:
    """Whether it cannot simply be set to the right of the one before."""
    joins = unicodedata.category(character) in ("Mn", "Mc", "Me", "Cf")
    return joins or unicodedata.bidirectional(character) in ("R", "AL")


def placed_runs(text: Text, font: str) -> Iterator[tuple[Text, Formula | None]]:
    """Each run, anchored at its start. For a formula, the Text holds its plain spelling."""

    def width(words: str) -> float:
        return text_width(words, text.size, font=font, bold=text.bold, italic=text.italic)

    at, backwards = start_of(text, width(text.text)), is_right_to_left(text.text)
    for run in runs(text.text)[:: -1 if backwards else 1]:
        if isinstance(run, Formula):
            yield replace(at, text=run.plain), run
            at = along(at, text.size * formula_width(run, font))
            continue
        if words := run.strip():
            blank = width(run) - width(run.rstrip() if backwards else run.lstrip())
            yield along(replace(at, text=words), blank), None
        at = along(at, width(run))


def formula_path(formula: Formula, at: Text, font: str) -> Path:
    """It starts where `at` does, and has its size, colour and angle."""
    from .math.layout import laid_out

    return Path(_on_page(laid_out(formula.tree).outline, at, formula_scale(font)), Paint(at.color))


def pieces(text: Text, font: str) -> list[Text | Path]:
    """With each formula as an outline. A line that has none is its only piece."""
    if not has_math(text.text):
        return [text]
    return [formula_path(formula, at, font) if formula else at for at, formula in placed_runs(text, font)]


def outlined(text: Text, font: str) -> Path:
    """Literal text in a font that is read from a file. What the font lacks is its box for that."""
    from .fonts.face import transformed
    from .fonts.family import family

    found = family(font)
    face, (bold, italic) = found.face(text.bold, text.italic), found.style(text.bold, text.italic)
    x, outline = 0.0, list[Command]()
    for character in unicodedata.normalize("NFC", text.text):
        if not character.isspace():
            name = face.names.get(character) or face.font.getGlyphName(0)
            outline += transformed(face.outline(name), x, 0, 1, 1)
        x += text_width(character, 1, font=font, bold=text.bold, italic=text.italic)
    commands = _on_page(outline, start_of(text, x * text.size), 1.0, _SLANT if text.italic > italic else 0.0)
    return Path(commands, Paint(text.color, text.color if text.bold > bold else None, _EMBOLDEN * text.size))


def _on_page(outline: Iterable[Command], at: Text, scale: float, slant: float = 0.0) -> tuple[Command, ...]:
    turn = math.radians(at.angle)
    cos, sin = scale * at.size * math.cos(turn), scale * at.size * math.sin(turn)
    commands = []
    for letter, *numbers in outline:
        points = ((x + slant * y, y) for x, y in zip(numbers[::2], numbers[1::2]))
        moved = ((at.x + x * cos + y * sin, at.y + x * sin - y * cos) for x, y in points)
        commands.append((letter, *(number for point in moved for number in point)))
    return tuple(commands)


def letters_by_style(texts: Iterable[Text]) -> dict[tuple[bool, bool], str]:
    """What these lines set outside their formulas, by whether it is bold and italic."""
    lines = defaultdict[tuple[bool, bool], list[str]](list)
    for text in texts:
        lines[text.bold, text.italic] += (run for run in runs(text.text) if isinstance(run, str))
    words = {style: "".join(each) for style, each in lines.items()}
    return {style: each + unicodedata.normalize("NFC", each) for style, each in words.items()}


def subset_for(texts: Sequence[Text], font: str) -> Subset:
    """What these lines use of a font that is read from a file."""
    from .fonts.embedding import Subset

    letters = letters_by_style(texts)
    return Subset(font, "".join(letters.values()), letters)


def with_texts(items: Iterable[Item], change: Callable[[Text], Iterable[Item]]) -> tuple[Item, ...]:
    """The items with something else in the place of each Text."""
    found: list[Item] = []
    for item in items:
        if isinstance(item, Layered):
            found.append(replace(item, items=with_texts(item.items, change)))
        else:
            found += change(item) if isinstance(item, Text) else [item]
    return tuple(found)
