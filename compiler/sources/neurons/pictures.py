"""Keeps the pixels that patches are cut from, so that no view needs the samples again."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from PIL import Image

from ...data.neurons import Array, NeuronLayer, Picture

PATCH_PIXELS = 72
"""A patch keeps this many pixels a side, if it has them: 200 dpi at the largest size that it is drawn."""
MAX_PICTURES = 4096
"""Beyond this many, only each neuron's best patch is kept."""
_RAW = 40 * 40


def cut_pictures(
    layers: Sequence[NeuronLayer], read: Callable[[list[int]], Iterable[Array]], span: tuple[Array, Array]
) -> tuple[Picture, ...]:
    """`read` gives samples as channels, rows and columns. `span` is each channel's black and white."""
    samples = np.concatenate([layer.patches.sample for layer in layers])
    boxes = np.concatenate([layer.patches.box for layer in layers])
    wanted = (samples >= 0) & (boxes[..., 2] > boxes[..., 0])
    if len(np.unique(samples[wanted])) > MAX_PICTURES:
        wanted[:, 1:] = False
    order = np.argsort(samples[wanted], kind="stable")
    indices, starts = np.unique(samples[wanted][order], return_index=True)
    groups = np.split(boxes[wanted][order], starts[1:])
    low, high = (each[:, None, None] for each in span)
    pictures = []
    for index, own, sample in zip(indices.tolist(), groups, read(indices.tolist())):
        (left, top), (right, bottom) = map(int, own[:, :2].min(0)), map(int, own[:, 2:].max(0))
        pixels = (sample[:, top:bottom, left:right] - low) * (255 / np.maximum(high - low, 1e-12))
        scale = min(1.0, PATCH_PIXELS / (own[:, 2:] - own[:, :2]).max(1).min())
        pictures.append(Picture(index, (left, top, right, bottom), _encoded(pixels, scale)))
    return tuple(pictures)


def _encoded(pixels: Array, scale: float) -> Array:
    pixels = pixels[:3] if len(pixels) in (3, 4) else pixels.mean(0, keepdims=True)
    levels = (np.fmin(np.fmax(pixels, 0), 255) + 0.5).astype("u1")
    levels = np.ascontiguousarray(levels[0] if len(levels) == 1 else levels.transpose(1, 2, 0))
    if levels.shape[0] * levels.shape[1] <= _RAW:
        return levels
    image: Any = Image.fromarray(levels)
    if scale < 1:
        image = image.resize([max(1, round(side * scale)) for side in image.size], Image.Resampling.BOX)
    file = io.BytesIO()
    image.save(file, "JPEG", quality=92, subsampling=0)
    return np.frombuffer(file.getvalue(), "u1")
