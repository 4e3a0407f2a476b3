"""The author's names and looks on glyphs, and the glyphs of closed modules and added nodes."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ....renderers.scene import Paint
from ....renderers.theme import ink_on, mix
from ...analyses.network.folding import FoldedNode
from ...data.facts import called
from ...diagram.edits.drawn import Said
from ...diagram.edits.options import AddedNode, Style
from ...diagram.shapes import Shape
from .glyphs import OPTIONAL, RINGS, Form, Glyph
from .turning import LEADING, is_upright

if TYPE_CHECKING:
    from .level import Level

_SIGNS: dict[str, Form] = {"+": "sum", "−": "difference", "-": "difference", "×": "product"}
_ADDED, _CLOSED = "#f3cfd3", "#c9d6e6"
_LINE, _MOST_LINES = 9.0, 5
"""In ems: where a name is wrapped."""
_TAPER = 0.55


def write_across(glyph: Glyph, text: str, level: Level) -> None:
    """Make a glyph large enough to hold level text."""
    font = level.encoding.fonts.small if level.small else level.encoding.fonts.body
    font = font.but(bold=glyph.bold, color=ink_on(glyph.paint.fill or level.theme.paper))
    lines = font.wrap(text, _LINE * font.size * (1.5 if is_upright(level.direction) else 1), _MOST_LINES)
    glyph.words, glyph.inside = [font.text(0, 0, line) for line in lines], ""
    along, across = max(map(font.width, lines), default=0.0) + 8, LEADING * font.size * len(lines) + 5
    along, across = (across, along) if is_upright(level.direction) else (along, across)
    shape = glyph.shape
    shape.width, shape.left, shape.right = along, max(shape.left, across), max(shape.right, across)
    shape.joint = "point"


def closed_paint(color: str | None, level: Level) -> Paint:
    theme = level.theme
    fill = (
        theme.toned(color) if color else mix(theme.toned(_CLOSED), theme.paper, 0.5 * (theme.base == "dark"))
    )
    return Paint(fill, theme.outline(fill), 1.0)


def close(glyph: Glyph, name: str, color: str | None, level: Level) -> None:
    """A block that has no entry in the legend says its name itself."""
    glyph.paint = closed_paint(color, level)
    glyph.data = {**glyph.data, "name": name}
    write_across(glyph, name, level)


def added_glyph(node: AddedNode, level: Level, *, source: bool) -> Glyph:
    theme, text = level.theme, node.text or ""
    fill = (
        theme.toned(node.color)
        if node.color
        else mix(theme.toned(_ADDED), theme.paper, 0.6 * (theme.base == "dark"))
    )
    if source and not node.color:
        fill = mix(theme.kind_color("input"), theme.paper, 0.5)
    glyph = Glyph(
        Shape(0.0, 0.0, 0.0, weight=0.05), "pill", Paint(fill, theme.outline(fill), 0.7), tooltip=text
    )
    glyph.data, glyph.bold = {"kind": "added", "name": text}, bool(node.bold)
    if text in _SIGNS and not node.shape:
        side = 1.3 * theme.font_size
        glyph.form, glyph.shape = _SIGNS[text], Shape(side, side, side, joint="ring", weight=0.05)
    else:
        write_across(glyph, text, level)
    _restyle(glyph, node, level)
    return glyph


def edit(glyph: Glyph, said: Said, level: Level, node: FoldedNode) -> None:
    """A block has its name and its colour from its group already."""
    if said.style.plain:
        # Without the words that tell which form of its definition it is, the figure would be false.
        glyph.below = [line for line in glyph.below if any(word in line for word in node.words)]
        glyph.hang, glyph.stressed = "", 0
    block = node.group is not None
    if said.name and not block:
        _rename(glyph, said.name, called(level.graph.layers[node.id]), level)
    if said.style.color and not block:
        fill = level.theme.toned(said.style.color)
        glyph.paint = replace(glyph.paint, fill=fill, stroke=level.theme.outline(fill))
        glyph.words = [replace(line, color=ink_on(fill)) for line in glyph.words]
    _restyle(glyph, said.style, level)


def _rename(glyph: Glyph, name: str, former: str, level: Level) -> None:
    font = level.encoding.fonts.small
    glyph.data = {**glyph.data, "name": name}
    glyph.tooltip = "\n".join([name, *glyph.tooltip.splitlines()[1:]])
    if glyph.form == "arrow":
        glyph.after = name
    elif glyph.before or glyph.table:
        glyph.before = name
    elif glyph.turned:
        glyph.turned = False
        glyph.shape.left = glyph.shape.right = min(glyph.shape.left, glyph.shape.right)
        write_across(glyph, name, level)
    else:
        lines = font.wrap(name, 0.8 * _LINE * font.size, _MOST_LINES)
        glyph.below, glyph.stressed = [*lines, *glyph.below], len(lines)
    # Neither its old name nor what the new one says is written again.
    said = {*name.lower().split(", "), former.lower(), *former.lower().split()}
    glyph.below[glyph.stressed :] = [
        line for line in glyph.below[glyph.stressed :] if line.lower() not in said
    ]


def _restyle(glyph: Glyph, style: Style, level: Level) -> None:
    shape, paint = glyph.shape, glyph.paint
    if style.bold:
        paint = replace(paint, stroke=level.theme.ink, width=max(paint.width, 1.5))
    glyph.paint = replace(paint, dash=OPTIONAL) if style.dashed else paint
    if style.shape is None or glyph.form in ("arrow", "sample"):
        return
    side = max(shape.left, shape.right)
    shape.left = shape.right = side
    shape.joint = "point"
    if style.shape == "circle":
        shape.width = shape.left = shape.right = max(side, shape.width)
    if style.shape in ("narrowing", "widening"):
        shape.left, shape.right = (
            (side / _TAPER, side) if style.shape == "narrowing" else (side, side / _TAPER)
        )
    if style.shape == "text" and glyph.words:
        glyph.paint = Paint()
        glyph.words = [replace(line, color=level.theme.ink) for line in glyph.words]
    if glyph.form not in RINGS or style.shape != "circle":
        glyph.form = "pill" if style.shape in ("pill", "circle") else "trapezoid"
