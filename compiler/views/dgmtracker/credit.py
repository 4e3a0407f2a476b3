"""Credit around one neuron: from the input, through the layers before it, to the layer after it."""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np

from ....renderers.scene import Circle, Item, Layered, Paint, Path, Point, polyline
from ....renderers.theme import Theme
from ...analyses.failures.groups import Level, mean_flows
from ...data.numerals import counted, magnitude, percent
from ...figure.drawing import Drawing, column
from ..training.subplot import Subplot
from .diagnosis import Diagnosis
from .plots import short_name
from .tiles import credit_color, photograph, scaled, tile, value_color
from .trace import Trace

FAINTEST = 0.02
"""An edge under this share of the strongest beside it is not drawn."""

GAP = 12.0
"""The least between two columns."""


def neuron_mark(x: float, y: float, radius: float, theme: Theme) -> Item:
    return Circle(x, y, radius, Paint(fill=theme.alarm, stroke=theme.paper, width=0.6))


class Credit:
    def __init__(self, diagnosis: Diagnosis, plot: Subplot, trace: Trace) -> None:
        self.diagnosis, self.plot, self.sample, self.neuron = diagnosis, plot, trace.sample, trace.neuron
        self.back, self.ahead = trace.back, trace.ahead
        self.signed = any((each.values < 0).any() for each in filter(None, [*self.back, self.ahead]))
        self._value_color = partial(value_color, plot.theme, self.signed)
        self._credit_color = partial(credit_color, plot.theme)
        self._has_faint_edges = False

    def part(self, height: float) -> Drawing:
        """The notes depend on what has room, and then take some of it."""
        first = self._notes(self._columns(height - self.plot.note.line)[1])
        columns, shown = self._columns(height - first.height)
        return column([columns, self._notes(shown)])

    def _columns(self, height: float) -> tuple[Drawing, list[Level]]:
        plot, theme, sample = self.plot, self.plot.theme, self.sample
        assert self.diagnosis.near.incident
        whose = f"{sample.source}'s sample" if sample.source else "sample"
        entries = [
            plot.legend.color_bar(self._value_color, "−" if self.signed else "0", "+", "Value"),
            plot.legend.color_bar(self._credit_color, "−", "+", "Credit"),
        ]
        head = plot.heading(
            f"Credit, {whose} {sample.index} at step {self.diagnosis.near.incident.step:,}", entries
        )
        rows = max(len(each.groups) for each in filter(None, [*self.back, self.ahead]))
        self.top, width = head.height + 2 * plot.line + 1, plot.width
        self.size = min(max((height - self.top) / max(rows, 2) - plot.line - 1, 12), 6 * theme.small)
        wanted = len(self.back) + 1 + bool(self.ahead)
        self.size = max(
            min(self.size, ((width + 2 * GAP) / min(wanted, 5) - 2 * GAP) / 2 - 1),
            min(self.size, 3 * theme.small),
        )
        self.column, self.pitch = max(2 * self.size + 2, 7 * theme.small), self.size + plot.line + 1
        self.body = max(rows, 2) * self.pitch
        fits = max(int((width + GAP) // (self.column + GAP)), 2)
        ahead = self.ahead if fits > 3 or fits >= wanted else None
        room = fits - 1 - bool(ahead)
        shown = self.back if len(self.back) <= room else [*self.back[: room - 1], self.back[-1]]
        columns: list[Level | None] = [*reversed(shown), None, *filter(None, [ahead])]
        self.stride = min((width - self.column) / (len(columns) - 1), 2.2 * self.column)
        xs = [at * self.stride for at in range(len(columns))]
        items, left_out = list(head.items), len(self.back) - len(shown)
        self._has_faint_edges = False
        for at, ((x0, one), (x1, other)) in enumerate(pairwise(zip(xs, columns))):
            if at == 0 and left_out:
                items += self._gap(x0, one, x1, left_out)
            else:
                items += self._edges(x0, one, x1, other)
        for x, each in zip(xs, columns):
            items += self._level(x, each, each is ahead) if each else self._neuron(x)
        return Drawing(items, plot.width, self.top + self.body), list(filter(None, columns))

    def _notes(self, shown: list[Level]) -> Drawing:
        diagnosis, sample, layer = self.diagnosis, self.sample, self.diagnosis.layer.name
        edges = "sum credit" if diagnosis.options.edges == "sum" else "are mean credit"
        faint = f"; those under {FAINTEST:.0%} of the widest are left out" if self._has_faint_edges else ""
        notes = [f"Each column has its own scales. Edges {edges}{faint}."]
        if left_out := sum(each not in shown for each in self.back):
            notes.append(f"The dots stand for {counted(left_out, 'layer')}.")
        if any(
            len(sample.sources(name)) > 1
            for name in [layer, *(e.layer for e in self.back)]
            if name in sample.layers
        ):
            notes.append("At a fork, the heaviest path is drawn.")
        if self.ahead and self.ahead not in shown:
            notes.append("Backward credit has no room.")
        elif self.ahead:
            if (readers := len(sample.readers(layer))) > 1:
                notes.append(f"Backward credit is shared among {readers} layers; the heaviest is drawn.")
            if sample.response(self.ahead.layer) is None:
                notes.append("Backward credit is by outputs before any activation: the run has no others.")
        if any(self._is_summed(each) for each in shown):
            notes.append("Tiles sum over channels or depth.")
        if (incident := diagnosis.near.incident) and incident.step in incident.facts["stale"]:
            notes.append("The batch was replayed on the weights of a nearby step.")
        return self.plot.note.paragraph(" ".join(notes), self.plot.width)

    def _is_summed(self, level: Level) -> bool:
        shape = level.groups[0].members.shape
        return len(shape) > 2 and min(shape[-2:]) > 1 and np.prod(shape[:-2]) > 1

    def _is_input(self, level: Level) -> bool:
        return level.layer == self.sample.start

    def _row(self, level: Level, at: int) -> float:
        return self.top + (self.body - len(level.groups) * self.pitch) / 2 + at * self.pitch

    def _port(self, x: float, level: Level | None, at: int, side: int) -> Point:
        """`side` is -1 for the left, and 1 for the right."""
        middle, centre = self.top + (self.body - self.plot.line - 1) / 2, x + self.column / 2
        if level is None:
            return centre + 4 * side, middle
        if self._is_input(level):
            return centre + side * self._input_size / 2, middle + (self._input_size + self.plot.line + 1) / 2
        return centre + side * (self.size + 1), self._row(level, at) + self.size / 2

    @property
    def _input_size(self) -> float:
        return min(self.column, self.body / 2 - self.plot.line - 1)

    def _edges(self, x0: float, left: Level | None, x1: float, right: Level | None) -> list[Item]:
        """Backward credit comes from the right."""
        level, items = left or right, list[Item]()
        assert level
        is_mean = self.diagnosis.options.edges == "mean"
        flows = mean_flows(level, right if left else None) if is_mean else level.flows
        most = max(map(abs, flows.values()), default=0)
        self._has_faint_edges |= any(0 < abs(share) <= FAINTEST * most for share in flows.values())
        for (own, other), share in sorted(flows.items(), key=lambda each: abs(each[1])):
            if abs(share) > FAINTEST * most:
                ax, ay = self._port(x0, left, own if left else other, 1)
                bx, by = self._port(x1, right, other if left else own, -1)
                theme, grey = self.plot.theme, self.plot.theme.base == "grey"
                color = theme.line if grey else theme.diverging(np.sign(share))
                dash = (2, 3) if grey and share < 0 else ()
                paint = Paint(stroke=color, width=0.3 + 2.2 * abs(share) / most, dash=dash, opacity=0.8)
                curve = Path((("M", ax, ay), ("C", (ax + bx) / 2, ay, (ax + bx) / 2, by, bx, by)), paint)
                words = (
                    f"{percent(share)} for a pair of neurons"
                    if is_mean
                    else f"{_percent(share)} of the credit"
                )
                items.append(Layered((curve,), role="credit", tooltip=words))
        return items

    def _gap(self, x0: float, level: Level | None, x1: float, count: int) -> list[Item]:
        y, middle = self._port(x0, None, 0, 1)[1], (x0 + self.column + x1) / 2
        dots = polyline(
            [(middle - 3, y), (middle + 3.2, y)],
            Paint(stroke=self.plot.theme.muted, width=1.2, dash=(0.01, 3)),
        )
        return [Layered((dots,), tooltip=f"{count} more layers")]

    def _titles(self, x: float, name: str, below: str, *, bold: bool = False) -> list[Item]:
        plot, centre = self.plot, x + self.column / 2
        room = min(self.stride - 3, 2 * (plot.width - centre) + 6, 2 * centre + 6)
        font = plot.bold if bold else plot.font
        name = layer.label if (layer := self.diagnosis.run.layer_by_name.get(name)) else name
        return [
            font.label(centre, self.top - 1.5 * plot.line - 1, short_name(font, name, room), "middle"),
            plot.note.label(centre, self.top - 0.5 * plot.line - 1, below, "middle", room=room),
        ]

    def _neuron(self, x: float) -> list[Item]:
        plot, name = self.plot, self.diagnosis.layer.name
        first, *place = self.neuron
        dense = self.sample.layers[name]["kind"] == "dense"
        words = (
            f"unit {', '.join(map(str, self.neuron))}"
            if dense
            else f"map {first} at {', '.join(map(str, place))}"
        )
        centre, y = x + self.column / 2, self._port(x, None, 0, 1)[1]
        value = magnitude(self.sample.output(name)[self.neuron], 3)
        return [
            *self._titles(x, name, words, bold=True),
            neuron_mark(centre, y, 4, plot.theme),
            plot.bold.label(centre, y + 5 + plot.line / 2, value, "middle"),
        ]

    def _level(self, x: float, level: Level, ahead: bool) -> list[Item]:
        if self._is_input(level):
            return self._input(x, level)
        below = f"{len(level.groups)} of {len(level.groups) + level.others}" if level.others else ""
        if ahead:
            below = f"backward, {below}" if below else "backward"
        elif below:
            below = f"top {below}"
        items = self._titles(x, level.layer or "trace ends", below)
        theme, size = self.plot.theme, self.size
        values = scaled([level.values.ravel()[each.members] for each in level.groups], signed=self.signed)
        credit = scaled([level.shares.ravel()[each.members] for each in level.groups])
        for at, group in enumerate(level.groups):
            left, y = x + self.column / 2 - size - 1, self._row(level, at)
            drawn = tile(values[at], self._value_color, left, y, size, theme)
            drawn += tile(credit[at], self._credit_color, left + size + 2, y, size, theme)
            words = f"{group.name}: {_percent(group.share)}"
            under = y + self.size + self.plot.line / 2 + 0.3
            drawn.append(
                self.plot.font.label(x + self.column / 2, under, words, "middle", room=self.stride - 4)
            )
            items.append(Layered(tuple(drawn), role="group", tooltip=f"{level.layer}\n{words}"))
        return items

    def _input(self, x: float, level: Level) -> list[Item]:
        plot, size, theme = self.plot, self._input_size, self.plot.theme
        left, middle = x + (self.column - size) / 2, self.top + self.body / 2
        values = level.values
        finite = level.values[np.isfinite(level.values)]
        items = self._titles(
            x, "input", f"{magnitude(finite.min())} to {magnitude(finite.max())}" if finite.size else ""
        )
        top, sizes = middle - size - plot.line - 1, np.abs(finite[finite != 0])
        # A few huge values would leave the rest of the picture blank.
        is_photograph = values.ndim == 3 and len(values) == 3
        if squeezed := bool(sizes.size and sizes.max() > 50 * np.median(sizes)):
            values = np.arcsinh(values / np.median(sizes))
        if is_photograph:
            items += photograph(values, left, top, size, theme)
        else:
            items += tile(scaled([values], signed=self.signed)[0], self._value_color, left, top, size, theme)
        items += tile(scaled([level.shares])[0], self._credit_color, left, middle, size, theme)
        for y, words in ((top, "value (log)" if squeezed else "value"), (middle, "credit")):
            items.append(plot.font.label(left + size / 2, y + size + plot.line / 2 + 0.3, words, "middle"))
        return [Layered(tuple(items), role="input")]


def _percent(share: float) -> str:
    return percent(round(share, 3)) if abs(share) < 10 else f"{magnitude(share)}×"
