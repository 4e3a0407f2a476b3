"""Smoothing of one run's values. What is not finite stays so."""

from __future__ import annotations

from .statistics import Array


def smoothed(values: Array, amount: float) -> Array:
    """Under 1, `amount` is the weight of an exponential average. From 2 it is a centred window's length.

    What is not finite does not spread to its neighbours.
    """
    import numpy as np

    finite = np.isfinite(values)
    if not amount or not finite.any():
        return values
    own, found = values[finite].astype(float), values.astype(float)
    sums = _decayed_sums if amount < 1 else _window_sums
    found[finite] = sums(own, amount) / sums(np.ones(len(own)), amount)
    return found


def trailing(values: Array, length: int) -> Array:
    """The mean of each `length` values in a row, so there are `length - 1` fewer.

    As in a table of results, a window that holds a value that is not finite has no finite mean.
    """
    import numpy as np

    with np.errstate(invalid="ignore", over="ignore"):
        sums = _window_sums(values.astype(float), length)
    return sums[length // 2 :][: len(values) - length + 1] / length


def in_words(amount: float) -> str:
    if amount < 1:
        return f"an exponential moving average of weight {amount:g}"
    return f"a centred moving average of {int(amount):,} points"


def _decayed_sums(values: Array, weight: float) -> Array:
    """Each pass doubles how far back the sums reach."""
    sums, reach = values.copy(), 1
    while reach < len(sums) and weight**reach > 0:
        sums[reach:] += weight**reach * sums[:-reach]
        reach *= 2
    return sums


def _window_sums(values: Array, length: float) -> Array:
    """A window is the end of one block and the start of the next.

    Differences of one running sum would lose every digit after a spike of 1e30.
    """
    import numpy as np

    count = len(values)
    size = min(int(length), 2 * count + 1)
    blocks = np.zeros((count // size + 2, size))
    blocks.ravel()[size // 2 : size // 2 + count] = values
    sums = blocks[:-1, ::-1].cumsum(1)[:, ::-1]
    sums[:, 1:] += blocks[1:, :-1].cumsum(1)
    return sums.ravel()[:count]
