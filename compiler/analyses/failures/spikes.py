"""When a loss spikes. The recorder has to judge each value as it comes, and the figures have hindsight."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...data.run import Array, Run, Series
from ..training.curves import Curve, loss_curves

HISTORY, LEAST_HISTORY = 50, 12
"""How many earlier values say what is usual."""

RANGES = 10
"""A spike lies this many interquartile ranges above the median."""

SETBACK, LINGERING_SETBACK = 0.25, 0.15
"""It also undoes this share of the run's progress, since a loss near zero scatters over decades. With
hindsight, less will do for one that lingers."""

QUIET = 10
"""So many values after a spike still belong to it."""

RIVALS = 3
"""A lone value is a spike if it is this many times as high as the run's third highest leap."""

OFF_SCALE = 5
"""A batch is off scale if it is this many times larger than all recent ones, or smaller."""


@dataclass(frozen=True)
class Spike:
    scalar: str
    step: int
    value: float
    usual: float
    lingers: bool = False
    """The values after it are high too, so the model has suffered and not only one batch."""


class Watch:
    """Is shown one loss, value by value."""

    def __init__(self, scalar: str, setback: float = SETBACK) -> None:
        self.scalar, self._setback, self._recent = scalar, setback, deque[float](maxlen=HISTORY)
        self._first, self._lost, self._quiet = math.nan, False, 0
        self._high, self._high_lasts = math.nan, 0
        """A high value, and for how many more it is among the recent ones. What is below it is no spike."""

    def see(self, step: int, value: float) -> Spike | None:
        """Of a stretch of values that are not finite, the first counts as a spike."""
        recent, was_lost = self._recent, self._lost
        self._lost, self._quiet = not math.isfinite(value), self._quiet - 1
        if self._lost:
            usual = sorted(recent)[len(recent) // 2] if recent else math.nan
            return None if was_lost else Spike(self.scalar, step, value, usual)
        found, self._high_lasts = None, self._high_lasts - 1
        if self._high_lasts < 0 or value >= self._high:
            if not recent:
                self._first = value
            elif len(recent) >= LEAST_HISTORY and self._quiet < 0 and value > max(recent):
                found = self._spike(step, value)
            self._high, self._high_lasts = value, HISTORY
        recent.append(value)
        return found

    def _spike(self, step: int, value: float) -> Spike | None:
        ordered = sorted(self._recent)
        low, usual, high = (ordered[len(ordered) * quarter // 4] for quarter in (1, 2, 3))
        undone = self._setback * (self._first - usual)
        if value - usual <= max(RANGES * (high - low), undone, 0.1 * abs(usual)):
            return None
        self._quiet = QUIET
        return Spike(self.scalar, step, value, usual)


class ScaleWatch:
    """Is shown the size of a model's input, batch by batch."""

    def __init__(self) -> None:
        self._recent = deque[float](maxlen=HISTORY)

    def see(self, size: float) -> bool:
        recent, odd = self._recent, False
        # The comparison with the last one spares nearly every step the search for the extremes.
        if not (recent and recent[-1] / OFF_SCALE <= size <= recent[-1] * OFF_SCALE):
            if not math.isfinite(size):
                return False
            odd = len(recent) >= LEAST_HISTORY and off_scale(size, min(recent), max(recent))
        recent.append(size)
        return odd


def off_scale(size: float, least: float, most: float) -> bool:
    return size > OFF_SCALE * most > 0 or size < least / OFF_SCALE


def training_losses(run: Run) -> list[Curve]:
    """Or else any losses."""
    every = [each for each in loss_curves(run) if len(each.series)]
    return [each for each in every if each.split == "training"] or every


def losses(run: Run) -> dict[str, Series]:
    return {each.name: each.series for each in training_losses(run)}


def spikes_in(name: str, finite: Series, *, falls: bool = True) -> list[Spike]:
    """With hindsight, a leap is a spike if the loss stays up, or if the run's noise comes nowhere near."""
    values, watch, found = finite.values, Watch(name, LINGERING_SETBACK), []
    leaps = [each for each in enumerate(map(watch.see, finite.steps.tolist(), values.tolist())) if each[1]]
    noise = _highest_noise(values) if leaps else 0
    for at, spike in leaps:
        assert spike
        before, after = values[max(0, at - HISTORY) : at], values[at + 1 : at + 1 + QUIET // 2]
        peak, usual = float(values[at : at + QUIET].max()), spike.usual
        # An adversary's loss swings for many steps as a matter of course.
        if not falls and peak - usual < 3 * np.abs(before).max():
            continue
        raised = max(before.max(), usual + min((peak - usual) / 5, abs(usual)))
        # Three bad batches may come close together by chance.
        lingers = len(after) > 2 and bool(
            np.median(after) > max(raised, usual + noise) or after.min() > raised
        )
        least = max(RIVALS * max(noise, np.sort(before)[-2] - usual), SETBACK * (values[0] - usual))
        if lingers or peak - usual > least:
            found.append(replace(spike, value=peak, lingers=lingers))
    return found


def _highest_noise(values: Array) -> float:
    """How far values lie above their neighbours, but for the few highest, which may be spikes."""
    size = 2 * QUIET
    stretches = values[len(values) % size :].reshape(-1, size)[1:]
    heights = np.sort(stretches.max(axis=1) - np.median(stretches, axis=1))[::-1]
    spared = max(2, len(heights) // 100)
    return float(heights[spared]) if len(heights) > spared else 0.0
