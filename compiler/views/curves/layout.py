"""Where the plots, their labels, the legend and the notes stand, and the picture of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ....renderers.scene import Item, Layered, Paint, polyline
from ...analyses.experiments.comparison import Method
from ...figure.axes import x_axis, x_axis_height, y_axis, y_axis_width
from ...figure.drawing import Drawing, column, placed
from ...figure.legend import Legend
from ...figure.page import Page
from ...figure.scales import Scale
from ...operator import StepError
from .ends import End, EndLabels, detail_of, last_values, values_agree
from .events import event_marks
from .framing import Framed
from .inset import inset
from .lines import Line, Lines
from .notes import explained, left_out
from .ranges import labels_of, ticks_of
from .strokes import Pen

MOST_NAMES = 48
GAP = 8.0
_SHAPE, _TALLEST, _LOWEST, _NARROWEST = 0.6, 170.0, 36.0, 36.0
_NAMES_SHARE, _VALUES_SHARE = 0.42, 0.5
"""Of a plot's width with its margins: the most that end labels take with and without names."""
_SLIM_SHARE = 0.3
"""Labels that are wider take two lines, if there is room."""


@dataclass(frozen=True)
class Placed:
    """A plot whose top left corner is (0, 0)."""

    framed: Framed
    x: Scale
    y: Scale
    x_ticks: list[float]
    y_ticks: list[float]
    x_title: str
    y_title: str
    heading: str
    overlay: list[Item]
    """What lies over the lines: marks, end labels and the inset."""


def cell_width(page: Page, columns: int) -> float:
    return (page.inner - GAP * (columns - 1)) / columns


