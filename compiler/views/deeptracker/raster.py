"""Heat strips and pixel charts as small PNG pictures, so that a figure's size does not grow with its run."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from PIL import Image as Picture

from ....renderers.scene import Image
from ...data.run import Array
from ...figure.bitmaps import data_uri
from ...figure.scales import Scale

DENSITY = 4
"""Pixels to a point. Viewers blur what they enlarge, so cells are drawn at about the resolution of print."""

LEVELS = 64
DRAFT_ROWS = 96

CROWDED = "pixels averaged"

_MARKED, _NOTHING = LEVELS, LEVELS + 1


def around(steps: Array) -> Array:
    """The edges of cells that are centred on their steps."""
    reach = (steps[-1] - steps[0]) / (2 * len(steps) - 2) if len(steps) > 1 else 0.5
    return np.concatenate([[steps[0] - reach], (steps[1:] + steps[:-1]) / 2, [steps[-1] + reach]])


def is_crowded(rows: int, thickness: float, edges: Array, time: Scale) -> bool:
    """Whether `raster` would average some cells, since they share a pixel."""
    narrow = len(edges) > 2 and np.diff(time.places(edges))[1:].min() * DENSITY < 1
    return bool(narrow) or rows > max(1, round(thickness * DENSITY))


def raster(
    shares: Array,
    edges: Array,
    time: Scale,
    at: float,
    thickness: float,
    color: Callable[[float], str],
    *,
    marked: tuple[Array, str] | None = None,
    draft: bool = False,
    shear: float = 0,
    upright: bool = False,
) -> Image:
    """`shares` go from 0 to 1, by row and by the cell between two `edges`. NaN is left blank.

    Cells that share a pixel are averaged, but a `marked` one always shows. `shear` moves the top to the
    right. With `upright`, time runs down, and `at` is an x.
    """
    wide, tall = max(1, round((time.end - time.start) * DENSITY)), max(1, round(thickness * DENSITY))
    width, height = wide / DENSITY, tall / DENSITY
    if draft:
        wide, tall = min(wide // 2 + 1, 6 * shares.shape[1]), min(len(shares), DRAFT_ROWS)
    centres = time.low + (np.arange(wide) + 0.5) / wide * (time.high - time.low)
    columns = np.clip(edges.searchsorted(centres) - 1, 0, shares.shape[1] - 1)
    rows = np.arange(tall) * len(shares) // tall

    def pooled(values: Array) -> Array:
        # Pooling comes before enlarging, so that the work is that of the smaller of cells and pixels.
        for axis, kept in enumerate((kept_rows, kept_columns)):
            if len(kept) < values.shape[axis]:
                values = np.add.reduceat(values, kept, axis, np.float32)
        return values

    (kept_rows, rows), (kept_columns, columns) = (
        np.unique(each, return_inverse=True) for each in (rows, columns)
    )
    known = ~np.isnan(shares)
    counts = pooled(known)
    means = pooled(shares if known.all() else np.where(known, shares, 0)) / np.maximum(counts, 1)
    levels = np.where(counts > 0, np.rint(means.clip(0, 1) * (LEVELS - 1)), _NOTHING).astype(np.uint8)
    if marked:
        levels[pooled(marked[0]) > 0] = _MARKED
    pixels = levels.take(columns, axis=1)[rows]
    if marked and len(shares) > tall / 2 and not draft:
        # A line of one pixel would not print.
        pixels[1:][pixels[:-1] == _MARKED] = _MARKED
    pixels[:, (centres < edges[0]) | (centres > edges[-1])] = _NOTHING
    if shear:
        extra = round(shear * DENSITY)
        slanted = np.full((tall, wide + extra), _NOTHING, np.uint8)
        for row in range(tall):
            slanted[row, round(extra * (1 - (row + 0.5) / tall)) :][:wide] = pixels[row]
        pixels, width = slanted, width + extra / DENSITY
    picture = Picture.fromarray(np.ascontiguousarray(pixels.T if upright else pixels))
    picture.putpalette(
        _palette(color) + bytes.fromhex(marked[1][1:] if marked else "000000") + _palette(color)[:3]
    )
    uri = data_uri(picture, transparency=_NOTHING, compress_level=2 if draft else 6)
    return Image(at, time.start, height, width, uri) if upright else Image(time.start, at, width, height, uri)


@lru_cache(8)
def _palette(color: Callable[[float], str]) -> bytes:
    return bytes.fromhex("".join(color(level / (LEVELS - 1))[1:] for level in range(LEVELS)))
