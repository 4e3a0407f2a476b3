"""What is kept of a tensor. The recorder and the reader of checkpoints measure alike."""

from __future__ import annotations

import math

import numpy as np

from ...compiler.data.run import QUANTILES, STATISTICS, Array

SAMPLE = 1 << 15
"""Quantiles of a larger tensor are those of about this many of its values, evenly spread."""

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
    old = before.reshape(len(before), -1)
    moved = after.reshape(old.shape) - old
    with np.errstate(all="ignore"):
        size, step, along = _dots(old, old), _dots(moved, moved), _dots(old, moved)
        # The part across the old direction is taken out first. An arc cosine would lose small angles.
        share = np.where(size > 0, along / size, 0)
        moved -= share.astype(old.dtype)[:, None] * old
        angle = np.arctan2(np.sqrt(_dots(moved, moved) * size), size + along)
        change = np.where(size == 0, step > 0, np.sqrt(step / size))
    both = coarse(np.array([change, np.where((size == 0) & (step > 0), np.pi / 2, angle)]))
    return both[0], both[1]


def coarse(values: Array) -> Array:
    """Rounded to 8 significant bits, which halves the store and is more than a colour shows."""
    with np.errstate(over="ignore"):
        single = np.ascontiguousarray(values, np.float32)
    rounded = ((single.view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)
    return np.where(np.isfinite(rounded) & np.isfinite(single), rounded, single)


def _dots(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->i", left, right).astype(np.float64)
