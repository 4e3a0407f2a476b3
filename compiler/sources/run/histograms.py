"""TensorBoard's histograms, in the old and the new encoding, as the statistics of layers."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...data.run import QUANTILES, Array

MINOR = re.compile(r"(^|\.)(bias\w*|gamma|beta|moving_\w+|running_\w+)$")
_ROLES = {
    "gradient": "grads?|gradients?",
    "activation": "activations?|acts?",
    "weight": "weights?|params?|parameters",
}


def layer_of(tag: str) -> tuple[str, str]:
    """The kind of tensor and the layer that a histogram's tag speaks of."""
    name = re.sub(r"([_:]0)?(/histogram)?$", "", tag, count=1).replace("/", ".")
    kind = "weight"
    for each, words in reversed(_ROLES.items()):
        name, count = re.subn(rf"^({words})\.|[._]({words})$", "", name, flags=re.IGNORECASE)
        kind = each if count else kind
    return kind, re.sub(r"(\.(weight|kernel|embeddings))?([_:]0)?$", "", name, count=1) or tag


def from_buckets(fields: dict[int, list[Any]]) -> Array | None:
    """A row of `STATISTICS` from a HistogramProto."""
    low, high, count, total, squares, limits, counts = (
        np.frombuffer(b"".join(fields.get(number, [bytes(8)])), "<f8") for number in range(1, 8)
    )
    edges = np.clip(np.concatenate([low, limits]), low[0], high[0])
    moments = (total[0] / count[0], squares[0] / count[0]) if count[0] and squares[0] else None
    return _statistics(edges[:-1], edges[1:], counts, moments)


def from_tensor(numbers: Array) -> Array | None:
    left, right, counts = numbers.reshape(-1, 3).T
    return _statistics(left, right, counts, None)


def _statistics(
    left: Array, right: Array, counts: Array, moments: tuple[float, float] | None
) -> Array | None:
    """Values are taken to be spread evenly in each bucket. How many are zero is not known."""
    left, right, counts = left[counts > 0], right[counts > 0], counts[counts > 0]
    if not len(counts):
        return None
    total, ends = counts.sum(), np.cumsum(counts)
    with np.errstate(all="ignore"):
        mean, square = moments or (
            counts @ (left + right) / (2 * total),
            counts @ (left**2 + left * right + right**2) / (3 * total),
        )
        shares = np.column_stack([ends - counts, ends]).ravel() / total
        quantiles = np.interp(list(QUANTILES.values()), shares, np.column_stack([left, right]).ravel())
        sd = np.sqrt(max(square - mean**2, 0))
        return np.array([total, mean, sd, *quantiles, np.nan, not np.isfinite(mean)], np.float32)
