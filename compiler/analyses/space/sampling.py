"""Which architectures of each cluster are drawn."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

FEWEST = 10
"""Drawn of each cluster, however small its share."""


def quotas(sizes: Sequence[int], total: int) -> list[int]:
    """In proportion to the sizes, and at least FEWEST of each."""
    share = min(1.0, total / sum(sizes))
    return [min(size, max(FEWEST, round(size * share))) for size in sizes]


def sample(rows: NDArray[Any], count: int, merit: NDArray[Any], kept: NDArray[Any]) -> NDArray[Any]:
    """Those of `kept` that are among the rows, and others up to `count`, at even steps through the scores.

    So a cluster's colours are true to it, which a random sample of ten would not be.
    """
    taken = np.isin(rows, kept)
    rest = rows[~taken][np.argsort(merit[rows[~taken]], kind="stable")]
    more = min(len(rest), max(0, count - int(taken.sum())))
    return np.union1d(rows[taken], rest[((np.arange(more) + 0.5) * len(rest) / max(more, 1)).astype(int)])
