"""Puts the parts of a search's figure on the page, and makes one Vega-Lite spec of them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from string import ascii_lowercase

from ....renderers import vega
from ....renderers.chart import Chart
from ....renderers.scene import Text
from ....renderers.text import wrap
from ....renderers.vega_theme import MARGIN, config
from ...analyses.search.clock import is_timed
from ...analyses.search.influence import influences
from ...analyses.search.patterns import find_patterns, needs_architectures
from ...analyses.search.tables import check_along
from ...analyses.table.columns import column_hint
from ...data.search import Search
from ...operator import Context, StepError
from ..numbers import counted
from ..style import PAGE_WIDTH
from ..table.fitting import Spec
from . import parameters, patterns, words
from .drawer import Drawer
from .grid import PICTURE, Plot, pictures, stacked, texts
from .legend import legend
from .options import MastOptions, Part
from .overview import Overview
from .scatter import Scatter, default_cost
from .subject import Subject

GAP = 5
_FORMS = {"best": "Best so far", "time": "Curves by wall time", "epoch": "Curves by epoch"}
_BRUSH = {
    "name": "brush",
    "select": {
        "type": "interval",
        "zoom": False,
        "on": "[pointerdown[!event.shiftKey], window:pointerup] > window:pointermove!",
        "translate": "[pointerdown[!event.shiftKey], window:pointerup] > window:pointermove!",
    },
}
_PAN = "[pointerdown[event.shiftKey], window:pointerup] > window:pointermove!"


@dataclass(frozen=True)
class _Row:
    build: Callable[[int], list[Plot]]
    """Takes the row's height."""
    natural: float
    stretches: bool = True


def usual_forms(search: Search) -> list[Part]:
    curved = any(trial.curve is not None and len(trial.curve) > 1 for trial in search.trials)
    return ["best", *(["time"] if curved and is_timed(search) else []), *(["epoch"] if curved else [])]  # type: ignore[list-item]


