"""A search as the parts of one figure share it: its axes, its marks, and a row of data for each trial."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....renderers.chart import Spec
from ....renderers.inlays import Inlays
from ....renderers.theme import mix
from ...analyses.search.clock import Floats, clock_of
from ...analyses.search.influence import Influence, influences
from ...analyses.search.progress import best_so_far, results
from ...analyses.table.pareto import costs_of, front
from ...data.metrics import is_accuracy
from ...data.search import VALUE, Search, Trial
from ...figure.page import Page
from ...figure.text import MIDDLE
from ...operator import Context, StepError
from ...operator.style import PAGE_WIDTH
from . import words
from .axis import Axis
from .grid import MARKER, Plot, inline, nominal, point_mark, text_mark
from .options import MastOptions
from .results import ResultScale, curve_values, is_wide, on_scale, padded, result_scale
from .strips import Strips

TRIALS = {"name": "trials"}
MANY = 1500
"""The most dots in one plot. Of more, there is one for each state in each cell of a fine grid."""

_PENALTY = 1e30
"""A result of this size stands for a trial that went wrong, and no axis stretches for it."""
_CROSS = "M-.8,-.8L.8,.8M-.8,.8L.8,-.8"


@dataclass(frozen=True)
class Marker:
    name: str
    shape: str
    color: str
    filled: bool = False


def rounded(value: Any) -> float | None:
    """As data: to the precision that a zoom could use, and empty where JSON has no number."""
    return float(f"{value:.6g}") if value is not None and math.isfinite(value) else None


def thinned(values: Floats, most: int) -> Any:
    """The rows to draw of a curve: evenly spread, with its highest and lowest."""
    rows = np.flatnonzero(np.isfinite(values))
    if len(rows) <= most:
        return rows
    even = rows[np.linspace(0, len(rows) - 1, most - 2).round().astype(int)]
    return np.union1d(even, rows[[values[rows].argmin(), values[rows].argmax()]])


def _kind(trial: Trial) -> str:
    if trial.state == "complete" and trial.scored and not trial.feasible:
        return "infeasible"
    return trial.state if trial.scored or trial.state in ("failed", "running") else "lost"


class PlotData:
    def __init__(
        self, ctx: Context, options: MastOptions, search: Search, usual_width: float = PAGE_WIDTH
    ) -> None:
        if not search.trials:
            raise StepError("this search has no trials left to draw")
        self.ctx, self.options, self.search = ctx, options, search
        self.page = Page(ctx, options, usual_width)
        self.theme = theme = self.page.theme
        self.fonts = self.page.fonts
        self.label = options.label or ("Objective" if search.objective == "value" else search.objective)
        self.clock = clock_of(search, options.along, pauses=options.pauses)
        self.values = results(search)
        self.records = best_so_far(search, self.clock)
        costs = np.nan_to_num(-self.values if search.maximize else self.values, nan=np.inf)
        contenders = np.array(search.contenders())
        members = front(costs_of(search)) if search.objectives else []
        self.front = sorted(members, key=costs.__getitem__)
        """Where the search has several objectives, the trials that no other beats in all."""
        behind = ~np.isin(np.arange(len(search)), members)
        numbers = [t.id if isinstance(t.id, int) and search.only_final else 0 for t in search.trials]
        self.order: list[int] = np.lexsort((np.array(numbers), costs, ~contenders, behind)).tolist()
        """The trials from the best to the worst."""
        self.best = self.order[0] if contenders.any() else None
        self.scale = self.scale_with(self.order[:1])
        self.axis, self.heights = self.scale.axis, self.scale.heights
        self.names = words.short_ids([trial.id for trial in search.trials])
        grey = theme.base == "grey"
        self.best_color = theme.ink if grey else theme.series(2)
        self.mean_color = "#666666" if grey else theme.series(1)
        self.markers = {
            "complete": Marker("Complete", "circle", "#555555" if grey else theme.series(0), filled=True),
            "infeasible": Marker("Infeasible", "diamond", theme.ink if grey else theme.series(5)),
            "pruned": Marker("Pruned", "circle", mix(theme.muted, theme.paper, 0.25)),
            "running": Marker("Unfinished", "square", theme.muted if grey else theme.series(6)),
            "failed": Marker("Failed", _CROSS, theme.ink if grey else theme.series(3)),
            "lost": Marker("No result", _CROSS, theme.muted),
        }
        self.front_marker = Marker(
            "On the front",
            "diamond" if grey else "circle",
            theme.ink if grey else self.mean_color,
            filled=True,
        )
        self.improving_color = theme.ink if grey else theme.series(4)
        self.kinds = list(map(_kind, search.trials))
        self.inlays = Inlays(theme.font)
        self.rows: list[Spec] = [self._row(index) for index in range(len(search))]
        self.printed: set[int] = set()
        """The rows that the static picture needs."""
        self.datasets: dict[str, list[Spec]] = {}
        self.in_legend: dict[str, Any] = {}
        """What the legend must explain, with what it needs to know for that."""
        self.notes: list[str] = []
        self.sentences: list[str] = []
        self.facts: dict[str, Any] = {}
        self.objectives_shown: set[str] = set()
        self.brushed: list[str] = []
        """The names of the layers that take the brush."""
        self.chosen: list[Spec] | None = None
        """The transforms that leave the drawer's trials."""
        self.first: list[int] = []
        """The trials that are in the drawer before any brushing."""

    def scale_with(self, trials: list[int], drawn: Any = True) -> ResultScale:
        """The axis of results, on which these trials must be."""
        maximize = self.search.maximize
        kept, log = on_scale(self.values, maximize, self.options.scale)
        wanted = self.values[trials]
        kept = np.append(kept, wanted[np.abs(wanted) < _PENALTY])
        axis = self._axis(kept, log or (self.options.scale is None and not maximize and is_wide(kept)))
        return result_scale(axis, self.values, maximize, drawn, zoomed=bool(self.options.zoom.value))

    def curve_axis(self) -> Axis:
        """The first epochs are often far worse than any result, so curves have an axis of their own."""
        search, scale = self.search, self.options.scale
        curves = [t.curve[:, VALUE] for t in search.trials if t.curve is not None and t.state != "failed"]
        parts = [each[np.isfinite(each)] for each in (self.values, np.concatenate([[], *curves]))]
        log = scale == "log" or (scale is None and not search.maximize and is_wide(np.concatenate(parts)))
        return self._axis(np.concatenate([curve_values(each, search.maximize, log) for each in parts]), log)

    def _axis(self, values: Floats, log: bool) -> Axis:
        search, options = self.search, self.options
        axis = padded(self.label, values, search.maximize, log)
        if is_accuracy(search.objective) and axis.low < 1 < axis.high and not (self.values > 1).any():
            axis = replace(axis, most=1)
        if zoom := options.zoom.value:
            if zoom[0] <= 0 and options.scale == "log":
                raise StepError("a log scale must start above 0", option=("zoom", "value"))
            return replace(axis, low=zoom[0], high=zoom[1], log=axis.log and zoom[0] > 0)
        return axis

    @property
    def strip_color(self) -> str:
        return mix(self.theme.paper, self.theme.ink, 0.1)

    def off_scale(self, scale: ResultScale, *, labelled: bool = True) -> list[Spec]:
        """The strip for what is off the scale, if there is any. The notes count what lies in it."""
        same = scale.notes() == self.scale.notes()
        self.notes += scale.notes("" if same else " in the plot of the front")
        if scale.strip is None:
            return []
        self.in_legend["strip"] = True
        mark = {"type": "rect", "color": self.strip_color, "clip": True, "tooltip": None}
        row = dict(zip(("edge", "end"), scale.strip))
        strip = inline([row], mark, y=scale.axis.position("edge"), y2={"field": "end"})
        font, rows = self.fonts.note, [{"edge": height, "text": name} for height, name in scale.labels]
        mark = text_mark(font, "end", x=-3, dy=MIDDLE * font.size, tooltip=None)
        names = inline(rows, mark, y=scale.axis.position("edge"), text=nominal("text"))
        return [strip, names] if labelled else [strip]

    def verdict(self) -> dict[str, Any]:
        """The best trial, and the front of several objectives, as facts."""
        trials = self.search.trials
        best = (
            None if self.best is None else {"trial": trials[self.best].id, "value": trials[self.best].value}
        )
        several = {"front": [trials[index].id for index in self.front]} if self.search.objectives else {}
        return {"best": best, **several}

    @cached_property
    def varied(self) -> list[Influence]:
        """The parameters that took two values, the strongest first."""
        return influences(self.search)

    @cached_property
    def strips(self) -> Strips:
        trials = self.search.trials
        # Of a large search, the worst architectures are as telling as the best.
        ends = (index for pair in zip(self.order, reversed(self.order)) for index in pair)
        keys = (trials[index].architecture for index in (*self.first, *ends))
        return Strips(
            self.search.architectures, (key for key in keys if key is not None), self.theme, self.inlays
        )

    def first_strips(self) -> list[int]:
        keys = (self.search.trials[index].architecture for index in self.first)
        return [key for key in keys if key is not None and key in self.strips.steps]

    def _row(self, index: int) -> Spec:
        trial, marker = self.search.trials[index], self.markers[self.kinds[index]]
        facts = {"Trial": str(trial.id), "State": trial.state, self.label: words.result(trial.value)}
        for name, value in (
            ("Feasible", None if trial.feasible else "no"),
            *((name, trial.attrs.get(name)) for name in list(self.search.objectives)[1:]),
            ("Epochs", trial.epochs),
            ("Parameters", trial.params),
            *trial.parameters.items(),
        ):
            if value is not None:
                facts.setdefault(name, words.cell(value))
        fill = marker.color if marker.filled else self.theme.paper
        style = {"shape": marker.shape, "color": marker.color, "fill": fill}
        return {"index": index, "architecture": trial.architecture, **style, "facts": facts}

    def put(self, name: str, values: Iterable[Any]) -> None:
        for row, value in zip(self.rows, values):
            # A brush would take null for 0.
            if (number := rounded(value)) is not None:
                row[name] = number

    def dot_size(self) -> float:
        """An area, as Vega has it."""
        return float(np.clip(70 / math.sqrt(len(self.rows) or 1), 2.2, 9))

    def uncrowded(self, across: Floats, up: Floats) -> Any:
        """The trials that get a dot, the best first. Of those in one cell of a grid, the best gets it."""
        order = np.array(self.order)
        shown = every = order[np.isfinite(across + up)[order]]
        kinds, side = np.unique(self.kinds, return_inverse=True)[1], 1.0
        while len(shown) > MANY and side < 50:
            cells = np.column_stack([across // side, up // side, kinds])[every]
            shown, side = every[np.sort(np.unique(cells, axis=0, return_index=True)[1])], 1.3 * side
        if len(shown) < len(every):
            self.notes.append("Where dots crowd, only the best of them is drawn.")
        return shown

    def dots(
        self, name: str, x: Spec, y: Spec, across: Floats, up: Floats, *, size: float | None = None
    ) -> list[Spec]:
        """The trials as marks that can be brushed. `across` and `up` are their places in points."""
        shown = self.uncrowded(across, up)
        for index in shown.tolist():
            self.rows[index][name] = True
            self.printed.add(index)
        self.in_legend["states"] = True
        self.brushed.append(name)
        size = size or self.dot_size()
        mark = point_mark(size, 0.55 if size > 4 else 0.35, 0.55 if len(self.rows) > MANY else 0.8, clip=True)
        layers = [{"name": name, **self.trials(f"datum.{name}", mark, {"x": x, "y": y, **MARKER})}]
        if self.chosen:
            self.in_legend["chosen"] = True
            ring = {**mark, "size": 1.7 * size + 5, "filled": False, "stroke": self.theme.ink, "opacity": 1}
            place = {
                side: {k: v for k, v in each.items() if k != "axis"} for side, each in (("x", x), ("y", y))
            }
            layers.append({"data": TRIALS, "transform": self.chosen, "mark": ring, "encoding": place})
        return layers

    def trials(self, test: str, mark: Spec, encoding: Spec, *transforms: Spec) -> Spec:
        """A layer of the trials that pass a test, with their tooltips."""
        return {
            "data": TRIALS,
            "transform": [{"filter": test}, *self.with_pictures(), *transforms],
            "mark": {**mark, "tooltip": self.tooltip()},
            "encoding": encoding,
        }

    def with_pictures(self) -> list[Spec]:
        if not self.search.architectures:
            return []
        source = {"data": {"name": "strips"}, "key": "key", "fields": ["picture", "width", "height"]}
        return [{"lookup": "architecture", "from": source}]

    def tooltip(self) -> Spec:
        """Vega's own tooltips show the field `image` as one, and so does our page."""
        return {"expr": "datum.picture ? merge({image: datum.picture}, datum.facts) : datum.facts"}

    def plot(self, axis: Axis, width: int, height: int, top: int, right: int, *, titled: bool = True) -> Plot:
        """An empty plot of the objective, which is this large with its axes."""
        size = self.theme.font_size
        left = axis.label_room(height - top - 21, self.fonts) + (math.ceil(size + 4) if titled else 2)
        bottom = math.ceil(self.theme.small + size + 8)
        return Plot(width - left - right, height - top - bottom, left, top, right, bottom)
