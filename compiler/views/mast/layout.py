"""Which parts a search's figure has, and how they form rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from string import ascii_lowercase
from typing import get_args

from ....renderers.vega_theme import MARGIN
from ...analyses.search.clock import is_timed
from ...analyses.search.patterns import find_patterns, needs_architectures
from ...analyses.search.tables import check_along
from ...data.search import Search
from ...operator import Context, StepError
from . import parameters, patterns
from .curves import Curves
from .data import PlotData
from .dimensions import parameter
from .grid import Plot, table_heights
from .options import MastOptions, Part
from .overview import Overview
from .scatter import Scatter, default_costs
from .table import SORTING, TrialTable

_FORMS = {"best": "Best so far", "time": "Curves by wall time", "epoch": "Curves by epoch"}


@dataclass(frozen=True)
class Row:
    build: Callable[[int], list[Plot]]
    """Takes the row's height."""
    natural: float
    stretches: bool = True


def usual_forms(search: Search) -> list[str]:
    curved = any(trial.curve is not None and len(trial.curve) > 1 for trial in search.trials)
    return ["best", *(["time"] if curved and is_timed(search) else []), *(["epoch"] if curved else [])]


class Layout:
    def __init__(
        self, ctx: Context, options: MastOptions, search: Search, settings: list[str] | None = None
    ) -> None:
        """`settings` are the parameters to draw. Raises StepError."""
        self.data = data = PlotData(ctx, options, search)
        check_along(search, options.along)
        self.options, self.search = options, search
        parts = list[str](dict.fromkeys(options.parts)) if options.parts else [*usual_forms(search), "drawer"]
        self.theme, self.unit = data.theme, data.theme.font_size / 7
        self.width = math.floor(data.page.width) - 2 * MARGIN - 1
        self.wide = self.width >= 320 * self.unit
        self.patterns = find_patterns(search, options) if not options.parts or "patterns" in parts else []
        self.settings = self.data.varied if not options.parts or "parameters" in parts else []
        self.asked = settings is not None
        if settings is not None:
            found = {
                n: parameter(search, self.settings, n, ("attributes", i)) for i, n in enumerate(settings)
            }
            self.settings = list(found.values())
        self.costs = default_costs(data)
        if not options.parts:
            if self.costs and (self.costs != ["duration"] or options.x or search.objectives):
                parts.append("scatter")
            if len(self.patterns) >= (4 if self.settings else 1):
                parts.append("patterns")
            elif self.settings:
                parts.append("parameters")
        self.parts, self.strip_room = parts, 300.0
        self.table: TrialTable | None = None
        self._check()
        self.clear = math.ceil(0.6 * self.theme.small)
        """Above a plot, for a label at the very top of its axis."""
        self.top = math.ceil(self.theme.font_size + 5) if len(parts) > 1 else self.clear
        self.letters = dict(zip((part for part in get_args(Part) if part in parts), ascii_lowercase))

    def _check(self) -> None:
        if {"time", "epoch"} & set(self.parts) and all(trial.curve is None for trial in self.search.trials):
            raise StepError("this search's log has no curves", hint="only the form `best` needs none")
        if "patterns" in self.parts and not self.patterns:
            needs_architectures(self.search)
            message = f"no run of layers is in {self.options.support} architectures and missing from as many"
            raise StepError(message, option="support")
        if "scatter" in self.parts and not self.costs:
            hint = "set `x` to a column or an expression, or give the search a `network`"
            raise StepError("this search has no sizes or times to set its results against", hint=hint)
        if "parameters" in self.parts and not self.settings:
            raise StepError("no parameter of this search took two values")
        if self.width < 130 * self.unit:
            raise StepError(f"this figure needs a width of {140 * self.unit / 72:.1f} in", option="width")

    def _headed(self, part: str, plots: list[Plot], text: str) -> list[Plot]:
        if len(self.parts) > 1:
            plots[0].heading(f"({self.letters[part]}) {text}", self.data.fonts.heading)
        return plots

    def _overview_rows(self) -> list[Row]:
        forms = [form for form in _FORMS if form in self.parts]
        if not forms:
            return []
        overview = Overview(self.data)
        curves = Curves(overview)
        draw = {"best": overview.best, "time": curves.by_time, "epoch": curves.by_epoch}

        def row(forms: list[str], height: int) -> list[Plot]:
            # The first has the axis title, and the form that shows most.
            each = int((self.width - 12 * self.unit) / (len(forms) + 0.12)) if forms[1:] else 0
            widths = [self.width - each * len(forms[1:]), *[each] * len(forms[1:])]
            names = {**_FORMS, "time": "Curves by trial"} if self.data.clock.along == "trial" else _FORMS
            plots = [
                draw[form](width, height, self.top, form == forms[0]) for form, width in zip(forms, widths)
            ]
            return [self._headed(form, [plot], names[form])[0] for form, plot in zip(forms, plots)]

        alone = len(forms) == len(self.parts)
        if self.wide:
            return [Row(partial(row, forms), (190 if alone and not forms[1:] else 132) * self.unit)]
        return [
            Row(partial(row, [form]), (150 if len(self.parts) == 1 else 112) * self.unit) for form in forms
        ]

    def _table_row(self, others: int) -> list[Row]:
        """It comes first, since the other parts mark its trials."""
        if "drawer" not in self.parts:
            return []
        table, alone = TrialTable(self.data), len(self.parts) == 1
        self.table = table
        room = self.data.page.height - 50 * self.unit - others * 100 * self.unit
        usual = max(3, min(12 if alone else 8 if self.wide else 6, int((room - table.head) // table.line)))
        table.choose_rows(
            self.options.rows or (max(usual, 5) if not self.options.height else usual),
            brushed=bool(set(self.parts) - {"drawer", "patterns"}),
        )
        font = self.data.fonts.heading
        letter, wide = "" if alone else f"({self.letters['drawer']}) ", self.width - 9 * self.theme.small - 3
        # Cut short, a budget of 5000 would read as 5.
        lines, resorted = (font.wrap(letter + table.heading(resorted=on), wide, 4) for on in (False, True))
        top = math.ceil(font.size * (1.2 * len(lines) - 0.2) + 5)
        plot = table.plot(self.width, top)
        for some, test in ((lines, f"{SORTING} == 0"), (resorted, f"{SORTING} > 0")):
            for at, line in enumerate(some):
                plot.heading(line, font, at, when=test)
        self.strip_room = table.room
        if self.search.architectures and not alone:
            self.data.strips.note_all()
        return [Row(lambda height: [plot], top + plot.height, stretches=False)]

    def _scatters(self, width: int, height: int, first: bool) -> list[Plot]:
        """One for each cost, as far as they fit."""
        data = self.data
        marks = self.options.snacs or ("all" if len(self.parts) == 1 and not data.front else "front")
        costs = self.costs[: max(1, int(width // (110 * self.unit)))]
        scatters = [Scatter(data, cost, f"cost{i or ''}") for i, cost in enumerate(costs)]
        data.objectives_shown.update(each.objective for each in scatters if each.objective)
        title = f"Pareto front of {len(self.search.objectives)} objectives"
        if len(self.search.objectives) < 3 or not scatters[0].objective:
            label = "the objective" if data.label == "Objective" else data.label
            name = scatters[0].objective or scatters[0].name.lower().replace("parameters", "size")
            title = f"Pareto front of {label} and {name}"
        each = (width - 10) // len(scatters)
        widths = [width - each * len(costs[1:]), *[each] * len(costs[1:])]
        plots = [
            scatter.plot(room, height, self.top, marks, titled=scatter is scatters[0])
            for scatter, room in zip(scatters, widths)
        ]
        return self._headed("scatter", plots, title)

    def _finding_rows(self) -> list[Row]:
        data, alone, top = self.data, len(self.parts) == 1, self.top
        makers: list[Callable[[int, int, bool], list[Plot]]] = []
        if "scatter" in self.parts:
            makers.append(self._scatters)

        def runs(width: int, height: int, first: bool) -> list[Plot]:
            head, line = table_heights(data.fonts, patterns.LEAST_ROW)
            count = (
                self.options.rows
                if alone and self.options.rows
                else max(2, (height - top - head - 1) // line)
            )
            plot = patterns.patterns_plot(data, self.patterns, width, count, top, 0 if first else 4)
            return self._headed("patterns", [plot], "Layers that go with better and worse results")

        def settings(width: int, height: int, first: bool, start: int = 0, slots: int = 0) -> list[Plot]:
            found = self.settings[start : start + (slots or parameters.across(data, width))]
            if alone:
                return parameters.parameter_plots(data, found, width, height, top, slots=slots)
            plots = parameters.parameter_plots(
                data, found, width - 1, height - top - 1, self.clear, titled=first
            )
            text = "Parameters"
            if width > 230 * self.unit and any(each.medians for each in found):
                data.in_legend["shares"] = True
                text += ", with the share of the ranking that each explains"
            return self._headed("parameters", [Plot(width, 1, top=top, below=plots)], text)

        if self.parts == ["parameters"]:
            most = parameters.across(data, self.width)
            count = min(
                math.ceil(len(self.settings) / most),
                max(1, int((self.data.page.height - 30) // (75 * self.unit))),
            )
            slots = min(most, math.ceil(len(self.settings) / count))
            return [
                Row(partial(settings, self.width, first=True, start=i * slots, slots=slots), 110 * self.unit)
                for i in range(count)
            ]
        makers += [
            make for part, make in (("patterns", runs), ("parameters", settings)) if part in self.parts
        ]
        pairs = [makers[:2], makers[2:]] if self.wide else [[each] for each in makers]

        def row(pair: list[Callable[[int, int, bool], list[Plot]]], height: int) -> list[Plot]:
            first = self.width // len(pair)
            widths = first, self.width - first
            return [plot for i, make in enumerate(pair) for plot in make(widths[i], height, i == 0)]

        natural = 150 if alone else 125 if self.wide else 105
        if self.parts == ["scatter"]:
            natural = 270 if self.wide and not self.costs[1:] else 190
        return [Row(partial(row, pair), natural * self.unit) for pair in pairs if pair]

    def rows(self) -> list[Row]:
        """Call it once."""
        others = (_FORMS, ("scatter", "patterns", "parameters"))
        table = self._table_row(sum(any(part in self.parts for part in row) for row in others))
        return [*self._overview_rows(), *table, *self._finding_rows()]
