"""Parallel coordinates: each trial is a line through its parameters to its results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect, Scene, polyline
from ....renderers.theme import mix
from ...analyses.search.clock import Floats
from ...analyses.search.influence import Influence
from ...analyses.search.ranks import midranks
from ...data.numerals import counted
from ...figure.drawing import Drawing, column
from ...figure.legend import Legend
from ...operator import StepError
from . import notes, words
from .axis import Axis
from .data import PlotData
from .dimensions import Dimension, parameter, spread
from .results import on_scale

MAX_LINES = 400
_APART = 7.5
"""The least room between axes, in multiples of the type size."""


@dataclass(frozen=True)
class Rail:
    """An axis. Below its scale, it has a place for each kind of trial that is not on it."""

    dimension: Dimension
    slots: dict[str, np.ndarray]
    rising: bool = True
    """Whether higher values are above. On an objective's axis, the better ones are."""
    caption: str = ""


class Parallel:
    def __init__(self, data: PlotData, names: list[str] | None) -> None:
        """`names` are the parameters to draw. Raises StepError."""
        self.data, self.theme, self.fonts, search = data, data.theme, data.fonts, data.search
        self.asked = names is not None
        self.leaders = data.front or ([] if data.best is None else [data.best])
        objectives = search.objectives or {search.objective: search.maximize}
        self.parameters = self._chosen(names, len(objectives))
        self.rails = [self._parameter(each) for each in self.parameters]
        self.rails += [self._objective(name, maximize) for name, maximize in objectives.items()]
        self.drawn = self._sample()

    def _chosen(self, names: list[str] | None, objectives: int) -> list[Influence]:
        search, varied = self.data.search, self.data.varied
        most = int(self.data.page.inner // (_APART * self.theme.font_size)) - objectives
        if not varied or names == []:
            raise StepError(
                "no parameter of this search took two values" if not varied else "name a parameter"
            )
        if most < len(set(names or "x")):
            message = f"the figure has room for {counted(max(most, 0), 'parameter')}"
            raise StepError(
                message, option="attributes" if names else "width", hint="give it a larger `width`"
            )
        if names:
            found = {name: parameter(search, varied, name, ("attributes", i)) for i, name in enumerate(names)}
            return list(found.values())
        logged = list(search.parameters)
        return sorted(varied[:most], key=lambda each: logged.index(each.name))

    def _parameter(self, found: Influence) -> Rail:
        dimension, trials = Dimension.of(found, 0), self.data.search.trials
        unset = np.array([found.name not in trial.parameters for trial in trials])
        slots = {"not set": unset, "not finite": np.isnan(dimension.values) & ~unset}
        return Rail(dimension, {name: rows for name, rows in slots.items() if rows.any()})

    def _objective(self, name: str, maximize: bool) -> Rail:
        data, first = self.data, name == self.data.search.objective
        values = np.array(data.search.results_of(name), dtype=float)
        kept, log = on_scale(values, maximize, data.options.scale if first else None)
        scale = Axis.over("", np.append(kept, values[self.leaders]), log=log, pad=(1e-9, 1e-9))
        outside = (values < scale.low) | (values > scale.high)
        worse = outside & ((values < scale.low) if maximize else (values > scale.high))
        slots = {"worse": worse, "≤ 0": outside & ~worse, "no result": np.isnan(values)}
        title = data.label if first else name
        if worse.any():
            data.notes.append(f"Off the scale of {title}: {counted(int(worse.sum()), 'worse result')}.")
        slots = {name: rows for name, rows in slots.items() if rows.any()}
        return Rail(Dimension(title, scale, values), slots, maximize, "higher" if maximize else "lower")

    def _sample(self) -> list[int]:
        """From the worst to the best, as they are painted."""
        order = self.data.order
        if len(order) > MAX_LINES:
            best = min(max(len(self.leaders), MAX_LINES // 10), MAX_LINES // 2)
            rest = np.linspace(best, len(order) - 1, MAX_LINES - best).astype(int)
            self.data.notes.append(
                f"{MAX_LINES} of {len(order):,} trials are drawn: the first {best} by rank, "
                "and an even sample of the others."
            )
            order = [*order[:best], *(order[place] for place in rest)]
        return order[::-1]

    def _shade(self, share: float) -> str:
        return self.theme.ramp(0.15 + (0.45 if self.theme.base == "grey" else 0.75) * share)

    def _styles(self) -> dict[str, Paint]:
        """Of the trials that are not shaded by their rank."""
        theme, markers = self.theme, self.data.markers
        muted = mix(theme.muted, theme.paper, 0.2)
        return {
            "leader": Paint(None, theme.ink if theme.base == "grey" else theme.series(0), 1.5),
            "pruned": Paint(None, muted, 0.4, (0.3, 1.3), 0.8),
            "infeasible": Paint(None, markers["infeasible"].color, 0.45, (4, 1.5, 0.3, 1.5), 0.7),
            "running": Paint(None, markers["running"].color, 0.45, (5, 2.5), 0.8),
            "failed": Paint(None, markers["failed"].color, 0.45, (2, 1.8), 0.8),
            "lost": Paint(None, muted, 0.45, (2, 1.8), 0.8),
        }

    def _lines(self, xs: Floats, ys: Floats) -> Iterator[Item]:
        data, styles, leaders = self.data, self._styles(), set(self.leaders)
        complete = np.flatnonzero(np.array(data.kinds) == "complete")
        ranks = midranks(data.values[complete] * (1 if data.search.maximize else -1))
        shares = dict(zip(complete.tolist(), ((ranks - 1) / max(len(ranks) - 1, 1)).tolist()))
        width, opacity = (0.8, 0.9) if len(self.drawn) < 60 else (0.55, 0.7)
        for index in self.drawn:
            if index in leaders:
                paint = Paint(None, styles["leader"].stroke, 1.5 if len(leaders) < 4 else 0.9)
            elif index in shares:
                paint = Paint(None, self._shade(shares[index]), width, opacity=opacity)
            else:
                paint = styles[data.kinds[index]]
            line = polyline(list(zip(xs.tolist(), ys[:, index].tolist())), paint)
            tooltip = "\n".join(f"{name}: {cell}" for name, cell in data.rows[index]["facts"].items())
            key = str(data.search.trials[index].id)
            yield Layered((line,), role="trial", tooltip=tooltip, data={"trial": key})

    def _legend(self) -> Drawing:
        data, styles = self.data, self._styles()
        legend, counts, entries = Legend(self.fonts, data.page.inner), Counter(data.kinds), []
        if self.leaders:
            name = (
                f"Pareto front ({len(data.front):,})"
                if data.front
                else f"Best: trial {data.names[self.leaders[0]]}"
            )
            entries.append(legend.stroke(styles["leader"], name, 12))
        if counts["complete"]:
            name = f"Complete ({counts['complete']:,}), by rank{f' in {data.label}' if data.front else ''}:"
            entries.append(
                legend.color_bar(self._shade, "worst", "best", legend.font.fit(name, legend.width - 80))
            )
        for kind, marker in data.markers.items():
            if counts[kind] and kind in styles:
                entries.append(legend.stroke(styles[kind], f"{marker.name} ({counts[kind]:,})", 12))
        return legend.drawn(entries)

    def _axis(
        self, rail: Rail, x: float, ends: tuple[float, float], room: float
    ) -> tuple[list[Item], Floats]:
        """Its items, and each trial's place on it."""
        (top, bottom), dimension, small = ends, rail.dimension, self.fonts.small
        scale = dimension.scale.onto(*((bottom, top) if rail.rising else (top, bottom)))
        ys = scale.places(dimension.values)
        if dimension.choices:
            # Lines between two choices would otherwise hide each other.
            ys += spread(len(ys)) * min(7.0, (bottom - top) / len(dimension.choices) / 3)
        ticks, labels = dimension.ticks(bottom - top, 3.6 * small.size)
        marks = [(scale(tick), label, small) for tick, label in zip(ticks, labels)]
        for place, (name, rows) in enumerate(rail.slots.items(), 1):
            ys[rows] = y = bottom + 4 + place * small.line * 1.25
            marks.append((y, name, self.fonts.note))
        rule = Paint(None, self.theme.ink, 0.6)
        items: list[Item] = [polyline([(x, top), (x, bottom)], rule)]
        last = rail is self.rails[-1]
        for y, label, font in marks:
            text = font.fit(words.cell(label), room / (2 if last or rail is self.rails[0] else 1.3) - 5)
            width = font.width(text)
            left = x + 3.5 if last else x - 3.5 - width
            # Lines pass behind the label.
            plate = Rect(
                left - 0.8, y - 0.55 * font.size, width + 1.6, 1.1 * font.size, Paint(self.theme.paper), 1
            )
            items += [plate, polyline([(x - 1.8, y), (x + 1.8, y)], rule), font.label(left, y, text)]
        title = self.fonts.heading if rail.caption else self.fonts.body
        items.append(title.text(x, title.size, words.cell(dimension.name), "middle", room=room - 3))
        under = f"{rail.caption} is better" if rail.caption else "log scale" if scale.log else ""
        if rail.caption and scale.log:
            under = f"log, {rail.caption} better"
        if under:
            items.append(self.fonts.note.text(x, title.size + small.line, under, "middle", room=room - 3))
        return items, ys

    def scene(self) -> Scene:
        data, page, small = self.data, self.data.page, self.fonts.small
        said = [*notes.about_trials(data), *notes.about_parameters(data, self.parameters, asked=self.asked)]
        text = " ".join([*said, *data.notes])
        footer = [
            *([self._legend()] if data.options.legend else []),
            self.fonts.note.paragraph(text, page.inner),
        ]
        unit = self.theme.font_size / 7
        height = max(110 * unit, min(190 * unit, page.room_beside(footer, 4)))
        slots = max(len(rail.slots) for rail in self.rails)
        ends = (
            self.fonts.body.size + small.line + 8,
            height - 4 - (4 + slots * small.line * 1.25 if slots else 0),
        )
        room = page.inner / len(self.rails)
        xs = (np.arange(len(self.rails)) + 0.5) * room
        axes = [self._axis(rail, float(x), ends, room) for rail, x in zip(self.rails, xs)]
        lines = self._lines(xs, np.array([ys for _, ys in axes]))
        body = Drawing([*lines, *(item for items, _ in axes for item in items)], page.inner, height)
        names = [rail.dimension.name for rail in self.rails]
        description = f"{counted(len(data.search), 'trial')} as lines through {notes.listed(names)}. {text}"
        facts = {"view": "mast_parallel", "axes": names, "lines": len(self.drawn), **data.verdict()}
        return page.scene(
            column([body, *footer], 4), "Parallel coordinates", description.strip(), facts=facts
        )
