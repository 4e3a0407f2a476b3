"""A table as a figure, with rules as booktabs draws them. Long lines are broken until it fits the width."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field, field_validator

from ...renderers.scene import Item, Layered, Paint, Text, polyline
from ...renderers.tables.model import Align, Cell, Line, Row, RowGroup, TableContent, TypesetTable, placed
from ..data.numerals import counted
from ..operator import Context, OptionPath
from ..operator.style import MIN_TEXT, FigureOptions
from .drawing import Drawing, column
from .page import Page
from .text import ASCENT, Font

_SHARE = {"left": 0.0, "center": 0.5, "right": 1.0}
_INDENT = "  "
"""Begins the rest of a line that was broken."""
_HEAVY, _LIGHT, _THIN = 0.8, 0.5, 0.3
# These are in ems.
_PAD, _GAP, _TIGHT_GAP = 0.4, 1.7, 1.0
_SERIF, _NARROWEST, _NOTE_WIDTH = 0.3, 6.0, 30.0
_TEX = re.compile(r"\\(?:[A-Za-z]+|[%&_#,;{} ])|(?<=[\w.,)])~(?=\S)|``|(?<=\w)---?(?=\w)|(?<= )---?(?= )")
"""A command, a tie, an opening quote or a dash. The tilde of "~5 ms" is none."""


class TableOptions(FigureOptions):
    caption: str | None = Field(
        None, description="Above the table, as text with formulas. With it, the `tex` is a whole float."
    )
    label: str | None = Field(None, description="The float's label in the `tex`, such as `tab:models`.")
    notes: list[str] = Field([], description="Your own notes, under the table.")

    @field_validator("label")
    @classmethod
    def _plain_label(cls, label: str | None) -> str | None:
        if label is not None and not re.fullmatch(r"[A-Za-z0-9:._/+-]+", label):
            raise ValueError("a label has only letters, digits and the signs : . _ / + -")
        return label


def typeset(
    ctx: Context,
    options: TableOptions,
    content: TableContent,
    name: str = "Table",
    *,
    facts: Mapping[str, Any] | None = None,
    hint: str = "",
) -> TypesetTable:
    """What a view of a table gives. `hint` says what would make one that does not fit smaller."""
    _warn_of_tex(ctx, options)
    content, page, layout = _laid_out(ctx, options, content)
    headers = ", ".join(filter(None, map(" ".join, content.headers())))
    rows = counted(sum(1 for _ in content.body()), "row")
    description = f"{content.caption or name}: a table of {rows}, with the columns {headers}."
    scene = page.scene(_body(page, layout), name, description, facts=facts, hint=hint)
    return TypesetTable(content, layout.table, scene)


def _warn_of_tex(ctx: Context, options: TableOptions) -> None:
    """Outside a formula no text becomes a command, which an author who writes one has to be told."""
    own_float = (
        "leave out `caption` and `label`, and `\\input` the table in a `table` float of your own, "
        "with your own `\\caption` and notes"
    )
    texts: list[tuple[OptionPath, str | None, str]] = [
        ("caption", options.caption, own_float),
        ("title", options.title, own_float),
        *((("notes", at), note, own_float) for at, note in enumerate(options.notes)),
    ]
    in_cell = "write the characters themselves, or a formula between `$` signs; cite in your own caption"
    texts += [(("names", key), name, in_cell) for key, name in getattr(options, "names", {}).items()]
    texts += [(("spans", header), header, in_cell) for header in getattr(options, "spans", {})]
    for option, text, hint in texts:
        if found := dict.fromkeys(_TEX.findall(text or "")):
            listed = ", ".join(f"`{each}`" for each in list(found)[:3])
            message = f"TeX outside a formula is printed as it is typed, and not run: {listed}"
            ctx.warn(message, option=option, hint=hint)


@dataclass(frozen=True)
class Fit:
    """How a table would suit its page."""

    excess: float
    """By how many points it is too wide and too tall."""
    is_wrapped: bool


def fit_of(ctx: Context, options: TableOptions, content: TableContent) -> Fit:
    content, page, layout = _laid_out(ctx, options, content)
    excess = max(0.0, layout.width - page.inner - 0.01) + max(0.0, _body(page, layout).height - page.room)
    return Fit(excess, layout.table.groups != content.groups)


def _laid_out(
    ctx: Context, options: TableOptions, content: TableContent
) -> tuple[TableContent, Page, _Layout]:
    content = replace(
        content,
        notes=(*content.notes, *options.notes),
        title=options.title or "",
        caption=options.caption or content.caption,
        label=options.label or content.label,
    )
    page = Page(ctx, options)
    layout = _fitted(content, page.fonts.body, page.inner)
    prose = [*content.notes, content.caption, content.title]
    least = min(_NOTE_WIDTH * page.fonts.body.size, max(map(page.fonts.title.width, prose)))
    page = page.cropped(max(layout.width, least, 72.0))
    layout.stretch(page.inner)
    return content, page, layout


def _fitted(content: TableContent, font: Font, room: float) -> _Layout:
    """Columns move closer first. Then the longest lines are broken, and last the text gets smaller."""
    layout = _Layout(content, font, _GAP)
    if layout.width <= room:
        return layout
    for size in dict.fromkeys([font.size, max(MIN_TEXT, font.size - 1)]):
        own = font.but(size=size)
        longest = min(max(layout.widths), room) * size / font.size
        attempt = _Layout(content, own, _TIGHT_GAP)
        while attempt.width > room and longest > _NARROWEST * size:
            longest *= 0.93
            attempt = _Layout(_wrapped(content, own, longest), own, _TIGHT_GAP)
        if attempt.width <= room:
            break
    return attempt


def _body(page: Page, layout: _Layout) -> Drawing:
    table, room = layout.table, max(page.inner, layout.width)
    notes = column(page.fonts.small.paragraph(note, room) for note in table.notes)
    caption = page.fonts.body.paragraph(table.caption, room)
    return column([caption.grouped("caption"), layout.drawing().grouped("table"), notes.grouped("notes")], 3)


def _wrapped(table: TableContent, font: Font, room: float) -> TableContent:
    def rows(own: Iterable[Row], indent: str) -> tuple[Row, ...]:
        return tuple(tuple(cell(each, indent) for each in row) for row in own)

    def cell(own: Cell, indent: str) -> Cell:
        if own.value is not None:
            return own
        single = len(own.lines) == 1 and isinstance(own.lines[0], str)
        lines = _broken(own.lines, font.but(bold=own.bold), room * own.span, "" if single else indent)
        return replace(own, lines=lines)

    groups = tuple(RowGroup(rows(group.rows, _INDENT), group.heading) for group in table.groups)
    return replace(table, head=rows(table.head, ""), groups=groups)


def _broken(lines: Iterable[Line], font: Font, room: float, indent: str) -> tuple[Line, ...]:
    """A line breaks after a semicolon or a comma if it can, and inside a word only if that is very long."""
    found: list[Line] = []
    for line in lines:
        if not isinstance(line, str):
            inner = room - font.width(line.after) - 4 * _SERIF * font.size
            found.append(replace(line, lines=_broken(line.lines, font, inner, indent)))
        elif font.width(line) <= room:
            found.append(line)
        else:
            own = max(room - font.size * bool(indent), _NARROWEST * font.size)
            word = max(map(font.width, line.split()), default=0.0)
            own = max(own, min(word, 2.5 * own))
            cuts = (re.split(f"(?<={sign}) ", line) for sign in (";", "[;,]"))
            phrases = next((e for e in cuts if max(map(font.width, e)) <= own), None) or font.wrap(line, own)
            first, *rest = font.join(phrases, " ", own) or [""]
            found += [first, *(indent + each for each in rest)]
    return tuple(found)


class _Layout:
    def __init__(self, table: TableContent, font: Font, gap: float) -> None:
        self.table, self.font, self.gap, self.pad = table, font, gap * font.size, _PAD * font.size
        count = len(table.aligns)
        self.tails, self.marks = [0.0] * count, [0.0] * count
        """Room for each column's widest spread and mark, so that its numbers end at one place."""
        for at, cell in (pair for row in table.body() for pair in placed(row)):
            if cell.span == 1 and table.align(at, cell) == "right":
                self.tails[at] = max(self.tails[at], self._font(cell).width(_tail(cell)))
                self.marks[at] = max(self.marks[at], self._mark_font.width(cell.mark))
        self.head = [self._cells(row, False) for row in table.head]
        self.groups = [[self._cells(row, True) for row in group.rows] for group in table.groups]
        self.widths = [0.0] * count
        cells = [each for rows in (self.head, *self.groups) for row in rows for each in row]
        for at, cell, drawing in sorted(cells, key=lambda each: each[1].span):
            self._widen(at, cell.span, drawing.width)
        for group in table.groups:
            self._widen(0, count, font.width(group.heading))

    @property
    def width(self) -> float:
        return self._across(0, len(self.widths)) + 2 * self.pad

    def stretch(self, width: float) -> None:
        """Spread the columns over a width that is greater than they need."""
        spare = max(0.0, width - self.width)
        if len(self.widths) > 1:
            self.gap += spare / (len(self.widths) - 1)
        else:
            self.widths[0] += spare

    def _across(self, first: int, span: int) -> float:
        return sum(self.widths[first : first + span]) + self.gap * (span - 1)

    def _left(self, at: int) -> float:
        return self.pad + sum(self.widths[:at]) + self.gap * at

    def _widen(self, first: int, span: int, width: float) -> None:
        lacking = max(0.0, width - self._across(first, span))
        for at in range(first, first + span):
            self.widths[at] += lacking / span

    def _font(self, cell: Cell) -> Font:
        return self.font.but(bold=cell.bold)

    @property
    def _mark_font(self) -> Font:
        return self.font.but(size=max(MIN_TEXT, 0.75 * self.font.size))

    def _cells(self, row: Row, is_body: bool) -> list[tuple[int, Cell, Drawing]]:
        found = []
        for at, cell in placed(row):
            font, align = self._font(cell), self.table.align(at, cell)
            lines = _lines(cell.lines, font, align, cell.italic)
            items, right = list(lines.items), lines.width
            baseline = lines.height - font.line + _baseline(font)
            if cell.spread:
                text = font.text(right + font.width(" "), baseline, _tail(cell).lstrip())
                items.append(replace(text, italic=cell.italic))
                right += font.width(_tail(cell))
            if cell.mark:
                items.append(self._mark_font.text(right + 0.3, baseline - 0.25 * font.size, cell.mark))
                right += self._mark_font.width(cell.mark)
            if is_body and align == "right" and cell.span == 1:
                right = lines.width + self.tails[at] + self.marks[at]
            found.append((at, cell, Drawing(items, right, lines.height)))
        return found

    def drawing(self) -> Drawing:
        size, items = self.font.size, list[Item]()
        items.append(self._rule(0.0, _HEAVY))
        y = 0.35 * size
        for cells in self.head:
            y = self._row(items, cells, y, 1.0)
            if cells is not self.head[-1]:
                spans = [(self._left(at), self._across(at, c.span)) for at, c, _ in cells if c.lines]
                items += [self._rule(y + 0.15 * size, _THIN, left, width) for left, width in spans]
                y += 0.4 * size
        for index, (group, rows) in enumerate(zip(self.table.groups, self.groups)):
            if index or self.head:
                items.append(self._rule(y + 0.3 * size, _LIGHT))
                y += 0.65 * size
            if group.heading:
                heading = self.font.text(self.pad, y + _baseline(self.font), group.heading)
                items.append(replace(heading, italic=True))
                y += self.font.line + 0.15 * size
            gap = (0.5 if self.table.is_tall(index) else 0.15) * size
            for number, cells in enumerate(rows):
                y = self._row(items, cells, y + gap * bool(number), 0.5)
        y += 0.35 * size
        return Drawing([*items, self._rule(y, _HEAVY)], self.width, y + _HEAVY)

    def _row(
        self, items: list[Item], cells: Sequence[tuple[int, Cell, Drawing]], y: float, sink: float
    ) -> float:
        """Gives the row's bottom. `sink` is the share of a cell's spare height that is above it."""
        height = max(self.font.line, *(drawing.height for _, _, drawing in cells))
        shown = []
        for at, cell, drawing in cells:
            x = self._left(at) + _SHARE[self.table.align(at, cell)] * (
                self._across(at, cell.span) - drawing.width
            )
            if drawing.items:
                shown.append(drawing.at(x, sink * (height - drawing.height), "cell"))
        items.append(Layered(tuple(shown), 0.0, y, "row"))
        return y + height

    def _rule(self, y: float, weight: float, left: float = 0.0, width: float = math.inf) -> Item:
        right = min(left + width, self.width)
        return polyline([(left, y), (right, y)], Paint(stroke=self.font.color, width=weight))


