"""An architecture in two sizes: a doughnut of its ops, and its structure in the manner of Net2Vis."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....renderers.scene import Circle, Command, Item, Layered, Paint, Path, Point, Rect, polyline
from ....renderers.theme import Theme, mix
from ...analyses.space.traits import op_words
from ...data.space import ABSENT, Op, Space
from ...figure.drawing import Drawing
from .cells import lay_out
from .explorer import Explorer
from .palette import score_text

COLUMN, LANE, BOX = 8.6, 5.9, (3.8, 4.8)
WIDEST, TALLEST = 66.0, 42.0
"""A longer or higher structure is squeezed to this."""
PAD = 2.5
SIDES = {"pool": (1.0, 0.55), "skip": (0.55, 0.55), "output": (0.8, 0.0)}
"""The heights of a layer's left and right sides. Pooling narrows, as it does in Net2Vis."""


def shape_of(space: Space, op: Op) -> str:
    """A key of SIDES, or any other for a plain box. Pooling inside a cell keeps the resolution."""
    return "box" if op.kind == "pool" and space.family in ("edges", "nodes", "darts") else op.kind


def doughnut(explorer: Explorer, row: int, x: float, y: float, radius: float) -> list[Item]:
    """Clockwise from the top. Where places are fixed, the empty ones are a grey arc."""
    space, palette = explorer.space, explorer.palette
    ops = [op for op in space.live[0][row].tolist() if op != ABSENT or space.slots]
    ops.sort(key=lambda op: (op == ABSENT, op))
    inner, outer, done = 0.5 * radius, 0.95 * radius, 0
    items: list[Item] = [Circle(x, y, radius, Paint(palette.theme.paper))]
    for op in dict.fromkeys(ops):
        start, end = (2 * math.pi * count / len(ops) for count in (done, done + ops.count(op)))
        done += ops.count(op)
        rim, hole = _arc(x, y, outer, start, end), _arc(x, y, inner, end, start)
        paint = Paint(palette.absent if op == ABSENT else palette.ops[op].fill)
        items.append(Path((*rim, ("L", *hole[0][1:]), *hole[1:], ("Z",)), paint))
    if palette.theme.base == "grey" or not ops:
        items += [Circle(x, y, each, Paint(stroke=palette.theme.ink, width=0.3)) for each in (inner, outer)]
    return items


def _arc(x: float, y: float, radius: float, start: float, end: float) -> list[Command]:
    def at(angle: float, along: float = 0.0) -> Point:
        sine, cosine = math.sin(angle), math.cos(angle)
        return x + radius * (sine + along * cosine), y - radius * (cosine - along * sine)

    count = math.ceil(abs(end - start) / (math.pi / 2) - 1e-9)
    step = (end - start) / count
    reach = 4 / 3 * math.tan(step / 4)
    angles = [start + step * index for index in range(count)]
    return [("M", *at(start)), *(("C", *at(a, reach), *at(a + step, -reach), *at(a + step)) for a in angles)]


@dataclass(frozen=True)
class Skeleton:
    """A structure before its layers are coloured."""

    wires: Path
    nodes: dict[int, Point]
    box: Point
    width: float
    height: float


