"""A part of a figure of training, with its time axis, its heading and its legend."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from ....renderers.scene import Item, Paint, polyline
from ....renderers.theme import Theme, mix
from ...figure.drawing import Drawing
from ...figure.legend import Legend
from ...figure.page import Page
from ...figure.scales import Scale
from ...figure.text import MIDDLE, Font

WIDE = 400.0
"""From this width of the page, at 6 pt text, subplots stand side by side."""
_NO_TIME = Scale(0, 1)

Step = TypeVar("Step", int, float)


@dataclass(frozen=True)
class Subplot:
    """It is drawn from x = 0 to `width`. Labels go at the left of its time axis, and numbers at the right."""

    page: Page
    width: float
    unit: str
    time: Scale = _NO_TIME
    marks: Sequence[int] = ()
    letter: str = ""
    """Goes before the heading, in a figure of several parts."""

    def resized(self, width: float) -> Subplot:
        return replace(self, width=width)

    def lettered(self, letters: Iterator[str]) -> Subplot:
        return replace(self, letter=f"({next(letters)}) ")

    def spanning(self, first: float, last: float, left: float = 0, right: float = 1) -> Subplot:
        """With these steps as its time axis."""
        return replace(self, time=Scale(first, last if last > first else first + 1, left, right))

    def inset(self, labels: float, numbers: float) -> Subplot:
        """With this much room at the left and at the right of the time axis, or as much as it can spare."""
        squeeze = min(1.0, 0.7 * self.width / (labels + numbers))
        left, right = round(labels * squeeze), round(self.width - numbers * squeeze)
        return replace(self, time=self.time.onto(left, max(right, left + 8)))

    @property
    def left(self) -> float:
        return self.time.start

    @property
    def right(self) -> float:
        return self.time.end

    @property
    def theme(self) -> Theme:
        return self.page.theme

    @property
    def font(self) -> Font:
        return self.page.fonts.small

    @property
    def note(self) -> Font:
        return self.page.fonts.note

    @cached_property
    def bold(self) -> Font:
        return self.font.but(bold=True)

    @cached_property
    def legend(self) -> Legend:
        return Legend(self.page.fonts, self.width)

    @property
    def em(self) -> float:
        """What lengths that depend on text are multiplied by."""
        return self.font.size / 6

    @property
    def line(self) -> float:
        """The least height of a row with a label."""
        return self.font.size + 1.25

    @cached_property
    def shade(self) -> str:
        return mix(self.theme.faint, self.theme.paper, 0.8)

    def heading(self, title: str, entries: Sequence[Drawing] = (), above: float = 0) -> Drawing:
        """A title with its legend at the right of it, or below it if there is no room."""
        font, legend, size = self.page.fonts.heading, self.legend.drawn(entries), self.font.size
        lines = font.wrap(self.letter + title, self.width) if title else []
        baseline, items = above - 0.4 * font.size, list[Item]()
        for line in lines:
            baseline += font.line
            items.append(font.text(0, baseline, line))
        if legend:
            x = self.width - legend.width
            if not lines or legend.height > size or x < font.width(lines[-1]) + self.legend.across:
                x, baseline = 0, baseline + size + self.legend.down
            items.append(legend.at(x, baseline - (0.5 + MIDDLE) * size))
            baseline += legend.height - size
        return Drawing(items, self.width, baseline + 4)

    def at_right(self, middle: float, font: Font, *forms: str) -> list[Item]:
        """The first of these texts that fits beside the time axis, if any does."""
        fitting = [text for text in forms if font.width(text) <= self.width - self.right - 2]
        return [font.label(self.right + 2, middle, text) for text in fitting[:1]]

    def rules(self, steps: Sequence[int], top: float, bottom: float, paint: Paint) -> list[Item]:
        """An upright line at each of the steps that is on the time axis."""
        places = [self.time(step) for step in steps if self.time.low <= step <= self.time.high]
        return [polyline([(x, top), (x, bottom)], paint) for x in places]

    @property
    def mark_paint(self) -> Paint:
        return Paint(stroke=self.theme.ink, width=0.6, dash=(0.1, 1.5))

    def marked(self, height: float) -> list[Item]:
        return self.rules(self.marks, 0, height, self.mark_paint)


def axis_start(first: Step, last: float) -> Step | int:
    """A log that starts a little after 0 has its axis start there."""
    return 0 if 0 < first <= 0.1 * last else first
