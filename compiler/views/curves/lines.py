"""The plots of a figure and the lines in each, before anything has a place."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...analyses.experiments.across import Across
from ...analyses.experiments.aggregate import Aggregate, Points
from ...analyses.experiments.comparison import Comparison, Method
from ...analyses.experiments.scores import mean_as_logged
from ...analyses.experiments.smoothing import smoothed, trailing
from ...analyses.experiments.statistics import Array
from ...data.numerals import counted
from ...data.runs import LoggedRun
from ...operator import StepError
from .options import CurvesOptions

MOST_PLOTS = 36


@dataclass(frozen=True, eq=False)
class Line:
    method: Method
    aggregate: Aggregate
    along: Aggregate | None = None
    """If x goes back and forth, the runs are lined up by step, and this gives the x of each step."""

    @property
    def count(self) -> int:
        return len(self.aggregate.curves)

    def x_of(self, places: Any) -> Array:
        import numpy as np

        places = np.asarray(places, float)
        return places if self.along is None else self.along.centre_at(places)

    @cached_property
    def end(self) -> float:
        """The x of its last point."""
        return float(self.x_of(self.aggregate.x[-1:])[0])

    def alone(self) -> Iterator[Line]:
        """Each run as a line of its own."""
        log = self.aggregate.log
        for at, points in enumerate(self.aggregate.curves):
            along = self.along and Aggregate([self.along.curves[at]])
            yield Line(self.method, Aggregate([points], log=log), along)


@dataclass(frozen=True)
class Plot:
    heading: str
    y_title: str
    metric: str
    facet: str
    lines: list[Line]


class Lines:
    """Gathers the plots, and counts all that could not be used as it was logged."""

    def __init__(self, comparison: Comparison, options: CurvesOptions) -> None:
        self.comparison, self.options = comparison, options
        self.across = Across(comparison, options.x)
        self.spread = comparison.spread(options.band, "band")
        self.tally: Counter[str] = Counter()
        """Of points that are `unplaced`, `merged`, or `negative` on a log scale."""
        self.lacking: dict[str, list[str]] = {}
        """The runs that have no curve, by metric."""
        self.short: dict[str, list[str]] = {}
        """The runs that have fewer values than the window, by metric."""
        metrics, facets = comparison.metrics, comparison.facets
        rows = [metrics] if comparison.is_by_metric else [[metric] for metric in metrics]
        if len(rows) * len(facets) > MOST_PLOTS:
            message = (
                f"this makes {len(rows) * len(facets):,} plots, and {MOST_PLOTS} is the most (MOST_PLOTS)"
            )
            raise StepError(message, option="facet" if len(facets) > 1 else "metrics")
        self.plots = [self._plot(own, facet, len(rows) > 1) for own in rows for facet in facets]
        for metric in metrics:
            self._check(metric)

    def roster(self) -> list[str]:
        keys, comparison = self.comparison.roster(), self.comparison
        if not comparison.is_by_metric or not any(keys):
            return keys
        return [_joined(key, metric) for key in keys for metric in comparison.metrics]

    def _check(self, metric: str) -> None:
        lacking, short = self.lacking.get(metric, []), self.short.get(metric, [])
        if len(lacking) + len(short) == sum(map(len, self.comparison.groups.values())):
            if short:
                raise StepError(f"no run has {self.options.window:,} values of '{metric}'", option="window")
            if not any(metric in run.curves for runs in self.comparison.groups.values() for run in runs):
                message = f"these runs have no curve of '{metric}', at most a final value"
                hint = "compare final values with `results`, or name the column of steps in `x`"
                raise StepError(message, option="metrics", hint=hint)
            message = f"no point of '{metric}' has a value of {self.across.name} that can be drawn"
            raise StepError(message, option="x", hint="log the two together, or leave `x` out")
        for runs, what, hint in (
            (lacking, "no curve", "choose the runs with `filter` or `only`"),
            (short, f"under {self.options.window:,} values", "give a smaller `window`"),
        ):
            if runs:
                some = ", ".join(runs[:4]) + (", …" if len(runs) > 4 else "")
                message = f"{counted(len(runs), 'run')} with {what} of '{metric}' cannot be drawn: {some}"
                self.comparison.ctx.warn(message, hint=hint)

    def _plot(self, metrics: list[str], facet: Method, is_one_of_several: bool) -> Plot:
        comparison, lines = self.comparison, []
        for method in comparison.methods:
            for metric in metrics:
                name = method
                if comparison.is_by_metric:
                    label = comparison.metric_label(metric)
                    name = Method(_joined(method.key, metric), _joined(method.label, label))
                if line := self._line(name, comparison.groups.get((facet, method), []), metric):
                    lines.append(line)
        title = comparison.metric_label(metrics[0]) if len(metrics) == 1 else ""
        if is_one_of_several and len(comparison.facets) == 1:
            return Plot(_joined(facet.label, title), "", metrics[0], facet.key, lines)
        return Plot(facet.label, title, ", ".join(metrics), facet.key, lines)

    def _line(self, method: Method, runs: list[LoggedRun], metric: str) -> Line | None:
        import numpy as np

        options, found = self.options, []
        for run in runs:
            if own := self._points(run, metric):
                found.append(own)
            elif run.name not in self.short.get(metric, ()):
                self.lacking.setdefault(metric, []).append(run.name)
        if not found:
            return None
        if any((np.diff(points.x) < 0).any() for points, _ in found):
            ys = [Points(steps, each.y, each.last, each.failed) for each, steps in found]
            xs = [Points(steps, np.where(np.isfinite(each.y), each.x, np.nan), 0) for each, steps in found]
            return Line(method, Aggregate(ys, options.average, "none"), Aggregate(xs, options.average))
        curves = [self._merged(points) for points, _ in found]
        return Line(
            method, Aggregate(curves, options.average, self.spread, options.confidence, options.is_log("x"))
        )

    def _points(self, run: LoggedRun, metric: str) -> tuple[Points, Array] | None:
        """With their steps. Here x may still repeat or fall."""
        import numpy as np

        if (curve := run.curves.get(metric)) is None:
            return None
        factor, window = self.comparison.factor(metric), self.options.window
        if window > max(1, len(curve)):
            self.short.setdefault(metric, []).append(run.name)
            return None
        x, steps = self.across.of(run, curve)[window - 1 :], curve.steps[window - 1 :]
        y = curve.values if factor == 1 else curve.values.astype(float) * factor
        y = trailing(y, window) if window > 1 else smoothed(y, self.options.smooth)
        known = np.isfinite(x)
        kept = known & (x > 0) if self.options.is_log("x") else known
        self.tally.update(unplaced=int((~known).sum()), negative=int(known.sum() - kept.sum()))
        if not len(at := np.flatnonzero(kept)):
            return None
        part = slice(at[0], at[-1] + 1) if at[-1] - at[0] + 1 == len(at) else at
        last = mean_as_logged(curve.values[at[-1] : at[-1] + window]) * factor
        return Points(x[part], y[part], last, run.state == "failed"), steps[part]

    def _merged(self, points: Points) -> Points:
        import numpy as np

        starts = np.flatnonzero(np.diff(points.x, prepend=-np.inf))
        if len(starts) == len(points.x):
            return points
        self.tally["merged"] += len(points.x) - len(starts)
        with np.errstate(invalid="ignore"):
            means = np.add.reduceat(points.y.astype(float), starts) / np.diff(starts, append=len(points.x))
        return Points(points.x[starts], means, points.last, points.failed)


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))
