"""Fewer points for the same picture: each narrow strip of the plot keeps its highest and lowest."""

from __future__ import annotations

from .statistics import Array


def extremes(places: Array, lows: Array, highs: Array, strips: int) -> Array:
    """The indices of the ends, and of the least of `lows` and the greatest of `highs` in each strip.

    `places` rise, and the strips part them evenly.
    """
    import numpy as np

    count = len(places)
    if count <= 2 * strips:
        return np.arange(count)
    starts = np.unique(places.searchsorted(np.linspace(places[0], places[-1], strips, endpoint=False)))
    strip = np.repeat(np.arange(len(starts)), np.diff(starts, append=count))
    kept = [np.array([0, count - 1])]
    for values, pick in ((lows, np.fmin), (highs, np.fmax)):
        hits = np.flatnonzero(values == pick.reduceat(values, starts)[strip])
        kept.append(hits[np.diff(strip[hits], prepend=-1) > 0])
    return np.unique(np.concatenate(kept))
