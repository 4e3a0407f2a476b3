"""A Scene as a draw.io file: uncompressed XML, with a cell for each shape, label, group and connector."""

from __future__ import annotations

import base64
import html
import math
import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from urllib.parse import quote

from ..formulas import has_math, plain, runs
from ..names import Names
from ..scene import Circle, Image, Paint, Path, Point, Scene, texts_in
from ..svg import escape, one_line
from ..text import family_name
from .limits import refuse_crowds
from .model import Bend, Box, Connector, Group, Label, Node, Part, Shape, bounds, walk
from .reading import read

SCALE = 2.0
"""Pixels for a point, which brings 7 pt text near draw.io's usual size."""

Style = dict[str, str | float]
_ALIGNS = {"start": "left", "middle": "center", "end": "right"}
_LAYER = "1"


def to_drawio(scene: Scene) -> str:
    parts = read(scene)
    refuse_crowds(parts, "draw.io")
    if parts and not any(isinstance(part, Connector) for part in walk(parts)):
        parts = [Group("whole figure", scene.title, "", parts)]
    page: Style = {"grid": 0, "page": 1, "pageWidth": _px(scene.width), "pageHeight": _px(scene.height)}
    page |= {"background": scene.background or "none"}
    page |= {"math": int(any(has_math(text.text) for text in texts_in(scene.items)))}
    lines = [
        '<mxfile host="netfig">',
        f"<diagram{_attributes({'id': 'figure', 'name': one_line(plain(scene.title)) or 'Figure'})}>",
        f"<mxGraphModel{_attributes(page)}>",
        "<root>",
        '<mxCell id="0"/>',
        f'<mxCell id="{_LAYER}" parent="0"/>',
        *_Writer(scene).parts(parts, _LAYER, (0.0, 0.0)),
        "</root>",
        "</mxGraphModel>",
        "</diagram>",
        "</mxfile>",
    ]
    return "\n".join(lines) + "\n"


def _px(points: float) -> float:
    return round(points * SCALE, 2)


def _word(value: str | float) -> str:
    return value if isinstance(value, str) else f"{round(value, 4) + 0:.10g}"


def _attributes(values: Mapping[str, str | float]) -> str:
    return "".join(
        f' {key}="{escape(_word(value)).replace(chr(34), "&quot;")}"' for key, value in values.items()
    )


def _style(style: Style) -> str:
    return "".join(f"{key};" if value == "" else f"{key}={_word(value)};" for key, value in style.items())


def _id(name: str) -> str:
    """With a prefix, since draw.io fails on an id that is a method of arrays, such as `concat`."""
    return "nf-" + name.replace(" ", "--")


def _point(point: Sequence[float], origin: Point) -> Style:
    return {"x": _px(point[0] - origin[0]), "y": _px(point[1] - origin[1])}


def _cell(
    name: str, parent: str, origin: Point, box: Box, style: Style, value: str = "", ends: bool = False
) -> str:
    """`ends` says whether connectors may end at it."""
    cell: Style = {"id": _id(name), "value": value, "style": _style(style), "vertex": 1, "parent": parent}
    geometry = _point(box, origin)
    geometry |= {"width": _px(box.width), "height": _px(box.height), "as": "geometry"}
    cell |= {} if ends else {"connectable": 0}
    return f"<mxCell{_attributes(cell)}><mxGeometry{_attributes(geometry)}/></mxCell>"


