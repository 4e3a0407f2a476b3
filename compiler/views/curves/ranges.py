"""The ends of the axes, and their ticks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from ...analyses.experiments.statistics import Array
from ...figure.scales import Scale, tick_labels
from ...operator import OptionPath, StepError
from .lines import Line
from .strokes import Stroke

_PAD, _HUGE = 0.04, 1e140


def x_scale(lines: Sequence[Line], stated: Sequence[float | None] | None, log: bool) -> Scale:
    import numpy as np

    xs = [line.x_of(line.aggregate.x) if line.along else line.aggregate.x[[0, -1]] for line in lines]
    scale = _spanning(np.concatenate([np.empty(0), *xs]), log, 0.0)
    if not log and 0 < scale.low <= 0.06 * scale.high:
        scale = Scale(0.0, scale.high)
    return within(scale, stated, "x_range")


def y_scale(strokes: Iterable[Stroke], x: Scale, log: bool, *, bands: bool = True) -> Scale:
    """For what lies within `x`."""
    import numpy as np

    found = [np.empty(0)]
    for stroke in strokes:
        seen = (x.low <= stroke.x) & (stroke.x <= x.high)
        found.append(stroke.y[seen])
        if not stroke.line.along:
            found.append(np.interp([x.low, x.high], stroke.x, stroke.y, left=np.nan, right=np.nan))
        if bands:
            low = stroke.trace.low[seen]
            # Just before it falls below zero, a band's lower edge would take decades of a log axis.
            found += [stroke.trace.high[seen], low[low > stroke.y[seen] / 3] if log else low]
    return _spanning(np.concatenate(found), log, _PAD)


def within(scale: Scale, stated: Sequence[float | None] | None, option: OptionPath) -> Scale:
    """With the ends that the spec states."""
    low, high = (
        own if end is None else end for own, end in zip((scale.low, scale.high), stated or (None, None))
    )
    if not (low < high and low < scale.high and high > scale.low):
        message = f"nothing lies in this range: the values run from about {scale.low:.4g} to {scale.high:.4g}"
        raise StepError(message, option=option)
    return Scale(low, high, log=scale.log)


def ticks_of(scale: Scale, room: float, *, whole: bool = False) -> list[float]:
    """About `room` points apart, but closer if there would be under three."""
    if scale.log and 5 <= scale.high / scale.low < 300:
        powers = range(math.floor(math.log10(scale.low)), math.ceil(math.log10(scale.high)) + 1)
        found = [float(f"{factor}e{power}") for power in powers for factor in (1, 2, 5)]
        if abs(scale(2) - scale(1)) >= 0.5 * room:
            return [tick for tick in found if scale.low <= tick <= scale.high]
    tries = [scale.ticks(share * room, whole=whole) for share in (1, 0.7, 0.5)]
    return next((ticks for ticks in tries if len(ticks) >= 3), tries[-1])


def labels_of(ticks: Sequence[float], scale: Scale) -> list[str]:
    """Evenly spaced ticks have as many decimals as each other: 0.70 beside 0.72."""
    labels = tick_labels(ticks)
    if scale.log or not all(label.lstrip("−").replace(".", "").isdigit() for label in labels):
        return labels
    decimals = max((len(label.partition(".")[2]) for label in labels), default=0)
    return [f"{tick:z.{decimals}f}".replace("-", "−") for tick in ticks]


def _spanning(values: Array, log: bool, pad: float) -> Scale:
    import numpy as np

    values = values[np.isfinite(values) & ((values > 0) | (not log))].clip(
        1 / _HUGE if log else -_HUGE, _HUGE
    )
    low, high = (float(values.min()), float(values.max())) if len(values) else (1.0, 1.0)
    if high - low <= 1e-10 * abs(high):
        half = abs(high) / 10 or 1.0
        return Scale(low - half, high + half, log=log)
    exact = Scale(low, high, log=log)
    # An axis does not pass zero where no value does.
    return Scale(max(exact.value(-pad), 0.0 if low >= 0 else -np.inf), exact.value(1 + pad), log=log)
