"""Headings, uncertainties as text, and users' text in a form that every format can set."""

from __future__ import annotations

import unicodedata
from functools import lru_cache

import regex

from ....renderers.scene import Item, Paint, polyline
from ....renderers.text import in_fonts
from ....renderers.theme import mix
from ...data.numerals import short_number
from ...figure.drawing import Drawing
from ...figure.page import Page

_PICTURES = regex.compile(r"[\p{Extended_Pictographic}\p{Emoji_Modifier}\p{Regional_Indicator}\p{So}]")
# Joiners stay between letters, where Persian and the Indic scripts need them.
_INVISIBLE = regex.compile(
    r"[\p{Variation_Selector}\p{Me}\p{Co}\p{Cs}\p{Cn}\p{Cf}\p{Cc}--\s\u200c\u200d]"
    r"|(?<![\p{L}\p{Mn}\p{Mc}])[\u200c\u200d]",
    regex.V1,
)
_LONGEST = 1200
"""Of a text, before it is measured. No list has room for more."""


@lru_cache(maxsize=4096)
def printable(text: str) -> str:
    """One line without emoji, which no text font has, or the marks that turn the direction of writing."""
    text = text[:_LONGEST]
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    plain = _PICTURES.sub(lambda found: found[0] if in_fonts(found[0]) else " ", text)
    plain = _INVISIBLE.sub("", unicodedata.normalize("NFC", plain))
    # 𝐁𝐎𝐋𝐃 is made of mathematical letters.
    plain = "".join(c if in_fonts(c) else _plainer(c) for c in plain)
    if plain.strip(" #@") or not (pictures := _PICTURES.findall(text)):
        return " ".join(plain.split())
    return f"{plain.strip()}[{', '.join(unicodedata.name(c, 'emoji').lower() for c in pictures[:3])}]"


def _plainer(character: str) -> str:
    plain = unicodedata.normalize("NFKC", character)
    return plain if all(map(in_fonts, plain)) else character


def times(relative: float) -> str:
    """An uncertainty, given as a multiple of the median of its kind."""
    value = float(f"{relative:.2g}")
    return (f"{value:#.2g}" if 1e-3 <= value < 10 else short_number(value)) + "×"


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def heading_height(page: Page) -> float:
    return page.fonts.heading.size + 5


def heading(page: Page, text: str, width: float, *notes: str) -> Drawing:
    """Over a rule. The first note that fits stands at its right. The title gives way to the last."""
    font, muted = page.fonts.heading, page.fonts.note
    fitting = (note for note in notes if muted.width(note) <= width - font.width(text) - 6)
    note = next(fitting, notes[-1] if notes else "")
    title = font.text(0, 0.8 * font.size, text, room=width - muted.width(note) - 5.5 if note else width)
    items: list[Item] = [title, muted.text(width, title.y, note, "end")] if note else [title]
    y, paint = font.size + 1.5, Paint(stroke=mix(page.theme.paper, page.theme.faint, 0.7), width=0.4)
    return Drawing([*items, polyline([(0, y), (width, y)], paint)], width, heading_height(page))
