"""Scented widgets: each attribute's distribution, and how much of it the filters keep."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....renderers.scene import Item, Layered, Paint, Rect, polyline
from ....renderers.theme import mix
from ...figure.axes import x_axis, x_axis_height
from ...figure.drawing import Drawing
from ...figure.scales import Scale, tick_labels
from .explorer import Attribute, Explorer

BINS = 32


def extent(values: NDArray[Any]) -> tuple[float, float, bool, bool]:
    """The range without far outliers, and whether there are any below and above it."""
    known = values[~np.isnan(values)]
    if not len(known):
        return 0.0, 1.0, False, False
    least, low, first, third, high, most = np.quantile(known, [0, 0.05, 0.25, 0.75, 0.95, 1]).tolist()
    reach = 3 * (third - first) or np.inf
    below, above = least < min(low, first - reach) - reach, most > max(high, third + reach) + reach
    if below:
        least = min(low, first - reach / 1.5)
    if above:
        most = max(high, third + reach / 1.5)
    return least, most, below, above


def name_width(explorer: Explorer, attributes: list[Attribute], width: float) -> float:
    widest = max((explorer.fonts.small.width(each.name) for each in attributes), default=0)
    return min(0.38 * width, widest) + 5


def bar_colors(explorer: Explorer) -> tuple[str, str]:
    """Of all, and of what is kept."""
    theme = explorer.theme
    return mix(theme.faint, theme.paper, 0.35), explorer.palette.shades[3 if theme.base == "light" else 4]


def histogram(
    explorer: Explorer, attribute: Attribute, rows: NDArray[Any], left: float, width: float, height: float
) -> Drawing:
    """Its name stands in the `left` margin, or above if there is none."""
    theme, fonts, values = explorer.theme, explorer.fonts, attribute.values[rows]
    low, high, below, above = extent(values)
    known, bins = ~np.isnan(values), BINS
    if (attribute.whole and high - low < BINS) or high == low:
        low, high, bins = np.floor(low) - 0.5, np.ceil(high) + 0.5, int(np.ceil(high) - np.floor(low)) + 1
    top, base = (0.0 if left else theme.font_size + 3), height - x_axis_height(theme)
    scale = Scale(float(low), float(high), left, width)
    which = np.clip(((values[known] - low) / (high - low) * bins).astype(int), 0, bins - 1)
    counts, kept = (np.bincount(some, minlength=bins) for some in (which, which[explorer.kept[rows][known]]))
    step, bars = (width - left) / bins, []
    grey, green = bar_colors(explorer)
    for series, fill in ((np.where(counts > kept, counts, 0), grey), (kept, green)):
        for index in np.flatnonzero(series).tolist():
            tall = max(0.4, series[index] / counts.max() * (base - top))
            bars.append(Rect(left + (index + 0.07) * step, base - tall, step * 0.86, tall, Paint(fill)))
    ticks = scale.ticks(30, whole=attribute.whole)
    halves = [fonts.small.width(label) / 2 for label in tick_labels(ticks)]
    # A label may reach into the page's margin, but no further.
    ticks = [tick for tick, half in zip(ticks, halves) if half - 3 <= scale(tick) <= width + 3 - half]
    items: list[Item] = [*bars, *x_axis(scale, base, theme, ticks=ticks)]
    for x, side, clipped in ((left, -1, below), (width, 1, above)):
        if clipped:
            tip = [(x + side * 0.3, base - 1.5), (x + side * 2.8, base), (x + side * 0.3, base + 1.5)]
            items.append(polyline(tip, Paint(theme.line), closed=True))
    for end in explorer.ranges.get(attribute.name, ()):
        if end is not None and low <= end <= high:
            line = polyline([(scale(end), top), (scale(end), base)], Paint(stroke=theme.ink, width=0.8))
            items.append(Layered((line,), role="handle"))
    if left:
        baseline = (top + base) / 2 + 0.5 * theme.small
        items.append(fonts.small.text(left - 5, baseline, attribute.name, "end", room=left - 5))
    else:
        items.append(fonts.body.text(0, 0.8 * theme.font_size, attribute.name, room=width))
    axis = [each.expression for each in explorer.axes].index(attribute.expression)
    frame = {
        "axis": axis,
        "low": low,
        "high": high,
        "left": left,
        "right": width,
        "top": top,
        "base": base,
        "bins": bins,
    }
    data = {"attribute": attribute.expression, **{name: f"{value:.17g}" for name, value in frame.items()}}
    tooltip = f"{attribute.name}\n{int(kept.sum()):,} of {len(rows):,} kept"
    if below or above:
        tooltip += "\nThe end bar holds the outliers."
    return Drawing([Layered(tuple(items), role="histogram", tooltip=tooltip, data=data)], width, height)


def kept_note(explorer: Explorer, rows: NDArray[Any]) -> str:
    kept = int(explorer.kept[rows].sum())
    return f"of all {kept:,}" if kept == len(rows) else f"{kept:,} of {len(rows):,} kept, the rest in grey"
