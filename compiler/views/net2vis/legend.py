"""The legend: a swatch for each kind, then each group with its contents in miniature."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, groupby
from typing import NamedTuple

from ....renderers.scene import Item, Paint
from ....renderers.theme import mix
from ...data.kinds import KINDS
from ...data.numerals import short_number
from ...diagram.changes import CHANGES, change_color
from ...diagram.placed import PlacedNode
from ...diagram.shapes import Shape
from ...diagram.words import WINDOW_SETTINGS, face_name, window_words
from ...figure.drawing import Box, Drawing, column, flow, placed
from ...figure.legend import Legend
from ...figure.packing import pack
from .encoding import Encoding, Entry, FoldedNetwork
from .glyphs import CAP, RINGS, Form, Glyph, frozen_paint, painted
from .graph import Graph
from .marks import changes_in, highlight_color
from .miniature import miniature
from .styling import GlyphStyle
from .variations import GIVEN, READ

WORTH_REORDERING = 0.9
MOST_SWAPPED = 16
"""Definitions, among which a dense legend tries every exchange of two."""
_ORDER = [
    "input",
    "conv",
    "depthwise",
    "separable",
    "deconv",
    "embedding",
    "parameter",
    "dense",
    "core",
    *KINDS,
]


class Definition(NamedTuple):
    """A group's name, and under it its glyph and its contents."""

    entry: Entry
    contents: Graph
    heading: Item
    body: Drawing
    axis: float
    """The height of its glyph's middle."""

    def drawn(self, drop: float = 0.0) -> Drawing:
        whole = Drawing([self.heading, self.body.at(0, drop)], self.body.width, self.body.height + drop)
        group, name = self.entry.group, self.entry.name
        about = self.contents.drawn.about_all(group, name)
        return whole.grouped("definition", {"group": group, "name": name}, about)


def definitions(encoding: Encoding, width: float) -> list[Definition]:
    # Outer groups first: drawing them settles which inner ones need their letters.
    return [_definition(entry, encoding, width) for entry in reversed(encoding.entries)][::-1]


def legend(
    panels: Sequence[FoldedNetwork], encoding: Encoding, defined: Sequence[Definition], width: float
) -> Drawing:
    em, tight = encoding.theme.font_size / 7, encoding.legend_metrics.terse
    side = encoding.theme.font_size * (1.45 if encoding.theme.textures else 1.1)
    kinds = Legend(encoding.fonts, width, large=True, line=side + 0.8, gap=3, across=9 * em, down=3.5 * em)
    swatches = _swatches(panels, encoding, defined, kinds, side)
    across, down = (9 if tight else 16) * em, (4 if tight else 7) * em
    drawn = [each.drawn() for each in defined] if tight else _level(defined, width, across)
    groups = flow(drawn, width, across, down, shelves=not tight)
    if len(defined) > 2:
        densest = tight and not encoding.legend_metrics.handles
        groups = _lowest(groups, [each.drawn() for each in defined], width, across, down, tight=densest)
    beside = _in_columns(swatches, groups.height, kinds.across, kinds.down)
    if defined and swatches and beside.width + 1.5 * across + groups.width <= width and not encoding.measure:
        both = placed([beside, groups], [(0, 0), (beside.width + 1.5 * across, 0)])
        return replace(both, height=groups.height)
    return column([kinds.rows(swatches), groups], down)


def letters_key(panels: Sequence[FoldedNetwork], encoding: Encoding, defined: Sequence[Definition]) -> str:
    """What the letters in the labels stand for."""
    glyphs = [glyph for each in defined for glyph in each.contents.glyphs.values()]
    words = [word for glyph in glyphs for word in glyph.said.get("kernel", "").split()]
    for panel in (panel for panel in panels if "kernel" in panel.resolved.labels):
        nodes = (node for level in panel.levels() for node in level.values() if not node.group)
        words += [word for node in nodes for word in window_words([panel.resolved.hierarchy.result(node)])]
    initials = {word[0] for word in words}
    meanings = [f"{name[0]}: {name}" for name in WINDOW_SETTINGS if name[0] in initials]
    widths = "".join(glyph.said.get("channels", "") for glyph in glyphs)
    if GIVEN in widths.replace(READ, ""):
        meanings.append(f"{GIVEN}: channels out of the block")
    if READ in widths:
        meanings.append(f"{READ}: channels into the block")
    if any("optional" in glyph.data for glyph in glyphs):
        meanings.append("dashed: only in the blocks that name it")
    meanings += [f"{sign} with {word.removeprefix('+')}" for word, sign in encoding.signs.items()]
    return "; ".join(meanings) + "." if meanings else ""


