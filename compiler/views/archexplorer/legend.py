"""The legend of a space's figures."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np

from ....renderers.scene import Circle, Item, Paint, Rect
from ...analyses.space.traits import op_words
from ...data.space import Op
from ...figure.drawing import Drawing, column, row
from ...figure.legend import Legend
from ...figure.page import Page
from .explorer import Explorer
from .glyphs import doughnut, end_paints, layer_shape, shape_of
from .map import FADED
from .palette import accent, score_text

_SWATCH = (4.6, 5.6)
_LONGEST_NAME, _LONGEST_GROUP = 110.0, 200.0


def legend_for(page: Page) -> Legend:
    return Legend(page.fonts, page.inner, line=page.theme.small + 1, gap=1.5)


def _scores(explorer: Explorer, width: float) -> Drawing:
    """The steps of the colour scale, with the scores at which they meet."""
    font, palette, space, best = explorer.fonts.small, explorer.palette, explorer.space, explorer.best_name
    labels = [score_text(space, bound) for bound in palette.bounds]
    name = font.fit(str(space.score), min(12 * font.size, width / 4))
    left, wanted = font.width(name) + 4, max(map(font.width, labels)) + 5.5
    step = min(wanted, (width - left - 3 - font.width(best)) / len(palette.shades))
    right, middle = left + len(palette.shades) * step + 3, (font.size + 1) / 2
    items: list[Item] = [font.label(0, middle, name), font.label(right, middle, best)]
    for index, shade in enumerate(palette.shades):
        items.append(Rect(left + index * step, 0.5, step, font.size, Paint(shade)))
    for index, label in list(enumerate(labels, 1))[:: 1 if step > wanted - 3.5 else 2]:
        items.append(explorer.fonts.note.text(left + index * step, 2 * font.size + 1, label, "middle"))
    return Drawing(items, right + font.width(best), 2 * font.size + 2)


def _setting(key: Legend, slot: str, choices: list[tuple[Op, Paint]]) -> Drawing:
    """Numbers are a strip from the least to the most, and other choices are named one by one."""
    values = [key.font.fit(op.name.removeprefix(slot).removeprefix("="), _LONGEST_NAME) for op, _ in choices]
    wide, tall = _SWATCH
    if choices[0][0].level is None or len(choices) < 3:
        name = f"{slot}:"
        parts = [key.swatch(paint, value, wide, tall) for (_, paint), value in zip(choices, values)]
    else:
        name = f"{slot}: {values[0].removeprefix('≥')}"
        strip = [Rect(wide * index, -tall / 2, wide, tall, paint) for index, (_, paint) in enumerate(choices)]
        parts = [key.entry(strip, wide * len(strip), values[-1])]
    whole = replace(key, across=2.5).rows([key.entry((), 0, key.font.fit(name, _LONGEST_NAME)), *parts])
    return replace(whole, width=min(key.width, whole.width + 2.5))


def legend(explorer: Explorer, *, mapped: bool = True) -> Drawing:
    theme, palette, space, key = explorer.theme, explorer.palette, explorer.space, legend_for(explorer.page)

    def layer(kind: str, paint: Paint, name: str) -> Drawing:
        return key.entry([layer_shape(3, 0, _SWATCH, kind, paint)], 6, key.font.fit(name, _LONGEST_NAME))

    entries = [layer("input", end_paints(theme)[0], "Input")]
    for slot, pairs in groupby(zip(space.ops, palette.ops), key=lambda pair: pair[0].slot):
        if slot:
            entries.append(_setting(key, slot, list(pairs)))
        else:
            entries += [layer(shape_of(space, op), paint, op_words(op.name)) for op, paint in pairs]
    if mapped:
        if space.slots and (space.live[0] < 0).any():
            name = "None" if np.array_equal(space.live[0], space.layers) else "Unused"
            entries.append(layer("none", Paint(palette.absent), name))
        mark = [
            *doughnut(explorer, space.clusters[1].medoid, 4.5, 0, 4.5),
            Circle(4.5, 0, 1.7, palette.dot(3)),
        ]
        entries.append(key.entry(mark, 9, "A representative's ops"))
        if palette.scored and np.isnan(space.merit).any():
            entries.append(key.entry([Circle(3, 0, 2.2, palette.dot(-1))], 6, "No score"))
        if not explorer.kept.all():
            entries.append(key.entry([Circle(3, 0, 5 * FADED, palette.faded)], 6, "Filtered out"))
    for index, group in enumerate(explorer.groups):
        ring = Circle(3, 0, 2.2, Paint(stroke=accent(theme, index), width=0.9))
        words = key.font.fit(f"{group.name} ({len(group.rows):,})", _LONGEST_GROUP)
        entries.append(key.entry([ring], 6, words).grouped("group"))
    if not (mapped and palette.scored):
        return key.drawn(entries)
    scores = _scores(explorer, key.width)
    beside = key.width - scores.width - 16
    below = key.width < 2 * scores.width + 30 or max(each.width for each in entries) > beside
    rest = replace(key, width=key.width if below else beside).rows(entries)
    # The doughnut is taller than its line.
    rest = replace(rest, height=rest.height + 1)
    return (column([scores, rest], 4) if below else row([scores, rest], 16)).grouped("legend")
