"""The resolution that a layer works at, where its own shape does not show it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache

from ...data.network import Layer, Network, Shape


def on_grids(network: Network) -> dict[str, Layer]:
    """Every layer, by id. One that holds an image's positions as tokens or windows gets the image's shape."""
    grids: dict[str, Layer] = {}
    found: dict[str, Layer] = {}
    for layer in network.layers:
        near = [grids[key] for key in layer.inputs if key in grids]
        count = _positions(layer)
        same = next((grid for grid in near if count and _positions(grid) == count), None)
        if same and layer.resolution not in ((), same.resolution) and layer.kind not in ("conv", "output"):
            sizes = (layer.channels if a == "c" else size for size, a in zip(same.shape or (), same.axes))
            layer = replace(layer, shape=tuple(sizes), axes=same.axes)
        found[layer.id] = layer
        if count and layer.axes.count("s") in (2, 3) and (same or layer.kind in _RESAMPLE or not near):
            grids[layer.id] = layer
        elif near:
            grids[layer.id] = same or near[0]
    return found


_RESAMPLE = ("input", "conv", "deconv", "pool", "upsample", "slice", "pad", "concat")


def _positions(layer: Layer) -> int:
    """How many feature vectors it holds, or 0 if that is not known."""
    return _vectors(tuple(layer.shape or ()), layer.axes)


@lru_cache(maxsize=4096)
def _vectors(shape: Shape, axes: str) -> int:
    sizes = [size for size, axis in zip(shape, axes) if axis != "c"]
    if axes[:1] == "b" and not isinstance(sizes[0], int):
        sizes[0] = 1
    known = [size for size in sizes if isinstance(size, int)]
    return math.prod(known) if len(known) == len(sizes) and axes.count("c") == 1 else 0
