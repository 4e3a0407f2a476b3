"""MAST's model drawer: a row for each of the first trials, under any order, budget or brush."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....renderers.chart import Spec
from ....renderers.theme import mix
from ...analyses.table.columns import known, ordered
from ...analyses.table.expression import Rows
from ...data.metrics import role_of, standing_of
from ...data.numerals import counted
from ...data.search import EPOCH, VALUE
from ...figure.text import MIDDLE, Anchor, Font
from . import words
from .data import TRIALS, PlotData, thinned
from .grid import (
    MARKER,
    PICTURE,
    Plot,
    as_given,
    at,
    inline,
    nominal,
    pictures,
    point_mark,
    table_heights,
    table_rules,
    text_mark,
    texts,
)
from .strips import HEIGHT

_SPARK, _SPARK_POINTS = 34.0, 20
_GAP, _WIDEST = 7.0, 84.0
SORTING = "(sorted.column ? sorted.column[0] : 0)"
"""Which of a row's `ranks` holds: twice the column's number, and one more for its reverse."""
SKIPPED = {"name": "skipped", "value": 0}
"""The rows that are scrolled out at the top. The HTML page sets it."""
_COSTS = ("params", "layers", "duration", "forward_time", "backward_time", "start", "end")
_TITLES = {
    "epochs": "Epochs",
    "params": "Parameters",
    "layers": "Layers",
    "forward_time": "Forward",
    "backward_time": "Backward",
    "duration": "Time",
}
# Rows that have no curve must still come out of `flatten`.
_POINTS: list[Spec] = [
    *({"calculate": f"datum.{name} || [NaN]", "as": name} for name in ("epoch", "time", "score")),
    {"flatten": ["epoch", "time", "score"]},
]


@dataclass
class Column:
    title: str
    cells: Sequence[Any]
    write: Callable[[Any], str] = words.cell
    descending: bool = True
    metric: int | None = None
    """For a sparkline, its column in the curves."""
    width: float = 0.0
    x: float = 0.0


class TrialTable:
    def __init__(self, data: PlotData) -> None:
        """Decides the order and the budget, which the other parts need to know too."""
        self.data, self.fonts, options, search = data, data.fonts, data.options, data.search
        self.rows = Rows(data.ctx, search.table())
        self.allowed = set(range(len(search)))
        for option in ("budget", "select"):
            if (test := getattr(options, option)) is not None:
                self.allowed &= set(self.rows.matching(test, option))
                if not self.allowed:
                    data.ctx.warn(f"none of the {len(search):,} trials has {test}", option=option)
        self.result = Column(data.label, [t.value for t in search.trials], words.result, search.maximize)
        self.key = self.result if options.sort is None else self._column(options.sort, "sort")
        if options.descending is not None:
            self.key.descending = options.descending
        self.head, self.line = table_heights(self.fonts, HEIGHT + 1.5 if search.architectures else 0)

    def _column(self, text: str, option: Any) -> Column:
        search, table = self.data.search, self.rows.table
        cells, name = self.rows.values(text, option), table.find(text)
        if cells is table.columns["value"]:
            return self.result
        if name is not None and name in search.objectives:
            cells = search.results_of(name)
            whole = all(cell is None or float(cell).is_integer() for cell in cells)
            return Column(name, cells, words.whole if whole else words.result, search.objectives[name])
        if name in set(map(search.column_of, search.parameters)):
            return Column(text.removeprefix("param_"), cells, descending=False)
        write = words.duration if name in _COSTS[2:] else words.cell if name in _TITLES else words.result
        if name == "params":
            write = words.count
        elif write is words.result and all(type(c) is float and c.is_integer() for c in filter(known, cells)):
            write = words.whole
        worse = name in _COSTS or (
            not search.maximize and any(n in text for n in (search.objective, "value"))
        )
        return Column(_TITLES.get(name or "", text), cells, write, not worse and not text.endswith("loss"))

    def _is_ranking(self, column: Column) -> bool:
        return column is self.result and column.descending == self.data.search.maximize

    def _order(self, column: Column) -> list[int]:
        order = [index for index in self.data.order if index in self.allowed]
        if self._is_ranking(column):
            return order
        return ordered(order, column.cells, descending=column.descending)

    def choose_rows(self, count: int, *, brushed: bool) -> None:
        data = self.data
        self.count = max(1, min(count, len(self.allowed)))
        data.first = self._order(self.key)[: self.count]
        data.printed.update(data.first)
        picked: list[Spec] = [
            *_POINTS,
            {"filter": {"param": "brush"}},
            {"window": [{"op": "row_number", "as": "point"}], "groupby": ["index"]},
            {"filter": "datum.point == 1"},
        ]
        every = {"op": "values", "field": "index", "as": "all"}  # for the HTML page to list
        data.chosen = [
            {"filter": "datum.ranks"},
            *(picked if brushed else ()),
            {"calculate": f"datum.ranks[{SORTING}]", "as": "rank"},
            {"window": [{"op": "row_number", "as": "place"}], "sort": [{"field": "rank"}]},
            {"joinaggregate": [{"op": "count", "as": "selected"}, every]},
            {"calculate": f"datum.place - clamp(datum.selected - {self.count}, 0, skipped)", "as": "row"},
            {"filter": f"inrange(datum.row, [1, {self.count}])"},
        ]

    def _candidates(self) -> list[Column]:
        """The most wanted first."""
        search, options, table = self.data.search, self.data.options, self.rows.table
        if options.attributes is not None:
            found = [self._column(text, ("attributes", i)) for i, text in enumerate(options.attributes)]
            return [self.key, *(each for each in found if each.title != self.key.title)]

        def plain(*names: str) -> list[Column]:
            return [self._column(n, None) for n in names if any(map(known, table.columns.get(n, ())))]

        long = 5 * sum(t.curve is not None and len(t.curve) > 2 for t in search.trials) > len(search)
        metrics = [search.objective, *sorted(search.metrics[1:], key=lambda name: "loss" not in name)[:1]]
        sparks = [
            Column(
                "Curve" if name == "value" else f"{name} curve", (), metric=VALUE + search.metrics.index(name)
            )
            for name in metrics
            if long
        ]
        times = (
            plain("forward_time", "backward_time") if "forward_time" in table.columns else plain("duration")
        )
        parameters = plain(*(search.column_of(each.name) for each in self.data.varied))
        found = [
            self.key,
            self.result,
            *plain(*list(search.objectives)[1:], "params"),
            *sparks[:1],
            *plain("epochs"),
            *times,
        ]
        found += [*sparks[1:], *parameters]
        if len(found) < 5:
            others = dict.fromkeys(name for trial in search.trials for name in trial.attrs)
            numeric = (name for name in others if table.kind(name) == "number" and name != "logged_value")
            found += plain("layers", *(n for n in numeric if n == f"{search.objective}_std" or _is_whole(n)))
        return list({each.title + str(each.metric): each for each in reversed(found)}.values())[::-1]

    def _font(self, column: Column) -> Font:
        return self.fonts.heading if column is self.key else self.fonts.body

    def _measure(self, column: Column) -> None:
        widths = map(self._font(column).width, set(map(column.write, column.cells)))
        title = self.fonts.note.width(column.title)
        if column.metric is None:
            title += 0.8 * self.fonts.note.size  # for the arrow that shows the order
        column.width = min(_WIDEST, max(title, *widths, _SPARK if column.metric else 0))

    def _arranged(self, width: float) -> tuple[list[Column], Column, float]:
        """The columns that fit, the column of ids, and the room for strips."""
        data = self.data
        ids = Column("Trial", data.names)
        self._measure(ids)
        natural = max((data.strips.natural_width(key) for key in data.first_strips()), default=0.0)
        left = width - ids.width - 9
        if data.search.architectures:
            left -= min(max(natural, 45), 0.42 * width) + _GAP
        columns: list[Column] = []
        for column in self._candidates():
            self._measure(column)
            if column.width + _GAP <= left or not columns:
                columns.append(column)
                left -= column.width + _GAP
            elif data.options.attributes is not None:
                data.ctx.warn(
                    f"the drawer has no room for {column.title}", option="attributes", hint="widen the figure"
                )
        if data.options.attributes is None:
            # They were chosen by strength, but are looked up by name.
            logged = {name: place for place, name in enumerate(data.search.parameters, 1)}
            columns.sort(key=lambda c: (c.metric is not None, c is not self.key and logged.get(c.title, 0)))
        taken = sum(each.width for each in columns)
        room = width - ids.width - 9 - _GAP - taken - _GAP * len(columns)
        # Strips that a brush brings may be longer than the first ones.
        strips = min(room, max(1.25 * natural, 0.6 * room)) if data.search.architectures else 0
        gap, x = min(_GAP + (room - strips) / len(columns), 60), 9 + ids.width + _GAP + strips
        for column in columns:
            column.x = x = x + gap + column.width
        return columns, ids, strips

    def plot(self, width: int, top: int) -> Plot:
        data, theme, note = self.data, self.data.theme, self.fonts.note
        plot = Plot(width, self.head + self.count * self.line + 1, top=top)
        columns, ids, self.room = self._arranged(width - 2)
        numbers = [self.key, *(each for each in columns if each.metric is None and each is not self.key)]
        self.sortable = numbers
        sparks = [each for each in columns if each.metric is not None]
        for key in data.first_strips():
            data.strips.full(key, self.room, printed=True)  # The legend must know of its chips.
        self._fill(numbers, sparks, ids)
        self._note(columns)

        def cells(mark: Spec, **encoding: Spec) -> Spec:
            return {"mark": mark, "encoding": {"y": at("y"), **encoding}}

        def written(name: str, x: float, anchor: Anchor, font: Font) -> Spec:
            mark = text_mark(font, anchor, x=round(x, 2), dy=MIDDLE * font.size)
            return {"name": f"drawer_{name}", **cells(mark, text=nominal(name))}

        stripe = {"type": "rect", "x": 0, "x2": width, "height": self.line, "tooltip": data.tooltip()}
        every_other = {"condition": {"test": "datum.place % 2", "value": 0}, "value": 1}
        tint = mix(theme.paper, theme.ink, 0.045)
        inner = [
            {"name": "drawer_stripes", **cells({**stripe, "color": tint}, opacity=every_other)},
            cells(point_mark(9, 0.55, x=4), **MARKER),
            written("name", 9, "start", self.fonts.body.but(color=theme.muted)),
            *(written(f"cell{i}", each.x, "end", self._font(each)) for i, each in enumerate(numbers)),
        ]
        heads = [note.text(9, note.size, "Trial")]
        if data.search.architectures:
            x = 9 + ids.width + _GAP
            heads.append(note.text(x, note.size, "Architecture"))
            strips = cells(pictures(x=round(x, 2), tooltip=data.tooltip()), **PICTURE)
            inner.append({"name": "drawer_strips", "transform": [{"filter": "datum.picture"}], **strips})
        for i, column in enumerate(sparks):
            x = column.x - column.width
            heads.append(note.text(x, note.size, column.title, room=column.width))
            stroke = as_given("color") if column.metric == VALUE else {"value": theme.muted}
            mark = point_mark(4, 0.7, x=round(x, 2), filled=False)
            line = cells(mark, shape=as_given(f"spark{i}"), stroke=stroke)
            inner.append({"transform": [{"filter": f"datum.spark{i}"}], **line})
        inner.append(self._count(width, top))
        middle = {"calculate": f"{self.head} + (datum.row - 0.5) * {self.line}", "as": "y"}
        rows = {
            "data": TRIALS,
            "transform": [*(data.chosen or ()), middle, *data.with_pictures()],
            "encoding": {"order": {"field": "row", "type": "quantitative"}},
            "layer": inner,
        }
        plot.layers += [rows, *texts(heads), self._headings(numbers), *table_rules(plot, self.head, theme)]
        data.facts["drawer"] = [data.search.trials[index].id for index in data.first]
        return plot

    def every_column(self) -> list[Column]:
        """Those that the drawer sorts by, and then those that it has no room for."""
        shown = {each.title for each in self.sortable}
        more = [each for each in self._candidates() if each.metric is None and each.title not in shown]
        return [*self.sortable, *more]

    def _note(self, columns: list[Column]) -> None:
        data, search = self.data, self.data.search
        titles = {each.title for each in columns}
        data.objectives_shown.update(titles & set(search.objectives))
        if data.options.attributes is None and (
            left := sum(each.name not in titles for each in self.data.varied)
        ):
            data.notes.append(f"The table has no room for {counted(left, 'parameter')}.")
        curves = [curve for index in data.first if (curve := search.trials[index].curve) is not None]
        if curves and any(each.metric is not None for each in columns):
            thin = f", and {_SPARK_POINTS} points at most" if max(map(len, curves)) > _SPARK_POINTS else ""
            data.notes.append(f"Each sparkline has its own scales{thin}.")

    def _count(self, width: int, top: int) -> Spec:
        """It follows the brush. The static picture has only some of the rows, so it is told the number."""
        shown = f"min(datum.selected, {self.count})"
        rows = f"datum.place > 1 ? datum.place + '–' + (datum.place + {self.count - 1}) : {shown}"
        text = f"({rows}) + ' of ' + format(datum.of || datum.selected, ',')"
        return {
            "name": "drawer_count",
            "transform": [{"filter": "datum.row == 1"}, {"calculate": text, "as": "count"}],
            "mark": text_mark(self.fonts.note, "end", x=width - 2, y=0.9 * self.fonts.body.size - top),
            "encoding": {"text": nominal("count")},
        }

    def _headings(self, columns: list[Column]) -> Spec:
        note, rows = self.fonts.note, []
        for i, each in enumerate(columns):
            title = note.fit(each.title, each.width - 0.7 * note.size)
            sorting = [f"{arrow} {title}" for arrow in ("↓↑" if each.descending else "↑↓")]
            rows.append({"usual": 2 * i, "x": round(each.x, 2), "plain": title, "sorting": sorting})
        active = f"inrange({SORTING} - datum.usual, [0, 1])"
        # A click selects `column`, so on the column that sorts already it stands for the reverse.
        following = {"calculate": f"datum.usual + ({SORTING} == datum.usual ? 1 : 0)", "as": "column"}
        select = {
            "type": "point",
            "fields": ["column"],
            "on": "@drawer_headings_marks:click",
            "toggle": False,
            "clear": False,
        }
        text = {"expr": f"{active} ? datum.sorting[{SORTING} % 2] : datum.plain"}
        color = {"condition": {"test": active, "value": self.fonts.small.color}, "value": note.color}
        mark = text_mark(note, "end", y=note.size, cursor="pointer", text=text)
        layer = {**inline(rows, mark, x=at("x"), color=color), "transform": [following]}
        return {"name": "drawer_headings", "params": [{"name": "sorted", "select": select}], **layer}

    def _fill(self, numbers: list[Column], sparks: list[Column], ids: Column) -> None:
        data = self.data

        def fitted(column: Column) -> list[str]:
            texts = list(map(column.write, column.cells))
            short = {text: self.fonts.body.fit(text, column.width) for text in set(texts)}
            return [short[text] for text in texts]

        cells = {"name": fitted(ids), **{f"cell{i}": fitted(each) for i, each in enumerate(numbers)}}
        ways = [way for each in numbers for way in (each, replace(each, descending=not each.descending))]
        ranks = [{index: rank for rank, index in enumerate(self._order(each))} for each in ways]
        for index in sorted(self.allowed):
            row, curve = data.rows[index], data.search.trials[index].curve
            row |= {name: texts[index] for name, texts in cells.items()}
            row["ranks"] = [each[index] for each in ranks]
            for i, column in enumerate(sparks if curve is not None else ()):
                row[f"spark{i}"] = _sparkline(curve, column.metric or VALUE, self.line - 4.5)

    def heading(self, *, resorted: bool = False) -> str:
        """Once the reader has chosen another order, it names none."""
        options = self.data.options
        order = f"Trials by {options.sort or self.key.title}"
        if self._is_ranking(self.key) and self.data.best is not None:
            order = "Trials, the Pareto front first" if self.data.front else "Best trials"
        order = "Trials" if resorted else order
        tests = [test for test in (options.budget, options.select) if test]
        return f"{order} with {' and '.join(tests)}" if tests else order


def _is_whole(metric: str) -> bool:
    """Not that of one fold, nor a rank or a deviation."""
    standing = standing_of(metric)
    return role_of(metric) != "spread" and not (standing and standing.partial)


def _sparkline(curve: Any, metric: int, height: float) -> str | None:
    """A path, on the curve's own scales."""
    rows = thinned(curve[:, metric], _SPARK_POINTS)
    if len(rows) < 2:
        return None
    x, y = curve[rows, EPOCH], np.clip(curve[rows, metric], -1e300, 1e300)
    x = _SPARK * (x - x[0]) / (x[-1] - x[0] or 1)
    y = height * ((y.max() + y.min()) / 2 - y) / (y.max() - y.min() or 1)
    return "M" + "L".join(f"{a:.1f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist()))
