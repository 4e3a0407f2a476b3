"""What is kept of a tensor. The recorder and the reader of checkpoints measure alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from ...compiler.data.run import QUANTILES, STATISTICS, Array

SAMPLE = 1 << 15
"""Quantiles of a larger tensor are those of about this many of its values, evenly spread."""

PIECE = 1 << 16
"""So many values are worked on at once, since they stay in the processor's cache."""

_INNER = list(QUANTILES.values())[1:-1]


def stride(size: int) -> int:
    """It shares no factor with the size, so it favours no channel and no place in a kernel."""
    found = max(1, size // SAMPLE)
    while math.gcd(found, size) > 1:
        found += 1
    return found


def inner_quantiles(ordered: Array) -> list[float]:
    """Of sorted values, with a straight line between two neighbours."""
    found, last = [], len(ordered) - 1
    for share in _INNER:
        below = int(place := share * last)
        low, high = ordered.item(below), ordered.item(min(below + 1, last))
        found.append(low + (high - low) * (place - below))
    return found


def statistics(values: Array) -> Array:
    """A row of `STATISTICS`."""
    flat = values.ravel()
    if not (finite := np.isfinite(flat)).all():
        flat = flat[finite]
    lost = finite.size - flat.size
    if not flat.size:
        return np.array([0, *[np.nan] * (len(STATISTICS) - 2), lost], np.float32)
    moments = flat.mean(dtype=np.float64), flat.std(dtype=np.float64)
    spread = flat.min(), *inner_quantiles(np.sort(flat[:: stride(flat.size)])), flat.max()
    return np.array([flat.size, *moments, *spread, 1 - np.count_nonzero(flat) / flat.size, lost], np.float32)


def filter_changes(before: Array, after: Array) -> tuple[Array, Array]:
    """For each filter: |Δw| / |w|, and the angle in radians by which it turned."""
    return changes_of([filter_sums(before, after)])[0]


def changes_of(layers: Sequence[Array]) -> list[tuple[Array, Array]]:
    """The `filter_changes` of several layers at once, from their `filter_sums`."""
    if not layers:
        return []
    size, step, along, across = np.concatenate(layers, axis=1, dtype=np.float64)
    with np.errstate(all="ignore"):
        angle = np.arctan2(np.sqrt(across * size), size + along)
        change = np.where(size == 0, step > 0, np.sqrt(step / size))
    both = coarse(np.array([change, np.where((size == 0) & (step > 0), np.pi / 2, angle)]))
    ends = accumulate((each.shape[1] for each in layers), initial=0)
    return [(both[0, start:end], both[1, start:end]) for start, end in pairwise(ends)]


def filter_sums(before: Array, after: Array) -> Array:
    """A column for each filter: w·w, Δw·Δw, w·Δw, and the square of the part of Δw that lies across w."""
    old, new = before.reshape(len(before), -1), after.reshape(len(before), -1)
    count = max(1, PIECE // (old.shape[1] or 1))
    with np.errstate(all="ignore"):
        if len(old) <= count:
            return _sums(old, new)
        starts = range(0, len(old), count)
        return np.hstack([_sums(old[at : at + count], new[at : at + count]) for at in starts])


def _sums(old: Array, new: Array) -> Array:
    moved = new - old
    size, step, along = _dots(old, old), _dots(moved, moved), _dots(old, moved)
    # The part across the old direction is taken out first. An arc cosine would lose small angles.
    moved -= np.where(size > 0, along / size, 0)[:, None] * old
    return np.array([size, step, along, _dots(moved, moved)])


def coarse(values: Array) -> Array:
    """Rounded to 8 significant bits, which halves the store and is more than a colour shows."""
    with np.errstate(over="ignore"):
        single = np.ascontiguousarray(values, np.float32)
    rounded = ((single.view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)
    return np.where(np.isfinite(rounded) & np.isfinite(single), rounded, single)


def _dots(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->i", left, right)
