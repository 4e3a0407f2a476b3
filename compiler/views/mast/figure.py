"""Fits the parts of a search's figure to the page, and makes one Vega-Lite spec of them."""

from __future__ import annotations

import json
import math
from collections import Counter

from ....renderers import vega
from ....renderers.chart import Chart, Spec
from ....renderers.vega_theme import MARGIN, config
from ...data.numerals import counted
from ...operator import StepError
from . import notes, words
from .grid import PICTURE, Plot, inline, pictures, stacked, texts
from .interaction import interaction
from .layout import Layout
from .legend import draw_legend
from .table import SKIPPED

GAP = 5
_BRUSH = {
    "name": "brush",
    "select": {
        "type": "interval",
        "zoom": False,
        "mark": {"fill": "#888888", "fillOpacity": 0.18, "stroke": "#888888", "strokeWidth": 0.5},
        "on": "[pointerdown[!event.shiftKey], window:pointerup] > window:pointermove!",
        "translate": "[pointerdown[!event.shiftKey], window:pointerup] > window:pointermove!",
    },
}
_PAN = {
    "type": "interval",
    "translate": "[pointerdown[event.shiftKey], window:pointerup] > window:pointermove!",
}


class Figure:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.parts, self.data, self.width = layout, layout.parts, layout.data, layout.width
        self.options, self.search, self.page = layout.options, layout.search, layout.data.page

    def _title(self) -> list[list[Plot]]:
        title = self.page.fonts.title.paragraph(self.options.title, self.width - 2)
        layers = texts(title.items, 1, 0.7)
        return [[Plot(self.width, math.floor(title.height + 0.7), layers=layers)]] if layers else []

    def _notes(self) -> list[str]:
        data, layout = self.data, self.layout
        said = [*notes.about_trials(data), *notes.about_objectives(data, list(data.objectives_shown))]
        if "medians" in data.in_legend and "shares" not in data.in_legend:
            said.append("In brackets: the share of the trials' ranking that the parameter explains.")
        if "parameters" in self.parts:
            drawn = [each for each in layout.settings if each.name in data.facts["parameters"]]
            said += notes.about_parameters(data, drawn, asked=layout.asked)
            said += notes.about_conditions(data, drawn)
        chips = data.strips.notes if "strips" in vars(data) and self.parts != ["patterns"] else []
        return list(dict.fromkeys([*said, *data.notes, *chips]))

    def _footer(self) -> list[list[Plot]]:
        layers, height = [], 0.0
        if self.options.legend and (legend := draw_legend(self.data, self.width - 2)):
            row = self.data.inlays.add(tuple(legend.items), legend.width, legend.height)
            layers.append(inline([row], pictures(x=1, y=0, baseline="top"), **PICTURE))
            height = legend.height + 1
        if said := self.page.fonts.note.paragraph(" ".join(self._notes()), self.width - 2):
            layers += texts(said.items, 1, height + 1)
            height += said.height + 1
        return [[Plot(self.width, math.ceil(height), layers=layers)]] if layers else []

    def _plots(self) -> list[list[Plot]]:
        """The legend's height is known only when the parts are made, so they may be made again, lower."""
        rows, title = self.layout.rows(), self._title()
        natural = sum(row.natural for row in rows if row.stretches) or 1
        fixed = sum(row.natural for row in rows if not row.stretches) + _height(title)
        room = self.page.height - 2 * MARGIN - GAP * (len(rows) + len(title)) - fixed
        footer_height, lasting = 9.0, list(self.data.notes)
        for _ in range(3):
            self.data.notes[:] = lasting
            self.data.brushed.clear()
            self.data.facts.pop("parameters", None)
            share = min(1.0, (room - footer_height) / natural)
            plots = [row.build(int(max(share * row.natural, 62 * self.layout.unit))) for row in rows]
            footer = self._footer()
            if _height(footer) <= max(footer_height, room - share * natural):
                break
            footer_height = _height(footer)
        return [*title, *plots, *footer]

    def _datasets(self, *, printed: bool) -> dict[str, list[Spec]]:
        """The static picture is drawn from just the rows that show in it."""
        data = self.data
        rows, strips = data.rows, []
        if printed:
            total = sum("ranks" in row for row in rows)
            rows = [{**rows[index], "facts": {}, "of": total} for index in sorted(data.printed)]
        if self.search.architectures:
            keys = dict.fromkeys(
                data.first_strips() if printed or self.parts == ["patterns"] else data.strips.steps
            )
            strips = [
                {"key": key, **data.strips.full(key, self.layout.strip_room, printed=printed)} for key in keys
            ]
        return {**data.datasets, "strips": strips, "trials": rows}

    def _description(self) -> str:
        data, search = self.data, self.search
        states = ", ".join(
            f"{count:,} {data.markers[kind].name.lower()}" for kind, count in Counter(data.kinds).items()
        )
        aim = "maximise" if search.maximize else "minimise"
        sentences = [f"A search of {counted(len(search), 'trial')} ({states}) to {aim} {data.label}."]
        if data.best is not None:
            best, aim = search.trials[data.best], f" in {data.label}" if data.front else ""
            size = f", with {best.params:,} parameters" if best.params else ""
            sentences.append(f"The best{aim} is trial {best.id}, at {words.result(best.value)}{size}.")
        if len(data.records.times):
            last = float(data.records.times[-1])
            when = words.duration(last) if data.clock.along == "time" else counted(round(last), "trial")
            count = counted(len(data.records.times), "time")
            sentences.append(f"The record was set {count}, last after {when}.")
        if shares := data.facts.get("parameters"):
            listed = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
            sentences.append(f"The parameters explain these shares of the ranking: {listed}.")
        return " ".join(dict.fromkeys([*sentences, *data.sentences, *self._notes()]))

    def _usage(self) -> str:
        sentences = ["Point at a trial for its values."]
        if self.data.brushed and "drawer" in self.parts:
            sentences.append("Drag in a plot to list those trials.")
        if self.data.brushed:
            sentences.append("Scroll to zoom, drag with Shift to move, double-click to go back.")
        if "drawer" in self.parts:
            sentences.append("Click a column's name to sort by it, and again to reverse.")
        return " ".join(sentences)

    def chart(self) -> Chart:
        data, options = self.data, self.options
        plots = self._plots()
        description = options.alt or self._description()
        frame = {"$schema": vega.SCHEMA, "description": description, "config": config(self.page.theme)}
        body = self._body(plots)
        try:
            drawing = vega.draw(
                {**frame, **body, "datasets": self._datasets(printed=True)}, data.inlays.printed
            )
        except vega.VegaError as problem:
            raise StepError(f"Vega-Lite cannot draw this search: {problem}") from None
        self.page.warn_of_overflow(self.page.width, drawing.height, "ask for fewer `parts` or `rows`")
        spec = {
            **frame,
            "usermeta": {"usage": self._usage()},
            **body,
            "datasets": self._datasets(printed=False),
        }
        facts = {
            "view": "mast",
            "parts": list(self.layout.letters),
            "trials": len(self.search),
            "states": dict(Counter(trial.state for trial in self.search.trials)),
            "epochs": sum(len(trial.curve) for trial in self.search.trials if trial.curve is not None),
            **data.verdict(),
            **data.facts,
        }
        title = options.title or f"The search {self.search.name}".strip()
        extra = interaction(self.layout.table)
        return Chart(spec, self.page.width, drawing.height, title, description, facts, drawing, extra)

    def _body(self, plots: list[list[Plot]]) -> Spec:
        for plot in (each for row in plots for top in row for each in (top, *top.below)):
            for layer in plot.layers:
                if (name := layer.get("name")) in self.data.brushed:
                    zoom = {"name": f"{name}_zoom", "select": _PAN, "bind": "scales"}
                    layer["params"] = [_BRUSH, zoom] if "drawer" in self.parts else [zoom]
                    _follow_zoom(plot, layer, f"{name}_zoom")
        return {**({"params": [SKIPPED]} if self.layout.table else {}), **stacked(plots, GAP)}


def _follow_zoom(plot: Plot, zoomed: Spec, param: str) -> None:
    """A label that a zoom took out of its plot would widen it, and push the others away, so it is dropped."""
    for side in "xy":
        channel = zoomed["encoding"][side]
        span = f"{param}['{channel['field']}']"
        for layer in plot.layers:
            place = layer.get("encoding", {}).get(side, {})
            if layer.get("mark", {}).get("type") == "text" and place.get("scale"):
                test = f"!{span} || inrange(datum['{place['field']}'], {span})"
                layer["transform"] = [*layer.get("transform", ()), {"filter": test}]
        if channel["scale"]["type"] == "log":
            # Its ticks were chosen for the whole range, and a part of that may hold none of them.
            axis = channel["axis"]
            ticks = {"expr": f"{span} ? null : {json.dumps(axis['values'])}"}
            axis |= {"values": ticks, "tickCount": {"expr": f"{span} ? 4 : {axis['tickCount']}"}}


def _height(rows: list[list[Plot]]) -> int:
    return sum(max(plot.outer_height() for plot in row) for row in rows)
