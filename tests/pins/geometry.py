"""A figure's marks as lines of text, in the page's coordinates and in no drawing order.

Groups, classes, tooltips and the way that strokes are shared among paths leave no trace.
"""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np

MOST_POINTS = 14
"""A longer stroke is stored as its ends, bounds and mean point."""
MOST_MARKS = 400
"""In a figure with more shapes than this, each kind that has over `MOST_OF_A_KIND` is summarised."""
MOST_OF_A_KIND = 100
RUN = 20
"""A summary has the mean of each run of this many sorted values."""

NUMBER = r"-?\d+\.?\d*"
PAINT = {"fill": "fill", "stroke": "stroke", "stroke-width": "w", "stroke-dasharray": "dash", "opacity": "o"}
FONT = ("text-anchor", "font-weight", "font-style")


@dataclass(frozen=True)
class Shape:
    kind: str
    points: np.ndarray
    place: str
    paint: str


def geometry(svg: str) -> list[str]:
    root = ElementTree.fromstring(svg)
    width, height = map(float, root.attrib["viewBox"].split()[2:])
    texts, kinds = [], defaultdict(list)
    for tag, element, origin in _leaves(root, np.zeros(2)):
        if tag == "text":
            texts.append(_text(element, origin))
        else:
            for shape in _shapes(tag, element, origin):
                kinds[shape.kind].append(shape)
    crowded = sum(map(len, kinds.values())) > MOST_MARKS
    lines = [f"page {_numbers([width, height])}", *sorted(texts)]
    for kind, shapes in sorted(kinds.items()):
        if crowded and len(shapes) > MOST_OF_A_KIND:
            lines += _summary(kind, shapes)
        else:
            shapes.sort(key=lambda shape: (*shape.points[0].round(1), shape.place, shape.paint))
            lines += [f"{kind} {shape.place} {shape.paint}".rstrip() for shape in shapes]
    return lines


def _leaves(
    group: ElementTree.Element, origin: np.ndarray
) -> Iterator[tuple[str, ElementTree.Element, np.ndarray]]:
    for element in group:
        tag = element.tag.rpartition("}")[2]
        if tag == "g":
            move = re.fullmatch(r"translate\((\S+) (\S+)\)", element.get("transform", "translate(0 0)"))
            assert move, f"a group's transform is not a translation: {element.get('transform')}"
            yield from _leaves(element, origin + np.array(move.groups(), float))
        elif tag not in ("title", "desc", "metadata", "style"):
            yield tag, element, origin


def _numbers(values: object, digits: int = 1) -> str:
    return " ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in np.ravel(values).tolist())


def _values(element: ElementTree.Element, *names: str) -> np.ndarray:
    return np.array([element.get(name, 0) for name in names], float)


def _text(element: ElementTree.Element, origin: np.ndarray) -> str:
    words = [
        "text",
        json.dumps(element.text or "", ensure_ascii=False),
        _numbers(origin + _values(element, "x", "y")),
        f"size {_numbers(_values(element, 'font-size'), 2)} {element.get('fill')}",
        *(element.attrib[name] for name in FONT if name in element.attrib),
    ]
    if turn := re.match(rf"rotate\(({NUMBER})", element.get("transform", "")):
        words.append(f"turned {_numbers(float(turn[1]))}")
    return " ".join(words)


def _paint(element: ElementTree.Element) -> str:
    words = []
    for name, short in PAINT.items():
        if (value := element.get(name, "none")) != "none":
            is_colour = name in ("fill", "stroke")
            words += [short, value if is_colour else _numbers(np.array(value.split(), float), 2)]
    return " ".join(words)


def _shapes(tag: str, element: ElementTree.Element, origin: np.ndarray) -> Iterator[Shape]:
    paint = _paint(element)
    if tag == "circle":
        centre, radius = origin + _values(element, "cx", "cy"), _values(element, "r")
        yield Shape(tag, np.array([centre - radius, centre + radius]), _numbers([*centre, *radius]), paint)
    elif tag in ("rect", "image"):
        corner, size = origin + _values(element, "x", "y"), _values(element, "width", "height")
        place = _numbers([*corner, *size])
        if "rx" in element.attrib:
            place += f" r {_numbers(_values(element, 'rx'))}"
        yield Shape(tag, np.array([corner, corner + size]), place, paint)
    else:
        assert tag == "path", f"<{tag}> has no stored form"
        for stroke in re.findall("M[^M]*", element.attrib["d"]):
            points = np.array(re.findall(NUMBER, stroke), float).reshape(-1, 2)
            if "l" in stroke:
                yield _path("hatch", origin + points.cumsum(axis=0), paint)
            elif stroke.endswith("Z"):
                yield _path("area", origin + points, paint)
            else:
                yield _path("curve" if "C" in stroke else "line", origin + points, paint)


def _path(kind: str, points: np.ndarray, paint: str) -> Shape:
    if len(points) <= MOST_POINTS:
        return Shape(kind, points, _numbers(points), paint)
    place = (
        f"of {len(points)} points, ends {_numbers(points[[0, -1]])} "
        f"bounds {_numbers([points.min(axis=0), points.max(axis=0)])} mean {_numbers(points.mean(axis=0))}"
    )
    return Shape(kind, points, place, paint)


def _summary(kind: str, shapes: list[Shape]) -> Iterator[str]:
    """Unlike a hash, means of sorted values move only as far as the values do."""
    centres = np.array([shape.points.mean(axis=0) for shape in shapes])
    sizes = np.array([np.ptp(shape.points, axis=0) for shape in shapes])
    measures = {"x": centres[:, 0], "y": centres[:, 1], "x+y": centres.mean(axis=1)}
    measures |= {"width": sizes[:, 0], "height": sizes[:, 1]}
    for name, values in measures.items():
        runs = np.array_split(np.sort(values), len(values) // RUN)
        yield f"{len(shapes)} {kind}s, {name} {_numbers([run.mean() for run in runs])}"
    paints = " ".join(shape.paint for shape in shapes)
    if colours := [list(bytes.fromhex(colour)) for colour in re.findall(r"#(\w{6})", paints)]:
        yield f"{len(shapes)} {kind}s, mean colour {_numbers(np.mean(colours, axis=0))}"
    for name in ("w", "o"):
        if found := re.findall(rf"\b{name} ({NUMBER})", paints):
            yield f"{len(shapes)} {kind}s, mean {name} {_numbers(np.array(found, float).mean(), 2)}"
