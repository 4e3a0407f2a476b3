"""MAST's overview in its three forms: the best so far, the curves by wall time, and the curves by epoch."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....renderers.scene import Text
from ....renderers.text import text_width
from ...analyses.search.clock import Floats
from ...analyses.search.improving import ImprovingOptions, last_gain
from ...analyses.search.progress import trend
from ...data.search import EPOCH, VALUE
from ..numbers import counted
from ..table.fitting import Spec
from . import words
from .axis import Axis
from .grid import Plot, as_given, once, text_mark
from .subject import TRIALS, Subject, rounded

MAX_CURVES, MAX_POINTS = 500, 16_000
MAX_RECORDS = 20_000
"""Beyond this, records that are closer than a hundredth of a point are drawn as the last of them."""
_TREND_POINTS = 600


def thinned(values: Floats, most: int) -> Any:
    """The rows to draw of a curve: evenly spread, with its highest and lowest."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) <= most:
        return rows
    even = rows[np.linspace(0, len(rows) - 1, most - 2).round().astype(int)]
    return np.union1d(even, rows[[values[rows].argmin(), values[rows].argmax()]])


class Overview:
    def __init__(self, subject: Subject) -> None:
        self.subject, self.theme, clock = subject, subject.theme, subject.clock
        last = max((end for end in clock.ends if end == end), default=1.0)
        first = min(
            (t for t in (*clock.ends, *(e[0] for e in clock.times if e is not None)) if t == t), default=0.0
        )
        name, self.unit = words.time_unit(last) if clock.along == "time" else ("", 1.0)
        # The trials that a filter has left may all be late ones.
        span = np.array([first if first > last / 2 else 0, last]) / self.unit
        self.time = Axis.over(
            f"Wall time ({name})" if name else "Trial", span, pad=(0.02, 0.025), whole=not name
        )
        if zoom := subject.options.zoom.time:
            self.time = replace(self.time, low=zoom[0] / self.unit, high=zoom[1] / self.unit)
        self.last = last / self.unit

    def _plot(
        self, width: int, height: int, top: int, titled: bool, x: Axis, field: str, y: str
    ) -> tuple[Plot, Spec]:
        left, bottom = self.subject.margins(height - top - 21, titled=titled)
        plot = Plot(width - left - 6, height - top - bottom, left, top, 6, bottom)
        up = self.subject.axis.channel(y, "y", plot.height, self.theme, titled=titled)
        return plot, {"x": x.channel(field, "x", plot.width, self.theme), "y": up}

    def _dots(
        self, name: str, plot: Plot, encoding: Spec, x: Axis, across: Floats, up: Floats, size: float
    ) -> list[Spec]:
        scales = x.scale(0, plot.width), self.subject.axis.scale(0, plot.height)
        places = [
            np.array([scale(v) if v == v else v for v in each.tolist()])
            for scale, each in zip(scales, (across, up))
        ]
        return self.subject.dots(name, encoding["x"], encoding["y"], *places, size=size)

    def best(self, width: int, height: int, top: int, titled: bool) -> Plot:
        subject = self.subject
        plot, encoding = self._plot(width, height, top, titled, self.time, "end", "value")
        ends = subject.clock.ends / self.unit
        subject.put("end", ends)
        subject.put("value", subject.heights)
        if lost := int((np.isnan(ends) & np.isfinite(subject.values)).sum()):
            subject.notes.append(f"Not on the time axis: {counted(lost, 'trial')} with no time.")
        band, line = self._trend()
        dots = self._dots("best_dots", plot, encoding, self.time, ends, subject.heights, subject.dot_size())
        plot.layers += [
            *self._pauses(),
            *band,
            dots[0],
            *line,
            *self._records(),
            *dots[1:],
            *self._best_label(plot),
        ]
        return plot

    def _place(self, x: str = "time", y: str = "value") -> Spec:
        return {"x": self.time.position(x), "y": self.subject.axis.position(y)}

    def _trend(self) -> tuple[list[Spec], list[Spec]]:
        subject, axis = self.subject, self.subject.axis
        found = trend(subject.search, subject.clock, subject.options.window, log=axis.log)
        if len(found.times) <= max(found.window // 2, 4):
            return [], []
        subject.keys["trend"] = found.window
        rows = np.arange(min(2, found.window - 1), len(found.times))
        rows = rows[thinned(found.mean[rows], _TREND_POINTS)]
        columns = [found.mean[rows] + side * found.deviation[rows] for side in (0, -1, 1)]
        with np.errstate(over="ignore"):
            columns = [np.exp(each) if axis.log else each for each in columns]
        # Far beyond the axis, but near enough for the lines to keep their slope in single precision.
        columns = [np.clip(each, axis.share(-3), axis.share(4)) for each in columns]
        cells = zip(found.times[rows] / self.unit, *columns)
        subject.datasets["trend"] = [
            dict(zip(("time", "mean", "low", "high"), map(rounded, row))) for row in cells
        ]
        common = {"color": subject.mean_color, "clip": True}
        dash = {"strokeDash": [3, 1.5]} if self.theme.textures else {}
        band = {
            "mark": {"type": "area", "opacity": 0.2, **common},
            "encoding": {**self._place(y="low"), "y2": {"field": "high"}},
        }
        line = {
            "mark": {"type": "line", "strokeWidth": 1.1, **common, **dash},
            "encoding": self._place(y="mean"),
        }
        return [{"data": {"name": "trend"}, **band}], [{"data": {"name": "trend"}, **line}]

    def _records(self) -> list[Spec]:
        subject, records = self.subject, self.subject.records
        if not len(records.times):
            return []
        times, values = records.times / self.unit, records.values
        if len(times) > MAX_RECORDS:
            keep = np.diff(times // ((self.time.high - self.time.low) / MAX_RECORDS), append=np.inf) > 0
            times, values = times[keep], values[keep]
        points = zip([*times.tolist(), self.last], [*values.tolist(), float(values[-1])])
        subject.datasets["best"] = [
            {"step": i, "time": time, "value": value} for i, (time, value) in enumerate(points)
        ]
        subject.keys["best"] = True
        mark = {
            "type": "line",
            "interpolate": "step-after",
            "color": subject.best_color,
            "strokeWidth": 1.3,
            "clip": True,
        }
        return [
            {
                "data": {"name": "best"},
                "transform": [{"filter": "datum.value > 0"}] * subject.axis.log,
                "mark": mark,
                "encoding": {**self._place(), "order": {"field": "step", "type": "quantitative"}},
            }
        ]

    def _best_label(self, plot: Plot) -> list[Spec]:
        subject, small = self.subject, self.theme.small
        if not len(subject.records.values) or subject.options.zoom.time:
            return []
        value = float(subject.records.values[-1])
        label = Text(0, 0, words.result(value), small, subject.best_color)
        if not subject.axis.low <= value <= subject.axis.high or text_width(label.text, small) > plot.width:
            return []
        mark = {
            **text_mark(small, label.color, "end", True),
            "dy": -3.5 if subject.search.maximize else small + 2,
        }
        data = {"values": [{"time": self.last, "value": value, "text": label.text}]}
        return [
            {
                "data": data,
                "mark": mark,
                "encoding": {**self._place(), "text": {"field": "text", "type": "nominal"}},
            }
        ]

    def _pauses(self) -> list[Spec]:
        if not (pauses := self.subject.clock.pauses):
            return []
        self.subject.keys["pauses"] = pauses
        mark = {
            "type": "rule",
            "color": self.theme.muted,
            "strokeDash": [1.5, 1.5],
            "strokeWidth": 0.5,
            "clip": True,
        }
        data = {"values": [{"time": time / self.unit} for time, _ in pauses]}
        return [{**once(mark), "data": data, "encoding": {"x": self.time.position("time")}}]

    @cached_property
    def _curved(self) -> list[int]:
        """Gives the rows their curves. Of too many, the best, the record holders and an even sample are drawn."""
        subject, trials = self.subject, self.subject.search.trials
        every = [index for index, trial in enumerate(trials) if trial.curve is not None]
        drawn = every
        if len(every) > MAX_CURVES:
            wanted = [*subject.first, *subject.order[:10], *subject.records.trials[::-1][:60].tolist()]
            sample = [
                every[i] for i in np.linspace(0, len(every) - 1, MAX_CURVES - len(set(wanted))).astype(int)
            ]
            drawn = sorted({*wanted, *sample} & set(every))
            subject.notes.append(
                f"{len(drawn):,} of {len(every):,} curves are drawn: the best, and an even sample."
            )
        curves = {index: curve for index in drawn if (curve := trials[index].curve) is not None}
        lengths = np.array([len(curve) for curve in curves.values()])
        most = next((n for n in (400, 200, 100, 64, 48) if np.minimum(lengths, n).sum() <= MAX_POINTS), 32)
        low, high = subject.axis.share(-3), subject.axis.share(4)
        for index, curve in curves.items():
            rows, times = thinned(curve[:, VALUE], most), subject.clock.times[index]
            if len(rows) and times is not None:
                columns = curve[rows, EPOCH], times[rows] / self.unit, np.clip(curve[rows, VALUE], low, high)
                subject.rows[index] |= {
                    k: list(map(rounded, c.tolist())) for k, c in zip(("epoch", "time", "score"), columns)
                }
                subject.rows[index]["curve"] = True
                subject.printed.add(index)
        subject.facts["curves_drawn"] = len(drawn)
        return drawn

    def _lines(self, name: str, encoding: Spec) -> Spec:
        subject, count = self.subject, len(self._curved)
        subject.brushed.append(name)
        subject.keys["states"] = True
        return {
            "name": name,
            "data": TRIALS,
            "transform": [
                {"filter": "datum.curve"},
                *subject.with_pictures(),
                {"flatten": ["epoch", "time", "score"]},
            ],
            "mark": {
                "type": "line",
                "strokeWidth": 0.7 if count < 60 else 0.5 if count < 200 else 0.35,
                "opacity": 0.75 if count < 60 else 0.6 if count < 200 else 0.35,
                "clip": True,
                "tooltip": subject.tooltip(),
            },
            "encoding": {
                **encoding,
                "detail": {"field": "index", "type": "nominal"},
                "color": as_given("color"),
            },
        }

    def _ends(self, field: str, x: Axis, improving: bool) -> list[Spec]:
        """A mark where each curve ends, which is all there is of a trial with one epoch."""
        subject, size = self.subject, 0.45 * self.subject.dot_size()
        last = [{"calculate": f"peek(datum.{name})", "as": f"last_{name}"} for name in (field, "score")]
        place = {"x": x.position(f"last_{field}"), "y": subject.axis.position("last_score")}
        mark = {
            "type": "point",
            "size": size,
            "strokeWidth": 0.45,
            "opacity": 0.9,
            "clip": True,
            "tooltip": subject.tooltip(),
        }
        look = {"shape": as_given("shape"), "fill": as_given("fill"), "stroke": as_given("color")}
        layers = [("datum.curve && !datum.improving" if improving else "datum.curve", mark, look)]
        if improving:
            shape = "triangle-up" if subject.search.maximize else "triangle-down"
            arrow = {
                "shape": shape,
                "color": subject.improving_color,
                "size": 3.2 * size + 2,
                "stroke": self.theme.paper,
                "strokeWidth": 0.25,
                "opacity": 1,
            }
            layers.append(("datum.curve && datum.improving", {**mark, **arrow}, {}))
        return [
            {
                "data": TRIALS,
                "transform": [{"filter": test}, *last, *subject.with_pictures()],
                "mark": each,
                "encoding": {**place, **more},
            }
            for test, each, more in layers
        ]

    def by_time(self, width: int, height: int, top: int, titled: bool) -> Plot:
        plot, encoding = self._plot(width, height, top, titled, self.time, "time", "score")
        if self.subject.clock.spread:
            self.subject.notes.append("Epochs are spread evenly over their trial's time.")
        plot.layers += [
            *self._pauses(),
            self._lines("time_curves", encoding),
            *self._ends("time", self.time, False),
            *self._records(),
        ]
        return plot

    def by_epoch(self, width: int, height: int, top: int, titled: bool) -> Plot:
        subject = self.subject
        ends = [
            each for t in subject.search.trials if t.curve is not None for each in t.curve[[0, -1], EPOCH]
        ]
        x = Axis.over("Epoch", np.array(ends), pad=(0.03, 0.04), whole=True)
        if zoom := subject.options.zoom.epoch:
            x = replace(x, low=zoom[0], high=zoom[1])
        plot, encoding = self._plot(width, height, top, titled, x, "epoch", "score")
        plot.layers += [
            self._lines("epoch_curves", encoding),
            *self._ends("epoch", x, mark_improving(subject)),
        ]
        return plot


def mark_improving(subject: Subject) -> bool:
    """Whether any trial was. What the analysis `improving` has found is taken as it is."""
    search = subject.search
    if "improving" not in subject.facts:
        if "improving" in search.derived:
            flags = list(search.table().columns["improving"])
        else:
            settings = ImprovingOptions()
            flags = [last_gain(trial, search.maximize, settings)[0] for trial in search.trials]
        for row, flag in zip(subject.rows, flags):
            if flag is True:
                row["improving"] = True
        subject.facts["improving"] = count = sum(flag is True for flag in flags)
        if count:
            subject.keys["improving"] = count
            subject.sentences.append(f"{counted(count, 'trial')} still improved when cut off.")
    return bool(subject.facts["improving"])
