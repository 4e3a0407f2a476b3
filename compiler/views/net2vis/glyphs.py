"""The shapes of glyphs, once the layout has placed them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from ....renderers.scene import (
    Circle,
    Image,
    Item,
    Layered,
    Paint,
    Path,
    Point,
    Rect,
    Text,
    polyline,
)
from ....renderers.text import text_width
from ....renderers.theme import Theme, ink_on, mix
from ...diagram.paint import node_item
from ...diagram.placed import Handle, PlacedNode
from ...diagram.shapes import Direction, Shape
from .turning import CAP as CAP
from .turning import LEADING as LEADING
from .turning import breadth, depth, is_upright, stack

PAD = 2.0
"""Between a glyph's outline and its labels."""
HALO = 2.4
FLAKE = 1.9
OPTIONAL = (1.3, 1.5)
"""The dashes of a part that only some of a definition's blocks have."""
RINGS = {"sum": "add", "difference": "add", "product": "multiply", "join": "concat"}
"""The forms that are a sign in a ring, each with its kind of layer."""
_SLANT = math.sqrt(0.5)
_SIGNS: dict[str, list[list[Point]]] = {
    "sum": [[(-1, 0), (1, 0)], [(0, -1), (0, 1)]],
    "difference": [[(-1, 0), (1, 0)]],
    "product": [[(-_SLANT, -_SLANT), (_SLANT, _SLANT)], [(_SLANT, -_SLANT), (-_SLANT, _SLANT)]],
    "join": [[(-0.42, -0.9), (-0.42, 0.9)], [(0.42, -0.9), (0.42, 0.9)]],
}
Form = Literal["trapezoid", "sum", "difference", "product", "join", "arrow", "sample", "port", "pill"]


@dataclass
class Glyph:
    shape: Shape
    form: Form
    paint: Paint = field(default_factory=Paint)
    inside: str = ""
    turned: bool = False
    """Whether `inside` reads from bottom to top."""
    low: bool = False
    """Whether it must not grow to hold a name."""
    bold: bool = False
    small: bool = False
    """Whether `inside` is set in the smaller size even where the larger would fit."""
    above: str = ""
    part: str = ""
    """The name of the optional part that it begins, written over it."""
    below: list[str] = field(default_factory=list)
    stressed: int = 0
    """How many of the lines below are bold."""
    hang: str = ""
    drop: float = 0.0
    """How far under the axis the line lies that `hang` hangs from."""
    before: str = ""
    after: str = ""
    margins: tuple[float, float] = (0.0, 0.0)
    """The panels of the shape's width that `before` and `after` take."""
    labelled: tuple[float, float] = (0.0, 0.0)
    """The height of its labels above and below."""
    stacked: bool = False
    frozen: bool = False
    table: bool = False
    """Whether it is a learned table, whose name is `before`."""
    caption: list[str] = field(default_factory=list)
    """The name of a table that hangs from another glyph. It is written on the far side."""
    halo: str | None = None
    image: str | None = None
    tooltip: str = ""
    data: Mapping[str, str] = field(default_factory=dict)
    said: dict[str, str] = field(default_factory=dict)
    """Its labels of the kinds that a spec can ask for."""
    words: list[Text] = field(default_factory=list)
    """Level lines inside it, in place of `inside`."""
    direction: Direction = "right"
    label_width: float = 0.0
    """How far its labels above and below reach along the flow."""

    @property
    def filled(self) -> bool:
        return self.form in ("trapezoid", "pill") or self.form in RINGS

    def say(self, label: str, *lines: str, inside: bool = False) -> None:
        if not any(lines):
            return
        self.said[label] = " ".join(filter(None, lines))
        if inside:
            self.inside += f" {self.said[label]}"
        else:
            self.below += filter(None, lines)

    def reserve(self, theme: Theme) -> None:
        """Make the shape large enough for the labels."""

        def width(text: str, size: float = theme.small, bold: bool = False) -> float:
            return text_width(text, size, font=theme.font, bold=bold) if text else 0.0

        shape, rim = self.shape, self.rim
        if is_upright(self.direction):
            sides = self.beside(theme)
            self.label_width = max(map(depth, sides))
            shape.room = max(shape.width + 2 * rim - 1, self.label_width)
            shape.above, shape.below = (rim + (PAD + breadth(own, theme.font) if own else 0) for own in sides)
            self.labelled = shape.above, shape.below
            return
        self.margins = (
            width(self.before) + 3 if self.before else 0.0,
            width(self.after) + 3 if self.after else 0.0,
        )
        lines = (width(line, bold=at < self.stressed) for at, line in enumerate(self.below))
        labels = max([width(self.above, theme.font_size, True), width(self.part), *lines])
        self.label_width = labels
        shape.room = max(shape.width + 2 * rim - 1, labels) + sum(self.margins)
        shape.width += sum(self.margins)
        shape.above, shape.below = max(rim, FLAKE if self.frozen and not self.above else 0), rim
        if self.above:
            shape.above += PAD + theme.font_size * CAP + 1
        if self.part:
            shape.above += PAD + theme.small * CAP + 0.5
        if self.below:
            shape.below += PAD + theme.small * (CAP + 0.1 + LEADING * (len(self.below) - 1))
        shape.hang = self.drop + width(self.hang) + PAD + 1 if self.hang else 0.0
        if self.caption:
            shape.above = shape.below = PAD + theme.small * LEADING * len(self.caption)
            shape.room = max(map(width, self.caption))
        if self.before or self.after:
            spare = max(0.0, (theme.small * LEADING - max(shape.left, shape.right)) / 2)
            shape.above, shape.below = max(shape.above, spare), max(shape.below, spare)
        self.labelled = shape.above, shape.below

    def beside(self, theme: Theme) -> tuple[list[Text], list[Text]]:
        """Its labels to the left and to the right, where the flow runs up or down."""

        def small(text: str, color: str = theme.ink, bold: bool = False) -> Text:
            return Text(0, 0, text, theme.small, color, bold=bold)

        left = [Text(0, 0, self.above, theme.font_size, theme.ink, bold=True), small(self.part, theme.muted)]
        right = [small(self.before.strip()), small(self.after.strip())]
        right += [small(line, bold=at < self.stressed) for at, line in enumerate(self.below)]
        right.append(small(self.hang, theme.muted))
        return [line for line in left if line.text], [line for line in right if line.text]

    @property
    def rim(self) -> float:
        """How far ink reaches beyond the shape."""
        return self.paint.width / 2 + (HALO if self.halo else 0) + (3.2 if self.stacked else 0)


