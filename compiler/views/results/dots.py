"""The `results_dots` view: the table of results as dots with intervals."""

from __future__ import annotations

import math

from ....renderers.scene import Circle, Item, Layered, Paint, Scene, polyline
from ....renderers.theme import mix
from ...analyses.experiments.comparison import Method
from ...data.table import Tabular
from ...figure.axes import x_axis, x_axis_height
from ...figure.drawing import Drawing, column, row
from ...figure.page import Page
from ...figure.scales import Scale
from ...operator import Context, StepError
from ...operator.style import PAGE_WIDTH
from ..curves.colors import looks_of
from .options import ResultsDotsOptions
from .scoreboard import Column, Scoreboard

WIDTH = 4.5 * 72
_GAP, _NARROWEST = 10.0, 9.0
"""The second is in ems, and is of a plot without its numbers."""
_MOST_DOTS = 30


def results_dots(ctx: Context, options: ResultsDotsOptions, runs: Tabular) -> Scene:
    """What `results` has, as a dot and an interval for each method, in the colours of `curves`."""
    board = Scoreboard(ctx, options, runs)
    page = Page(ctx, options, WIDTH if len(board.columns) == 1 else PAGE_WIDTH)
    dots = _Dots(page, board, options.each and board.counts != {1})
    more = []
    if dots.each:
        more.append(
            "Small dots are runs"
            + (f", where there are up to {_MOST_DOTS}." if max(board.counts) > _MOST_DOTS else ".")
        )
    notes = board.notes(*more)
    words = column(page.fonts.note.paragraph(note, page.inner) for note in notes).grouped("notes")
    said = [
        f"{dots.heading(own)}: "
        + ", ".join(f"{m.label} {board.cell(own, m).text}" for m in board.methods[:12])
        + "."
        for own in board.columns
    ]
    body = column([dots.drawn(), words], 4)
    board.comparison.warn_of_unused_names()
    hint = "show fewer metrics, or fewer methods with `only`"
    return page.scene(body, "Results", " ".join([*said, *notes]), facts=board.facts(), hint=hint)


class _Dots:
    def __init__(self, page: Page, board: Scoreboard, each: bool) -> None:
        self.page, self.board, self.each, self.font = page, board, each, page.fonts.small
        self.looks = looks_of(board.methods, board.comparison.roster(), page.theme)
        self.unit = page.theme.font_size / 7
        self.labels = [self.font.wrap(self._name(method), 0.45 * page.inner) for method in board.methods]
        self.step = max(1.75, max(map(len, self.labels)) + 0.3) * self.font.line
        self.height = self.step * len(board.methods)

    def heading(self, own: Column) -> str:
        return ", ".join(filter(None, [own.facet.label, self.board.header(own), self.board.step_label(own)]))

    def drawn(self) -> Drawing:
        """In as many rows as the width needs, each with the methods' names."""
        page, columns = self.page, self.board.columns
        names, numbers = self._names(), max(self._numbers(own).width for own in columns)
        room, least = page.inner - names.width, _NARROWEST * page.theme.font_size
        rows = math.ceil(len(columns) / max(1, room // (least + numbers + _GAP)))
        across = math.ceil(len(columns) / rows)
        if (width := (room - _GAP * (across - 1)) / across - numbers) < least / 3:
            raise StepError("the figure is too narrow for its plots", option="width")
        plots = [row([self._plot(own, width), self._numbers(own, numbers)]) for own in columns]
        lines = (row([names, row(plots[at : at + across], _GAP)]) for at in range(0, len(plots), across))
        return column(lines, _GAP)

    def _name(self, method: Method) -> str:
        return method.label + (f" (n = {self.board.runs_of(method)})" if len(self.board.counts) > 1 else "")

    def _middle(self, index: int) -> float:
        return (index + 0.5) * self.step

    def _names(self) -> Drawing:
        font = self.font
        width = max((font.width(line) for lines in self.labels for line in lines), default=0.0)
        items = [
            font.label(width, self._middle(index) + (at - (len(lines) - 1) / 2) * font.line, line, "end")
            for index, lines in enumerate(self.labels)
            for at, line in enumerate(lines)
        ]
        return Drawing(items, width + 5, self.height)

    def _numbers(self, own: Column, least: float = 0.0) -> Drawing:
        cells = [self.board.cell(own, method) for method in self.board.methods]
        right = 5 + max(self.font.but(bold=True).width(cell.text) for cell in cells)
        items: list[Item] = []
        for index, cell in enumerate(cells):
            items.append(self.font.but(bold=cell.bold).label(right, self._middle(index), cell.text, "end"))
            if cell.mark:
                items.append(
                    self.font.label(right + 0.7, self._middle(index) - 0.3 * self.font.size, cell.mark)
                )
        return Drawing(
            items, max(least, right + 1 + max(self.font.width(cell.mark) for cell in cells)), self.height
        )

    def _plot(self, own: Column, width: float) -> Drawing:
        theme, unit = self.page.theme, self.unit
        values = [
            v
            for s in own.scores
            for v in (s.centre, s.low, s.high, *self._runs(s.values))
            if math.isfinite(v)
        ]
        low, high = min(values, default=0.0), max(values, default=1.0)
        pad = 0.07 * (high - low) or abs(high) / 10 or 1.0
        scale = Scale(low - pad, high + pad, 0, width)
        ticks = scale.ticks(36 * unit)
        items = x_axis(
            scale, self.height, theme, ticks=ticks if len(ticks) > 1 else scale.ticks(18), grid_to=0
        )
        for index, method in enumerate(self.board.methods):
            if (entry := own.entries.get(method)) is None or (score := entry.score) is None:
                continue
            color, y = self.looks[method.key].color, self._middle(index)
            pale = Paint(mix(color, theme.paper, 0.35), opacity=0.75)
            marks: list[Item] = [
                Circle(scale(v), y + 3.6 * unit, 0.9 * unit, pale) for v in self._runs(score.values)
            ]
            if not math.isnan(score.low):
                marks.append(
                    polyline([(scale(score.low), y), (scale(score.high), y)], Paint(None, color, 1.2 * unit))
                )
            marks.append(Circle(scale(score.centre), y, 2.4 * unit, Paint(color, theme.paper, 0.5 * unit)))
            items.append(Layered(tuple(marks), role="result", data={"method": method.key}))
        lines, top = (
            self.page.fonts.body.wrap(self.heading(own), width),
            self.height + x_axis_height(theme) + 2,
        )
        body = self.page.fonts.body
        items += [
            body.label(width / 2, top + (at + 0.5) * body.line, line, "middle")
            for at, line in enumerate(lines)
        ]
        return Drawing(items, width, top + len(lines) * body.line).grouped("plot")

    def _runs(self, values: tuple[float, ...]) -> tuple[float, ...]:
        return values if self.each and 1 < len(values) <= _MOST_DOTS else ()
