"""What a block is made of, as a row of small boxes inside its own."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .....renderers.scene import Item, Layered
from ....diagram.shapes import Size
from ....figure.drawing import Box
from ..palette import Palette
from ..sketch import Chip, Look, Sketch
from .pen import Pen

_STEP, _PAD, _MARGIN = 5.0, 1.6, 2.2


Run = tuple[tuple[Chip, ...], int]


def in_runs(chips: Sequence[Chip]) -> tuple[Run, ...]:
    """With each stretch that is repeated in a row given once, and how often."""
    keys = [
        (chip.text, chip.opens, chip.look.role, chip.look.color, chip.look.dashed, chip.look.frozen)
        for chip in chips
    ]
    runs, at = list[Run](), 0
    while at < len(chips):
        best = (1, 1)
        for period in range(1, (len(chips) - at) // 2 + 1):
            count = 1
            while keys[at + count * period : at + (count + 1) * period] == keys[at : at + period]:
                count += 1
            best = (period, count) if count > 1 and period * count > best[0] * best[1] else best
        runs.append((tuple(chips[at : at + best[0]]), best[1]))
        at += best[0] * best[1]
    return tuple(runs)


@dataclass(frozen=True)
class Parts:
    """They are read from the left, however the figure flows."""

    runs: tuple[Run, ...]
    inset: Sketch
    """The one that they stand in for."""

    @property
    def chips(self) -> list[Chip]:
        return [chip for chips, _ in self.runs for chip in chips]

    def __str__(self) -> str:
        texts = ((", ".join(chip.text for chip in chips), count) for chips, count in self.runs)
        return ", ".join(f"{count} × ({text})" if count > 1 else text for text, count in texts)

    def boxes(self, pen: Pen) -> tuple[list[Box], list[tuple[Box, str]]]:
        """Of each chip, and of each repeated stretch with its count."""
        step, pad, margin = (own * pen.scale for own in (_STEP, _PAD, _MARGIN))
        x, height = 0.0, pen.font.size + 1.6 * margin
        top = pad * any(count > 1 for _, count in self.runs)
        boxes, frames = list[Box](), list[tuple[Box, str]]()
        for chips, count in self.runs:
            start, x = x, x + pad * (count > 1)
            for chip in chips:
                boxes.append(Box(x, top, pen.font.width(chip.text) + 2 * margin, height))
                x = boxes[-1].right + step
            if count > 1:
                x += pen.font.but(bold=True).width(f"×{count}") + 2 * pad
                frames.append((Box(start, 0.0, x - step - start, height + 2 * pad), f"×{count}"))
        return boxes, frames

    def size(self, pen: Pen) -> Size:
        boxes, frames = self.boxes(pen)
        every = [*boxes, *(box for box, _ in frames)]
        return Size(max(box.right for box in every), max(box.bottom for box in every))

    def items(self, pen: Pen, palette: Palette, look: Look) -> Iterator[Item]:
        boxes, frames = self.boxes(pen)
        y = boxes[0].y + boxes[0].height / 2
        for box, count in frames:
            yield box.rect(palette.frame(Look(), 1), 3.0)
            yield pen.font.but(bold=True).label(box.right - _PAD * pen.scale, y, count, "end")
        for number, (chip, box) in enumerate(zip(self.chips, boxes)):
            if number:
                passed = (own.right for own, _ in frames if own.right < box.x)
                yield from pen.arrow((max([boxes[number - 1].right, *passed]), y), (box.x, y), head=2.2)
            label = pen.font.label(box.x + box.width / 2, y, chip.text, "middle")
            yield Layered(
                (box.rect(palette.paint(chip.look), 2.0), label), role="part", data={"name": chip.text}
            )
