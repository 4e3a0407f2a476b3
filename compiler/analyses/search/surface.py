"""Results over two parameters, between the trials. None is made up beyond them, or between choices."""

from __future__ import annotations

import numpy as np

from .clock import Floats

STEPS = 161
"""The grid's points along a parameter that has numbers."""
_HALF_STRIP = 0.46


def merged(x: Floats, y: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The distinct points, and the median result at each."""
    points, inverse = np.unique(np.column_stack([x, y]), axis=0, return_inverse=True)
    order = np.argsort(inverse.ravel(), kind="stable")
    groups = np.split(values[order], np.flatnonzero(np.diff(inverse.ravel()[order])) + 1)
    return points, np.array([np.median(group) for group in groups])


def surface(
    points: Floats, values: Floats, ordered: tuple[bool, bool]
) -> list[tuple[Floats, Floats, Floats]]:
    """Patches of a grid: its x, its y, and the results by y and x, which are NaN where no trials surround it.

    Along a parameter that is not `ordered`, points are at whole numbers, and each has a strip of its own.
    """
    if all(ordered):
        return _between(points, values)
    if ordered[0]:
        return [(x, y, grid.T) for y, x, grid in surface(points[:, ::-1], values, (False, True))]
    sides, patches = np.array([-_HALF_STRIP, _HALF_STRIP]), []
    if not ordered[1]:
        return [(x + sides, y + sides, np.full((2, 2), value)) for (x, y), value in zip(points, values)]
    for choice in np.unique(points[:, 0]):
        rows = np.flatnonzero(points[:, 0] == choice)
        rows = rows[np.argsort(points[rows, 1])]
        if len(rows) > 1:
            patches.append((choice + sides, points[rows, 1], np.column_stack([values[rows]] * 2)))
    return patches


def _between(points: Floats, values: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """Linear in each triangle of Delaunay's."""
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import QhullError

    try:
        between = LinearNDInterpolator(points, values, rescale=True)
    except (QhullError, ValueError):  # Under three points, or all on one line.
        return []
    x, y = (np.linspace(side.min(), side.max(), STEPS) for side in points.T)
    return [(x, y, between(*np.meshgrid(x, y)))]
