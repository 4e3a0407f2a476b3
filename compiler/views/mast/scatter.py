"""Results against a cost such as size, with the Pareto front, and SNACs as marks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....renderers.chart import Spec
from ...analyses.search.clock import Floats
from ...analyses.table.expression import Rows
from ...analyses.table.pareto import front
from ...data.metrics import higher_is_better
from ...data.numerals import counted
from ...operator import StepError
from . import words
from .axis import Axis
from .data import PlotData
from .grid import PICTURE, Plot, inline, line_mark, pictures, point_mark
from .notes import listed
from .results import is_wide, on_scale

MAX_MARKS = 150
Extent = tuple[float, float, float, float]
"""Left, top, right and bottom."""


def default_costs(data: PlotData) -> list[str]:
    """What results are set against: the search's other objectives, or else size or time."""
    if data.options.x or data.search.objectives:
        return [data.options.x] if data.options.x else list(data.search.objectives)[1:]
    table = data.search.table()
    return [name for name in ("params", "duration") if len(set(table.columns[name]) - {None}) > 1][:1]


class Scatter:
    def __init__(self, data: PlotData, cost: str, field: str = "cost") -> None:
        """`field` is for its places in the rows of data."""
        self.data, self.theme, self.field, search = data, data.theme, field, data.search
        column = search.table().find(cost)
        if column in search.objectives and column == search.objective:
            hint = f"choose another objective: {', '.join(list(search.objectives)[1:])}"
            raise StepError(f"'{cost}' is on the other axis already", option="x", hint=hint)
        self.objective = column if column in search.objectives else None
        """Where it is one of the search's own, the front is that of all of them."""
        if self.objective:
            cells, self.higher = search.results_of(self.objective), search.objectives[self.objective]
        else:
            cells = list(Rows(data.ctx, search.table()).numbers(cost, "x"))
            self.higher = bool(column and column not in search.parameters and higher_is_better(column))
        self.costs = np.array(cells, dtype=float)
        self.costs[~np.isfinite(self.costs)] = np.nan
        self.name = title = {"params": "Parameters"}.get(cost, cost)
        known = self.costs[np.isfinite(self.costs)]
        if cost in ("duration", "forward_time", "backward_time") and len(known):
            unit, size = words.time_unit(float(known.max()))
            self.name = {"duration": "Training time"}.get(cost, cost.replace("_", " ").capitalize())
            self.costs, known, title = self.costs / size, known / size, f"{self.name} ({unit})"
        members = data.front
        if not self.objective:
            gains = np.where(search.eligible(), data.values, np.nan) * (-1 if search.maximize else 1)
            members = front(list(zip((-self.costs if self.higher else self.costs).tolist(), gains.tolist())))
        self.front = sorted(members, key=self.costs.__getitem__, reverse=self.higher)
        log = is_wide(known)
        if self.objective:
            known, log = on_scale(known, self.higher, None)
            known = np.append(known, self.costs[self.front])
            log = log and bool(known.min() > 0)
        self.x = Axis.over(title, known, log=log, pad=(0.1, 0.05) if search.architectures else (0.04, 0.04))
        self.scale = data.scale_with([*data.order[:1], *self.front], np.isfinite(self.costs))

    def _note(self) -> None:
        data, name = (
            self.data,
            self.name if self.objective else self.name.lower().replace("parameters", "size"),
        )
        if lacking := int(np.isnan(self.costs).sum()):
            data.notes.append(f"Not drawn against {name}: {counted(lacking, 'trial')} with none.")
        if far := int(((self.costs < self.x.low) | (self.costs > self.x.high)).sum()):
            data.notes.append(f"Beyond the axis of {name}: {counted(far, 'worse trial')}.")
        aims = (
            data.search.objectives
            if self.objective
            else {data.search.objective: data.search.maximize, name: self.higher}
        )
        ways = [
            f"{'higher' if up else 'lower'} {data.label if key == data.search.objective else key}"
            for key, up in aims.items()
        ]
        if self.objective or self.higher or data.options.x:
            data.notes.append(f"The front is for {listed(ways)}.")
        data.sentences.append(f"The Pareto front for {listed(ways)} has {counted(len(self.front), 'trial')}.")

    def _front(self, place: Spec) -> tuple[list[Spec], list[Spec]]:
        """Under the dots and over them. Seen from one side, a front of three objectives is no staircase."""
        data = self.data
        rows = [
            {self.field: float(self.costs[i]), self._up: float(self.scale.heights[i])} for i in self.front
        ]
        rows = [row for row in rows if np.isfinite(row[self._up])]
        data.facts["front"] = [data.search.trials[index].id for index in self.front]
        under, over = [], []
        if rows and (not self.objective or len(data.search.objectives) == 2):
            data.in_legend["front"] = True
            steps = line_mark(0.9, color=self.theme.ink, interpolate="step-after")
            order = {"field": "step", "type": "quantitative"}
            under.append(
                inline([{**row, "step": i} for i, row in enumerate(rows)], steps, **place, order=order)
            )
        if rows and self.objective:
            data.in_legend["members"] = len(self.front)
            marker = data.front_marker
            style: Spec = {
                "shape": marker.shape,
                "fill": marker.color,
                "stroke": self.theme.ink,
                "clip": True,
                "tooltip": None,
            }
            over.append(
                inline(
                    rows,
                    point_mark(
                        (1.3 if marker.shape == "circle" else 2.8) * data.dot_size() + 3, 0.4, **style
                    ),
                    **place,
                )
            )
        return under, over

    @property
    def _up(self) -> str:
        return f"{self.field}_value"

    def plot(self, width: int, height: int, top: int, marks: str, *, titled: bool = True) -> Plot:
        data, axis = self.data, self.scale.axis
        plot = data.plot(axis, width, height, top, 8, titled=titled)
        if marks == "front" and data.search.architectures and not data.options.zoom.value:
            # The best trials' SNACs need room beyond them.
            more = min(0.22, 10 / plot.height)
            if data.search.maximize:
                axis = replace(axis, high=axis.value(1 + more))
            else:
                axis = replace(axis, low=axis.value(-more))
        data.put(self.field, self.costs)
        data.put(self._up, self.scale.heights)
        across = self.x.onto(0, plot.width).places(self.costs)
        down = axis.onto(plot.height, 0).places(self.scale.heights)
        x = self.x.channel(self.field, "x", plot.width, data.fonts)
        y = axis.channel(self._up, "y", plot.height, data.fonts, titled=titled)
        place = {"x": self.x.position(self.field), "y": axis.position(self._up)}
        dots, *rings = data.dots(f"{self.field}_dots", x, y, across, down)
        under, over = self._front(place)
        plot.layers += [*data.off_scale(self.scale), *under, dots, *over, *rings]
        self._note()
        if marks != "none" and data.search.architectures:
            plot.layers += self._marks(plot, across, down, place, marks == "all")
        return plot

    def _marks(self, plot: Plot, across: Floats, down: Floats, place: Spec, centred: bool) -> list[Spec]:
        """Centred ones stand in for their dots. The others lie beyond the front, with a leader."""
        data, strips = self.data, self.data.strips
        chip = 4.0 if plot.height > 130 else 3.0
        on_front = set(self.front)
        wanted = [index for index in data.order if index in on_front]
        wanted = [*wanted[:1], *wanted[:0:-1]]
        if centred:
            wanted += [index for index in data.order if index not in on_front]
        points = np.column_stack([across, down])[np.isfinite(across + down)]
        taken: list[Extent] = []
        for a, b in pairwise(() if centred else self.front):
            low, high = sorted((down[a], down[b]))
            taken += [(across[a], down[a], across[b], down[a]), (across[b], low, across[b], high)]
        rows: list[Spec] = []
        for index in wanted:
            key, x, y = data.search.trials[index].architecture, float(across[index]), float(down[index])
            if len(rows) == MAX_MARKS:
                break
            if key is None or key not in strips.steps or not (0 <= x <= plot.width and 0 <= y <= plot.height):
                continue
            width, height = strips.mark_size(key, chip)
            for dx, dy in [(-width / 2, 0.0)] if centred else self._offsets(width, height):
                if centred:
                    dx = min(max(dx, 1 - x), plot.width - width - x)
                box = x + dx - 1, y + dy - height / 2 - 0.75, x + dx + width + 1, y + dy + height / 2 + 0.75
                if box[0] < 0 or box[1] < -0.75 or box[2] > plot.width + 1 or box[3] > plot.height:
                    continue
                if (centred or not _covers(box, points)) and not any(_overlap(box, each) for each in taken):
                    taken.append(box)
                    tip = min(max(0, dx), dx + width), min(max(0, dy - height / 2), dy + height / 2)
                    taken.append(
                        (x + min(0, tip[0]), y + min(0, tip[1]), x + max(0, tip[0]), y + max(0, tip[1]))
                    )
                    row = {name: data.rows[index][name] for name in (self.field, self._up, "facts")}
                    offsets = {"dx": dx, "dy": dy, "tip_x": tip[0], "tip_y": tip[1]}
                    row |= {name: round(each, 2) for name, each in offsets.items()}
                    rows.append(row | strips.mark(key, chip))
                    break
        data.facts["snac_marks"] = len(rows)
        if len(rows) < len(wanted):
            among = "trials" if centred else "on the front"
            data.notes.append(f"SNACs are drawn for {len(rows):,} of the {len(wanted):,} {among}.")
        mark = pictures(xOffset={"expr": "datum.dx"}, yOffset={"expr": "datum.dy"}, tooltip=data.tooltip())
        layers = [{"mark": mark, "encoding": {**place, **PICTURE}}]
        if not centred:
            tips = {"x2Offset": {"expr": "datum.tip_x"}, "y2Offset": {"expr": "datum.tip_y"}}
            leader = {"type": "rule", "color": self.theme.muted, "strokeWidth": 0.4, **tips}
            ends = {**place, "x2": {"field": self.field}, "y2": {"field": self._up}}
            layers.insert(0, {"mark": leader, "encoding": ends})
        return [{"data": {"values": rows}, "layer": layers}] if rows else []

    def _offsets(self, width: float, height: float) -> Iterator[tuple[float, float]]:
        """Of a mark's left middle, the nearest first."""
        better = -1 if self.data.search.maximize else 1
        for reach in (4, 9, 15, 24):
            yield -width - reach, 0
            yield -width - reach / 2, better * (height / 2 + reach / 2 + 1)
            yield -width / 2, better * (height / 2 + reach - 1)
            yield 0, better * (height / 2 + reach - 1)


def _covers(box: Extent, points: Floats) -> bool:
    return bool(((points > np.subtract(box[:2], 1)) & (points < np.add(box[2:], 1))).all(axis=1).any())


def _overlap(a: Extent, b: Extent) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
