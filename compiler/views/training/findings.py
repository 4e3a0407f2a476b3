"""Findings as a list of bullets, with pictures of the samples that they name."""

from __future__ import annotations

import io
import math
from collections.abc import Sequence
from dataclasses import replace

from PIL import Image as Picture

from ....renderers.scene import Circle, Image, Item, Layered, Paint
from ....renderers.theme import Theme
from ...analyses.training.classes import taken_for
from ...analyses.training.findings import Finding
from ...data.run import Run, Validation
from ...figure.bitmaps import data_uri, enlarged, toned
from ...figure.drawing import Drawing
from ...operator import StepError
from .subplot import Subplot

INDENT = 7.0
PICTURE = 1.9
"""The side of a thumbnail, in lines."""

LARGEST_THUMBNAIL = 4096


def bullets(plot: Subplot, run: Run, found: Sequence[Finding], room: float = math.inf) -> list[Drawing]:
    """If they do not fit, first the pictures go, and then the explanations, from the last one up."""
    shorter = [(count, None) for count in range(len(found), -1, -1)]
    for explained, pictures in [(len(found), run.validation), *shorter]:
        drawn = [_bullet(plot, each, at < explained, pictures) for at, each in enumerate(found)]
        if sum(each.height for each in drawn) <= room:
            break
    return drawn


def _bullet(plot: Subplot, finding: Finding, explained: bool, pictures: Validation | None) -> Drawing:
    theme, y = plot.theme, 0.0
    # An all-clear would promise too much without its list of checks.
    explained = explained or finding.kind == "clear"
    color = theme.alarm if finding.grave else theme.series(2 if finding.kind == "clear" else 1)
    hollow = finding.kind == "missing" or finding.remark
    dot = Paint(stroke=theme.muted, width=0.5) if hollow else Paint(fill=color)
    items: list[Item] = [Circle(2.2, plot.line / 2, 1.9, dot)]
    for font, text in ((plot.bold, finding.title), (plot.note, finding.text if explained else "")):
        for line in font.wrap(text, plot.width - INDENT):
            items.append(font.label(INDENT, y + plot.line / 2, line))
            y += plot.line
    if pictures and (samples := _samples(plot, pictures, finding.samples, y + 2.5)):
        items += samples
        y += (PICTURE + 2) * plot.line + 2
    tooltip = f"{finding.title}\n{finding.text}"
    data = {"kind": finding.kind} | ({"remark": "true"} if finding.remark else {})
    group = Layered(tuple(items), role="finding", tooltip=tooltip, data=data)
    return Drawing([group], plot.width, y + 3)


def _samples(plot: Subplot, validation: Validation, samples: Sequence[int], y: float) -> list[Item]:
    """Each above its label and what it was taken for."""
    x, size, items = INDENT, PICTURE * plot.line, list[Item]()
    for sample in (each for each in samples if each in validation.thumbnails):
        labels = [validation.labels[sample], *taken_for(validation, [sample])]
        names = [validation.classes[label] for label in labels]
        width = min(max(size, *map(plot.font.width, names)), 2.4 * size)
        if x + width > plot.width:
            break
        left = x + (width - size) / 2
        drawn: list[Item] = [thumbnail(validation.thumbnails[sample], left, y, size, plot.theme)]
        for at, name in enumerate(names):
            text = plot.font.label(
                x + width / 2, y + size + (at + 0.55) * plot.line, name, "middle", room=width
            )
            drawn.append(replace(text, color=plot.theme.alarm, italic=True) if at else text)
        tooltip = f"Sample {validation.sample_name(sample)}\n{', taken for '.join(names)}"
        items.append(Layered(tuple(drawn), role="sample", tooltip=tooltip))
        x += width + 3
    return items


def thumbnail(png: bytes, x: float, y: float, size: float, theme: Theme) -> Image:
    try:
        picture = Picture.open(io.BytesIO(png), formats=["PNG"])
        if max(picture.size) > LARGEST_THUMBNAIL:
            raise ValueError
        picture.load()
    except (OSError, ValueError, SyntaxError, Picture.DecompressionBombError):
        raise StepError("a thumbnail of this run is damaged, or is not a small PNG") from None
    return Image(x, y, size, size, data_uri(enlarged(toned(picture, theme), 64)))
