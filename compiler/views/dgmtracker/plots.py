"""What DGMTracker's charts share: their scales, their axes, and the line at the chosen step."""

from __future__ import annotations

import numpy as np

from ....renderers.scene import Item, Paint
from ....renderers.theme import Theme
from ...data.numerals import magnitude, with_exponent
from ...data.run import Array
from ...figure.axes import x_axis, y_axis, y_axis_width
from ...figure.scales import Scale, round_range, tick_labels
from ...figure.text import Font
from ..training.subplot import Subplot

OVERSHOOT = 8
"""What happens after the chosen step may widen a chart this many times. More would flatten the cause."""


def extent(steps: Array, values: Array, step: int, overshoot: float = OVERSHOOT) -> tuple[float, float]:
    """The range to draw, of values by step. It always holds those up to the chosen step."""
    every = values[np.isfinite(values)]
    early = values[: int(steps.searchsorted(step)) + 1]
    early = early[np.isfinite(early)]
    if not early.size:
        return (float(every.min()), float(every.max())) if every.size else (0.0, 1.0)
    low, high = float(early.min()), float(early.max())
    room = overshoot * max(high - low, abs(low), abs(high))
    fits = every[(every >= low - room) & (every <= high + room)]
    # If some has to be cut off anyway, the rest is better shown large.
    return (float(fits.min()), float(fits.max())) if len(fits) == len(every) or not room else (low, high)


def far(values: Array, low: float, high: float) -> Array:
    """The values so far out of a range that a line to them would be a wall."""
    return (
        np.isfinite(values)
        & (np.abs(values - (low + high) / 2) > 4 * OVERSHOOT * (high - low))
        & (high > low)
    )


def upright(low: float, high: float, top: float, bottom: float, *, log: bool = False) -> Scale:
    if log:
        return Scale(low / 1.4, high * 1.4, bottom, top, True)
    low, high = (low, high) if high > low else round_range(low, high)
    return Scale(low - 0.04 * (high - low), high + 0.04 * (high - low), bottom, top)


def framed(
    plot: Subplot, span: tuple[float, float], scale: Scale, left: float, right: float, ems: float = 3.2
) -> tuple[Subplot, list[Item]]:
    """A chart between two places. That includes the labels of its y axis, which get at least `ems`."""
    ticks = scale.ticks(17)
    labels = [
        label if tick == 0 or 1e-3 <= abs(tick) < 1e6 else magnitude(tick, 3)
        for tick, label in zip(ticks, tick_labels(ticks))
    ]
    if scale.log and scale.high >= 1e6:
        labels = [with_exponent(tick) if tick >= 1e3 else label for tick, label in zip(ticks, labels)]
    start = left + max(y_axis_width(plot.theme, labels), ems * plot.theme.small)
    return plot.spanning(*span, start, right), y_axis(
        scale, start, plot.theme, ticks=ticks, labels=labels, grid_to=right
    )


def short_name(font: Font, name: str, room: float) -> str:
    """The start of a path gives way, a module at a time. A number keeps the module that it is in."""
    kept = 2 if name.rpartition(".")[2][:1].isdigit() else 1
    while font.width(name) > room and name.count(".") >= kept:
        name = name.partition(".")[2]
    return font.fit_end(name, room)


def steps_axis(plot: Subplot, y: float, title: str) -> list[Item]:
    return x_axis(plot.time, y, plot.theme, title, ticks=plot.time.ticks(6 * plot.theme.small, whole=True))


def now_paint(theme: Theme) -> Paint:
    return Paint(stroke=theme.ink, width=0.5, dash=(1.2, 1.4))


def now(plot: Subplot, step: int, top: float, bottom: float) -> list[Item]:
    return plot.rules([step], top, bottom, now_paint(plot.theme))


def source_color(theme: Theme, source: int) -> str:
    """In grey, black is left for what is to blame."""
    return theme.series((1, 2, 3)[source % 3] if theme.base == "grey" else source)