def _lowest(
    usual: Drawing, drawn: Sequence[Drawing], width: float, across: float, down: float, *, tight: bool
) -> Drawing:
    """Simple definitions come first, unless another order fills the gaps and saves much height."""
    orders = (
        drawn,
        sorted(drawn, key=lambda each: -each.height),
        sorted(drawn, key=lambda each: -each.width),
    )

    def height(order: Sequence[Drawing]) -> float:
        places = pack([(each.width, each.height) for each in order], width, across, down, shelves=False)
        return max(y + each.height for (_, y), each in zip(places, order))

    best = list(min(orders, key=height))
    for first, second in combinations(range(len(best)), 2) if tight and len(best) <= MOST_SWAPPED else ():
        swapped = list(best)
        swapped[first], swapped[second] = best[second], best[first]
        best = min(best, swapped, key=height)
    worth = 1.0 if tight else WORTH_REORDERING
    return flow(best, width, across, down, shelves=False) if height(best) < worth * usual.height else usual


def _in_columns(drawings: Sequence[Drawing], height: float, across: float, down: float) -> Drawing:
    """As few columns as the height allows, and those of even length."""
    pitch = max((drawing.height for drawing in drawings), default=0.0) + down
    columns = math.ceil(len(drawings) / max(1, int((height + down) // pitch))) or 1
    length = math.ceil(len(drawings) / columns) * pitch
    places = pack([(pitch - down, d.width) for d in drawings], length, down, across)
    return placed(drawings, [(x, y) for y, x in places])


def _level(defined: Sequence[Definition], width: float, across: float) -> list[Drawing]:
    """Lower the miniatures of a shelf onto one axis, where that makes the shelf little higher."""
    places = pack([(each.body.width, each.body.height) for each in defined], width, across, 0.0)
    found = []
    for _, pairs in groupby(zip(defined, places), key=lambda pair: pair[1][1]):
        shelf = [definition for definition, _ in pairs]
        axis, height = max(each.axis for each in shelf), max(each.body.height for each in shelf)
        for each in shelf:
            drop = axis - each.axis
            found.append(each.drawn(drop if drop < 30 and each.body.height + drop < height + 3 else 0))
    return found


def _rings(
    panels: Sequence[FoldedNetwork], encoding: Encoding, defined: Sequence[Definition]
) -> dict[str, Form]:
    """The kinds that are drawn as a ring somewhere, with the ring that their swatch is."""
    glyphs = [glyph for each in defined for glyph in each.contents.glyphs.values()]
    for panel in panels:
        style = GlyphStyle(panel.resolved, encoding, panel.detail.main)
        nodes = [node for level in panel.levels() for node in level.values() if not node.group]
        glyphs += [style.glyph(node) for node in nodes if style.graph.faces[node.id] in RINGS.values()]
    forms = sorted({glyph.form for glyph in glyphs if glyph.form in RINGS})
    return {RINGS[form]: form for form in forms}


def _swatches(
    panels: Sequence[FoldedNetwork],
    encoding: Encoding,
    defined: Sequence[Definition],
    legend: Legend,
    side: float,
) -> list[Drawing]:
    theme, found = encoding.theme, []

    def add(paint: Paint, name: str, color: str = theme.ink, ring: Form | None = None) -> None:
        box = Box(0.4, -side / 2, side, side)
        mark: list[Item] = [box.rect(paint, 0.6)]
        if ring:
            glyph = Glyph(Shape(side, side, side), ring, paint)
            mark = painted(glyph, PlacedNode.of(box), theme)
        found.append(legend.entry(mark, side + 0.4, name, font=legend.font.but(color=color)))

    rings = _rings(panels, encoding, defined)
    # Unknown layers share a colour, and each has its name at its glyph.
    others = [
        f for f in encoding.faces if f.startswith("custom:") and f.removeprefix("custom:") not in theme.colors
    ]
    for face in sorted(
        encoding.faces, key=lambda face: _ORDER.index(face) if face in _ORDER else len(_ORDER)
    ):
        own = encoding.faces[face]
        name = "Other, as named" if others[1:] and face in others else face_name(face, own)
        pictured = face == "input" and all(layer.id in panels[0].resolved.samples for layer in own)
        if face != "output" and not pictured and face not in others[1:]:
            paint = encoding.layer_paint(face, bar=True)
            paint = encoding.outlined(paint, theme.paper, group=False) if encoding.measure else paint
            add(paint, name, ring=rings.get(face))
    layers = [layer for panel in panels for layer in panel.resolved.graph.layers.values()]
    if any(layer.attrs.get("frozen") for layer in layers):
        solid = Paint(theme.muted, theme.outline(theme.muted), 0.75)
        pale = Glyph(Shape(side, side, side), "trapezoid", frozen_paint(solid, theme), frozen=True)
        swatch = painted(pale, PlacedNode.of(Box(0.4, -side / 2, side, side)), theme)
        found.append(legend.entry(swatch, side + 0.4, "frozen"))
        if any(layer.params and not layer.attrs.get("frozen") for layer in layers):
            add(solid, "trained")
    for panel in panels:
        resolved = panel.resolved
        for index, highlight in enumerate(resolved.edited.marks.of("highlight")):
            if highlight.text:
                add(Paint(theme.paper, highlight_color(resolved, theme, index), 2.0), highlight.text)
        if resolved.options.legend == "full":
            off = [resolved.group(name).name for name, look in resolved.looks.items() if look.fold is False]
            for name in dict.fromkeys([*(resolved.network.hidden or {}).values(), *off]):
                grey = mix(theme.muted, theme.paper, 0.3)
                add(Paint(None, theme.faint, 0.75), name[:1].upper() + name[1:], grey)
    for mark in changes_in(layers):
        add(Paint(theme.paper, change_color(theme, mark), 2.0), f"{CHANGES[mark][0]} {mark}")
    if encoding.measure:
        scale = encoding.values
        name = legend.font.fit(encoding.measure.name, 12 * theme.font_size) + (" (log)" if scale.log else "")
        low, high = short_number(scale.low), short_number(scale.high)
        found.append(legend.color_bar(theme.ramp, low, high, name, 7 * theme.font_size))
    return found


def _definition(entry: Entry, encoding: Encoding, width: float) -> Definition:
    theme, font = encoding.theme, encoding.fonts.body
    side = max(font.size + 4, encoding.width(entry.letter, theme.small, bold=True) + 5)
    lead = side + 4 + font.width("=") + 4
    inner = miniature(
        entry.resolved, encoding, entry.group, entry.detail.definitions[entry.group], width - lead
    )
    heading = font.text(0, font.size * CAP + 0.5, entry.name, room=width)
    top = font.size + 2 + max(0.0, side / 2 + 1 - inner.axis)
    y = top + inner.axis

    paint = encoding.group_paint(entry, thin=True)
    paint = encoding.outlined(paint, theme.paper, group=True) if encoding.measure else paint
    letter = entry.letter if entry.lettered else ""
    swatch = Glyph(Shape(side, side, side), "trapezoid", paint, letter, bold=True, small=True)
    items: list[Item] = [
        *painted(swatch, PlacedNode.of(Box(1, y - side / 2, side, side)), theme),
        font.text(side + 4.5, y + font.size * 0.33, "="),
        inner.drawing.at(lead, top),
    ]
    height = max(top + inner.height, y + side / 2 + 1)
    body = Drawing(items, max(lead + inner.width, font.width(heading.text)), height)
    return Definition(entry, inner, heading, body, y)
