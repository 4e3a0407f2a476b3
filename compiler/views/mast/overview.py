"""The first form of MAST's overview: every result over time, the best so far, and a rolling mean."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....renderers.chart import Spec
from ...analyses.search.clock import first_seen
from ...analyses.search.progress import is_new, trend
from ...data.numerals import counted
from . import words
from .axis import Axis
from .data import PlotData, rounded, thinned
from .grid import Plot, inline, line_mark, nominal, text_mark

MAX_RECORDS = 20_000
"""Beyond this, records that are closer than a hundredth of a point are drawn as the last of them."""
_TREND_POINTS = 600


class Overview:
    def __init__(self, data: PlotData) -> None:
        self.data, self.theme, clock = data, data.theme, data.clock
        last = max((end for end in clock.ends if end == end), default=1.0)
        starts = [trial.start for trial in data.search.trials if trial.start is not None]
        first = min((t for t in (*clock.ends, *starts) if t == t), default=0.0) if not clock.pauses else 0.0
        name, self.unit = words.time_unit(last) if clock.along == "time" else ("", 1.0)
        # The trials that a filter has left may all be late ones.
        span = np.array([first if first > last / 2 else 0, last]) / self.unit
        self.time = Axis.over(
            f"Wall time ({name})" if name else "Trials run", span, pad=(0.02, 0.025), whole=not name
        )
        if zoom := data.options.zoom.time:
            self.time = replace(self.time, low=zoom[0] / self.unit, high=zoom[1] / self.unit)
        self.last = last / self.unit

    def best(self, width: int, height: int, top: int, titled: bool) -> Plot:
        data, axis = self.data, self.data.axis
        plot = data.plot(axis, width, height, top, 6, titled=titled)
        x = self.time.channel("end", "x", plot.width, data.fonts)
        y = axis.channel("value", "y", plot.height, data.fonts, titled=titled)
        ends = data.clock.ends / self.unit
        data.put("end", ends)
        data.put("value", data.heights)
        if lost := int(np.isnan(ends).sum()):
            data.notes.append(f"Not on the time axis: {counted(lost, 'trial')} with no time.")
        if data.options.zoom.time and (
            outside := int(((ends < self.time.low) | (ends > self.time.high)).sum())
        ):
            data.notes.append(f"Not drawn: {counted(outside, 'result')} from before or after this range.")
        band, line = self._trend()
        places = self.time.onto(0, plot.width).places(ends), axis.onto(0, plot.height).places(data.heights)
        dots, *rings = data.dots("best_dots", x, y, *places)
        plot.layers += [
            *data.off_scale(data.scale),
            *self.pauses(),
            *band,
            dots,
            *line,
            *self.records(axis),
            *rings,
            *self._best_label(plot),
        ]
        return plot

    def _place(self, y: str = "value") -> Spec:
        return {"x": self.time.position("time"), "y": self.data.axis.position(y)}

    def _trend(self) -> tuple[list[Spec], list[Spec]]:
        data, axis = self.data, self.data.axis
        found = trend(data.search, data.clock, data.options.window, log=axis.log)
        if len(found.times) <= found.window:
            if data.options.window:
                message = (
                    f"a rolling mean of {found.window} needs more than the {len(found.times):,} results here"
                )
                data.ctx.warn(message, option="window")
            return [], []
        trials = data.search.trials
        by_end = all(first_seen(trials[index]) is None for index in found.trials)
        order = "" if data.clock.along == "trial" else " to end" if by_end else " to start"
        data.in_legend["trend"] = f"{found.window} trials{order}"
        if again := sum(trial.scored and not is_new(trial) for trial in trials):
            data.notes.append(f"The mean leaves out {counted(again, 'trial')} that trained a model further.")
        rows = np.arange(found.window - 1, len(found.times))
        if len(rows) > _TREND_POINTS:
            data.notes.append(f"The mean is drawn at {_TREND_POINTS} of its {len(rows):,} points.")
        rows = rows[thinned(found.mean[rows], _TREND_POINTS)]
        with np.errstate(over="ignore"):
            columns = [
                found.mean[rows],
                *(found.mean[rows] + side * found.deviation[rows] for side in (-1, 1)),
            ]
            columns = [np.exp(each) if axis.log else each for each in columns]
        columns = [np.clip(data.scale.held(each), *axis.reach()) for each in columns]
        cells = zip(found.times[rows] / self.unit, *columns)
        data.datasets["trend"] = [
            dict(zip(("time", "mean", "low", "high"), map(rounded, row))) for row in cells
        ]
        dash = {"strokeDash": [3, 1.5]} if self.theme.textures else {}
        band = {
            "mark": {"type": "area", "opacity": 0.2, "color": data.mean_color, "clip": True},
            "encoding": {**self._place("low"), "y2": {"field": "high"}},
        }
        line = {"mark": line_mark(1.1, color=data.mean_color, **dash), "encoding": self._place("mean")}
        return [{"data": {"name": "trend"}, **band}], [{"data": {"name": "trend"}, **line}]

    def records(self, axis: Axis) -> list[Spec]:
        data, records = self.data, self.data.records
        if not len(records.times):
            return []
        times, values = records.times / self.unit, records.values
        if len(times) > MAX_RECORDS:
            keep = np.diff(times // ((self.time.high - self.time.low) / MAX_RECORDS), append=np.inf) > 0
            data.notes.append(f"The best so far is drawn at {keep.sum():,} of its {len(times):,} steps.")
            times, values = times[keep], values[keep]
        points = zip([*times.tolist(), self.last], [*values.tolist(), float(values[-1])])
        data.datasets["best"] = [
            {"step": i, "time": time, "value": value} for i, (time, value) in enumerate(points)
        ]
        data.in_legend["best"] = True
        low, high = (
            data.scale.held(np.array(axis.reach())) if axis is data.axis else np.array(axis.reach())
        ).tolist()
        held = {"calculate": f"clamp(datum.value, {low}, {high})", "as": "height"}
        order = {"field": "step", "type": "quantitative"}
        return [
            {
                "data": {"name": "best"},
                "transform": [held],
                "mark": line_mark(1.3, color=data.best_color, interpolate="step-after"),
                "encoding": {**self._place(), "y": axis.position("height"), "order": order},
            }
        ]

    def _best_label(self, plot: Plot) -> list[Spec]:
        data, font = self.data, self.data.fonts.small.but(color=self.data.best_color, bold=True)
        if not len(data.records.values) or data.options.zoom.time:
            return []
        value = float(data.records.values[-1])
        text = words.result(value)
        if not data.axis.low <= value <= data.axis.high or font.width(text) > plot.width:
            return []
        below = data.axis.onto(0, plot.height)(value)
        mark = text_mark(font, "end", dy=-4 if data.search.maximize else min(font.size + 2.5, below - 1))
        row = {"time": self.last, "value": value, "text": text}
        return [inline([row], mark, **self._place(), text=nominal("text"))]

    def pauses(self) -> list[Spec]:
        if not (pauses := self.data.clock.pauses):
            return []
        self.data.in_legend["pauses"] = pauses
        mark = line_mark(0.5, type="rule", color=self.theme.muted, strokeDash=[1.5, 1.5])
        return [
            inline([{"time": time / self.unit} for time, _ in pauses], mark, x=self.time.position("time"))
        ]
