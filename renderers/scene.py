"""The few primitives that every diagram is made of. Lengths are in points, and y grows downwards."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Point = tuple[float, float]
Command = tuple[Any, ...]
"""One absolute step of a path: ("M", x, y), ("L", x, y), ("C", x1, y1, x2, y2, x, y) or ("Z",)."""


@dataclass(frozen=True)
class Paint:
    """Colours are "#rrggbb". Joins and caps are round."""

    fill: str | None = None
    stroke: str | None = None
    width: float = 1.0
    dash: tuple[float, ...] = ()
    opacity: float = 1.0
    texture: int | None = None
    """An index into `textures.TEXTURES`, drawn over the fill in `texture_color`."""
    texture_color: str = "#000000"


@dataclass(frozen=True)
class Path:
    commands: tuple[Command, ...]
    paint: Paint


@dataclass(frozen=True)
class Rect:
    x: float
    y: float
    width: float
    height: float
    paint: Paint
    radius: float = 0.0


@dataclass(frozen=True)
class Circle:
    x: float
    y: float
    radius: float
    paint: Paint


@dataclass(frozen=True)
class Text:
    """One line. (x, y) is on the baseline; `angle` turns it clockwise about that point, in degrees.

    Its text may hold formulas, which `formulas.runs` tells from the rest.
    """

    x: float
    y: float
    text: str
    size: float
    color: str
    anchor: Literal["start", "middle", "end"] = "start"
    bold: bool = False
    italic: bool = False
    angle: float = 0.0


@dataclass(frozen=True)
class Image:
    """A PNG or JPEG as a `data:` URI, fitted into the box with its proportions kept."""

    x: float
    y: float
    width: float
    height: float
    uri: str


@dataclass(frozen=True)
class Layered:
    """Items that move together, drawn in order."""

    items: tuple[Item, ...]
    x: float = 0.0
    y: float = 0.0
    role: str = ""
    """Its class in SVG, such as "glyph" or "legend"."""
    tooltip: str = ""
    data: Mapping[str, str] = field(default_factory=dict)
    """Facts for programs: `data-` attributes in SVG."""
    about: Mapping[str, Any] | None = None
    """What it stands for in a network, as JSON, for the previews. No format has it."""


Item = Path | Rect | Circle | Text | Image | Layered


@dataclass(frozen=True)
class Interaction:
    """What a view adds to its HTML page. Other formats, and panels, leave it out.

    `script` and `style` are netfig's own code; users' text goes only in `data` and `parts`. The script
    is given `netfig`, which has:

    - `svg`, the figure, `stage`, the box that scrolls it, `nav`, the bar above, and `aside`, the panel's box;
    - `data`, and `part(name)`, which makes a new SVG group of one of `parts`;
    - `at(event)`, the pointer's place in the figure, and `resize(width, height)`;
    - `panning`, which is set to false while dragging should do something else;
    - `camera`, `panel`, `tip`, `table`, `search`, `key` and the small helpers, from the files in `shell/`.
    """

    script: str
    data: Any = None
    """Plain JSON."""
    parts: Mapping[str, tuple[Item, ...]] = field(default_factory=dict)
    style: str = ""
    hint: str = ""
    """Tells the reader what can be clicked."""


@dataclass(frozen=True)
class Scene:
    width: float
    height: float
    items: tuple[Item, ...]
    title: str = ""
    description: str = ""
    background: str | None = None
    font: str = "sans"
    """One of `text.BUILT_IN`, or the key of a font that has been read."""
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON about the figure, such as how many layers are drawn, folded and hidden."""
    interaction: Interaction | None = None


def polyline(points: list[Point], paint: Paint, *, closed: bool = False) -> Path:
    commands: list[Command] = [("L" if i else "M", x, y) for i, (x, y) in enumerate(points)]
    return Path((*commands, ("Z",)) if closed else tuple(commands), paint)


def texts_in(items: Iterable[Item]) -> Iterator[Text]:
    """In the order in which they are drawn, from all groups."""
    for item in items:
        if isinstance(item, Layered):
            yield from texts_in(item.items)
        elif isinstance(item, Text):
            yield item


def flattened(commands: Iterable[Command], steps: int) -> list[list[Point]]:
    """A path as polylines, with each curve in this many straight steps."""
    lines: list[list[Point]] = []
    for letter, *n in commands:
        if letter == "M":
            lines.append([(n[0], n[1])])
        elif letter == "C":
            x, y = lines[-1][-1]
            for step in range(1, steps + 1):
                t, u = step / steps, 1 - step / steps
                a, b, c, d = u**3, 3 * u * u * t, 3 * u * t * t, t**3
                lines[-1].append(
                    (a * x + b * n[0] + c * n[2] + d * n[4], a * y + b * n[1] + c * n[3] + d * n[5])
                )
        else:
            lines[-1].append(lines[-1][0] if letter == "Z" else (n[0], n[1]))
    return lines
