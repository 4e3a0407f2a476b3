"""One layer's series, as lines thinned by blue noise."""

from __future__ import annotations

import math
import re

import numpy as np

from ....grammar.diagnostics import suggest
from ....renderers.scene import Item, Layered, Paint, Rect, polyline
from ....renderers.theme import mix
from ...analyses.failures import sampling
from ...analyses.failures.bundles import Bundle, aggregated, bundles, derived
from ...data.numerals import counted
from ...data.run import Array, RunLayer
from ...figure.axes import x_axis_height
from ...figure.drawing import Drawing
from ...figure.scales import Scale
from ...operator import StepError
from ..training import marks
from ..training.limits import Cuts
from ..training.subplot import Subplot
from .diagnosis import Diagnosis
from .plots import extent, far, framed, now, source_color, steps_axis, upright

SHARE, FEWEST, MOST = 0.05, 40, 150
"""What is kept of the lines unasked."""

MAX_LINES = 3000


def part(diagnosis: Diagnosis, plot: Subplot, height: float, layer: RunLayer) -> Drawing:
    """Several series stand side by side if there is room, and otherwise one above the other."""
    known, theme = bundles(diagnosis.moment, layer), plot.theme
    texts = diagnosis.series(list(known))
    found = [_bundle(diagnosis, known, text, at) for at, text in enumerate(texts)]
    for at, name in enumerate(diagnosis.options.aggregate):
        if name not in (every := {each for own in found for each in own.dimensions} - {"source"}):
            hint = suggest(name, sorted(every), "dimensions")
            raise StepError(f"this series has no dimension '{name}'", option=("aggregate", at), hint=hint)
    found = [aggregated(each, diagnosis.options.aggregate, diagnosis.options.combine) for each in found]
    charts = [_Chart(diagnosis, plot, layer, text, each) for text, each in zip(texts, found)]
    entries = {words: entry for chart in charts for words, entry in chart.legend().items()}
    cuts = Cuts()
    for chart in charts:
        chart.mark_cuts(cuts)
    head = plot.heading(
        layer.label + (", frozen" if layer.frozen else ""), [*entries.values(), *cuts.legend(plot)]
    )
    items, foot = list(head.items), x_axis_height(theme, "Step")
    width = plot.width
    across = len(charts) if width / len(charts) >= 23 * theme.small else 1
    down = len(charts) // across
    pitch = max((height - head.height - foot) / down, 4.5 * plot.line)
    captions = [chart.caption(width / across - 2) for chart in charts]
    above = max(each.height for each in captions)
    pitch = max(pitch, above + 3.5 * plot.line)
    for at, (chart, caption) in enumerate(zip(charts, captions)):
        left, top = at % across * width / across, head.height + at // across * pitch
        last = at // across == down - 1
        items.append(caption.at(left, top))
        items += chart.draw(
            left, left + width / across - 6, top + above, top + pitch - (0 if last else 2), last
        )
    if layer is diagnosis.layer:
        diagnosis.facts |= {"layer": layer.name, "series": [chart.facts() for chart in charts]}
    return Drawing(items, plot.width, head.height + down * pitch + foot)


def _bundle(diagnosis: Diagnosis, known: dict[str, Bundle], text: str, at: int) -> Bundle:
    return derived(
        diagnosis.ctx, known, text, ("series", at) if isinstance(diagnosis.options.series, list) else "series"
    )


