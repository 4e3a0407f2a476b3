"""Charts of errors, losses and other scalars, and the stages of the learning rate."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....renderers.scene import Item, Layered, Paint, Rect
from ....renderers.theme import mix
from ...analyses.training.curves import Curve
from ...data.numerals import counted, percent, short_number
from ...data.run import Array, Series
from ...figure.axes import y_axis
from ...figure.drawing import Drawing
from ...figure.scales import Scale, round_range, tick_labels
from ..training import marks
from ..training.limits import Cuts, extremes
from ..training.subplot import Subplot
from .analysis import Analysis

MOST_LINES = 14
"""In one chart, for each run."""

OPENING = 0.04
"""The share of the run whose high values may leave the chart, so that they do not flatten the rest."""

RATE = "(learning rate)"
"""Stands for the row of the learning rate among the measures."""

_DASHES = {"training": (2.0, 1.6), "validation": (), "test": (0.1, 1.8)}


@dataclass(frozen=True)
class Line:
    curve: Curve
    paint: Paint
    tooltip: str


@dataclass(frozen=True)
class Points:
    """What is drawn of a curve: a line, and where that is of means, a band."""

    steps: Array
    line: Array
    low: Array
    high: Array
    averaged: int = 0
    """About how many values each point is the mean of."""


def measures(analyses: Sequence[Analysis]) -> list[str]:
    return list(dict.fromkeys(curve.measure for each in analyses for curve in each.curves))


def chart(
    plot: Subplot, analyses: Sequence[Analysis], measure: str, height: float, above: float, omitted: int = 0
) -> list[Drawing]:
    """A heading with the legend, and the plot. `omitted` is how many charts the figure has no room for."""
    lines, entries = _lines(plot, analyses, measure)
    options = analyses[0].options
    thinned = [_thinned(line.curve, plot, options.smooth) for line in lines]
    is_rate = measure == "error" and options.scalars is None
    scale = _scale(plot, thinned, height, options.scale, is_rate)
    ticks = scale.ticks(17)
    labels = (
        [f"{100 * tick:.3g}%" for tick in ticks]
        if is_rate
        else [short_number(t) if 0 < abs(t) < 1e-3 else x for t, x in zip(ticks, tick_labels(ticks))]
    )
    items = y_axis(scale, plot.left, plot.theme, ticks=ticks, labels=labels, grid_to=plot.right)
    if len(analyses) == 1:
        drops = [stage.first for stage in analyses[0].stages[1:]]
        items += plot.rules(drops, 0, scale.start, Paint(stroke=plot.theme.faint, width=0.5, dash=(2, 2)))
    ends, lost, cuts = [], False, Cuts(percent if is_rate else short_number)
    averaged = [each.averaged for each in thinned if each.averaged]
    for line, each in zip(lines, thinned):
        if each.averaged:
            paint = Paint(fill=line.paint.stroke, opacity=min(0.13, 0.4 / len(averaged)))
            items += marks.band(plot, scale, each.steps, each.low, each.high, paint)
        if len(finite := each.line[np.isfinite(each.line)]):
            last = float(line.curve.series.values[-1])
            ends.append((line.curve.split == "training", float(finite[-1]), last, line.paint.stroke or ""))
    for line, each in sorted(zip(lines, thinned), key=lambda pair: pair[0].curve.split != "training"):
        drawn = marks.line(plot, scale, each.steps, each.line, line.paint, dots=True)
        bad = line.curve.series.steps[~np.isfinite(line.curve.series.values)]
        # One cross where values stop being finite, and more only if there is room between them.
        starts = bad[np.diff(bad, prepend=-np.inf) > (plot.time.high - plot.time.low) / 50]
        drawn += [part for step in starts for part in marks.cross(plot, plot.time(step), 3)]
        lost |= bool(len(bad))
        items.append(Layered(tuple(drawn), role="curve", tooltip=line.tooltip))
    for each in thinned:
        items += cuts.marks(plot, scale, each.steps, np.column_stack([each.low, each.high]))
    items += _last_values(plot, scale, ends, is_rate)
    if averaged:
        counts = "–".join(f"{count:,}" for count in sorted({min(averaged), max(averaged)}))
        colors = {line.paint.stroke for line, each in zip(lines, thinned) if each.averaged}
        color = (colors.pop() if len(colors) == 1 else None) or plot.theme.muted
        wash = Paint(mix(color, plot.theme.paper, 0.8))
        entries.append(plot.legend.swatch(wash, f"Means of {counts}, with range"))
    entries += cuts.legend(plot)
    if omitted:
        entries.append(plot.legend.note(f"no room for {counted(omitted, 'more chart')}"))
    if lost:
        entries.append(marks.cross_entry(plot))
    title = "Error rate" if is_rate else "Loss" if measure == "loss" else lines[0].curve.title or measure
    body = _as_chart(plot, measure, items + plot.marked(height), height)
    return [plot.heading(title, entries, above), body]


def _as_chart(plot: Subplot, measure: str, items: list[Item], height: float) -> Drawing:
    """A group whose values the HTML page reads out."""
    frame = {"left": f"{plot.left:g}", "right": f"{plot.right:g}", "height": f"{height:.2f}"}
    return Drawing(items, plot.width, height).grouped("chart", {"measure": measure, **frame})


def _last_values(
    plot: Subplot, scale: Scale, ends: list[tuple[bool, float, float, str]], is_rate: bool
) -> list[Item]:
    """Beside the lines' ends, pushed apart. If there is no room for all, those of training go first.

    A line may end at an average or before a NaN, but its label is the last value that was logged.
    """
    kept = sorted(sorted(ends, key=lambda each: each[0])[: int(scale.start / plot.line)], key=lambda e: -e[1])
    places: list[float] = []
    for _, value, _, _ in kept:
        places.append(max(scale(value), places[-1] + plot.line if places else 3))
    items: list[Item] = []
    floor = scale.start - 2.5
    for (_, _, value, color), y in reversed(list(zip(kept, places))):
        y = min(y, floor)
        floor = y - plot.line
        items += plot.at_right(
            y, plot.font.but(color=mix(color, plot.theme.ink, 0.3)), *_forms(value, is_rate)
        )
    return items


def _forms(value: float, is_rate: bool = False) -> list[str]:
    """Ever shorter ways to write it."""
    if is_rate and np.isfinite(value):
        return [percent(value), f"{value:.0%}"]
    return [short_number(value, digits) for digits in (3, 2, 1)]


def _lines(plot: Subplot, analyses: Sequence[Analysis], measure: str) -> tuple[list[Line], list[Drawing]]:
    """Colour tells runs apart, or else variants, or else splits. Where it is taken, dashes tell splits."""
    theme = plot.theme
    own = [[curve for curve in each.curves if curve.measure == measure] for each in analyses]
    found = [(each, curve) for each, curves in zip(analyses, own) for curve in curves[:MOST_LINES]]
    splits = [split for split in _DASHES if any(curve.split == split for _, curve in found)]
    several, varied = len(analyses) > 1, len({curve.variant for _, curve in found}) > 1
    names = [each.run.name for each in analyses] if several else [] if varied else list(_DASHES)
    lines, keys = [], dict[str, Paint]()
    for analysis, curve in found:
        name = analysis.run.name if several else (curve.variant or curve.split) if varied else curve.split
        if name not in names:
            names.append(name)
        dashed = len(splits) > 1 and (several or varied or theme.base == "grey")
        color, thin = theme.series(names.index(name)), curve.split == "training" and len(splits) > 1
        paint = Paint(stroke=color, width=0.7 if thin else 1.1, dash=_DASHES[curve.split] if dashed else ())
        paint = replace(paint, opacity=0.6) if several and thin else paint
        lines.append(Line(curve, paint, f"{curve.name}\n{analysis.run.name}"))
        keys.setdefault(
            name, Paint(stroke=color, width=1.1) if several or (varied and curve.variant) else paint
        )
    entries = [
        plot.legend.stroke(keys[name], name.capitalize() if name in _DASHES else name)
        for name in names
        if name in keys
    ]
    if not (several or varied or any(curve.states_split for _, curve in found)):
        entries = []
    if (several or varied) and len(splits) > 1:
        for split in (each for each in splits if each not in keys):
            paint = Paint(stroke=theme.muted, width=0.8, dash=_DASHES[split])
            entries.append(plot.legend.stroke(paint, split.capitalize()))
    if left_out := sum(map(len, own)) - len(found):
        entries.append(plot.legend.note(f"{left_out} more are left out; pick with `scalars`"))
    return lines, entries


def _thinned(curve: Curve, plot: Subplot, smooth: bool | None) -> Points:
    """A validation measures the whole set, so its peaks are no noise, and it is not averaged unasked."""
    series, room = curve.series, int((plot.right - plot.left) / 2.5)
    if not (curve.split == "training" if smooth is None else smooth) or len(series) <= max(2 * room, 320):
        return _outline(series, plot)
    values = np.where(np.isfinite(series.values), series.values, np.nan).astype(float)
    room = max(min(room, len(series) // (15 if len(series) < 1000 else 25)), min(room, 30))
    size = -(-len(series) // room)
    starts = np.arange(0, len(series), size)
    with np.errstate(invalid="ignore"):
        mean = np.add.reduceat(np.nan_to_num(values), starts) / np.add.reduceat(
            ~np.isnan(values), starts, dtype=int
        )
    steps = np.add.reduceat(series.steps, starts) / np.diff(starts, append=len(series))
    return Points(steps, mean, np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts), size)


def _outline(series: Series, plot: Subplot) -> Points:
    kept = extremes(plot, series.steps, series.values)
    values = np.where(np.isfinite(series.values[kept]), series.values[kept], np.nan).astype(float)
    return Points(series.steps[kept], values, values, values)


def _scale(plot: Subplot, thinned: Sequence[Points], height: float, kind: str | None, rate: bool) -> Scale:
    def finite(parts: Sequence[Array]) -> Array:
        whole = np.concatenate(parts)
        return whole[np.isfinite(whole)]

    means = finite([each.line for each in thinned])
    if not len(means):
        return Scale(0, 1, height - 1, 2)
    positive = means[means > 0]
    log = kind == "log"
    if kind is None:
        mostly_positive = means.min() >= 0 and len(positive) > 0.9 * len(means)
        log = not rate and mostly_positive and means.max() > 60 * positive.min()
    lows, highs = finite([each.low for each in thinned]), finite([each.high for each in thinned])
    if log and len(positive):
        # An explosion leaves the top, so that the steps before it can still be read.
        usual, least = float(np.quantile(positive, 0.75)), lows[lows > 0].min(initial=positive.min())
        low, high = max(least, positive.min() / 10, 1e-10 * usual), min(highs.max(), 1e5 * usual)
        return Scale(low / 1.3, high * 1.3, height - 1, 2, True)
    opening = plot.time.low + OPENING * (plot.time.high - plot.time.low)
    later = finite([each.high[each.steps > opening] for each in thinned])
    low, high = float(lows.min()), float(highs.max())
    if len(later) > 10 and high - low > 2.5 * (later.max() - low) > 0:
        high = low + 1.25 * (later.max() - low)
    low, high = round_range(0 if 0 <= low < 0.3 * high else low, high, max(3, round(height / 17)))
    return Scale(max(low, 0) if rate else low, min(high, 1) if rate else high, height - 1, 2)


def rate_row(plot: Subplot, analysis: Analysis) -> Drawing:
    """The stages as labelled bars, or a gliding rate as its outline."""
    if (rate := analysis.rate) is None or not rate.values.max() > 0:
        return Drawing()
    theme, top, height = plot.theme, 2.0, plot.line + 0.75
    words = "Learning rate" if plot.font.width("Learning rate") <= plot.left - 3 else "LR"
    items: list[Item] = [plot.font.label(plot.left - 3, top + height / 2, words, "end")]
    ranks = sorted({stage.rate for stage in analysis.stages})
    for stage in analysis.stages:
        x0, x1 = (
            plot.time(min(max(step, plot.time.low), plot.time.high)) for step in (stage.first, stage.last)
        )
        fill = mix(theme.paper, theme.faint, 0.25 + 0.5 * (ranks.index(stage.rate) + 1) / len(ranks))
        drawn: list[Item] = [Rect(x0, top, max(x1 - x0 - 0.75, 0.5), height, Paint(fill=fill), 1)]
        if plot.font.width(words := short_number(stage.rate)) < x1 - x0 - 2:
            drawn.append(plot.font.label((x0 + x1) / 2, top + height / 2, words, "middle"))
        tooltip = f"Learning rate {words}\n{plot.unit}s {stage.first:,} to {stage.last:,}"
        items.append(Layered(tuple(drawn), role="stage", tooltip=tooltip))
    if not analysis.stages:
        height *= 1.5
        kept = extremes(plot, rate.steps, rate.values)
        steps, rates = rate.steps[kept], rate.values[kept]
        scale = Scale(0, float(rate.values.max()), top + height, top)
        fill = mix(theme.paper, theme.faint, 0.6)
        items += marks.band(plot, scale, steps, 0 * rates, rates, Paint(fill=fill))
        items += marks.line(plot, scale, steps, rates, Paint(stroke=theme.muted, width=0.6), dots=True)
        middle = min(max(scale(last := float(rate.values[-1])), top + 3), top + height - 2.5)
        items += plot.at_right(middle, plot.note, *_forms(last)[1:])
        forms = [f"{sign} {short_number(scale.high, 2)}" for sign in ("peak", "≤")]
        peak = next((form for form in forms if plot.note.width(form) < plot.left - 2), None)
        if peak and last < scale.high:
            height = max(height, 2 * plot.line)
            items[0] = plot.font.label(plot.left - 3, top + plot.line / 2, words, "end")
            items.append(plot.note.label(plot.left - 3, top + 1.5 * plot.line, peak, "end"))
    return _as_chart(plot, RATE, items, top + height + 0.5)
