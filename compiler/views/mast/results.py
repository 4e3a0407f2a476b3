"""The axis of results. It spends its room on the good ones, and has a strip for what is off its scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...analyses.search.clock import Floats
from ...data.numerals import counted
from .axis import LOG_RATIO, Axis

CROWDED = 0.2
"""The better half of the results gets at least this share of an axis."""
_CROWDED_FEW, _MANY = 0.02, 10
"""Of a few results, each is worth its room unless it leaves the others next to none."""
_ROW = 0.1
"""The height of a row of the strip, as a share of the scale."""


@dataclass(frozen=True)
class ResultScale:
    axis: Axis
    heights: Floats
    """Where each trial's dot is. NaN for one that has none."""
    strip: tuple[float, float] | None = None
    """From where the scale ends to where the axis ends."""
    limit: float | None = None
    """Where a line runs while it is off the scale."""
    worse: int = 0
    lacking: int = 0
    """The trials in the strip: those with a result, and those with none."""
    hidden: str = ""
    """Which trials have no dot."""
    labels: tuple[tuple[float, str], ...] = ()
    """Of the strip's rows."""

    def held(self, values: Floats) -> Floats:
        """For a line, which may leave the scale."""
        if self.strip is None or self.limit is None:
            return values
        return (np.maximum if self.strip[1] < self.strip[0] else np.minimum)(values, self.limit)

    def notes(self, where: str = "") -> list[str]:
        parts = [counted(self.worse, "worse result")] if self.worse else []
        if self.lacking:
            parts.append(f"{counted(self.lacking, 'trial')} with no result")
        notes = [f"Off the scale{where}: {' and '.join(parts)}."] if parts else []
        return [*notes, f"Not drawn{where}: {self.hidden}."] if self.hidden else notes


def is_wide(values: Floats) -> bool:
    return bool(len(values) and values.min() > 0 and values.max() / LOG_RATIO >= values.min())


def good(values: Floats, maximize: bool, log: bool) -> Floats:
    """Finite values, without those that are so much worse that they would flatten the better half."""
    values = np.sort(values[values > 0] if log else values)[:: -1 if maximize else 1]
    if len(values) < 3:
        return values
    places = np.log(values) if log else values / 2
    behind = np.abs(places - places[0])
    half = max(behind[(len(values) - 1) // 2], np.min(behind[behind > 0], initial=behind[-1]))
    if half >= (CROWDED if len(values) >= _MANY else _CROWDED_FEW) * behind[-1]:
        return values
    count = int((CROWDED * behind <= half).sum())
    # Where results trail off with no gap, three in four stay.
    while count < 0.75 * len(values) and behind[count] / 2 <= behind[count - 1]:
        count += 1
    return values[:count]


def on_scale(values: Floats, maximize: bool, scale: str | None) -> tuple[Floats, bool]:
    """The values that an axis must hold, and whether it is logarithmic."""
    values = values[np.isfinite(values)]
    log = scale == "log" or (scale is None and not maximize and is_wide(values))
    kept = good(values, maximize, log)
    return kept, scale == "log" or (log and is_wide(kept))


def padded(title: str, values: Floats, maximize: bool, log: bool) -> Axis:
    """With room for a label beyond the best."""
    return Axis.over(title, values, log=log, pad=(0.06, 0.14) if maximize else (0.16, 0.06))


def result_scale(
    axis: Axis, values: Floats, maximize: bool, drawn: Any = True, *, zoomed: bool = False
) -> ResultScale:
    """`values` are NaN for trials with no result, and `drawn` tells those that the plot has a place for.

    A zoomed axis is left as it was asked for.
    """
    lacking = np.isnan(values) & drawn
    outside = ((values < axis.low) | (values > axis.high)) & drawn
    if zoomed:
        count = int((lacking | outside).sum())
        hidden = f"{counted(count, 'trial')} with no result in this range" if count else ""
        return ResultScale(axis, values, hidden=hidden)
    worse = outside & ((values < axis.low) if maximize else (values > axis.high))
    hidden = ""
    if count := int((outside & ~worse).sum()):
        hidden = f"{counted(count, 'result')} that this scale cannot show"
    heights = np.where(outside, np.nan, values)
    rows = {name: each for name, each in (("<" if maximize else ">", worse), ("n/a", lacking)) if each.any()}
    if not rows:
        return ResultScale(axis, heights, hidden=hidden)

    def beyond(count: float) -> float:
        return axis.value(-count * _ROW if maximize else 1 + count * _ROW)

    labels = tuple((beyond(place + 0.6), name) for place, name in enumerate(rows))
    for height, name in labels:
        heights[rows[name]] = height
    edge, end = beyond(0), beyond(len(rows) + 0.2)
    longer = (
        replace(axis, low=end, least=beyond(-0.3)) if maximize else replace(axis, high=end, most=beyond(-0.3))
    )
    limit = beyond(0.6) if worse.any() else edge
    return ResultScale(
        longer, heights, (edge, end), limit, int(worse.sum()), int(lacking.sum()), hidden, labels
    )


def curve_values(values: Floats, maximize: bool, log: bool) -> Floats:
    """Those that the axis of curves must hold. The first epochs are poor, but worth their room."""
    values = values[values > 0] if log else values
    if len(values) < _MANY:
        return values
    places = (1 if maximize else -1) * (np.log(values) if log else values / 2)
    usual, best = np.quantile(places, 0.1, method="lower"), places.max()
    crowded = 0 < best - usual < CROWDED * (best - places.min())
    return values[places >= usual - (best - usual)] if crowded else values