def draw(
    key: str, glyph: Glyph, placed: PlacedNode, theme: Theme, about: Mapping[str, object] | None = None
) -> list[Item]:
    """The glyph with its halo, and its labels."""
    box = replace(placed.box, x=placed.box.x + glyph.margins[0], width=placed.box.width - sum(glyph.margins))
    placed = replace(placed, box=box)
    if glyph.form == "port":
        return _labels(glyph, placed, theme)
    items: list[Item] = []
    body = painted(glyph, placed, theme)
    shape = body[0]
    assert isinstance(shape, Path | Rect | Circle)
    if glyph.halo:
        halo = Paint(glyph.halo, glyph.halo, glyph.paint.width + 2 * HALO)
        items.append(Layered((replace(shape, paint=halo),), role="halo"))
    if glyph.stacked:
        faded = replace(glyph.paint, fill=theme.paper, texture=None, width=0.7, dash=())
        items += [Layered((replace(shape, paint=faded),), step, -step) for step in (3.4, 1.9)]
    items += [node_item(key, body, glyph.tooltip, glyph.data, about), *_labels(glyph, placed, theme)]
    return [Layered(tuple(items), role="node")] if items[1:] else items


def painted(glyph: Glyph, placed: PlacedNode, theme: Theme) -> list[Item]:
    """Its outline, what is written in it, and a snowflake on its corner if it is frozen."""
    items = _body(glyph, placed, theme) + _inside(glyph, placed, theme)
    items += stack(
        glyph.words, placed.box.x + placed.box.width / 2, placed.center[1], "middle", glyph.direction
    )
    if glyph.frozen:
        corner = placed.outs[0]
        items += _snowflake(placed.box.right - 0.3, corner.y - corner.size / 2 + 0.3, theme)
    return items


