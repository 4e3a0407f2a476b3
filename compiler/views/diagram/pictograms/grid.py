"""Each of N things against each of N others, with the matching pairs on the diagonal."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from .....renderers.formulas import mark
from .....renderers.scene import Item, Paint
from .....renderers.theme import mix
from ....diagram.shapes import Size
from ....figure.drawing import Box
from ..palette import Palette
from ..sketch import Look
from .pen import Pen

_INDICES = ("1", "2", "3", "", "N")
_CELL, _APART = 9.0, 3.0


@dataclass(frozen=True)
class Grid:
    letters: tuple[str, ...] = ()
    """For what comes in along the flow, and for what comes in from the side."""
    sources: tuple[Look, ...] = ()
    """The nodes that give those, whose colours the headers have."""

    def _pair(self, first: str, second: str) -> str:
        return mark(f"{self.letters[0]}_{first} {{\\cdot}} {self.letters[1]}_{second}")

    def _measures(self, pen: Pen) -> tuple[Size, Size]:
        """A cell, and the room that the headers take."""
        if not self.letters:
            return Size(_CELL * pen.scale, _CELL * pen.scale), Size(0.0, 0.0)
        cell = Size(pen.font.width(self._pair("N", "N")) + 2, 2.0 * pen.font.size)
        header = max(pen.font.width(mark(f"{own}_N")) for own in self.letters) + 6
        return cell, Size(header + _APART, 1.8 * pen.font.size + _APART)

    def size(self, pen: Pen) -> Size:
        cell, headers = self._measures(pen)
        return Size(*(len(_INDICES) * own + more for own, more in zip(cell, headers)))

    def items(self, pen: Pen, palette: Palette, look: Look) -> Iterator[Item]:
        (cell, headers), whole, marked = self._measures(pen), self.size(pen), palette.paint(look)
        if pen.theme.base == "grey":
            marked = replace(marked, fill=mix(pen.theme.ink, pen.theme.paper, 0.72))
        # A header is on the side where its edge comes in.
        left, top = headers.width * (pen.direction != "left"), headers.height * (pen.direction != "up")
        plain = Paint(pen.theme.paper, mix(pen.theme.muted, pen.theme.paper, 0.5), 0.4)
        xs, ys = (
            [start + at * step for at in range(len(_INDICES))] for start, step in zip((left, top), cell)
        )
        pairs = product(zip(_INDICES, ys), zip(_INDICES, xs))
        for (row, y), (column, x) in sorted(pairs, key=lambda pair: pair[0][0] == pair[1][0]):
            text = ""
            if self.letters:
                text = (
                    self._pair(*((column, row) if pen.upright else (row, column))) if row and column else "…"
                )
            yield from _cell(pen, Box(x, y, *cell), marked if row == column else plain, text)
        for number, letter in enumerate(self.letters):
            paint = palette.paint(replace(self.sources[number], dashed=False)) if self.sources[1:] else plain
            width, height = headers.width - _APART, headers.height - _APART
            for index, x, y in zip(_INDICES, xs, ys):
                box = Box(0.0 if left else whole.width - width, y, width, cell.height)
                if pen.upright != bool(number):
                    box = Box(x, 0.0 if top else whole.height - height, cell.width, height)
                yield from _cell(pen, box, paint, mark(f"{letter}_{index}") if index else "…")


def _cell(pen: Pen, box: Box, paint: Paint, text: str) -> Iterator[Item]:
    yield box.rect(paint)
    if text:
        yield pen.font.label(box.x + box.width / 2, box.y + box.height / 2, text, "middle")
