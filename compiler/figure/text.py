"""Measured text: labels that are cut to fit, paragraphs and headings."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ...renderers.formulas import has_math, units
from ...renderers.scene import Text
from ...renderers.text import ELLIPSIS, formula_reach, shorten, text_width, wrap
from ...renderers.theme import Theme
from .drawing import Drawing

Anchor = Literal["start", "middle", "end"]

ASCENT, LEADING = 0.82, 1.2
"""In ems: from the top of a line to its baseline, and from one baseline to the next."""
MIDDLE = 0.35
"""In ems: from the middle of a line's capitals to its baseline."""
_DESCENT = 0.25
"""In ems: plain letters stay within this below the baseline."""
_NARROWEST_LETTER = 0.2


@dataclass(frozen=True)
class Font:
    """One way to set text. It measures what it writes."""

    family: str
    size: float
    color: str
    bold: bool = False

    def but(self, *, size: float | None = None, color: str | None = None, bold: bool | None = None) -> Font:
        return Font(self.family, size or self.size, color or self.color, self.bold if bold is None else bold)

    @property
    def line(self) -> float:
        """From one baseline to the next."""
        return LEADING * self.size

    def width(self, text: str) -> float:
        return text_width(text, self.size, font=self.family, bold=self.bold)

    def overhang(self, text: str) -> tuple[float, float]:
        """How much more room than plain letters the formulas of a line need above it, and below it."""
        height, depth = formula_reach(text, self.family)
        return self.size * max(0.0, height - ASCENT), self.size * max(0.0, depth - _DESCENT)

    def fit(self, text: str, room: float) -> str:
        """The text, or as much of its start as fits with an ellipsis."""
        if room == math.inf:
            return text
        return shorten(text, self.size, room, font=self.family, bold=self.bold)

    def fit_end(self, path: str, room: float) -> str:
        """The end of a layer's path says the most, so here the start gives way."""
        if self.width(path) <= room:
            return path
        parts = units(path)
        ends = ("".join(parts[at:]) for at in range(len(parts)))
        return ELLIPSIS + next((end for end in ends if self.width(ELLIPSIS + end) <= room), "").lstrip(".")

    def wrap(self, text: str, room: float, most: int | None = None) -> list[str]:
        """Lines that fit. If there are more than `most`, the last that is kept ends in an ellipsis."""
        if most is not None and not has_math(text):
            text = text[: int((most + 1) * room / (_NARROWEST_LETTER * self.size))]
        lines = wrap(text, self.size, room, font=self.family, bold=self.bold)
        if most is not None and len(lines) > most:
            lines[most - 1] = self.fit(f"{lines[most - 1]} {lines[most]}{ELLIPSIS}", room)
        return lines[:most]

    def join(self, phrases: Iterable[str], separator: str, room: float) -> list[str]:
        """Lines that break only between phrases. A phrase that is longer than a line is cut."""
        lines: list[str] = []
        for phrase in phrases:
            if lines and self.width(longer := lines[-1] + separator + phrase) <= room:
                lines[-1] = longer
            else:
                lines.append(self.fit(phrase, room))
        return lines

    def text(
        self, x: float, baseline: float, text: str, anchor: Anchor = "start", *, room: float = math.inf
    ) -> Text:
        """One line, cut to fit its room."""
        return Text(float(x), float(baseline), self.fit(text, room), self.size, self.color, anchor, self.bold)

    def label(
        self, x: float, middle: float, text: str, anchor: Anchor = "start", *, room: float = math.inf
    ) -> Text:
        """One line, centred on a height."""
        return self.text(x, middle + MIDDLE * self.size, text, anchor, room=room)

    def paragraph(self, text: str | None, room: float) -> Drawing:
        lines = self.wrap(text or "", room)
        return Drawing(
            [self.text(0, (ASCENT + LEADING * at) * self.size, line) for at, line in enumerate(lines)],
            max(map(self.width, lines), default=0.0),
            self.line * len(lines),
        )


@dataclass(frozen=True)
class Fonts:
    """The fonts of a theme, by what they are for."""

    title: Font
    heading: Font
    body: Font
    small: Font
    note: Font
    """Small and muted."""

    @classmethod
    def of(cls, theme: Theme) -> Fonts:
        body, small = Font(theme.font, theme.font_size, theme.ink), Font(theme.font, theme.small, theme.ink)
        return cls(
            body.but(size=theme.title_size, bold=True),
            body.but(bold=True),
            body,
            small,
            small.but(color=theme.muted),
        )