def frozen_paint(paint: Paint, theme: Theme) -> Paint:
    color = paint.fill or theme.muted
    fill, stroke = mix(color, theme.paper, 0.78), mix(theme.outline(color), theme.paper, 0.35)
    return replace(paint, fill=fill, stroke=stroke, texture_color=mix(paint.texture_color, fill, 0.6))


def optional_paint(paint: Paint, theme: Theme) -> Paint:
    fill = mix(paint.fill or theme.paper, theme.paper, 0.35)
    return replace(paint, fill=fill, stroke=theme.ink, width=0.6, dash=OPTIONAL)


def _snowflake(x: float, y: float, theme: Theme) -> list[Item]:
    radius = FLAKE * theme.font_size / 7
    ink = Paint(stroke=theme.ink if theme.base == "grey" else theme.series(0), width=0.5)
    steps = (
        (radius * math.sin(turn * math.pi / 3), radius * math.cos(turn * math.pi / 3)) for turn in range(3)
    )
    arms = (polyline([(x - dx, y - dy), (x + dx, y + dy)], ink) for dx, dy in steps)
    return [Circle(x, y, radius + 0.4, Paint(theme.paper)), *arms]


def caption(glyph: Glyph, placed: PlacedNode, theme: Theme, *, above: bool) -> list[Item]:
    line, x = theme.small * LEADING, placed.center[0]
    first = placed.box.bottom + PAD + theme.small * CAP
    if above:
        first = placed.box.y - PAD - line * (len(glyph.caption) - 0.8)
    return [
        Text(x, first + line * at, name, theme.small, theme.ink, "middle")
        for at, name in enumerate(glyph.caption)
    ]


def broken(name: str) -> list[str]:
    """A long name on two lines, broken at the underscore or space nearest its middle."""
    breaks = [index for index, char in enumerate(name[1:-1], 1) if char in "_ "]
    if len(name) < 12 or not breaks:
        return [name]
    at = min(breaks, key=lambda index: abs(index - len(name) / 2))
    return [name[: at + 1].rstrip(), name[at + 1 :]]


def _body(glyph: Glyph, placed: PlacedNode, theme: Theme) -> list[Item]:
    x, y, width, paint = placed.box.x, placed.center[1], placed.box.width, glyph.paint
    if glyph.form in RINGS:
        middle, arm = x + width / 2, width * 0.27
        ink = Paint(stroke=ink_on(paint.fill or theme.paper), width=0.8)
        strokes = ([(middle + arm * dx, y + arm * dy) for dx, dy in stroke] for stroke in _SIGNS[glyph.form])
        ring = Circle(middle, y, width / 2, replace(paint, texture=None))
        return [ring, *(polyline(stroke, ink) for stroke in strokes)]
    if glyph.form == "arrow":
        return [polyline([(x, placed.box.y), (x + width, y), (x, placed.box.bottom)], paint, closed=True)]
    if glyph.form == "pill":
        return [placed.box.rect(paint, min(width, placed.box.height) / 2)]
    if glyph.form == "sample":
        return _sample(glyph, placed, theme)
    return [polyline(outline(placed), paint, closed=True)]


def outline(placed: PlacedNode) -> list[Point]:
    """Down the right side and up the left, with a notch between each two handles."""
    left, right = placed.box.x, placed.box.x + placed.box.width
    both = min(len(placed.ins), len(placed.outs)) > 1
    depth = placed.box.width * (0.28 if both else 0.42)

    def side(handles: Sequence[Handle], facing: Sequence[Handle], x: float, inward: float) -> list[Point]:
        edges = [(y - height / 2, y + height / 2) for _, y, height in handles]
        top, bottom = edges[0][0], edges[-1][1]
        points = [(x, top)]
        for (_, low), (high, _) in pairwise(edges):
            slant = min(depth, (high - low) / 2)
            points += [(x, low), (x + inward, low + slant), (x + inward, high - slant), (x, high)]
        points.append((x, bottom))
        if len(handles) > 1:
            # A handle that reaches past the other side gets a shoulder; it would else taper to a sliver.
            shoulder = x + inward / depth * placed.box.width * 0.66
            if top < facing[0].y - facing[0].size / 2 - placed.box.width:
                points.insert(0, (shoulder, top + placed.box.width * 0.4))
            if bottom > facing[-1].y + facing[-1].size / 2 + placed.box.width:
                points.append((shoulder, bottom - placed.box.width * 0.4))
        return points

    return side(placed.outs, placed.ins, right, -depth) + side(placed.ins, placed.outs, left, depth)[::-1]


