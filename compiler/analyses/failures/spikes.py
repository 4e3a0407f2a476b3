"""When a loss spikes. The recorder and the figures judge by the same rule."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

from ...data.run import Run, Series
from ..training.curves import curves

HISTORY, LEAST_HISTORY = 50, 12
"""How many earlier values say what is usual."""

RANGES = 10
"""A spike lies this many interquartile ranges above the median."""

SETBACK = 0.25
"""It also undoes this share of the run's progress, since a loss near zero scatters over decades."""

QUIET = 10
"""So many values after a spike still belong to it."""

OFF_SCALE = 5
"""A batch is off scale if it is this many times larger than all recent ones, or smaller."""


@dataclass(frozen=True)
class Spike:
    scalar: str
    step: int
    value: float
    usual: float


class Watch:
    """Is shown one loss, value by value."""

    def __init__(self, scalar: str) -> None:
        self.scalar, self._recent = scalar, deque[float](maxlen=HISTORY)
        self._first, self._lost, self._quiet = math.nan, False, 0

    def see(self, step: int, value: float) -> Spike | None:
        """Of a stretch of values that are not finite, the first counts as a spike."""
        recent, was_lost = self._recent, self._lost
        self._lost, self._quiet = not math.isfinite(value), self._quiet - 1
        if self._lost:
            usual = sorted(recent)[len(recent) // 2] if recent else math.nan
            return None if was_lost else Spike(self.scalar, step, value, usual)
        found = None
        if not recent:
            self._first = value
        elif len(recent) >= LEAST_HISTORY and self._quiet < 0 and value > max(recent):
            ordered = sorted(recent)
            low, usual, high = (ordered[len(ordered) * quarter // 4] for quarter in (1, 2, 3))
            if value - usual > max(RANGES * (high - low), SETBACK * (self._first - usual), 0.1 * abs(usual)):
                found, self._quiet = Spike(self.scalar, step, value, usual), QUIET
        recent.append(value)
        return found


class ScaleWatch:
    """Is shown the size of a model's input, batch by batch."""

    def __init__(self) -> None:
        self._recent = deque[float](maxlen=HISTORY)

    def see(self, size: float) -> bool:
        if not math.isfinite(size):
            return False
        recent = self._recent
        # The comparison with the last one spares nearly every step the search for the extremes.
        odd = len(recent) >= LEAST_HISTORY and off_scale(size, recent[-1], recent[-1])
        odd = odd and off_scale(size, min(recent), max(recent))
        recent.append(size)
        return odd


def off_scale(size: float, least: float, most: float) -> bool:
    return size > OFF_SCALE * most > 0 or size < least / OFF_SCALE


def losses(run: Run) -> dict[str, Series]:
    """Those of training, or else any."""
    every = [each for each in curves(run) if each.measure == "loss"]
    return {each.name: each.series for each in [c for c in every if c.split == "training"] or every}


def spikes(run: Run) -> list[Spike]:
    """The earliest first."""
    found: list[Spike] = []
    for name, series in losses(run).items():
        found += filter(None, map(Watch(name).see, series.steps.tolist(), series.values.tolist()))
    return sorted(found, key=lambda each: each.step)
