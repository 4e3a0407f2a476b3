"""Thins a bundle of lines so that those which are kept lie evenly apart: blue noise."""

from __future__ import annotations

import numpy as np

from ...data.run import Array


def distances(middles: Array, line: int) -> Array:
    """Equation 4-1 of the thesis: the mean distance between the middles of segments at the same time."""
    return np.abs(middles - middles[line]).mean(axis=1)


def comparable(values: Array, height: float | None) -> Array:
    """Rows of finite values, from values by step and line. No value is clipped.

    One that is missing counts as far from the others at its step. With the `height` of a chart, the steps
    at which most lines have exploded are scaled down to it, since they alone would decide every distance.
    """
    values, finite = values.copy(), np.isfinite(values)
    exploded = []
    for at, (step, known) in enumerate(zip(values, finite)):
        there = step[known] if known.any() else np.zeros(1)
        step[~known] = there.max() + np.ptp(there)
        if height and np.median(np.abs(there - np.median(there))) > height:
            exploded.append(at)
    for at in exploded:
        values[at] *= (height or 1) / len(exploded) / np.ptp(values[at])
    return values.T


def blue_noise(lines: Array, count: int) -> Array:
    """The indices of `count` rows of finite values.

    The thesis throws darts, and keeps one that lands far enough from those kept. Here each dart is the
    farthest that there is. The set is as evenly spread, and comes out at the size asked for in one pass:
    no line is farther from a kept one than any two kept ones are from each other.
    """
    if count >= len(lines):
        return np.arange(len(lines))
    middles = (lines[:, 1:] + lines[:, :-1]) / 2 if lines.shape[1] > 1 else lines
    kept = [int(np.abs(middles - np.median(middles, axis=0)).sum(axis=1).argmin())]
    nearest = distances(middles, kept[0])
    while len(kept) < count:
        nearest[kept[-1]] = -1
        kept.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, distances(middles, kept[-1]))
    return np.sort(kept)


def at_random(lines: Array, count: int, seed: int = 0) -> Array:
    return np.sort(np.random.default_rng(seed).permutation(len(lines))[:count])
