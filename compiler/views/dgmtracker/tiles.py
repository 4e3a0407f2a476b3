"""A feature map, a cluster or an input as a small picture."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from PIL import Image as Picture

from ....renderers.scene import Image, Item, Paint, Rect
from ....renderers.theme import Theme, mix
from ...data.run import Array
from ...figure.bitmaps import data_uri, enlarged

PIXELS, LEVELS = 128, 65


def value_color(theme: Theme, signed: bool, share: float) -> str:
    """From 0 to 1. If `signed`, a half is zero, and lower values have a colour of their own."""
    if signed and theme.base == "grey":
        return theme.diverging(2 * share - 1)
    value = 2 * share - 1 if signed else share
    return mix(theme.paper, theme.ink if value >= 0 else theme.series(2), 0.04 + 0.9 * abs(value))


def credit_color(theme: Theme, share: float) -> str:
    return theme.diverging(2 * share - 1)


def scaled(pictures: Sequence[Array], *, signed: bool = True) -> list[Array]:
    """Laid out, and as shares on one scale for all. If `signed`, zero is a half."""
    found = [laid_out(each) for each in pictures]
    most = max(np.abs(each[np.isfinite(each)]).max(initial=0) for each in found) or 1
    return [each / most / 2 + 0.5 if signed else each / most for each in found]


def laid_out(values: Array) -> Array:
    """In two dimensions. A volume is summed, and a list is wrapped into a square with NaN after its end."""
    if values.ndim >= 2 and min(values.shape[-2:]) > 1:
        return values.reshape(-1, *values.shape[-2:]).sum(axis=0)
    side = math.ceil(math.sqrt(values.size))
    rows = np.full(side * math.ceil(values.size / side), np.nan)
    rows[: values.size] = values.ravel()
    return rows.reshape(-1, side)


def tile(
    shares: Array, color: Callable[[float], str], x: float, y: float, size: float, theme: Theme
) -> list[Item]:
    """`shares` go from 0 to 1, and NaN is left blank."""
    levels = np.where(np.isnan(shares), LEVELS, np.rint(shares.clip(0, 1) * (LEVELS - 1))).astype(np.uint8)
    picture = Picture.fromarray(levels)
    colors = [color(level / (LEVELS - 1)) for level in range(LEVELS)] + [theme.paper]
    picture.putpalette(bytes.fromhex("".join(each[1:] for each in colors)))
    return _placed(picture, x, y, size, theme)


def photograph(values: Array, x: float, y: float, size: float, theme: Theme) -> list[Item]:
    """Three channels, stretched to their own range."""
    values = np.nan_to_num(values, posinf=0, neginf=0)
    shares = (values - values.min()) / (np.ptp(values) or 1)
    return _placed(
        Picture.fromarray(np.rint(255 * shares).astype(np.uint8).transpose(1, 2, 0)), x, y, size, theme
    )


def _placed(picture: Picture.Image, x: float, y: float, size: float, theme: Theme) -> list[Item]:
    longest = max(picture.size)
    width, height = (size * side / longest for side in picture.size)
    x, y = x + (size - width) / 2, y + (size - height) / 2
    return [
        Image(x, y, width, height, data_uri(enlarged(picture, PIXELS))),
        Rect(x, y, width, height, Paint(stroke=theme.faint, width=0.4)),
    ]
