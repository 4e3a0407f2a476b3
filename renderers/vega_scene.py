"""The SVG that Vega writes, as a Scene. Only shapes and text come through: no links, styles or URLs."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from xml.etree.ElementTree import Element, fromstring

from fontTools.misc.transform import Transform
from fontTools.pens.basePen import BasePen
from fontTools.svgLib.path import parse_path
from PIL import ImageColor

from .clipping import Box, clipped
from .scene import Circle, Command, Image, Item, Layered, Paint, Path, Point, Scene, Text
from .svg import FORBIDDEN
from .theme import mix

_NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_DOT = re.compile(r"M([\d.]+),0A\1,\1,0,1,1,-\1,0A\1,\1,0,1,1,\1,0")
_ROLES = {"role-axis": "axis", "role-legend": "legend", "role-mark": "marks", "role-title": "title"}
_GRADIENT_BANDS = 64


def to_scene(svg: str, inlays: Mapping[str, tuple[Item, ...]]) -> Scene:
    root = fromstring(FORBIDDEN.sub("\ufffd", svg))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    reader = _Reader({each.attrib["id"]: each for each in root.iterfind("defs/*[@id]")}, inlays)
    items = tuple(item for group in root.iterfind("g") for item in reader.items(group, Transform(), None))
    paper = root.find("rect")
    background, opacity = _color("" if paper is None else paper.get("fill", ""))
    size = float(root.attrib["width"]), float(root.attrib["height"])
    return Scene(*size, items, background=background if opacity else None)


@lru_cache(maxsize=4096)
def _color(css: str) -> tuple[str | None, float]:
    """The colour and its opacity."""
    # Pillow takes the last part of rgba() to run to 255.
    if found := re.fullmatch(r"rgba\((.*),\s*([\d.]+)\)", css):
        return _color(f"rgb({found[1]})")[0], float(found[2])
    try:
        red, green, blue, *alpha = ImageColor.getrgb(css)
    except ValueError:
        return None, 0.0
    return f"#{red:02x}{green:02x}{blue:02x}", alpha[0] / 255 if alpha else 1.0


def _ink(element: Element, part: str) -> tuple[str | None, float]:
    color, alpha = _color(element.get(part, ""))
    alpha *= _value(element, "opacity", 1) * _value(element, f"{part}-opacity", 1)
    return (color, alpha) if alpha > 0 else (None, 0.0)


def _value(element: Element, name: str, default: float = 0.0) -> float:
    found = re.match(_NUMBER, element.get(name, ""))
    return float(found[0]) if found else default


def _paints(element: Element) -> list[Paint]:
    """A Paint has one opacity, so a fill and a stroke that differ in it are two."""
    (fill, fill_alpha), (stroke, stroke_alpha) = _ink(element, "fill"), _ink(element, "stroke")
    width = _value(element, "stroke-width", 1)
    dash = tuple(map(float, re.findall(_NUMBER, element.get("stroke-dasharray", ""))))
    # A Scene's round caps lengthen each dash by the line's width.
    dash = tuple(
        x + width if i % 2 else max(x - width, 0.01) for i, x in enumerate(dash * (1 + len(dash) % 2))
    )
    line = Paint(None, stroke, width, dash if any(gap > width for gap in dash[1::2]) else (), stroke_alpha)
    if not (stroke and width):
        return [Paint(fill, opacity=fill_alpha)] if fill else []
    if fill and fill_alpha != stroke_alpha:
        return [Paint(fill, opacity=fill_alpha), line]
    return [replace(line, fill=fill)]


def _moved(at: Transform, text: str) -> Transform:
    for name, inner in re.findall(r"(\w+)\(([^)]*)\)", text):
        numbers = [float(each) for each in inner.replace(",", " ").split()]
        at = at.rotate(math.radians(numbers[0])) if name == "rotate" else getattr(at, name)(*numbers)
    return at


class _Pen(BasePen):
    def __init__(self) -> None:
        super().__init__()
        self.steps: list[tuple[str, tuple[Point, ...]]] = []

    def _moveTo(self, point: Point) -> None:
        self.steps.append(("M", (point,)))

    def _lineTo(self, point: Point) -> None:
        self.steps.append(("L", (point,)))

    def _curveToOne(self, *points: Point) -> None:
        self.steps.append(("C", points))

    def _closePath(self) -> None:
        self.steps.append(("Z", ()))


def _commands(outline: str, at: Transform) -> tuple[Command, ...]:
    pen = _Pen()
    parse_path(outline, pen)
    return tuple(
        (letter, *(round(x, 2) for point in points for x in at.transformPoint(point)))
        for letter, points in pen.steps
    )


def _bounds(commands: tuple[Command, ...]) -> Box:
    xs, ys = [x for c in commands for x in c[1::2]], [y for c in commands for y in c[2::2]]
    return min(xs), min(ys), max(xs), max(ys)


def _shared(box: Box, other: Box | None) -> Box:
    other = other or box
    return max(box[0], other[0]), max(box[1], other[1]), min(box[2], other[2]), min(box[3], other[3])


class _Reader:
    def __init__(self, definitions: Mapping[str, Element], inlays: Mapping[str, tuple[Item, ...]]) -> None:
        self.definitions, self.inlays = definitions, inlays

    def _defined(self, element: Element, name: str) -> Element | None:
        return self.definitions.get(element.get(name, "").removeprefix("url(#").removesuffix(")"))

    def items(self, element: Element, at: Transform, clip: Box | None) -> Iterator[Item]:
        # Vega leaves a mark with no position in the file, for browsers to skip.
        place = element.get("transform", "") + element.get("d", "")
        if element.get("display") == "none" or "NaN" in place or "Infinity" in place:
            return
        at = _moved(at, element.get("transform", ""))
        if (window := self._defined(element, "clip-path")) is not None and len(window):
            x, y, width, height = (_value(window[0], name) for name in ("x", "y", "width", "height"))
            outline = window[0].get("d") or f"M{x},{y}h{width}v{height}"
            clip = _shared(_bounds(_commands(outline, at)), clip)
        if element.tag in ("g", "a"):
            inner = tuple(item for child in element for item in self.items(child, at, clip))
            role = next((_ROLES[each] for each in element.get("class", "").split() if each in _ROLES), "")
            yield from [Layered(inner, role=role)] if role and inner else inner
        elif element.tag == "image":
            uri = element.get("{http://www.w3.org/1999/xlink}href", "")
            if uri in self.inlays:
                yield Layered(self.inlays[uri], round(at.dx, 2), round(at.dy, 2))
            elif uri.startswith(("data:image/png", "data:image/jpeg")):
                yield Image(at.dx, at.dy, _value(element, "width"), _value(element, "height"), uri)
        else:
            for shape in self._texts(element, at) if element.tag == "text" else self._shapes(element, at):
                yield from clipped(shape, clip) if clip else [shape]

    def _shapes(self, element: Element, at: Transform) -> Iterator[Path | Circle]:
        outline = element.get("d", "")
        if element.tag == "line":
            outline = f"M0,0L{_value(element, 'x2')},{_value(element, 'y2')}"
        if not outline:
            return
        if (gradient := self._defined(element, "fill")) is not None:
            yield from _banded(_commands(outline, at), gradient, _value(element, "opacity", 1))
        dot = _DOT.fullmatch(outline)
        for paint in _paints(element):
            if dot:
                yield Circle(round(at.dx, 2), round(at.dy, 2), float(dot[1]), paint)
            else:
                yield Path(_commands(outline, at), paint)

    def _texts(self, element: Element, at: Transform) -> Iterator[Text]:
        color, _ = _ink(element, "fill")
        if not color:  # Vega hides labels that would overlap by making them clear.
            return
        weight = element.get("font-weight", "")
        for line in list(element) or [element]:
            at = at.translate(0, _value(line, "dy"))
            if line.text and line.text.strip():
                yield Text(
                    round(at.dx, 2),
                    round(at.dy, 2),
                    line.text,
                    _value(element, "font-size", 11),
                    color,
                    element.get("text-anchor", "start"),  # type: ignore[arg-type]
                    bold=weight.startswith("bold") or _value(element, "font-weight") >= 600,
                    italic=element.get("font-style") in ("italic", "oblique"),
                    angle=round(math.degrees(math.atan2(at.xy, at.xx)), 2),
                )


def _banded(commands: tuple[Command, ...], gradient: Element, opacity: float) -> Iterator[Path]:
    """A gradient as narrow bands along its main direction, which EPS can show too."""
    stops = [(_value(stop, "offset"), *_color(stop.get("stop-color", ""))) for stop in gradient.iter("stop")]
    if not stops:
        return
    stops = [(-1e-9, *stops[0][1:]), *stops, (1 + 1e-9, *stops[-1][1:])]
    runs = _value(gradient, "x2", 1) - _value(gradient, "x1"), _value(gradient, "y2") - _value(gradient, "y1")
    axis, whole = int(abs(runs[1]) > abs(runs[0])), _bounds(commands)
    step = (whole[axis + 2] - whole[axis]) / _GRADIENT_BANDS
    for index in range(_GRADIENT_BANDS):
        share = (index + 0.5) / _GRADIENT_BANDS
        share = share if runs[axis] >= 0 else 1 - share
        a, b = next((a, b) for a, b in pairwise(stops) if b[0] > share)
        part = (share - a[0]) / (b[0] - a[0])
        color = mix(a[1] or b[1] or "#000000", b[1] or a[1] or "#000000", part)
        alpha = opacity * (a[2] + (b[2] - a[2]) * part)
        band = list(whole)
        # Opaque bands overlap, or the page would shine through their seams.
        band[axis], band[axis + 2] = (whole[axis] + step * (index + n) for n in (0, 2 if alpha == 1 else 1))
        shape = Path(commands, Paint(color, opacity=alpha))
        yield from (p for p in clipped(shape, (band[0], band[1], band[2], band[3])) if isinstance(p, Path))
