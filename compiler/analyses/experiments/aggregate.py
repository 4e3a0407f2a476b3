"""Several runs' curves as one line with a band. A run counts only between its own first and last point."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from .statistics import Array, Average, Spread, centre, interval
from .thinning import extremes

SAME_END = 0.01
"""Runs that are logged at their own times end together, if they end within this share of the axis."""
_MOST_CELLS = 10_000_000
_CELLS_AT_ONCE = 1_000_000
_OWN_STRIPS = 500
_MOST_CHANGES = 100


@dataclass(frozen=True, eq=False)
class Points:
    """One run's values of one metric."""

    x: Array
    """Rising, each once."""
    y: Array
    """NaN and infinity are kept."""
    last: float
    """As it was logged, even if `y` is smoothed, or the mean of a window of the last values."""
    failed: bool = False
    """Whether the log says that the run failed."""


@dataclass(frozen=True, eq=False)
class Trace:
    """The points of an Aggregate that are drawn."""

    x: Array
    y: Array
    low: Array
    high: Array
    count: Array
    """How many runs have a value at each point."""
    between: Array
    """The fewest that have one, from each point to the next."""
    is_thinned: bool


@dataclass(frozen=True, eq=False)
class Aggregate:
    curves: Sequence[Points]
    average: Average = "mean"
    spread: Spread = "sd"
    confidence: float = 0.95
    log: bool = False
    """Whether x is on a log scale, and so is positive."""

    @cached_property
    def is_interpolated(self) -> bool:
        """Whether some run has no point of its own at an x where it counts."""
        return bool(self._grid[1])

    @cached_property
    def x(self) -> Array:
        """Where runs end together but not at one x, the line stops with the first of them. So it starts."""
        import numpy as np

        grid = self._grid[0]
        # A point with no run in each gap between the runs keeps the line from joining one to another.
        starts, ends = np.sort([each.x[[0, -1]] for each in self.curves], 0).T
        if len(gaps := ((ends[:-1] + starts[1:]) / 2)[ends[:-1] < starts[1:]]):
            return np.sort(np.concatenate([grid, gaps]))
        if not self.is_interpolated:
            return grid
        first = max(each.x[0] for each in self.curves if self._is_near(each.x[0], grid[0]))
        last = min(each.x[-1] for each in self.curves if self._is_near(each.x[-1], grid[-1]))
        return grid[(first <= grid) & (grid <= last)]

    @cached_property
    def finishers(self) -> list[Points]:
        """The runs that reach the line's end."""
        return [each for each in self.curves if each.x[-1] >= self.x[-1]]

    @cached_property
    def last(self) -> tuple[float, int]:
        """The average of the finishers' last logged values, and of how many. It is NaN if none is finite."""
        import numpy as np

        values = np.array([each.last for each in self.finishers])
        finite = values[np.isfinite(values)]
        if not len(finite):
            return float(values[0]) if len(values) == 1 else np.nan, 0
        return float(centre(finite[:, None], self.average)[0]), len(finite)

    def values(self, x: Array) -> Array:
        """By run and point. There is no value beyond a run's ends, or beside a point that is not finite."""
        import numpy as np

        found = np.full((len(self.curves), len(x)), np.nan)
        for row, curve in zip(found, self.curves) if len(x) else ():
            own = slice(max(0, curve.x.searchsorted(x[0], "right") - 1), curve.x.searchsorted(x[-1]) + 1)
            xs, ys = curve.x[own], curve.y[own]
            ys = np.where(np.isfinite(ys), ys, np.nan)
            row[:] = ys if np.array_equal(xs, x) else np.interp(x, xs, ys, left=np.nan, right=np.nan)
        return found

    def centre_at(self, x: Array) -> Array:
        return centre(self.values(x), self.average)

    def trace(self, strips: int, first: float | None = None, last: float | None = None) -> Trace:
        """What a plot of so many strips shows from `first` to `last`, with one point beyond each."""
        import numpy as np

        start = 0 if first is None else max(0, self.x.searchsorted(first, "right") - 1)
        part = slice(start, None if last is None else self.x.searchsorted(last) + 1)
        x = self.x[part].astype(float)
        y, low, high, count = self._summed_up(x)
        places = self._places(x)
        kept = [extremes(places, y, y, strips)]
        if len(self.curves) > 1 and self.spread != "none":
            kept.append(extremes(places, low, high, strips))
        changes = np.flatnonzero(np.diff(count))
        if len(changes) > min(_MOST_CHANGES, strips):
            changes = changes[[0, -1]]
        at = np.unique(np.concatenate([*kept, changes, changes + 1]))
        edges = low[at], high[at]
        if self.spread == "ci":
            edges = interval(self.values(x[at]), self.average, "ci", self.confidence)
        between = np.minimum(np.minimum.reduceat(count, at)[:-1], count[at][1:])
        return Trace(x[at], y[at], *edges, count[at].astype(int), between.astype(int), len(at) < len(x))

    def _summed_up(self, x: Array) -> Array:
        """The centre, the band's edges and the count. The bootstrap waits until the points are few."""
        import numpy as np

        spread: Spread = "se" if self.spread == "ci" else self.spread
        found, size = np.empty((4, len(x))), max(1, _CELLS_AT_ONCE // len(self.curves))
        for start in range(0, len(x), size):
            values = self.values(x[start : start + size])
            edges = interval(values, self.average, spread if len(values) > 1 else "none", self.confidence)
            found[:, start : start + size] = centre(values, self.average), *edges, (~np.isnan(values)).sum(0)
        return found

    @cached_property
    def _grid(self) -> tuple[Array, bool]:
        """Every x of any run. If those are too many, each run gives only those of its peaks and dips."""
        import numpy as np

        longest = max((each.x for each in self.curves), key=len)
        if all(_is_stretch(each.x, longest) for each in self.curves):
            return longest, False
        others = [each.x for each in self.curves if not _is_stretch(each.x, longest)]
        if sum(map(len, others)) <= _MOST_CELLS // 2:
            grid = np.unique(np.concatenate([longest, *others])).astype(float)
            if len(grid) * len(self.curves) <= 10 * _MOST_CELLS:
                return grid, not all(_is_stretch(each.x, grid) for each in self.curves)
        return np.unique(np.concatenate([self._landmarks(each) for each in self.curves])).astype(float), True

    def _landmarks(self, curve: Points) -> Array:
        import numpy as np

        changes = np.flatnonzero(np.diff(np.isfinite(curve.y)))[:_MOST_CHANGES]
        peaks = extremes(self._places(curve.x), curve.y, curve.y, _OWN_STRIPS)
        return curve.x[np.concatenate([peaks, changes, changes + 1])]

    def _places(self, x: Array) -> Array:
        import numpy as np

        return np.log(x) if self.log else x

    def _is_near(self, x: float, end: float) -> bool:
        first, last = self._places(self._grid[0][[0, -1]])
        return bool(abs(self._places(x) - self._places(end)) <= SAME_END * (last - first))


def _is_stretch(x: Array, grid: Array) -> bool:
    import numpy as np

    start = grid.searchsorted(x[0])
    return bool(np.array_equal(x, grid[start : start + len(x)]))