class _Chart:
    def __init__(
        self, diagnosis: Diagnosis, plot: Subplot, layer: RunLayer, text: str, bundle: Bundle
    ) -> None:
        self.diagnosis, self.plot, self.text, self.bundle = diagnosis, plot, text, bundle
        self.range = extent(bundle.steps, bundle.values, diagnosis.step)
        sizes = bundle.values[np.isfinite(bundle.values) & (bundle.values != 0)]
        # Norms and other sizes, which fall or rise by decades.
        self.log = bool(len(sizes) and sizes.min() > 0)
        if not self.log and diagnosis.options.scale == "log" and layer is diagnosis.layer:
            diagnosis.ctx.warn(f"'{text}' is not all positive, so its scale is linear", option="scale")
        if self.log and diagnosis.options.scale != "log":
            self.log = (
                diagnosis.options.scale is None
                and text != "activation"
                and np.median(sizes) < sizes.max() / 30
            )
        if self.log:
            self.range = max(sizes.min(), sizes.max() * 1e-9), sizes.max()
        self.signed = bool(
            diagnosis.moment.incident
            and re.fullmatch(r"change\*gradient|gradient\*change", "".join(text.split()))
        )
        self.gone = far(bundle.values, *self.range)
        self.kept = self._thinned()
        self.sources = ["", *diagnosis.moment.sources.get(layer.model, ())]
        self.marked, self.marked_as = np.zeros(len(bundle.places), bool), ""
        odd = diagnosis.outlier
        if odd and "sample" in bundle.dimensions and odd.source in self.sources:
            self.marked = (bundle.place("sample") == odd.sample) & (
                bundle.place("source") == self.sources.index(odd.source)
            )
            self.marked_as = f"sample {odd.sample}"

    def _thinned(self) -> Array:
        options, total = self.diagnosis.options, len(self.bundle.places)
        count = min(max(math.ceil(SHARE * total), FEWEST), MOST)
        count = (
            total
            if options.sampling == "none"
            else math.ceil(options.keep * total)
            if options.keep
            else count
        )
        if count > MAX_LINES:
            hint = "merge dimensions with `aggregate`, or give a smaller `keep`"
            option = "sampling" if options.sampling == "none" else "keep"
            raise StepError(
                f"{count:,} lines are more than a chart takes ({MAX_LINES:,})", option=option, hint=hint
            )
        values, (low, high) = self.bundle.values, self.range
        if options.sampling == "random" or count >= total:
            return sampling.at_random(values.T, count) if count < total else np.arange(total)
        if options.sampling == "plain-blue-noise":
            return sampling.blue_noise(sampling.comparable(values, None), count)
        if self.log:
            # Zero has no logarithm, so it counts as the least that there is.
            values, low, high = np.log(values.clip(min=values[values > 0].min())), np.log(low), np.log(high)
        return sampling.blue_noise(sampling.comparable(values, high - low), count)

    def _scale(self, top: float, bottom: float) -> Scale:
        low, high = self.range
        return upright(low, max(high, -0.2 * low) if self.signed else high, top, bottom, log=self.log)

    def mark_cuts(self, cuts: Cuts) -> None:
        """For the legend, which is set before the charts have their places."""
        cuts.marks(self.plot, self._scale(0, 1), self.bundle.steps, self.bundle.values)

    def legend(self) -> dict[str, Drawing]:
        plot, colors = self.plot, {}
        if len(there := np.unique(self.bundle.place("source")).tolist()) > 1:
            colors = {
                f"On {self.sources[at]}'s output" if at else "On data": source_color(plot.theme, at)
                for at in there
            }
        if self.marked[self.kept].any():
            colors[self.marked_as.capitalize()] = plot.theme.alarm
        found = {
            words: plot.legend.stroke(Paint(stroke=color, width=1), words) for words, color in colors.items()
        }
        if self.signed:
            found["+"] = plot.legend.swatch(Paint(self._wash()), "Above 0: against the gradient")
        return found

    def facts(self) -> dict[str, object]:
        return {
            "of": self.text,
            "lines": len(self.bundle.places),
            "drawn": list(map(self.bundle.name, self.kept)),
        }

    def draw(self, left: float, right: float, top: float, bottom: float, has_axis: bool) -> list[Item]:
        diagnosis, bundle, theme = self.diagnosis, self.bundle, self.plot.theme
        scale = self._scale(top + 1.5, bottom)
        plot, items = framed(self.plot, diagnosis.moment.span, scale, left, right, 4.2)
        if self.signed:
            zero = min(scale(0), bottom)
            items.insert(
                0, Rect(plot.left, scale.end, right - plot.left, zero - scale.end, Paint(fill=self._wash()))
            )
        items += now(plot, diagnosis.step, scale.end, bottom)
        values = np.where(self.gone, np.nan, bundle.values)
        thin = 0.35 if len(self.kept) > MOST else 0.45
        for line in sorted(self.kept.tolist(), key=lambda each: bool(self.marked[each])):
            paint = Paint(
                stroke=source_color(theme, int(bundle.place("source")[line])), width=thin, opacity=0.65
            )
            paint = Paint(stroke=plot.theme.alarm, width=0.8) if self.marked[line] else paint
            drawn = marks.line(plot, scale, bundle.steps, values[:, line], paint)
            items.append(Layered(tuple(drawn), role="line", tooltip=bundle.name(line)))
        items += Cuts().marks(plot, scale, bundle.steps, bundle.values)
        if len(lost := bundle.steps[~np.isfinite(bundle.values).any(axis=1)]):
            items += marks.cross(plot, plot.time(lost[0]), scale.end + 2)
        if has_axis:
            return items + steps_axis(plot, bottom, plot.unit.capitalize())
        return [
            *items,
            polyline([(plot.left, bottom), (right, bottom)], Paint(stroke=theme.line, width=0.5)),
        ]

    def caption(self, width: float) -> Drawing:
        """What a line is, and what is left out. The dimensions are named if that takes no more lines."""
        plot, bundle, total = self.plot, self.bundle, len(self.bundle.places)
        title = {"activation": "output"}.get(self.text, self.text.replace("*", "×"))
        title = title if "(" in title else title.capitalize()
        by = " × ".join(name for name in bundle.dimensions if name != "source")
        count = f"{len(self.kept):,} of {total:,} lines" if len(self.kept) < total else counted(total, "line")
        if len(self.kept) < total and self.diagnosis.options.sampling == "random":
            count += ", at random"
        x = plot.bold.width(title) + 4

        def lines(*phrases: str) -> list[str]:
            """The first stands beside the title."""
            words = "; ".join(filter(None, phrases)).split(" ")
            fitting = max(
                n for n in range(len(words) + 1) if not n or plot.note.width(" ".join(words[:n])) <= width - x
            )
            rest = " ".join(words[fitting:])
            return [" ".join(words[:fitting]), *(plot.note.wrap(rest, width) if rest else [])]

        first, *more = min(
            lines(bundle.part, bundle.note, by and f"by {by}", count),
            lines(bundle.part, bundle.note, count),
            key=len,
        )
        items: list[Item] = [plot.bold.label(0, plot.line / 2, title, room=width)]
        items += [plot.note.label(x, plot.line / 2, first)] if first else []
        items += [plot.note.label(0, (at + 1.5) * plot.line, text) for at, text in enumerate(more)]
        return Drawing(items, width, (1 + len(more)) * plot.line)

    def _wash(self) -> str:
        return mix(self.plot.theme.alarm, self.plot.theme.paper, 0.86)