def _tail(cell: Cell) -> str:
    return f" ± {cell.spread}" if cell.spread else ""


def _baseline(font: Font) -> float:
    return (ASCENT + 0.1) * font.size


def _lines(lines: Sequence[Line], font: Font, align: Align, italic: bool) -> Drawing:
    drawings = [_line(line, font, italic) for line in lines]
    width, y, items = max((each.width for each in drawings), default=0.0), 0.0, list[Item]()
    for each in drawings:
        x = _SHARE[align] * (width - each.width)
        first = each.items[0] if len(each.items) == 1 else None
        items += [replace(first, x=first.x + x, y=first.y + y) if isinstance(first, Text) else each.at(x, y)]
        y += each.height
    return Drawing(items, width, y)


def _line(line: Line, font: Font, italic: bool) -> Drawing:
    if isinstance(line, str):
        x, words = font.size * line.startswith(" "), line.strip()
        text = replace(font.text(x, _baseline(font), words), italic=italic)
        return Drawing([text] if words else [], x + font.width(words), font.line)
    inner, serif = _lines(line.lines, font, "left", italic), _SERIF * font.size
    right, top, bottom = inner.width + 3 * serif, 0.1 * font.size, inner.height + 0.2 * font.size
    paint = Paint(stroke=font.color, width=0.06 * font.size)
    items: list[Item] = [inner.at(1.5 * serif, 0.15 * font.size)]
    for x, tip in ((0.0, serif), (right, right - serif)):
        items.append(polyline([(tip, top), (x, top), (x, bottom), (tip, bottom)], paint))
    if line.after:
        items.append(font.label(right + serif, (top + bottom) / 2, line.after))
    return Drawing(items, right + serif + font.width(line.after), bottom + top)
