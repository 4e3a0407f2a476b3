"""Rank statistics. A search's results are skewed and tied, so means would mislead."""

from __future__ import annotations

import math

import numpy as np

from .clock import Floats


def midranks(values: Floats) -> Floats:
    """From 1. Equal values share the mean of their ranks."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[inverse]


def against_the_rest(ranks: Floats, rows: list[int]) -> tuple[float, float]:
    """Cliff's delta, and the two-sided p of Mann and Whitney's test, corrected for ties and continuity."""
    total, pairs = len(ranks), len(rows) * (len(ranks) - len(rows))
    excess = ranks[rows].sum() - len(rows) * (total + 1) / 2
    variance = pairs * ranks.var() / (total - 1)
    z = max(abs(excess) - 0.5, 0) / math.sqrt(variance) if variance else 0
    return float(2 * excess / pairs), math.erfc(z / math.sqrt(2))


def corrected(p: Floats, method: str) -> Floats:
    """By Holm's method, or else by Benjamini and Hochberg's."""
    order, count = np.argsort(p, kind="stable"), len(p)
    found = np.empty(count)
    if method == "holm":
        found[order] = np.maximum.accumulate(p[order] * np.arange(count, 0, -1))
    else:
        found[order] = np.minimum.accumulate((p[order] * count / np.arange(1, count + 1))[::-1])[::-1]
    return np.minimum(found, 1)


def explained(values: Floats, groups: Floats) -> float:
    """The share of the variance of the ranks that lies between the groups, less what chance would give."""
    ranks = midranks(values) - (len(values) + 1) / 2
    _, inverse, counts = np.unique(groups, return_inverse=True, return_counts=True)
    if len(values) <= len(counts) or not ranks.any():
        return 0.0
    kruskal = (len(values) - 1) * (np.bincount(inverse, ranks) ** 2 / counts).sum() / (ranks @ ranks)
    return float(max(0, (kruskal - len(counts) + 1) / (len(values) - len(counts))))