class _Writer:
    def __init__(self, scene: Scene) -> None:
        self.family, self.names = re.sub("[;=]", " ", family_name(scene.font)), Names()

    def parts(self, parts: Sequence[Part], parent: str, origin: Point) -> Iterator[str]:
        """Places count from `origin`, the parent's corner."""
        for part in parts:
            if isinstance(part, Group):
                yield from self.group(part, parent, origin)
            elif isinstance(part, Node):
                yield from self.node(part, parent, origin)
            elif isinstance(part, Connector):
                yield from self.connector(part, parent, origin)
            elif isinstance(part, Label):
                style: Style = {"text": "", **self.font(part)}
                style |= {"rotation": part.first.angle} if part.first.angle else {}
                yield _cell(f"text {self.names.new('t')}", parent, origin, part.box, style, _html(part))
            else:
                style = _picture(part) if isinstance(part, Image) else _look(part)
                yield _cell(f"shape {self.names.new('s')}", parent, origin, _box(part), style)

    def group(self, group: Group, parent: str, origin: Point) -> Iterator[str]:
        if group.kind == "network":
            yield from self.parts(group.parts, parent, origin)
        elif frame := group.frame:
            style = _look(frame.outline) | {"container": 1, "collapsible": 0}
            yield _cell(frame.name, parent, origin, frame.box, style, ends=True)
            yield from self.parts(group.parts, _id(frame.name), frame.box[:2])
        else:
            box = bounds(group)
            yield _cell(
                group.name, parent, origin, box, {"group": "", "fillColor": "none", "strokeColor": "none"}
            )
            yield from self.parts(group.parts, _id(group.name), box[:2])

    def node(self, node: Node, parent: str, origin: Point) -> Iterator[str]:
        """What lies over a node are its children. What lies under it cannot be, so a group holds both."""
        if node.under:
            name, box = f"{node.name} whole", bounds(node)
            yield _cell(name, parent, origin, box, {"group": "", "fillColor": "none", "strokeColor": "none"})
            parent, origin = _id(name), box[:2]
            yield from self.parts(node.under, parent, origin)
        style = _look(node.outline)
        if label := node.label:
            style |= self.font(label) | ({"horizontal": 0} if label.first.angle else {})
            style |= {"spacingLeft": _px(node.indent)} if node.indent else {}
        yield _cell(node.name, parent, origin, node.box, style, _html(label) if label else "", ends=True)
        yield from self.parts(node.over, _id(node.name), node.box[:2])

    def font(self, label: Label) -> Style:
        text = label.first
        return {
            **{"html": 1, "align": _ALIGNS[text.anchor], "verticalAlign": "middle", "spacing": 0},
            **{"fontFamily": self.family, "fontSize": _px(text.size), "fontColor": text.color},
            "fontStyle": text.bold + 2 * text.italic,
        }

    def connector(self, line: Connector, parent: str, origin: Point) -> Iterator[str]:
        style: Style = {"html": 1, **_pen(line.paint), "endArrow": "none"}
        if line.curved:
            style["curved"] = 1
        elif line.square:
            style |= {"edgeStyle": "orthogonalEdgeStyle", "jettySize": 0, "rounded": 1}
            style["arcSize"] = _px(2 * (line.radius or 2.5))
        if line.arrow:
            # The head is also stroked, and its size leaves out one more width of the line.
            style |= {
                "endArrow": "block",
                "endFill": 1,
                "endSize": max(1, _px(line.arrow - 2.6 * line.paint.width)),
            }
        elif line.dots:
            size = _px(2 * line.dots - line.paint.width)
            style |= {"startArrow": "oval", "endArrow": "oval", "startSize": size, "endSize": size}
        for key, node, end in (("exit", line.source, line.route[0]), ("entry", line.target, line.route[-1])):
            box = node.box
            style[f"{key}X"] = (end.x - box.left) / (box.width or 1)
            style[f"{key}Y"] = (end.y - box.top) / (box.height or 1)
            style[f"{key}Perimeter"] = 0
        cell: Style = {"id": _id(line.name), "style": _style(style), "edge": 1, "parent": parent}
        cell |= {"source": _id(line.source.name), "target": _id(line.target.name)}
        points = "".join(f"<mxPoint{_attributes(_point(point, origin))}/>" for point in _waypoints(line))
        inner = f'<Array as="points">{points}</Array>' if points else ""
        geometry = f'<mxGeometry relative="1" as="geometry">{inner}</mxGeometry>'
        yield f"<mxCell{_attributes(cell)}>{geometry}</mxCell>"
        for label in line.labels:
            if isinstance(label, Label):
                yield self.edge_label(line, label)
            else:
                yield from self.parts([label], parent, origin)

    def edge_label(self, line: Connector, label: Label) -> str:
        """It keeps its offset from the nearest point of the route. That runs from -1 to 1."""
        box, anchor = label.box, label.first.anchor
        at = {"start": box.left, "middle": box.centre[0], "end": box.right}[anchor], box.centre[1]
        stops = [line.route[0][:2], *_waypoints(line), line.route[-1][:2]]
        done, found = 0.0, []
        for a, b in pairwise(stops):
            length = math.dist(a, b) or 1e-9
            share = min(1.0, max(0.0, sum((at[i] - a[i]) * (b[i] - a[i]) for i in (0, 1)) / length**2))
            foot = a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])
            found.append((math.dist(foot, at), done + share * length, foot))
            done += length
        _, along, foot = min(found)
        style = _style({"edgeLabel": "", **self.font(label), "labelBackgroundColor": "none"})
        cell: Style = {"id": _id(f"text {self.names.new('t')}"), "value": _html(label), "style": style}
        cell |= {"vertex": 1, "connectable": 0, "parent": _id(line.name)}
        geometry = _attributes({"x": 2 * along / done - 1, "relative": 1, "as": "geometry"})
        offset = f"<mxPoint{_attributes(_point(at, foot) | {'as': 'offset'})}/>"
        return f"<mxCell{_attributes(cell)}><mxGeometry{geometry}>{offset}</mxGeometry></mxCell>"


