"""What a curve is drawn against: the step, the epoch, the time or another metric."""

from __future__ import annotations

from ...data.runs import Curve, LoggedRun
from ...operator import StepError
from .comparison import Comparison
from .statistics import Array

_CLOCKS = {"epoch": "epochs", "time": "times"}
_TIME_UNITS = (("d", 86400.0), ("h", 3600.0), ("min", 60.0))


class Across:
    def __init__(self, comparison: Comparison, name: str | None) -> None:
        runs = comparison.runs
        self.name, self._metric, self._clock, self._unit = runs.unit, None, None, 1.0
        unit = ""
        if name is not None and name.casefold() != runs.unit.casefold():
            curves = [c for own in comparison.groups.values() for run in own for c in run.curves.values()]
            clock = _CLOCKS.get(name)
            if clock and any(getattr(curve, clock) is not None for curve in curves):
                self.name, self._clock = name, clock
            elif (clock or name == "step") and not runs.metric(name):
                message = f"these runs do not log the {name}"
                raise StepError(message, option="x", hint=f"use `{runs.unit}`, or the name of a metric")
            else:
                self.name = self._metric = comparison.metric(name, "x")
            if self._clock == "times":
                longest = max(c.times[c.times >= 0].max(initial=0) for c in curves if c.times is not None)
                unit, self._unit = next((each for each in _TIME_UNITS if longest > 3 * each[1]), ("s", 1.0))
        self.is_count = self._clock != "times" and self._metric in (None, "epoch")
        title = comparison.called(self.name)
        if self._metric is None and title == self.name:
            # The word is netfig's and not the log's, so it is written as on every other axis.
            title = title.capitalize()
        self.title = title + (f" ({unit})" if unit else "")

    def of(self, run: LoggedRun, curve: Curve) -> Array:
        """For each point, and NaN where it is not known. Another metric is not followed beyond its ends."""
        import numpy as np

        if self._clock and (own := getattr(curve, self._clock)) is not None:
            return own.astype(float) / self._unit
        if self._clock:
            return run.along(self._clock)[run.steps.searchsorted(curve.steps)].astype(float) / self._unit
        if self._metric is None:
            return curve.steps
        if (other := run.curves.get(self._metric)) is None:
            return np.full(len(curve), np.nan)
        return np.interp(curve.steps, other.steps, other.values, left=np.nan, right=np.nan)


def as_logged(value: Array) -> float:
    """By way of text, so that a 32-bit 0.1 does not become 0.10000000149."""
    return float(str(value))