class Layout:
    def __init__(self, page: Page, lines: Lines, plots: Sequence[Framed], pen: Pen, columns: int) -> None:
        self.page, self.lines, self.plots, self.pen, self.columns = page, lines, plots, pen, columns
        self.options, self.fonts = lines.options, page.fonts
        self.rows, self.cell = math.ceil(len(plots) / columns), cell_width(page, columns)
        self.by_method: dict[Method, list[Line]] = {}
        for line in (line for plot in plots for line in plot.plot.lines):
            self.by_method.setdefault(line.method, []).append(line)
        self._is_counted = len({line.count for own in self.by_method.values() for line in own}) == 1
        self.above = 3.0 + (self.fonts.heading.line + 1 if any(each.plot.heading for each in plots) else 0)
        self.below = x_axis_height(page.theme, lines.across.title)
        self.between = x_axis_height(page.theme) + GAP + 1
        """From the bottom of one row of plots to the top of the next."""
        self._agree = all(values_agree(plot, self.options.decimals) for plot in plots)
        self.has_values = self._has_values()
        for style in self._styles():
            self.style = style
            self.legend, self.notes = self._legend(), self._notes()
            self.height = self._height()
            if (labels := self._labels()) is not None:
                self.labels = labels
                break
        if self.style == "bare" and (self.has_values or self.options.legend is False):
            message = f"there is no room for labels at the ends of {max(len(p.main) for p in plots)} lines"
            page.ctx.warn(
                message, hint="group the runs with `by`, choose some with `only`, or make it larger"
            )

    def _has_values(self) -> bool:
        if self.options.values is not None:
            return self.options.values
        if self._agree or not self.options.smoothing:
            return True
        hint = (
            "smooth with `window: 20` instead, to end each line at the number that `results` gives with "
            "that window; or set `values` to true or false"
        )
        message = "the last values lie off the smoothed lines, so they are not written"
        self.page.ctx.warn(message, option="smooth", hint=hint)
        return False

    def _styles(self) -> list[str]:
        """What the lines' ends may say, the most first."""
        options = self.options
        is_named = options.legend is False or (options.legend is None and len(self.plots) == 1)
        return [
            style
            for style, able in (("names", is_named), ("values", self.has_values), ("bare", True))
            if able
        ]

    def _labels(self) -> list[EndLabels] | None:
        """None if those of the present style do not fit."""
        share = _NAMES_SHARE if self.style == "names" and self.options.legend is None else _VALUES_SHARE
        found = []
        for plot in self.plots:
            labels = EndLabels(self._ends(plot), self.fonts, self.pen)
            forms = [
                each for each in (labels, replace(labels, is_stacked=True)) if each.height <= self.height + 4
            ]
            if not forms:
                return None
            best = min(forms, key=lambda each: max(each.width, _SLIM_SHARE * self.cell))
            if best.width > share * self.cell:
                return None
            found.append(best)
        return found

    def _ends(self, plot: Framed) -> list[End]:
        if self.style == "bare":
            return []
        found, values = [], last_values(plot.plot.lines, self.options.decimals)
        for stroke, value in zip(plot.main, values):
            line, is_named = stroke.line, self.style == "names"
            in_legend = not is_named and line.method.label and len(self._counts(line.method)) == 1
            detail = detail_of(line, plot.x, counted=bool(self._is_counted or in_legend))
            if self.has_values and not self._agree:
                # In words and in grey, so that nobody takes it for the height of the line.
                last = f"last {self.options.window:,}:" if self.options.window > 1 else "last"
                detail = ", ".join(filter(None, [f"{last} {value}", detail]))
            number = value if self.has_values and self._agree else ""
            end = End(stroke, number, line.method.label if is_named else "", detail)
            found += [end] if end.value or end.name or end.detail else []
        return found

    def _counts(self, method: Method) -> list[int]:
        return sorted({line.count for line in self.by_method[method]})

    def legend_names(self) -> dict[Method, str]:
        """It is empty if the figure has no legend."""
        if self.style == "names" or len(self.by_method) > MOST_NAMES:
            return {}
        names = {}
        for method in self.by_method:
            counts = self._counts(method)
            is_told = self._is_counted or (self.style == "values" and (len(counts) > 1 or not method.label))
            span = "–".join(map(str, sorted({counts[0], counts[-1]})))
            names[method] = method.label if is_told else f"{method.label} (n = {span})".strip()
        return {method: name for method, name in names.items() if name}

    def _legend(self) -> Drawing:
        legend, unit, entries = Legend(self.fonts, self.page.inner), self.pen.unit, []
        for method, name in self.legend_names().items():
            look = self.pen.looks[method.key]
            mark: list[Item] = [polyline([(0.7, 0), (10 * unit, 0)], Paint(None, look.color, 1.4 * unit))]
            if look.marker is not None:
                mark.append(look.mark(5.3 * unit, 0, 1.9 * unit, self.page.theme.paper))
            entries.append(legend.entry(mark, 10 * unit, name, wraps=True))
        return legend.drawn(entries)

    def _notes(self) -> list[str]:
        has_values = self.has_values and self.style != "bare"
        found = list(explained(self.lines, self.plots, has_values=has_values)) if self.options.summary else []
        if self.style != "names" and len(self.by_method) > MOST_NAMES:
            found.append(f"The {len(self.by_method):,} lines are too many to name.")
        return [*found, *left_out(self.lines, self.plots)]

    def _paragraph(self) -> Drawing:
        return self.fonts.note.paragraph(" ".join(self.notes), self.page.inner).grouped("notes")

    def _height(self) -> float:
        """Of one plot, without its axis."""
        room = self.page.room_beside([self.legend, self._paragraph()], 4) - self.below
        most = (room - self.between * (self.rows - 1)) / self.rows - self.above
        usual = min(_SHAPE * self.cell, _TALLEST * self.pen.unit)
        if self.style != "bare":
            usual = max(usual, min(self.cell, self.fonts.small.line * max(len(p.main) for p in self.plots)))
        return float(math.floor(max(_LOWEST, most if self.options.height else min(most, usual))))

    def _y_ticks(self, plot: Framed) -> list[float]:
        return ticks_of(plot.y.onto(self.height, 0), 24 * self.pen.unit)

    def _y_title(self, index: int) -> str:
        """A row of plots of one metric names it once."""
        title = self.plots[index].plot.y_title
        return "" if index % self.columns and self.plots[index - 1].plot.y_title == title else title

    @cached_property
    def margins(self) -> list[tuple[float, float]]:
        """To the left and the right of the plots of each column."""
        theme = self.page.theme
        sides = [
            (
                y_axis_width(theme, labels_of(self._y_ticks(plot), plot.y), self._y_title(at)),
                max(self.labels[at].width, 1.5 * theme.small),
            )
            for at, plot in enumerate(self.plots)
        ]
        columns = (sides[at :: self.columns] for at in range(self.columns))
        return [(max(left for left, _ in own), max(right for _, right in own)) for own in columns]

    @cached_property
    def placed(self) -> list[Placed]:
        width = math.floor(self.cell - sum(map(sum, self.margins)) / self.columns)
        if width < _NARROWEST:
            hint = "give it a larger `width`, or fewer `columns`"
            raise StepError("the figure is too narrow for its plots", option="width", hint=hint)
        found, pen, fonts = [], self.pen, self.fonts
        for at, plot in enumerate(self.plots):
            x, y = plot.x.onto(0, width), plot.y.onto(self.height, 0)
            overlay = pen.markers(plot.strokes, x, y, [(each.line, each.x) for each in plot.events])
            if plot.zoom:
                item, fault = inset(plot.zoom, plot.main, plot.events, pen, x, y)
                overlay.append(item)
                if fault:
                    hint = "give it narrower ranges, or make room for it with `y_range`"
                    self.page.ctx.warn(f"the inset {fault}", option="inset", hint=hint)
            overlay += self.labels[at].drawn(x, y)
            overlay += event_marks(plot.events, pen, x, y)
            if not plot.strokes:
                overlay.append(fonts.note.label(width / 2, self.height / 2, "No runs", "middle"))
            is_whole = self.lines.across.is_count and x.high - x.low >= 2
            ticks = ticks_of(x, 42 * pen.unit, whole=is_whole)
            heading = fonts.heading.fit_end(plot.plot.heading, width + self.margins[at % self.columns][1])
            x_title = self.lines.across.title if at + self.columns >= len(self.plots) else ""
            titles = x_title, self._y_title(at), heading
            found.append(
                Placed(plot, x, y, ticks, self._y_ticks(plot) if plot.strokes else [], *titles, overlay)
            )
        return found

    def drawing(self) -> Drawing:
        theme, cells, corners, left = self.page.theme, [], [], 0.0
        for at, plot in enumerate(self.placed):
            (before, after), x, y = self.margins[at % self.columns], plot.x, plot.y
            axes = [
                *y_axis(
                    y,
                    0,
                    theme,
                    plot.y_title,
                    ticks=plot.y_ticks,
                    labels=labels_of(plot.y_ticks, y),
                    grid_to=x.end,
                ),
                *x_axis(
                    x, y.start, theme, plot.x_title, ticks=plot.x_ticks, labels=labels_of(plot.x_ticks, x)
                ),
            ]
            items = [
                Layered(tuple(axes), role="axis"),
                *self.pen.drawn(plot.framed.strokes, x, y),
                *plot.overlay,
            ]
            if plot.heading:
                items.append(self.fonts.heading.text(0, -5, plot.heading))
            size = before + x.end + after, self.above + self.height + x_axis_height(theme, plot.x_title)
            cells.append(Drawing([Layered(tuple(items), before, self.above, "plot")], *size))
            left = left if at % self.columns else 0.0
            corners.append((left, at // self.columns * (self.above + self.height + self.between)))
            left += size[0] + GAP
        return column([self.legend, placed(cells, corners), self._paragraph()], 4)
