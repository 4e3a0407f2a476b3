"""One number from each run, and how the methods compare on those."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...data.runs import LoggedRun
from .across import as_logged
from .statistics import Array, Average, Spread, centre, deviation, interval, welch


class Best(NamedTuple):
    """The first step at which a metric is at its best."""

    metric: str
    higher: bool


Moment = Best | float | None
"""A number is a step, and None is each run's last."""


def value_at(run: LoggedRun, metric: str, moment: Moment, window: int = 1) -> float | None:
    """None if the run has no value then. At a given step it is the latest one, if the run got that far.

    It is the mean of the `window` values up to there, which the run must have.
    """
    import numpy as np

    if (curve := run.curves.get(metric)) is None:
        return run.summary.get(metric) if moment is None and window == 1 else None
    if isinstance(moment, Best):
        if (guide := run.curves.get(moment.metric)) is None:
            return None
        if not (finite := np.flatnonzero(np.isfinite(guide.values))).size:
            return math.nan
        step = guide.steps[finite[(np.argmax if moment.higher else np.argmin)(guide.values[finite])]]
        end = curve.steps.searchsorted(step, "right") if step in curve.steps else 0
    elif moment is None:
        end = len(curve)
    else:
        end = curve.steps.searchsorted(moment, "right") if curve.steps[-1] >= moment else 0
    return mean_as_logged(curve.values[end - window : end]) if end >= window else None


def mean_as_logged(values: Array) -> float:
    return sum(map(as_logged, values)) / len(values)


@dataclass(frozen=True)
class Score:
    """Of the runs of one method that have a finite value."""

    values: tuple[float, ...]
    centre: float
    deviation: float
    """For `sd` and `se`. It is NaN for one run, as `low` and `high` are."""
    low: float
    high: float

    @classmethod
    def of(cls, values: Sequence[float], average: Average, spread: Spread, confidence: float) -> Score:
        import numpy as np

        column = np.array(values, float)[:, None]
        found = (
            centre(column, average),
            deviation(column, spread),
            *interval(column, average, spread, confidence),
        )
        return cls(tuple(values), *(float(each[0]) for each in found))

    def p_against(self, other: Score) -> float | None:
        """By Welch's t-test, which needs two runs on each side."""
        import numpy as np

        if min(len(self.values), len(other.values)) < 2:
            return None
        return welch(np.array(self.values), np.array(other.values))
