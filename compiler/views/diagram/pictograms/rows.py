"""A picture cut into patches, and a sequence as a row of numbered tokens."""

from __future__ import annotations

import io
from base64 import b64decode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .....renderers.scene import Image, Item, Paint, polyline
from ....data.network import Dim
from ....diagram.shapes import Size
from ....figure.bitmaps import data_uri
from ....figure.drawing import Box
from ..palette import Palette
from ..sketch import Look
from .pen import Pen

_CELL, _GAP, _PICTURE, _ARROW = 13.0, 2.0, 48.0, 8.0
_LEARNED = "#f0b030"
_WHOLE = 9
"""A row of up to so many is drawn whole."""
_PIXELS, _PATCH_PIXELS = 448, 48


def shown(count: int, width: int = 0) -> list[int | None]:
    """The first two, four from the middle and the last, counted from 0. None is a gap.

    `width` is the length of a picture's rows, in which the middle is that of a row.
    """
    if count <= _WHOLE:
        return list(range(count))
    centre = (count // width // 2) * width + width // 2 if width else count // 2
    start = min(max(centre - 2, 3), count - 6)
    return [0, 1, None, *range(start, start + 4), None, count - 1]


def _image(box: Box, uri: str) -> Image:
    return Image(box.x, box.y, box.width, box.height, uri)


def _cells(pen: Pen, texts: Sequence[str]) -> list[Box]:
    """Side by side from (0, 0). An empty text is a gap."""
    side = max(_CELL * pen.scale, max(map(pen.font.width, texts)) + 2)
    cells: list[Box] = []
    for text in texts:
        x = cells[-1].right + _GAP * pen.scale if cells else 0.0
        cells.append(Box(x, 0.0, side if text else pen.font.width("…"), side))
    return cells


@dataclass(frozen=True)
class Tokens:
    """`before` and `after` are how many learned tokens stand at the ends of the others."""

    count: Dim
    before: int = 0
    after: int = 0
    width: int = 0
    """Of the rows of the picture that they are the patches of."""

    def _texts(self) -> list[str]:
        """One learned token at the start is number 0, so that the patches keep their numbers."""
        if not isinstance(self.count, int):
            return ["1", "2", "3", "4", "", str(self.count or "T")]
        data, first = self.count - self.before - self.after, int(self.before != 1)

        def learned(start: int, count: int) -> list[str]:
            texts = [f"{first + start + at}*" for at in range(count)]
            return texts if count < 4 else [texts[0], "", texts[-1]]

        middle = ("" if at is None else str(first + self.before + at) for at in shown(data, self.width))
        return [*learned(0, self.before), *middle, *learned(self.before + data, self.after)]

    def _cells(self, pen: Pen) -> tuple[list[Box], float]:
        """And the whole width. Upright, the patches' tokens are centred, in line with their patches."""
        texts = self._texts()
        cells, stars = _cells(pen, texts), min(self.before, 3)
        lead = cells[stars].x if self.before and not self.after and pen.upright else 0.0
        return cells, cells[-1].right + lead

    def size(self, pen: Pen) -> Size:
        cells, width = self._cells(pen)
        return Size(width, cells[0].height)

    def items(self, pen: Pen, palette: Palette, look: Look) -> Iterator[Item]:
        texts, learned = self._texts(), replace(look, color=_LEARNED)
        for text, cell in zip(texts, self._cells(pen)[0]):
            if text:
                yield cell.rect(palette.paint(learned if text.endswith("*") else look), 3.0 * pen.scale)
            yield pen.font.label(cell.x + cell.width / 2, cell.height / 2, text or "…", "middle")


@dataclass(frozen=True)
class Patches:
    """The picture in its grid, and further along the flow some of its patches in a row."""

    rows: int
    columns: int
    pixels: tuple[int, int]
    """The height and width of what the patches cover."""
    picture: str | None
    """A `data:` URI."""

    def _texts(self) -> list[str]:
        return ["" if at is None else str(at + 1) for at in shown(self.rows * self.columns, self.columns)]

    def _boxes(self, pen: Pen) -> tuple[Box, Box]:
        """Of the picture, and of the row with its numbers."""
        last, zoom = _cells(pen, self._texts())[-1], _PICTURE * pen.scale / max(self.pixels)
        sizes = [
            Size(zoom * self.pixels[1], zoom * self.pixels[0]),
            Size(last.right, last.height + pen.font.line),
        ]
        back, (a, b) = pen.direction in ("up", "left"), sizes
        a, b = (b, a) if back else (a, b)
        if pen.upright:
            width = max(a.width, b.width)
            boxes = (
                Box((width - a.width) / 2, 0.0, *a),
                Box((width - b.width) / 2, a.height + _ARROW * pen.scale, *b),
            )
        else:
            # The patches are on the line of the flow, and their numbers below it.
            height = max(sizes[0].height, sizes[1].height + pen.font.line)
            drop = [pen.font.line / 2 * (own is sizes[1]) for own in (a, b)]
            boxes = (
                Box(0.0, (height - a.height) / 2 + drop[0], *a),
                Box(a.width + _ARROW * pen.scale, (height - b.height) / 2 + drop[1], *b),
            )
        return (boxes[1], boxes[0]) if back else boxes

    def size(self, pen: Pen) -> Size:
        boxes = self._boxes(pen)
        height = max(own.bottom for own in boxes) if pen.upright else 2 * boxes[0].y + boxes[0].height
        return Size(max(own.right for own in boxes), height)

    def items(self, pen: Pen, palette: Palette, look: Look) -> Iterator[Item]:
        (whole, row), texts, paint = self._boxes(pen), self._texts(), palette.paint(look)
        uris = self._cut([int(text) - 1 for text in texts if text])
        yield _image(whole, uris[None]) if uris else whole.rect(Paint(paint.fill))
        yield from self._grid(pen, whole)
        if pen.upright:
            x, ends = (
                whole.x + whole.width / 2,
                (whole.y, row.bottom) if row.y < whole.y else (whole.bottom, row.y),
            )
            yield from pen.arrow((x, ends[0]), (x, ends[1]))
        else:
            y, ends = (
                whole.y + whole.height / 2,
                (whole.x, row.right) if row.x < whole.x else (whole.right, row.x),
            )
            yield from pen.arrow((ends[0], y), (ends[1], y))
        # The numbers face the picture, and leave the patches next to the layer that reads them.
        above, numbers = pen.direction == "down", pen.font.but(color=pen.theme.muted)
        for text, cell in zip(texts, _cells(pen, texts)):
            cell = replace(cell, x=row.x + cell.x, y=row.y + pen.font.line * above)
            x = cell.x + cell.width / 2
            if not text:
                yield pen.font.label(x, cell.y + cell.height / 2, "…", "middle")
                continue
            if uris:
                yield _image(cell, uris[int(text) - 1])
            yield cell.rect(replace(paint, fill=None) if uris else paint)
            yield numbers.label(
                x, (row.y if above else cell.bottom + 0.5) + pen.font.line / 2, text, "middle"
            )

    def _grid(self, pen: Pen, box: Box) -> Iterator[Item]:
        width, height = box.width / self.columns, box.height / self.rows
        paint = Paint(stroke=pen.theme.paper, width=min(1.2, 0.11 * min(width, height)))
        for x in (box.x + width * at for at in range(1, self.columns)):
            yield polyline([(x, box.y), (x, box.bottom)], paint)
        for y in (box.y + height * at for at in range(1, self.rows)):
            yield polyline([(box.x, y), (box.right, y)], paint)

    def _cut(self, numbers: Sequence[int]) -> dict[int | None, str]:
        """Each patch, and under None the whole, which is cropped to the input's proportions."""
        from PIL import Image as Pillow
        from PIL import ImageOps

        if not self.picture:
            return {}
        given = Pillow.open(io.BytesIO(b64decode(self.picture.partition(",")[2])))
        height, width = (max(1, round(own * _PIXELS / max(self.pixels))) for own in self.pixels)
        whole, across, down = ImageOps.fit(given, (width, height)), width / self.columns, height / self.rows
        found: dict[int | None, str] = {None: data_uri(whole)}
        for number in numbers:
            row, column = divmod(number, self.columns)
            area = (
                column * across,
                row * down,
                min(width, (column + 1) * across),
                min(height, (row + 1) * down),
            )
            found[number] = data_uri(whole.resize((_PATCH_PIXELS, _PATCH_PIXELS), box=area))
        return found
