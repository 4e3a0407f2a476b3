"""K-medoids on a matrix of whole distances. Sums of whole numbers are exact, so every machine agrees."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

NEARLY = 0.02
"""More clusters have to widen the silhouette by more than this."""


def grown(distances: NDArray[Any], weights: NDArray[Any], medoids: list[int]) -> list[int]:
    """These medoids and one more, after all swaps that lower the weighted sum of distances (PAM)."""
    nearest = distances[medoids].min(0) if medoids else np.inf
    totals = np.minimum(distances, nearest) @ weights
    totals[medoids] = np.inf
    medoids = [*medoids, int(totals.argmin())]
    while len(medoids) > 1:
        owner, (first, second) = distances[medoids].argmin(0), np.sort(distances[medoids], 0)[:2]
        kept = np.minimum(distances, first)
        owned = weights[:, None] * (owner[:, None] == np.arange(len(medoids)))
        # The total after each swap: all may move to the newcomer, and the leaver's own to their second best.
        totals = (kept @ weights)[:, None] + (np.minimum(distances, second) - kept) @ owned
        newcomer, leaver = divmod(int(totals.argmin()), len(medoids))
        if totals[newcomer, leaver] >= first @ weights:
            break
        medoids[leaver] = newcomer
    return medoids


def silhouette(distances: NDArray[Any], weights: NDArray[Any], owner: NDArray[Any]) -> float:
    """The mean, as if each point were there `weight` times."""
    owned = weights[:, None] * (owner[:, None] == np.unique(owner))
    sums, sizes, own = distances @ owned, owned.sum(0), owned > 0
    size = np.broadcast_to(sizes, own.shape)[own]
    within, beyond = sums[own] / np.maximum(size - 1, 1), np.where(own, np.inf, sums / sizes).min(1)
    widths = np.where(size > 1, (beyond - within) / np.maximum(np.maximum(within, beyond), 1e-12), 0)
    return float(np.average(widths, weights=weights))


def searched(
    distances: NDArray[Any], weights: NDArray[Any], least: int, most: int
) -> tuple[list[int], dict[int, float]]:
    """The medoids for the least k with nearly the widest silhouette, and every k's silhouette.

    The mean distance to a medoid, which the paper uses, falls with k and so always picks the largest.
    """
    distances, weights = distances.astype(float), weights.astype(float)
    medoids: list[int] = []
    tried, widths = {}, {}
    # Points at distance 0 cannot be parted.
    distinct = len(distances) - int(np.triu(distances == 0, 1).any(0).sum())
    for k in range(1, min(most, distinct) + 1):
        medoids = tried[k] = grown(distances, weights, medoids)
        if k >= max(2, min(least, distinct)):
            widths[k] = round(silhouette(distances, weights, distances[medoids].argmin(0)), 4)
    return tried[min((k for k in widths if widths[k] >= max(widths.values()) - NEARLY), default=1)], widths