def _sample(glyph: Glyph, placed: PlacedNode, theme: Theme) -> list[Item]:
    x, y, side = placed.box.x, placed.center[1] - placed.box.width / 2, placed.box.width
    frame = Rect(x, y, side, side, Paint(stroke=theme.line, width=0.6))
    if glyph.image:
        return [replace(frame, paint=Paint(theme.paper)), Image(x, y, side, side, glyph.image), frame]
    icon = Paint(theme.faint)
    hills = [(0.16, 0.76), (0.4, 0.42), (0.56, 0.62), (0.66, 0.52), (0.84, 0.76)]
    return [
        replace(frame, paint=Paint(mix(theme.paper, theme.faint, 0.2), theme.muted, 0.6, (2, 1.6))),
        polyline([(x + a * side, y + b * side) for a, b in hills], icon, closed=True),
        Circle(x + 0.68 * side, y + 0.3 * side, 0.07 * side, icon),
    ]


def _inside(glyph: Glyph, placed: PlacedNode, theme: Theme) -> list[Item]:
    if not glyph.inside:
        return []
    fill = glyph.paint.fill or theme.paper
    roomy = min(placed.box.width, glyph.shape.left + 2) > theme.font_size + 3 and not glyph.small
    size = theme.font_size if roomy else theme.small
    x, y, drop = placed.box.x + placed.box.width / 2, placed.center[1], size * CAP / 2
    items: list[Item] = []
    if glyph.paint.texture is not None:
        # Letters are lost on a pattern.
        along, across = text_width(glyph.inside, size, font=theme.font, bold=glyph.bold) + 1.6, size + 0.4
        width, height = (across, along) if glyph.turned else (along, across)
        items.append(Rect(x - width / 2, y - height / 2, width, height, Paint(fill), 1))
    at = (x + drop, y) if glyph.turned else (x, y + drop)
    return [
        *items,
        Text(*at, glyph.inside, size, ink_on(fill), "middle", glyph.bold, angle=-90 if glyph.turned else 0),
    ]


def _labels(glyph: Glyph, placed: PlacedNode, theme: Theme) -> list[Item]:
    middle, small, rim = placed.box.x + placed.box.width / 2, theme.small, glyph.rim
    items: list[Item] = []
    if is_upright(glyph.direction):
        left, right = glyph.beside(theme)
        items += stack(left, middle, placed.box.y - rim - PAD, "end", glyph.direction)
        return items + stack(right, middle, placed.box.bottom + rim + PAD, "start", glyph.direction)
    if glyph.above:
        # An edge may come down into the middle of a ring.
        x = placed.box.right if glyph.form in RINGS and "change" in glyph.data else middle
        items.append(
            Text(x, placed.box.y - rim - PAD, glyph.above, theme.font_size, theme.ink, "middle", True)
        )
    if glyph.part:
        y = placed.box.y - rim - PAD - 0.5 - (PAD + theme.font_size * CAP + 1 if glyph.above else 0)
        items.append(Text(middle, y, glyph.part, small, theme.muted, "middle", italic=True))
    for line, text in enumerate(glyph.below):
        y = placed.box.bottom + rim + PAD + small * (CAP + LEADING * line)
        items.append(Text(middle, y, text, small, theme.ink, "middle", line < glyph.stressed))
    if glyph.hang:
        x, y = placed.hang
        items.append(
            Text(
                x + small * CAP / 2,
                y + glyph.drop + PAD + 0.5,
                glyph.hang,
                small,
                theme.muted,
                "end",
                angle=-90,
            )
        )
    level = placed.center[1] + small * 0.32
    if glyph.before:
        items.append(Text(placed.box.x - 3, level, glyph.before, small, theme.ink, "end"))
    if glyph.after:
        items.append(Text(placed.box.x + placed.box.width + 3, level, glyph.after, small, theme.ink))
    return items
