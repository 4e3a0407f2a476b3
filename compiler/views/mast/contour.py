"""Results over two parameters, as filled contours under the trials that have both."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from ....renderers.scene import Circle, Item, Layered, Paint, Path, Rect, Scene, polyline
from ...analyses.search.clock import Floats
from ...analyses.search.influence import Influence
from ...analyses.search.surface import merged, surface
from ...data.numerals import counted
from ...figure.axes import x_axis, x_axis_height, y_axis, y_axis_width
from ...figure.drawing import Drawing, column
from ...figure.legend import Legend
from ...figure.scales import Scale, tick_labels
from ...operator import StepError
from . import notes, words
from .data import MANY, PlotData
from .dimensions import Dimension, parameter
from .legend import dot

FEWEST = 3
USUAL_WIDTH = 250.0
_QUANTILES = (0.2, 0.4, 0.6, 0.75, 0.9)
"""Of the results from the worst to the best, so that most shades go to the good ones."""


class Contour:
    def __init__(self, data: PlotData, x: str | None, y: str | None) -> None:
        """Raises StepError."""
        self.data, self.theme, self.fonts, search = data, data.theme, data.fonts, data.search
        self.sign = 1 if search.maximize else -1
        whole = [t.scored and t.state == "complete" for t in search.trials]
        self.counts = np.array(search.eligible()) | np.array(whole)
        """The trials whose results shape the surface."""
        self.pair = self._pair(x, y)
        self.x, self.y = (Dimension.of(each, 0.04) for each in self.pair)
        self.both = np.isfinite(self.x.values + self.y.values)
        self.used = self.both & self.counts
        self.levels = self._levels()

    def _pair(self, x: str | None, y: str | None) -> tuple[Influence, Influence]:
        """By default the strongest two that are set together, and numbers before choices."""
        search, varied = self.data.search, self.data.varied
        first, second = (
            parameter(search, varied, name, option) if name else None for name, option in ((x, "x"), (y, "y"))
        )
        if first and first is second:
            raise StepError("a contour needs two different parameters", option="y")
        pairs = list(combinations(varied, 2))
        if first or second:
            lefts, rights = ([given] if given else varied for given in (first, second))
            pairs = [(a, b) for a in lefts for b in rights if a is not b]
        pairs.sort(key=lambda pair: (-sum(each.ordered for each in pair), -sum(each.share for each in pair)))
        for a, b in pairs:
            rows = np.isfinite(a.places + b.places) & self.counts
            varies = min(len(set(each.places[rows])) for each in (a, b)) > 1
            if rows.sum() >= FEWEST and (varies or (first and second)):
                return a, b
        if first and second:
            hint = "a conditional parameter is set only in some trials; choose two that are set together"
            message = f"fewer than {FEWEST} trials with a result have both '{x}' and '{y}'"
            raise StepError(message, option="y", hint=hint)
        raise StepError(f"no two parameters vary together in {FEWEST} trials with a result")

    def _levels(self) -> list[float]:
        """Rising, and as round as still keeps them apart."""
        values = self.data.values[self.used]
        exact = np.unique(self.sign * np.quantile(self.sign * values, _QUANTILES, method="nearest"))
        least = np.diff(exact).min() if len(exact) > 1 else np.ptp(values)
        for digits in range(2, 16):
            levels = np.array([float(f"{level:.{digits}g}") for level in exact])
            gaps = np.minimum(np.diff(exact, prepend=-np.inf), np.diff(exact, append=np.inf))
            if (np.abs(levels - exact) <= np.where(np.isfinite(gaps), gaps, least) / 3).all():
                break
        # A level is reached by a result that is as good as it, so one at the worst result would part nothing.
        gains = self.sign * values
        return [level for level in levels.tolist() if gains.min() < self.sign * level <= gains.max()]

    def _shade(self, band: int) -> str:
        """Bands count from the worst."""
        return self.theme.ramp(0.04 + 0.7 * (band / len(self.levels) if self.levels else 0.5))

    def _bands(self, across: Scale, down: Scale) -> Iterator[Item]:
        """Each covers all that is at least as good as its level, so no seam shows between them."""
        from contourpy import contour_generator

        scales, ordered = (across, down), (self.pair[0].ordered, self.pair[1].ordered)
        places = [
            scale.places(each.values[self.used]) if numbers else each.values[self.used]
            for scale, each, numbers in zip(scales, (self.x, self.y), ordered)
        ]
        points, gains = merged(
            places[0], places[1], np.clip(self.sign * self.data.values[self.used], -1e300, 1e300)
        )
        patches = [
            contour_generator(
                x if ordered[0] else across.places(x),
                y if ordered[1] else down.places(y),
                grid,
                fill_type="OuterOffset",
            )
            for x, y, grid in surface(points, gains, ordered)
        ]
        self._note_surface(bool(patches), len(points) < self.used.sum())
        for band, level in enumerate([-1e305, *sorted(self.sign * level for level in self.levels)]):
            rings = [
                ring[start:end]
                for patch in patches
                for ring, offsets in zip(*patch.filled(level - 1e-12 * abs(level) - 1e-300, 1e305))
                for start, end in pairwise(offsets)
            ]
            paint = Paint(self._shade(band))
            commands = [c for ring in rings for c in polyline(_corners(ring), paint, closed=True).commands]
            if commands:
                yield Layered((Path(tuple(commands), paint),), role="band", data={"band": str(band)})

    def _note_surface(self, drawn: bool, repeated: bool) -> None:
        said, ordered = self.data.notes, sum(each.ordered for each in self.pair)
        if not drawn:
            said.append("The trials enclose no area, so nothing is shaded.")
        elif ordered:
            said.append(
                f"Shades are interpolated linearly between trials{'' if ordered > 1 else ' of one choice'}."
            )
        if drawn and repeated:
            said.append("Trials at one point count by their median.")
        if lacking := int((~self.both).sum()):
            unset = [words.cell(each.name) for each in (self.x, self.y) if np.isnan(each.values).any()]
            said.append(f"Not drawn: {counted(lacking, 'trial')} with no {' or no '.join(unset)}.")
        if early := int((self.both & ~self.counts & np.isfinite(self.data.values)).sum()):
            said.append(f"The shades leave out {counted(early, 'trial')} that did not run to the end.")
        if others := len(self.data.varied) - 2:
            said.append(f"The trials also differ in {counted(others, 'other parameter')}.")

    def _dots(self, across: Floats, down: Floats) -> Iterator[Item]:
        data = self.data
        shown = data.uncrowded(across, down)
        size = 1.0 if len(shown) < 150 else 0.75 if len(shown) < MANY / 2 else 0.55
        for index in shown[::-1].tolist():
            key = str(data.search.trials[index].id)
            tooltip = "\n".join(f"{name}: {cell}" for name, cell in data.rows[index]["facts"].items())
            mark = tuple(self._mark(data.kinds[index], size))
            yield Layered(mark, float(across[index]), float(down[index]), "trial", tooltip, {"trial": key})
        if data.best is not None and self.both[data.best]:
            yield Layered(self._ring(), float(across[data.best]), float(down[data.best]), "best")
        elif data.best is not None:
            data.notes.append(f"The best trial, {data.names[data.best]}, is one of those not drawn.")

    def _mark(self, kind: str, size: float = 1.0) -> list[Item]:
        """A rim in the page's colour keeps a dot in sight on every shade."""
        if kind == "complete":
            return [Circle(0, 0, 1.5 * size, Paint(self.theme.ink, self.theme.paper, 0.45 * size))]
        marker = self.data.markers[kind]
        rim = [Circle(0, 0, 2.2 * size, Paint(self.theme.paper))] if kind in ("failed", "lost") else []
        return [*rim, *dot(marker, self.theme.paper, 0, size)]

    def _ring(self) -> tuple[Item, ...]:
        color = self.theme.ink if self.theme.base == "grey" else self.theme.series(0)
        return Circle(0, 0, 3.6, Paint(None, self.theme.paper, 2.2)), Circle(
            0, 0, 3.6, Paint(None, color, 1.1)
        )

    def _key(self) -> Drawing:
        """The shades, with the levels between them."""
        small, labels = self.fonts.small, tick_labels(self.levels)
        if not labels:
            return Drawing([], 0, 0)
        name = small.fit(self.data.label, self.data.page.inner / 3)
        left = small.width(name) + 4
        width = min(max(map(small.width, labels)) + 6, (self.data.page.inner - left) / (len(labels) + 1))
        items: list[Item] = [small.label(0, 3, name)]
        for place, band in enumerate(range(len(labels) + 1)[:: self.sign]):
            items.append(Rect(left + place * width, 0, width, 6, Paint(self._shade(band))))
        for place, label in enumerate(labels, 1):
            items.append(small.text(left + place * width, 7 + 0.85 * small.size, label, "middle"))
        return Drawing(items, left + width * (len(labels) + 1), 7 + small.line)

    def _legend(self) -> Drawing:
        data, legend = self.data, Legend(self.fonts, self.data.page.inner, line=8)
        counts = Counter(kind for kind, drawn in zip(data.kinds, self.both) if drawn)
        entries = [
            legend.entry([Layered(tuple(self._mark(kind)), 2.2, 0)], 4.4, f"{marker.name} ({counts[kind]:,})")
            for kind, marker in data.markers.items()
            if counts[kind]
        ]
        if data.best is not None and self.both[data.best]:
            name = f"Best{f' in {data.label}' if data.front else ''}: trial {data.names[data.best]}"
            name += f", {words.result(float(data.values[data.best]))}"
            entries.append(legend.entry([Layered(self._ring(), 4.2, 0)], 8.4, name))
        return column([self._key(), legend.rows(entries)], 2).grouped("legend")

    def _plot(self, height: float) -> Drawing:
        page, theme, small = self.data.page, self.theme, self.fonts.small
        titles = words.cell(self.x.name), words.cell(self.y.name)
        bottom = height - x_axis_height(theme, titles[0]) - 1
        ticks, labels = self.y.ticks(bottom, 4 * small.size)
        labels = [small.fit(words.cell(label), page.inner / 4) for label in labels]
        left = y_axis_width(theme, labels, titles[1]) + 1
        across, down = self.x.scale.onto(left, page.inner - 8), self.y.scale.onto(bottom, 3)
        items = [
            *self._bands(across, down),
            *y_axis(down, left, theme, titles[1], ticks=ticks, labels=labels),
        ]
        ticks, labels = self.x.ticks(across.end - left, 7 * small.size)
        if self.x.choices:
            labels = [small.fit(words.cell(label), (across.end - left) / len(labels) - 2) for label in labels]
        items += x_axis(across, bottom, theme, titles[0], ticks=ticks, labels=labels)
        items += self._dots(across.places(self.x.values), down.places(self.y.values))
        return Drawing(items, page.inner, height)

    def scene(self) -> Scene:
        data, page = self.data, self.data.page
        legend = [self._legend()] if data.options.legend else []
        said = [*notes.about_trials(data), *notes.about_objectives(data), *notes.about_choices(self.pair)]
        least, height = 90 * self.theme.font_size / 7, min(0.72 * page.inner, 230)
        # The notes are known only once the plot is made.
        for _ in range(2):
            data.notes.clear()
            plot = self._plot(max(height, least))
            text = " ".join([*said, *data.notes])
            footer = [*legend, self.fonts.note.paragraph(text, page.inner)]
            if height <= (room := page.room_beside(footer, 4)):
                break
            height = room
        used = counted(int(self.used.sum()), "trial")
        description = f"{data.label} over {self.x.name} and {self.y.name}, from {used}."
        facts = {
            "view": "mast_contour",
            "x": self.x.name,
            "y": self.y.name,
            "trials": int(self.both.sum()),
            "levels": self.levels,
            **data.verdict(),
        }
        return page.scene(column([plot, *footer], 4), "Contour", f"{description} {text}".strip(), facts=facts)


def _corners(ring: Floats) -> list[tuple[float, float]]:
    """Without the grid's points along a straight edge."""
    ring = ring[:-1]
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    turns = np.abs(before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0])
    straight = turns < 1e-6 * np.hypot(*before.T) * np.hypot(*after.T)
    return [(x, y) for x, y in ring[~straight].tolist()]
