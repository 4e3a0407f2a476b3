"""Mean-Shift with a flat kernel. The tests compare it with scikit-learn's."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_SAMPLE = 500
"""The bandwidth is estimated from at most so many points."""
_STEPS, _SETTLED = 300, 1e-3
"""A seed stops after so many steps, or after a step shorter than this share of the bandwidth."""


def _distances(these: Array, those: Array) -> Array:
    from scipy.spatial.distance import cdist

    return cdist(these, those)


def principal_components(points: Array, count: int) -> Array:
    """The points along their `count` main axes, each of which has its largest entry positive."""
    centred = points - points.mean(0)
    axes = np.linalg.svd(centred, full_matrices=False)[2][:count]
    largest = axes[np.arange(len(axes)), np.abs(axes).argmax(1)]
    return centred @ (axes.T * np.sign(largest))


def bandwidth(points: Array) -> float:
    """The mean radius within which a point has a tenth of all points, itself included."""
    sample = points[np.random.RandomState(0).permutation(len(points))[:_SAMPLE]]
    rank = max(len(sample) // 10 - 1, 0)
    return float(np.partition(_distances(sample, sample), rank)[:, rank].mean())


def nearest_modes(points: Array, seeds: Array, width: float) -> Array:
    """Each point's label. The seeds are some of the points, and label 0 is the densest mode they climb to."""
    climbed = sorted({_climb(points, seed, width) for seed in seeds}, reverse=True)
    peaks = np.array([peak for _, peak in climbed])
    kept: list[int] = []
    for index, near in enumerate(_distances(peaks, peaks) <= width):
        if not near[kept].any():
            kept.append(index)
    return _distances(points, peaks[kept]).argmin(1)


def _climb(points: Array, centre: Array, width: float) -> tuple[int, tuple[float, ...]]:
    """How many points the kernel holds at the end, and where it is."""
    for _ in range(_STEPS + 1):
        held = points[_distances(centre[None], points)[0] <= width]
        before, centre = centre, held.mean(0) if len(held) else centre
        if np.linalg.norm(centre - before) <= _SETTLED * width:
            break
    return len(held), tuple(centre)
