"""The centre and the spread of a few runs' values. Arrays are by run and point, with NaN for no value."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Literal

Array = Any
Average = Literal["mean", "median", "iqm"]
Spread = Literal["sd", "se", "range", "ci", "none"]

AVERAGES = {"mean": "mean", "median": "median", "iqm": "interquartile mean"}
RESAMPLES = 4000
_COLUMNS_AT_ONCE = 500


def centre(values: Array, average: Average) -> Array:
    """For each point, of the runs that have a value there."""
    import numpy as np

    found = np.full(values.shape[1], np.nan)
    if average == "mean":
        count = (~np.isnan(values)).sum(0)
        return np.divide(np.nansum(values, 0), count, out=found, where=count > 0)
    for columns, ordered in _by_count(values):
        found[columns] = ordered[_middle(len(ordered), average)].mean(0)
    return found


def deviation(values: Array, spread: Spread) -> Array:
    """The sample standard deviation, or for `se` the standard error of the mean. One run has neither."""
    import numpy as np

    count = (~np.isnan(values)).sum(0)
    with np.errstate(all="ignore"):
        gaps = values - centre(values, "mean")
        norms = np.sqrt(np.nansum(gaps**2, 0))
        if (huge := np.isinf(norms)).any():  # A diverged run's square overflows.
            norms[huge] = np.hypot.reduce(np.nan_to_num(gaps[:, huge]), 0)
        return np.where(count > 1, norms / np.sqrt((count - 1) * (count if spread == "se" else 1)), np.nan)


def interval(values: Array, average: Average, spread: Spread, confidence: float) -> tuple[Array, Array]:
    """The lower and upper edge. Both are NaN where fewer than two runs have a value."""
    import numpy as np

    if spread in ("sd", "se"):
        middle, half = centre(values, average), deviation(values, spread)
        return middle - half, middle + half
    edges = np.full((2, values.shape[1]), np.nan)
    for columns, ordered in _by_count(values) if spread != "none" else ():
        if len(ordered) > 1:
            own = ordered[[0, -1]] if spread == "range" else _bootstrap(ordered, average, confidence)
            edges[:, columns] = own
    return edges[0], edges[1]


def welch(first: Array, second: Array) -> float:
    """The two-sided p of Welch's t-test. Each side has two values or more."""
    from scipy.special import stdtr

    size = max(abs(first).max(), abs(second).max()) or 1.0  # A diverged run's square may overflow.
    first, second = first / size, second / size
    own, other = first.var(ddof=1) / len(first), second.var(ddof=1) / len(second)
    gap = abs(first.mean() - second.mean())
    if not own + other:
        return 0.0 if gap else 1.0
    share = own / (own + other)
    freedom = 1 / (share**2 / (len(first) - 1) + (1 - share) ** 2 / (len(second) - 1))
    return float(2 * stdtr(freedom, -gap / (own + other) ** 0.5))


def in_words(average: Average, spread: Spread, confidence: float) -> str:
    """Such as "mean ± s.d."."""
    return AVERAGES[average] + {
        "sd": " ± s.d.",
        "se": " ± standard error",
        "range": " and range",
        "ci": f" and {100 * confidence:g}% bootstrap interval",
        "none": "",
    }[spread]  # fmt: skip


def _middle(count: int, average: Average) -> slice:
    """Each average is the mean of a middle part of the sorted values."""
    cut = {"mean": 0, "median": (count - 1) // 2, "iqm": count // 4}[average]
    return slice(cut, count - cut)


def _by_count(values: Array) -> Iterator[tuple[Array, Array]]:
    """The points that have the same number of values, and those values in rising order."""
    import numpy as np

    ordered, counts = np.sort(values, 0), (~np.isnan(values)).sum(0)
    for count in np.flatnonzero(np.bincount(counts)[1:]) + 1:
        columns = np.flatnonzero(counts == count)
        yield columns, ordered[:count, columns]


def _bootstrap(ordered: Array, average: Average, confidence: float) -> Array:
    """The percentile interval. A resample's average weighs the sorted values alike at every point."""
    import numpy as np

    count = len(ordered)
    # RandomState's numbers are the same in every release of NumPy.
    ranks = np.sort(np.random.RandomState(0).randint(count, size=(RESAMPLES, count)))
    ranks = ranks[:, _middle(count, average)]
    cells = (ranks + count * np.arange(RESAMPLES)[:, None]).ravel()
    weights = np.bincount(cells, minlength=RESAMPLES * count).reshape(RESAMPLES, count) / ranks.shape[1]
    shares = (1 - confidence) / 2, (1 + confidence) / 2
    parts = (ordered[:, at : at + _COLUMNS_AT_ONCE] for at in range(0, ordered.shape[1], _COLUMNS_AT_ONCE))
    return np.hstack([np.quantile(part.T @ weights.T, shares, axis=1) for part in parts])