def _waypoints(line: Connector) -> list[Point]:
    """draw.io's curve is drawn towards each point, and passes midway between each two."""
    points: list[Point] = []
    for before, bend, after in zip(line.route, line.route[1:], line.route[2:]):
        if bend.control:
            points.append(_between(after if before.control else before, bend, 0.75))
        elif line.curved and not (before.control or after.control):
            reach = [
                min(0.5, 2 * line.radius / (math.dist(bend[:2], end[:2]) or 1)) for end in (before, after)
            ]
            points += [_between(bend, before, reach[0]), bend[:2], _between(bend, after, reach[1])]
        else:
            points.append(bend[:2])
    return points


def _between(a: Bend, b: Bend, share: float) -> Point:
    return a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)


def _html(label: Label) -> str:
    lines = (
        "".join(
            _literal(run) if isinstance(run, str) else rf"\({html.escape(run.tex)}\)"
            for run in runs(line.text)
        )
        for line in label.lines
    )
    return "<br>".join(lines)


def _literal(text: str) -> str:
    """MathJax finds no formula across elements, so each sign that could start one gets its own."""
    escaped = re.sub(r"[`$\\]", r"<span>\g<0></span>", html.escape(one_line(text), quote=False))
    return re.sub("(?<= ) ", "&nbsp;", escaped)


def _box(mark: Shape | Image) -> Box:
    """A cell with no width or no height is not drawn, so a level or upright line gets some."""
    box = bounds(mark)
    if not isinstance(mark, Path):
        return box
    dx, dy = (0.5 * (side < 0.01) for side in (box.width, box.height))
    return Box(box.left - dx, box.top - dy, box.right + dx, box.bottom + dy)


def _pen(paint: Paint) -> Style:
    style: Style = {"strokeColor": paint.stroke or "none"}
    if paint.stroke:
        # draw.io widens a line to one pixel. A thinner one is made paler, which keeps its weight at any zoom.
        width = _px(paint.width)
        style["strokeWidth"] = max(1.0, width)
        style |= {"strokeOpacity": round(100 * width)} if width < 1 else {}
    if paint.stroke and paint.dash:
        # Caps are flat here. Round ones make each dash longer.
        lengths = enumerate(paint.dash * (1 + len(paint.dash) % 2))
        pattern = (_px(max(0.1, each + (-0.7 if at % 2 else 0.7) * paint.width)) for at, each in lengths)
        style |= {"dashed": 1, "fixDash": 1, "dashPattern": " ".join(map(_word, pattern))}
    return style | ({"opacity": round(100 * paint.opacity)} if paint.opacity < 1 else {})


def _look(shape: Shape) -> Style:
    style: Style
    if isinstance(shape, Path):
        style = {"shape": f"stencil({_stencil(shape)})"}
    elif isinstance(shape, Circle):
        style = {"shape": "ellipse", "perimeter": "ellipsePerimeter"}
    else:
        style = {"rounded": 1, "absoluteArcSize": 1, "arcSize": _px(2 * shape.radius)} if shape.radius else {}
    return style | {"fillColor": shape.paint.fill or "none"} | _pen(shape.paint)


def _stencil(path: Path) -> str:
    """A shape of its own, packed as draw.io packs it."""
    box, steps = _box(path), []
    for letter, *numbers in path.commands:
        tag = {"M": "move", "L": "line", "C": "curve", "Z": "close"}[letter]
        keys = ["x1", "y1", "x2", "y2", "x3", "y3"] if letter == "C" else ["x", "y"]
        values = {key: _px(value - box[at % 2]) for at, (key, value) in enumerate(zip(keys, numbers))}
        steps.append(f"<{tag}{_attributes(values)}/>")
    size = {"w": _px(box.width), "h": _px(box.height)}
    pen = '<linejoin join="round"/>' + ("" if path.paint.dash else '<linecap cap="round"/>')
    shape = (
        f'<shape{_attributes(size)} aspect="variable" strokewidth="inherit"><foreground>{pen}'
        f"<path>{''.join(steps)}</path><fillstroke/></foreground></shape>"
    )
    return base64.b64encode(zlib.compress(quote(shape).encode(), 9, wbits=-15)).decode()


def _picture(image: Image) -> Style:
    """A semicolon would end the style's entry, so draw.io leaves out `;base64`."""
    return {"shape": "image", "imageAspect": 0, "image": image.uri.replace(";base64", "", 1)}
