"""Pixels inside a figure."""

from __future__ import annotations

import io
import struct
from base64 import b64decode, b64encode
from typing import Any

from ...renderers.theme import Theme

FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
"""Pillow reads more, but hands PostScript, which is a program, to Ghostscript."""


def enlarged(image: Any, most: int) -> Any:
    """With each pixel as a square, up to `most` pixels a side. Viewers blur what they enlarge themselves."""
    from PIL.Image import Resampling

    factor = max(1, most // max(image.size))
    return image.resize((image.width * factor, image.height * factor), Resampling.NEAREST)


def toned(image: Any, theme: Theme) -> Any:
    """A user's picture as this theme shows it."""
    return image.convert("LA").convert("RGBA") if theme.base == "grey" else image


def pixel_size(uri: str) -> tuple[int, int]:
    """The width and the height of a PNG in a `data:` URI, from its header."""
    width, height = struct.unpack(">II", b64decode(uri.partition(",")[2][:32])[16:24])
    return width, height


def data_uri(image: Any, format: str = "PNG", **options: int) -> str:
    """Of one of Pillow's images."""
    image.save(file := io.BytesIO(), format, **({"quality": 85} if format == "JPEG" else {}) | options)
    return f"data:image/{format.lower()};base64,{b64encode(file.getvalue()).decode()}"