class Figure:
    def __init__(
        self, ctx: Context, options: MastOptions, search: Search, settings: list[str] | None = None
    ) -> None:
        """`settings` are the parameters to draw. Raises StepError."""
        if not search.trials:
            raise StepError("this search has no trials left to draw")
        check_along(search, options.along)
        self.ctx, self.options, self.search = ctx, options, search
        parts = list(dict.fromkeys(options.parts or [*usual_forms(search), "drawer"]))
        self.subject = subject = Subject(ctx, options, search, curves=bool({"time", "epoch"} & set(parts)))
        self.theme, self.unit = subject.theme, subject.theme.font_size / 7
        self.width = math.floor(options.width or PAGE_WIDTH) - 2 * MARGIN - 1
        self.wide = self.width >= 400 * self.unit
        self.patterns = find_patterns(search, options) if not options.parts or "patterns" in parts else []
        self.settings = influences(search) if not options.parts or "parameters" in parts else []
        if settings is not None:
            self._choose(settings)
        if not options.parts:
            sized = default_cost(subject) not in (None, "duration")
            second = "patterns" if self.patterns else "parameters" if self.settings else None
            parts += ["scatter"] * sized + ([second] if second else [])  # type: ignore[list-item]
        self.parts, self.strip_room = parts, 300.0
        self._check()
        self.top = math.ceil(self.theme.font_size + 5) if len(parts) > 1 else 3
        self.letters = dict(
            zip(
                (p for p in (*_FORMS, "drawer", "scatter", "patterns", "parameters") if p in parts),
                ascii_lowercase,
            )
        )

    def _choose(self, names: list[str]) -> None:
        by_name = {each.name: each for each in self.settings}
        for place, name in enumerate(names):
            if name not in by_name:
                cause = (
                    "has one value in all trials"
                    if name in self.search.parameters
                    else "is no parameter of this search"
                )
                raise StepError(f"'{name}' {cause}", option=("show", place), hint=column_hint(name, by_name))
        self.settings = [by_name[name] for name in dict.fromkeys(names)]

    def _check(self) -> None:
        if {"time", "epoch"} & set(self.parts) and all(trial.curve is None for trial in self.search.trials):
            raise StepError("this search's log has no curves", hint="only the form `best` needs none")
        if "patterns" in self.parts and not self.patterns:
            needs_architectures(self.search)
            message = f"no run of layers is in {self.options.support} architectures and missing from as many"
            raise StepError(message, option="support")
        if "parameters" in self.parts and not self.settings:
            raise StepError("no parameter of this search took two values")
        if self.width < 130 * self.unit:
            raise StepError(f"this figure needs a width of {140 * self.unit / 72:.1f} in", option="width")

    def _headed(self, part: str, plots: list[Plot], text: str, reach: float | None = None) -> list[Plot]:
        if len(self.parts) > 1:
            plots[0].heading(f"({self.letters[part]}) {text}", self.theme, reach)
        return plots

    def _overview_rows(self) -> list[_Row]:
        forms = [form for form in _FORMS if form in self.parts]
        if not forms:
            return []
        overview = Overview(self.subject)
        draw = {"best": overview.best, "time": overview.by_time, "epoch": overview.by_epoch}

        def row(forms: list[str], height: int) -> list[Plot]:
            # The first has the axis title, and the form that shows most.
            each = int((self.width - 12 * self.unit) / (len(forms) + 0.12)) if forms[1:] else 0
            widths = [self.width - each * len(forms[1:]), *[each] * len(forms[1:])]
            names = {**_FORMS, "time": "Curves by trial"} if self.subject.clock.along == "trial" else _FORMS
            plots = [
                draw[form](width, height, self.top, form == forms[0]) for form, width in zip(forms, widths)
            ]
            return [self._headed(form, [plot], names[form])[0] for form, plot in zip(forms, plots)]

        alone = len(forms) == len(self.parts)
        if self.wide:
            return [_Row(partial(row, forms), (190 if alone and not forms[1:] else 132) * self.unit)]
        return [
            _Row(partial(row, [form]), (150 if len(self.parts) == 1 else 112) * self.unit) for form in forms
        ]

    def _drawer_row(self, others: int) -> list[_Row]:
        """It comes first, since the other parts mark its trials."""
        if "drawer" not in self.parts:
            return []
        drawer, alone = Drawer(self.subject), len(self.parts) == 1
        room = self.options.most_height() - 50 * self.unit - others * 100 * self.unit
        usual = max(3, min(12 if alone else 8 if self.wide else 6, int((room - drawer.head) // drawer.line)))
        drawer.hold(
            self.options.rows or (max(usual, 5) if not self.options.height else usual),
            brushed=bool(set(self.parts) - {"drawer", "patterns"}),
        )
        top = math.ceil(self.theme.font_size + 5)
        plot = drawer.plot(self.width, top)
        letter = "" if alone else f"({self.letters['drawer']}) "
        plot.heading(letter + drawer.heading(), self.theme, self.width - 9 * self.theme.small)
        self.strip_room = drawer.room
        return [_Row(lambda height: [plot], top + plot.height, stretches=False)]

    def _finding_rows(self) -> list[_Row]:
        subject, alone, top = self.subject, len(self.parts) == 1, self.top
        makers: list[Callable[[int, int, bool], list[Plot]]] = []
        if "scatter" in self.parts:
            scatter = Scatter(subject)
            marks = self.options.marks or ("all" if alone else "front")
            title = (
                f"Pareto front of {subject.label} and {scatter.name.lower().replace('parameters', 'size')}"
            )
            makers.append(
                lambda w, h, first: self._headed("scatter", [scatter.plot(w, h, top, marks)], title)
            )

        def runs(width: int, height: int, first: bool) -> list[Plot]:
            count = (height - top - patterns.head_height(subject) - 1) // patterns.line_height(subject)
            count = self.options.rows if alone and self.options.rows else max(2, count)
            plot = patterns.patterns_plot(subject, self.patterns, width, count, top, 0 if first else 4)
            return self._headed("patterns", [plot], "Layers that go with better and worse results")

        def settings(width: int, height: int, first: bool, start: int = 0, slots: int = 0) -> list[Plot]:
            found = self.settings[start : start + (slots or parameters.across(subject, width))]
            plots = parameters.parameter_plots(subject, found, width, height, top, slots=slots, titled=first)
            text = "Parameters, with the share of the ranking that each explains"
            return self._headed("parameters", plots, text if width > 230 * self.unit else "Parameters", width)

        if self.parts == ["parameters"]:
            most = parameters.across(subject, self.width)
            count = min(
                math.ceil(len(self.settings) / most),
                max(1, int((self.options.most_height() - 30) // (75 * self.unit))),
            )
            slots = min(most, math.ceil(len(self.settings) / count))
            return [
                _Row(partial(settings, self.width, first=True, start=i * slots, slots=slots), 110 * self.unit)
                for i in range(count)
            ]
        makers += [runs] * ("patterns" in self.parts) + [settings] * ("parameters" in self.parts)
        pairs = [makers[:2], makers[2:]] if self.wide else [[each] for each in makers]

        def row(pair: list[Callable[[int, int, bool], list[Plot]]], height: int) -> list[Plot]:
            first = self.width // len(pair)
            return [
                p
                for i, make in enumerate(pair)
                for p in make(self.width - first if i else first, height, not i)
            ]

        natural = (
            (270 if self.wide else 190)
            if self.parts == ["scatter"]
            else 150
            if alone
            else 125
            if self.wide
            else 105
        )
        return [_Row(partial(row, pair), natural * self.unit) for pair in pairs if pair]

    def _title(self) -> list[list[Plot]]:
        theme, size = self.theme, self.theme.font_size + 2
        lines = wrap(self.options.title or "", size, self.width - 2, font=theme.font, bold=True)
        words = [
            Text(1, size * (0.9 + 1.2 * i), line, size, theme.ink, bold=True) for i, line in enumerate(lines)
        ]
        return [[Plot(self.width, math.ceil(1.2 * size * len(lines)), layers=texts(words))]] * bool(lines)

    def _notes(self) -> list[str]:
        subject, notes = self.subject, list(self.search.notes)
        if broken := sum(
            "nan_epochs" in t.attrs or (t.value is not None and not math.isfinite(t.value))
            for t in self.search.trials
        ):
            notes.append(f"{subject.label} is NaN or infinite in {counted(broken, 'trial')}.")
        if "parameters" in self.parts and (left := len(self.settings) - len(subject.facts["parameters"])):
            notes.append(f"Not drawn: {counted(left, 'weaker parameter')}.")
        return list(dict.fromkeys([*notes, *subject.notes]))

    def _footer(self) -> list[list[Plot]]:
        theme, layers, y = self.theme, [], 0.0
        if self.options.legend and (key := legend(self.subject, self.width - 2)).height:
            row = self.subject.inlays.add(key.items, key.width, key.height)
            layers.append(
                {"data": {"values": [row]}, "mark": pictures(x=1, y=0, baseline="top"), "encoding": PICTURE}
            )
            y = key.height + 1
        lines = wrap(" ".join(self._notes()), theme.small, self.width - 2, font=theme.font)
        layers += texts(
            [
                Text(1, y + theme.small * (1 + 1.2 * i), line, theme.small, theme.muted)
                for i, line in enumerate(lines)
            ]
        )
        height = math.ceil(y + 1.2 * theme.small * len(lines) + bool(lines))
        return [[Plot(self.width, height, layers=layers)]] * bool(layers)

    def _plots(self) -> list[list[Plot]]:
        """The legend's height is known only when the parts are made, so they may be made again, lower."""
        lower = {"scatter", "patterns", "parameters"} & set(self.parts)
        drawer = self._drawer_row(bool(set(_FORMS) & set(self.parts)) + bool(lower))
        rows, title = [*self._overview_rows(), *drawer, *self._finding_rows()], self._title()
        natural = sum(row.natural for row in rows if row.stretches) or 1
        fixed = (
            2 * MARGIN
            + GAP * len(rows)
            + sum(row.natural for row in rows if not row.stretches)
            + _height(title)
            + GAP * len(title)
        )
        footer_height = 9.0
        for _ in range(3):
            self.subject.brushed.clear()
            self.subject.facts.pop("parameters", None)
            share = min(1.0, (self.options.most_height() - fixed - footer_height) / natural)
            plots = [row.build(int(max(share * row.natural, 62 * self.unit))) for row in rows]
            footer = self._footer()
            if (
                _height(footer) <= footer_height
                or fixed + _height(footer) + share * natural <= self.options.most_height()
            ):
                break
            footer_height = _height(footer)
        return [*title, *plots, *footer]

    def _datasets(self, *, printed: bool) -> dict[str, list[Spec]]:
        """The static picture is drawn from just the rows that show in it."""
        subject = self.subject
        rows, strips = subject.rows, []
        if printed:
            total = sum("ranks" in row for row in rows)
            rows = [{**rows[index], "facts": {}, "of": total} for index in sorted(subject.printed)]
        if self.search.architectures:
            keys = dict.fromkeys(
                subject.first_strips() if printed or self.parts == ["patterns"] else subject.strips.steps
            )
            strips = [
                {"key": key, **subject.strips.full(key, self.strip_room, printed=printed)} for key in keys
            ]
        return {**subject.datasets, "strips": strips, "trials": rows}

    def _description(self) -> str:
        subject, search = self.subject, self.search
        states = ", ".join(
            f"{count:,} {subject.marks[kind].name.lower()}" for kind, count in Counter(subject.kinds).items()
        )
        sentences = [
            f"A search of {counted(len(search), 'trial')} ({states}) to {'maximise' if search.maximize else 'minimise'} {subject.label}."
        ]
        if (best := search.trials[subject.order[0]]).scored:
            size = f", with {best.params:,} parameters" if best.params else ""
            sentences.append(f"The best is trial {best.id}, at {words.result(best.value)}{size}.")
        if len(subject.records.times):
            last = float(subject.records.times[-1])
            when = f"after {words.span(last)}" if subject.clock.along == "time" else f"in trial {last:,.0f}"
            sentences.append(
                f"The record was set {counted(len(subject.records.times), 'time')}, last {when}."
            )
        if shares := subject.facts.get("parameters"):
            sentences.append(
                f"The parameters explain these shares of the ranking: {', '.join(f'{k} {v:.0%}' for k, v in shares.items())}."
            )
        return " ".join(dict.fromkeys([*sentences, *subject.sentences, *self._notes()]))

    def chart(self) -> Chart:
        subject, options = self.subject, self.options
        plots = self._plots()
        description = options.alt or self._description()
        frame = {"$schema": vega.SCHEMA, "description": description, "config": config(self.theme)}
        try:
            drawing = vega.draw(
                {**frame, **self._body(plots), "datasets": self._datasets(printed=True)},
                subject.inlays.printed,
            )
        except vega.VegaError as problem:
            raise StepError(f"Vega-Lite cannot draw this search: {problem}") from None
        if drawing.height > options.most_height() + 0.5:
            message = f"the figure is {drawing.height / 72:.1f} in tall, more than {options.most_height() / 72:.1f} in"
            self.ctx.warn(
                message, option="height", hint="allow more `height`, or ask for fewer `parts` or `rows`"
            )
        usage = "Point at a trial for its values."
        if subject.brushed:
            usage += " Drag in a plot to fill the table with those trials." * ("drawer" in self.parts)
            usage += " Scroll to zoom, drag with Shift to move, double-click to go back."
        usage += " Click a column's name to sort by it." * ("drawer" in self.parts)
        spec = {
            **frame,
            "usermeta": {"usage": usage},
            **self._body(plots),
            "datasets": self._datasets(printed=False),
        }
        best = self.search.trials[subject.order[0]]
        facts = {
            "view": "mast",
            "parts": list(self.letters),
            "trials": len(self.search),
            "states": dict(Counter(trial.state for trial in self.search.trials)),
            "epochs": sum(len(trial.curve) for trial in self.search.trials if trial.curve is not None),
            "best": {"trial": best.id, "value": best.value} if best.scored else None,
            **subject.facts,
        }
        title = options.title or f"The search {self.search.name}".strip()
        return Chart(spec, options.width or PAGE_WIDTH, drawing.height, title, description, facts, drawing)

    def _body(self, plots: list[list[Plot]]) -> Spec:
        for layer in (layer for row in plots for plot in row for layer in plot.layers):
            if (name := layer.get("name")) in self.subject.brushed:
                zoom = {
                    "name": f"{name}_zoom",
                    "select": {"type": "interval", "translate": _PAN},
                    "bind": "scales",
                }
                layer["params"] = [_BRUSH, zoom] if "drawer" in self.parts else [zoom]
        return stacked(plots, GAP)


def _height(rows: list[list[Plot]]) -> int:
    return sum(max(plot.top + plot.height + plot.bottom for plot in row) for row in rows)
