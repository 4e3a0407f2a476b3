"""The other two forms of MAST's overview: the training curves by wall time, and aligned by epoch."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....renderers.chart import Spec
from ...analyses.search.improving import ImprovingOptions, last_gain
from ...data.numerals import counted
from ...data.search import EPOCH, VALUE
from .axis import Axis
from .data import PlotData, rounded, thinned
from .grid import MARKER, Plot, as_given, line_mark, nominal, point_mark
from .overview import Overview

MAX_CURVES, MAX_POINTS = 500, 16_000


class Curves:
    def __init__(self, overview: Overview) -> None:
        self.overview, self.data = overview, overview.data
        self.axis = self.data.curve_axis()
        self.notes: list[str] = []

    @cached_property
    def _curved(self) -> list[int]:
        """Gives the rows their curves. Of too many: the best, the record holders and an even sample."""
        data, trials = self.data, self.data.search.trials
        every = [index for index, trial in enumerate(trials) if trial.curve is not None]
        drawn = every
        if len(every) > MAX_CURVES:
            wanted = [*data.first, *data.order[:10], *data.records.trials[::-1][:60].tolist()]
            sample = [
                every[i] for i in np.linspace(0, len(every) - 1, MAX_CURVES - len(set(wanted))).astype(int)
            ]
            drawn = sorted({*wanted, *sample} & set(every))
            self.notes.append(
                f"{len(drawn):,} of {len(every):,} curves are drawn: the best, and an even sample."
            )
        curves = {index: curve for index in drawn if (curve := trials[index].curve) is not None}
        lengths = np.array([len(curve) for curve in curves.values()])
        most = next((n for n in (400, 200, 100, 64, 48) if np.minimum(lengths, n).sum() <= MAX_POINTS), 32)
        low, high = self.axis.reach()
        if long := sum(np.isfinite(curve[:, VALUE]).sum() > most for curve in curves.values()):
            self.notes.append(
                f"Thinned to {most} points, with the highest and lowest: {counted(long, 'curve')}."
            )
        own = (curve[np.isfinite(curve[:, VALUE]), VALUE] for curve in curves.values())
        if cut := sum(bool(((each < self.axis.low) | (each > self.axis.high)).any()) for each in own):
            self.notes.append(f"Cut off by the axis: {counted(cut, 'curve')}.")
        if bare := len(trials) - len(every):
            self.notes.append(f"With no curve: {counted(bare, 'trial')}.")
        for index, curve in curves.items():
            rows, times = thinned(curve[:, VALUE], most), data.clock.times[index]
            if len(rows) and times is not None:
                heights = np.clip(curve[rows, VALUE], low, high)
                columns = curve[rows, EPOCH], times[rows] / self.overview.unit, heights
                data.rows[index] |= {
                    k: list(map(rounded, c.tolist())) for k, c in zip(("epoch", "time", "score"), columns)
                }
                data.rows[index]["curve"] = True
                data.printed.add(index)
        data.facts["curves_drawn"] = len(drawn)
        return drawn

    def _plot(self, field: str, x: Axis, width: int, height: int, top: int, titled: bool) -> Plot:
        data, count, name = self.data, len(self._curved), f"{field}_curves"
        data.brushed.append(name)
        data.notes += self.notes
        data.in_legend["states"] = True
        plot = data.plot(self.axis, width, height, top, 6, titled=titled)
        stroke, opacity = (0.7, 0.75) if count < 60 else (0.5, 0.6) if count < 200 else (0.35, 0.35)
        encoding = {
            "x": x.channel(field, "x", plot.width, data.fonts),
            "y": self.axis.channel("score", "y", plot.height, data.fonts, titled=titled),
            "detail": nominal("index"),
            "color": as_given("color"),
        }
        points = {"flatten": ["epoch", "time", "score"]}
        lines = data.trials("datum.curve", line_mark(stroke, opacity=opacity), encoding, points)
        plot.layers.append({"name": name, **lines})
        return plot

    def _ends(self, field: str, x: Axis, improving: bool) -> list[Spec]:
        """A mark where each curve ends, which is all there is of a trial with one epoch."""
        data, size = self.data, 0.45 * self.data.dot_size()
        last = [{"calculate": f"peek(datum.{name})", "as": f"last_{name}"} for name in (field, "score")]
        place = {"x": x.position(f"last_{field}"), "y": self.axis.position("last_score")}
        dot = point_mark(size, 0.45, 0.9, clip=True)
        if not improving:
            return [data.trials("datum.curve", dot, place | MARKER, *last)]
        arrow = point_mark(
            3.2 * size + 2, 0.25, clip=True, color=data.improving_color, stroke=data.theme.paper
        )
        arrow["shape"] = "triangle-up" if data.search.maximize else "triangle-down"
        return [
            data.trials("datum.curve && !datum.improving", dot, place | MARKER, *last),
            data.trials("datum.curve && datum.improving", arrow, place, *last),
        ]

    def by_time(self, width: int, height: int, top: int, titled: bool) -> Plot:
        overview = self.overview
        if self.data.clock.spread:
            self.data.notes.append("Epochs are spread evenly over their trial's time.")
        plot = self._plot("time", overview.time, width, height, top, titled)
        ends = self._ends("time", overview.time, False)
        plot.layers = [*overview.pauses(), *plot.layers, *ends, *overview.records(self.axis)]
        return plot

    def by_epoch(self, width: int, height: int, top: int, titled: bool) -> Plot:
        data = self.data
        ends = [each for t in data.search.trials if t.curve is not None for each in t.curve[[0, -1], EPOCH]]
        x = Axis.over("Epoch", np.array(ends), pad=(0.03, 0.04), whole=True)
        if zoom := data.options.zoom.epoch:
            x = replace(x, low=zoom[0], high=zoom[1])
        plot = self._plot("epoch", x, width, height, top, titled)
        plot.layers += self._ends("epoch", x, mark_improving(data))
        return plot


def mark_improving(data: PlotData) -> bool:
    """Whether any trial was. What the analysis `improving` has found is taken as it is."""
    search = data.search
    if "improving" not in data.facts:
        if "improving" in search.derived:
            flags = list(search.table().columns["improving"])
        else:
            settings = ImprovingOptions()
            flags = [last_gain(trial, search.maximize, settings)[0] for trial in search.trials]
        for row, flag in zip(data.rows, flags):
            if flag is True:
                row["improving"] = True
        data.facts["improving"] = count = sum(flag is True for flag in flags)
        if count:
            data.in_legend["improving"] = count
            data.sentences.append(f"{counted(count, 'trial')} still improved when cut off.")
    return bool(data.facts["improving"])
