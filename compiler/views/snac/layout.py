"""Strips under one another, with their names, the legend and notes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from ...data.numerals import short_number
from ...diagram.strips.heights import is_known
from ...diagram.strips.strip import CONTINUED, Strip
from ...diagram.strips.words import left_out_note
from ...diagram.summary import parameter_text
from ...figure.drawing import Drawing, column, placed
from ...figure.page import Page
from ...figure.text import Fonts
from .legend import draw_legend
from .options import SnacOptions

_NAMES_BESIDE = 300.0
"""The least width at which names have a column of their own."""
_LEGEND_ROOM = 170.0
_ROOM_FOR_A_KIND = 16.0
_THINNEST_CHIP = 1.0


@dataclass(frozen=True)
class Layout:
    networks: list[list[Strip]]
    page: Page
    body: Drawing
    rows: int
    """The most that any strip takes."""
    clean: bool
    """Whether every skip and plate lies within one row."""

    @property
    def strips(self) -> list[Strip]:
        return [strip for strips in self.networks for strip in strips]

    @property
    def height(self) -> float:
        return self.page.size_of(self.body)[1]


def _label(name: str, strip: Strip, room: float, fonts: Fonts, *, beside: bool) -> Drawing:
    """`beside` a strip it has two lines, if the strip is tall enough."""
    bold, note, params = fonts.heading, fonts.note, strip.sequence.network.params
    count, baseline = f"{short_number(params)} parameters" if params else "", 0.9 * bold.size
    two_lines = beside and strip.height >= bold.line + note.line
    name = bold.fit(name, room if two_lines else room - note.width(count) - 5)
    x, y = (0.0, baseline + 1.25 * note.size) if two_lines else (bold.width(name) + 5, baseline)
    items = [bold.text(0, baseline, name), note.text(x, y, count)]
    return Drawing(items, max(bold.width(name), x + note.width(count)), y + 0.25 * bold.size)


def _rows(strip: Strip, room: float) -> Drawing:
    cuts, pitch = strip.cuts(room), strip.height + 3
    width = max(b - a for a, b in pairwise(cuts)) + (CONTINUED if len(cuts) > 2 else 0)
    rows = [replace(row, y=i * pitch) for i, row in enumerate(strip.rows(room))]
    return Drawing(rows, width, len(rows) * pitch - 3)


def _squished(networks: list[list[Strip]], room: float) -> list[list[Strip]]:
    """All to the same chip width, so that lengths can still be compared."""
    widths = [strip.squished(room).style.size.width for strips in networks for strip in strips]
    style = networks[0][0].style
    style = replace(style, size=replace(style.size, width=max(_THINNEST_CHIP, min(widths))))
    return [[Strip(strip.sequence, style, strip.terms) for strip in strips] for strips in networks]


def notes(strips: list[Strip]) -> str:
    sequences, scale = [strip.sequence for strip in strips], strips[0].style.scale
    found = [left_out_note(sequences), *(note for s in sequences for note in s.network.notes)]
    if scale and scale.measure == "values" and not all(is_known(step) for s in sequences for step in s.steps):
        found.append("Heights count an axis of unknown size as 1.")
    inputs = (layer for each in sequences for layer in each.network.layers if "length" in layer.attrs)
    traced = sorted({f"{layer.attrs['length']} = {size}" for layer in inputs for size in layer.sizes("t")})
    if scale and scale.measure == "values" and traced:
        found.append(f"Heights are for sequences of length {' and '.join(traced)}.")
    networks = {id(each.network): each.network for each in sequences}.values()
    for network in networks:
        if network.trainable is not None or network.active is not None:
            name = f"{network.name}: " if len(networks) > 1 and network.name else ""
            found.append(f"{name}{parameter_text(network)}.")
    return " ".join(note for note in dict.fromkeys(found) if note)


def lay_out(page: Page, options: SnacOptions, networks: list[list[Strip]], names: list[str]) -> Layout:
    fonts, room = page.fonts, page.inner
    beside = len(networks) > 1 and room >= _NAMES_BESIDE
    labels = [
        _label(name, strips[0], room / 4 if beside else room, fonts, beside=beside)
        for name, strips in zip(names, networks)
    ]
    indent = max(label.width for label in labels) + 7 if beside and options.labels else 0.0
    if options.form == "squished":
        networks = _squished(networks, room - indent)

    models, most = [], 1
    for name, label, strips in zip(names, labels, networks):
        parts = []
        for strip in strips:
            rows = _rows(strip, room - indent)
            most = max(most, len(rows.items))
            source = f"from {strip.sequence.source}" if strip.sequence.source and options.labels else ""
            parts.append(column([fonts.note.paragraph(source, room - indent), rows], 1))
        model = column(parts, 3)
        if indent:
            model = placed(
                [label, model], [(0, max(0.0, (strips[0].height - label.height) / 2)), (indent, 0)]
            )
        elif options.labels:
            model = column([label, model], 2)
        models.append(model.grouped("network", {"name": name}))
    apart = most > 1 or (options.labels and not indent) or any(len(strips) > 1 for strips in networks)
    body = column(models, 7 if apart else 3)

    # A short strip makes a small figure: the words wrap to its width, not to the page's.
    kinds = len(networks[0][0].style.chips.kinds)
    words = room if options.width else min(room, max(body.width, _LEGEND_ROOM + _ROOM_FOR_A_KIND * kinds))
    every = [strip for strips in networks for strip in strips]
    if options.legend:
        body = column([body, draw_legend(every, notes(every), fonts, words, room)], 6)
    elif options.labels:
        # A strip with no labels stands in a table or a sentence. Its description says what is missing.
        body = column([body, fonts.note.paragraph(notes(every), words)], 6)
    page = page.cropped(max(body.width, fonts.title.paragraph(options.title, words).width))
    return Layout(networks, page, body, most, all(strip.is_cut_cleanly(room - indent) for strip in every))