def skeleton(wires: Any, theme: Theme, scale: float = 1.0, widest: float = WIDEST) -> Skeleton:
    links = tuple(map(tuple, np.argwhere(wires).tolist()))
    paint = Paint(stroke=theme.line, width=0.5 * scale**0.5)
    if not links:
        # Nothing reaches the output.
        width, box = 2 * COLUMN * scale, (BOX[0] * scale, BOX[1] * scale)
        nodes = {0: (box[0] / 2, box[1] / 2), len(wires) - 1: (width - box[0] / 2, box[1] / 2)}
        return Skeleton(
            Path((("M", *nodes[0]), ("L", width * 0.42, box[1] / 2)), paint), nodes, box, width, box[1]
        )
    layout = lay_out(links)
    column = min(COLUMN * scale, widest / (layout.columns - 0.55))
    lane = min(LANE * scale, TALLEST * scale / layout.lanes)
    box = (min(BOX[0] * scale, 0.62 * column), lane * BOX[1] / LANE)

    def at(spot: tuple[int, float]) -> Point:
        return box[0] / 2 + spot[0] * column, box[1] / 2 + spot[1] * lane

    commands: list[Command] = []
    for (x0, y0), (x1, y1) in ((at(one), at(other)) for one, other in layout.steps):
        commands.append(("M", x0, y0))
        if y0 != y1:
            middle, inset = (x0 + x1) / 2, box[0] * 0.4
            commands += [("L", x0 + inset, y0), ("C", middle, y0, middle, y1, x1 - inset, y1)]
        commands.append(("L", x1, y1))
    right, bottom = at((layout.columns - 1, layout.lanes - 1))
    nodes = {node: at(spot) for node, spot in layout.nodes.items()}
    return Skeleton(Path(tuple(commands), paint), nodes, box, right + box[0] / 2, bottom + box[1] / 2)


def layer_shape(x: float, y: float, box: Point, kind: str, paint: Paint) -> Item:
    """About its middle."""
    across, (left, right) = box[0] / 2, (side * box[1] / 2 for side in SIDES.get(kind, (1.0, 1.0)))
    corners = [
        (x - across, y - left),
        (x + across, y - right),
        (x + across, y + right),
        (x - across, y + left),
    ]
    return polyline(corners, paint, closed=True)


def end_paints(theme: Theme) -> tuple[Paint, Paint]:
    fill = theme.paper if theme.base == "grey" else theme.kind_color("input")
    return Paint(fill, theme.outline(fill), 0.45), Paint(theme.line)


def summary(space: Space, row: int) -> str:
    counts = Counter(op for op in space.live[0][row].tolist() if op != ABSENT)
    ops = [(space.ops[op], count) for op, count in sorted(counts.items())]
    parts = [op_words(op.name) if op.slot else f"{count} × {op_words(op.name)}" for op, count in ops]
    score = f"{space.score}: {score_text(space, space.merit[row])}\n" if space.score else ""
    return f"{space.name_of(row)}\n{score}{', '.join(parts) or 'no way from input to output'}"


def structure(
    explorer: Explorer, row: int, words: str, scale: float, size: Point = (0, 0), outline: str | None = None
) -> Drawing:
    """In a frame, with a line of text below. Given a `size`, it has that width, and at least that height."""
    space, theme, font = explorer.space, explorer.theme, explorer.fonts.small
    layers = space.live[0][row]
    bones = skeleton(space.live[1][row], theme, scale, size[0] - 2 * PAD if size[0] else WIDEST * scale)
    line = font.size + 1 if words else 0
    width = size[0] or max(bones.width, font.width(words)) + 2 * PAD
    height = max(size[1], bones.height + 2 * PAD + line)
    items: list[Item] = [bones.wires]
    for node, (x, y) in bones.nodes.items():
        if 0 <= (place := node - space.inputs) < len(layers):
            kind, paint = shape_of(space, space.ops[layers[place]]), explorer.palette.ops[layers[place]]
        else:
            kind, paint = "output" if place > 0 else "input", end_paints(theme)[place > 0]
        items.append(layer_shape(x, y, bones.box, kind, paint))
    frame = Paint(theme.paper, outline or mix(theme.faint, theme.paper, 0.1), 0.7 if outline else 0.45)
    parts: list[Item] = [
        Rect(0, 0, width, height, frame, 2),
        Layered(tuple(items), (width - bones.width) / 2, (height - line - bones.height) / 2),
    ]
    if words:
        parts.append(font.text(width / 2, height - PAD, words, "middle", room=width - 4))
    group = Layered(tuple(parts), role="glyph structure", tooltip=summary(space, row), data={"row": str(row)})
    return Drawing([group], width, height)
