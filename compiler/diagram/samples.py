"""Sample images at a network's inputs and outputs."""

from __future__ import annotations

import io
import warnings
from collections.abc import Mapping

from ...grammar.diagnostics import did_you_mean
from ...renderers.theme import Theme
from ..data.network import Network
from ..figure.bitmaps import FORMATS, data_uri, toned
from ..operator import Context, StepError

MAX_PIXELS = 60_000_000
LARGEST_SIDE = 384
"""In pixels: over 300 dpi at the size that a sample is drawn."""


def load_samples(
    ctx: Context, samples: bool | Mapping[str, str], network: Network, theme: Theme
) -> dict[str, str | None]:
    """A `data:` URI, or None for a placeholder, by layer."""
    ends = [layer for layer in network.layers if layer.kind in ("input", "output")]
    if isinstance(samples, bool):
        return {layer.id: None for layer in ends if samples}
    found: dict[str, str | None] = {}
    for name, path in samples.items():
        named = [layer for layer in ends if name in (layer.id, layer.attrs.get("name"))]
        named = named or [layer for layer in ends if layer.kind == name][:1]
        if not named:
            names = [layer.id for layer in ends]
            hint = did_you_mean(name, ["input", "output", *names]) or f"they are: {', '.join(names)}"
            raise StepError(f"no input or output is called '{name}'", option=("samples", name), hint=hint)
        found[named[0].id] = None if path == "placeholder" else _embedded(ctx, name, path, theme)
    return found


def _embedded(ctx: Context, name: str, path: str, theme: Theme) -> str:
    from PIL import Image, ImageOps

    data = ctx.read(path, option=("samples", name))
    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            opened = Image.open(io.BytesIO(data), formats=FORMATS)
        if opened.width * opened.height > MAX_PIXELS:
            raise Image.DecompressionBombError
        image = ImageOps.exif_transpose(opened)
        if image.mode.startswith("I") or image.mode == "F":
            # Depth maps and scans have more than 8 bits; a plain conversion would clip them to white.
            image = image.convert("F")
            low, high = (float(str(value)) for value in image.getextrema())
            image = image.point(lambda value: (value - low) * (255 / ((high - low) or 1)))
        image = image.convert("RGBA")
    except Image.DecompressionBombError:
        message = f"'{path}' has over {MAX_PIXELS:,} pixels (MAX_PIXELS)"
        hint = f"scale it down; {LARGEST_SIDE} pixels a side are enough"
        raise StepError(message, option=("samples", name), hint=hint) from None
    except (OSError, ValueError, SyntaxError) as error:  # The last is Pillow's word for a broken chunk.
        raise StepError(f"'{path}' is not an image that can be read", option=("samples", name)) from error
    # A digit of 28 pixels should show its pixels; viewers would blur it.
    factor = LARGEST_SIDE // max(image.size)
    if factor > 2:
        image = image.resize((image.width * factor, image.height * factor), Image.Resampling.NEAREST)
    image.thumbnail((LARGEST_SIDE, LARGEST_SIDE))
    return data_uri(toned(image, theme))
