r"""A Scene as a TikZ picture to `\input`. It needs no library, and no file beside it."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from ..formulas import has_math, plain, runs
from ..lettering import needs_shaping
from ..scene import Circle, Image, Path, Point, Rect, Scene, Text, texts_in
from ..svg import one_line
from ..tex_text import beyond, escaped
from .limits import TooLarge
from .model import NEAR, Bend, Connector, Group, Label, Mark, Node, Part, Shape, walk
from .reading import read
from .tikz_styles import SET_AT, Styles, number

MAX_SIDE = 8000.0
"""In points. TeX has no length beyond twice this, and TikZ adds lengths up."""
MAX_WORDS = 3_500_000
"""Of the 5,000,000 words that pdflatex has. LaTeX with TikZ takes 600,000, and the paper some more."""

_SLACK = 1.0
"""In points: how much wider than we measured it a free label may come out."""
_ANCHORS = {"start": "base west", "middle": "base", "end": "base east"}
_ALIGNS = {"start": "left", "middle": "center", "end": "right"}
_SIDES = {"north": (0, -1), "south": (0, 1), "west": (-1, 0), "east": (1, 0)}
_LINE = 110
_SAMPLE = 160
"""In characters: enough to tell how wide a font is."""
_WORDS = re.compile("(?=.*[A-Za-z]{2})[A-Za-z0-9 ,.()-]+")
_RIGHT_TO_LEFT = re.compile("([{0}](?:[^A-Za-z]*[{0}])?)".format("\u0590-\u08ff\ufb1d-\ufdcf\ufe70-\ufefc"))
"""Hebrew and Arabic words, with the spaces and signs between them."""
_DATA = re.compile("(?:^[0-9a-f]+%\n)+", re.MULTILINE)
_NO_LETTER = 0x10FFFD


def to_tikz(scene: Scene, warn: Callable[[str], None]) -> str:
    parts = read(scene)
    if max(scene.width, scene.height) > MAX_SIDE:
        raise TooLarge(f"a side of {max(scene.width, scene.height) / 72:.0f} in is too long for TeX")
    writer = _Writer(scene)
    body = list(writer.parts(parts, (0.0, 0.0), "figure"))
    if (words := _words_needed(parts, body)) > MAX_WORDS:
        raise TooLarge(
            f"it would take about {words / 1e6:.1f} million words of TeX's memory, and pdflatex can spare "
            f"{MAX_WORDS / 1e6:.1f} million (MAX_WORDS)"
        )
    if writer.missing:
        listed = ", ".join(f"'{each}' (U+{ord(each):04X})" for each in sorted(writer.missing)[:3])
        warn(f"neither pdflatex nor any installed font has {listed}, so the TikZ shows a box there")
    paper = "use as bounding box"
    if scene.background and scene.background.lower() != "#ffffff":
        paper += f", fill={writer.styles.color(scene.background, 'paper fill')}"
    has_formulas = any(has_math(text.text) for text in texts_in(scene.items))
    lines = [
        f"% {_comment(scene.title) or 'A figure'}, by netfig.",
        rf"% It needs \usepackage{{tikz{',amsmath,amssymb' * has_formulas}}}.",
        "% A unit is 1/72 in, and y runs down. Each node's place is written once, and its edges follow it.",
        r"""\begingroup\catcode34=12 \catcode62=12 % Some languages of babel take over " and >.""",
        *map(_without_space, writer.styles.lines()),
        *_sample(parts),
        r"\begin{tikzpicture}[x=1bp, y=-1bp, line cap=round, line join=round, every netfig/.try]",
        rf"\path[{paper}] (0,0) rectangle ({number(scene.width)},{number(scene.height)});",
        *body,
        r"\end{tikzpicture}%",
        r"\endgroup\endinput%",
    ]
    # LuaTeX stops at the replacement character.
    return "\n".join(lines).replace("\ufffd", "?") + "\n"


def _without_space(line: str) -> str:
    """Outside the picture, the end of a line would be a space before it."""
    return line + "%" if line.endswith("}") else line


def _sample(parts: Sequence[Part]) -> Iterator[str]:
    """Some of the figure's own words, with the width that the layout gave them."""
    widths: dict[str, float] = {}
    for label in walk(parts):
        if not isinstance(label, Label) or label.lines[1:] or label.first.bold or label.first.italic:
            continue
        text = label.first.text
        if _WORDS.fullmatch(text) and len(text) + sum(map(len, widths)) <= _SAMPLE:
            widths[text] = label.width * SET_AT / label.first.size
    if widths:
        sample = "".join(rf"\hbox{{{escaped(text)}}}" for text in widths)
        yield rf"\netfigsample{{{number(sum(widths.values()))}}}{{{sample}}}%"


def _comment(text: str) -> str:
    return one_line(plain(text)).replace("^^", "^ ^")[:200]


def _words_needed(parts: Sequence[Part], body: list[str]) -> int:
    """Until the page is written, TeX holds each character of its drawing commands in a word."""
    data = [len(found) for found in _DATA.findall("\n".join(body))]
    # The bitmap and the path at hand are there several times.
    steps = max((len(part.commands) for part in walk(parts) if isinstance(part, Path)), default=0)
    words = sum(data) + 3 * max(data, default=0) + 100 * steps
    for part in walk(parts):
        if isinstance(part, Path):
            words += 260 + sum(12 * len(command) for command in part.commands)
        elif isinstance(part, Circle) or (isinstance(part, Rect) and part.radius):
            words += 620
        elif isinstance(part, Rect):
            words += 400
        elif isinstance(part, Label):
            words += 650 + 4 * sum(len(line.text) for line in part.lines)
        else:
            words += 700 if isinstance(part, Node | Connector | Image) else 0
    return words


def _at(point: Sequence[float], origin: Sequence[float] = (0.0, 0.0)) -> str:
    return f"({number(point[0] - origin[0])},{number(point[1] - origin[1])})"


def _indented(lines: Iterator[str]) -> Iterator[str]:
    """Data starts at the margin, and stays there."""
    return ("  " + line if line[:1] in " \\%" else line for line in lines)


def _statement(text: str) -> list[str]:
    return textwrap.wrap(text, _LINE, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


class _Writer:
    def __init__(self, scene: Scene) -> None:
        self.scene, self.styles = scene, Styles()
        self.missing: set[str] = set()

    def parts(self, parts: Sequence[Part], origin: Point, kind: str) -> Iterator[str]:
        """`origin` is that of the scope that they are written in."""
        for part in parts:
            if isinstance(part, Group):
                yield from self.group(part, origin, kind)
            elif isinstance(part, Node):
                yield from self.node(part, origin)
            elif isinstance(part, Connector):
                yield from self.connector(part)
            else:
                yield from self.mark(part, origin, kind)

    def group(self, group: Group, origin: Point, kind: str) -> Iterator[str]:
        if group.frame is None:
            yield f"% {_comment(group.title)}"
            yield from _indented(self.parts(group.parts, origin, group.kind or kind))
            return
        corner = group.frame.box[:2]
        yield rf"\begin{{scope}}[shift={{{_at(corner, origin)}}}] % {_comment(group.title)}"
        yield from _indented(self.parts([group.frame, *group.parts], corner, "heading"))
        yield r"\end{scope}"

    def node(self, node: Node, origin: Point) -> Iterator[str]:
        """Its place is written once, and all else that belongs to it is measured from its name."""
        box, shape, label = node.box, node.outline, node.label
        place = _at(box.centre, origin)
        if node.kind == "joint":
            yield rf"\coordinate ({node.name}) at {place};"
            return
        if node.under:
            yield rf"\coordinate ({node.name}) at {place};"
            yield from self.attached(node, node.under)
            place = f"({node.name})"
        look = self.styles.words(label) if label else ["inner sep=0", "outer sep=0"]
        own = [f"minimum width={number(box.width)}bp", f"minimum height={number(box.height)}bp"]
        if isinstance(shape, Circle):
            look, own = ["circle", *look], [f"minimum size={number(box.width)}bp"]
        elif isinstance(shape, Rect) and shape.radius:
            look.append(f"rounded corners={number(shape.radius)}bp")
        if label:
            along = box.height if label.first.angle else box.width - node.indent
            own.append(f"room={number(min(along, max(label.width, along - 2)))}")
            own += [f"indent={number(node.indent)}"] if node.indent else []
            own += ["upright"] if label.first.angle else []
            own += ["align=center"] if label.lines[1:] else []
        words = f"({node.name}) at {place} {{{self.words(label) if label else ''}}}"
        if isinstance(shape, Path):
            style = self.styles.shape(node.kind, "shape", shape.paint)
            own.insert(0, self.styles.text(label, "name") if label else ", ".join(look))
            words = words.replace(f" at {place}", "", 1)
            yield rf"\path[{style}] {place} node[{', '.join(own)}] {words}"
            yield from _indented(iter(_statement(" " + _steps(shape, box.centre, "+") + ";")))
        else:
            style = self.styles.shape(
                node.kind, "ring" if isinstance(shape, Circle) else "box", shape.paint, *look
            )
            yield rf"\node[{', '.join([style, *own])}] {words};"
        yield from self.attached(node, node.over)

    def attached(self, node: Node, marks: Sequence[Mark]) -> Iterator[str]:
        if marks:
            yield rf"\begin{{scope}}[shift={{({node.name})}}]"
            yield from _indented(self.parts(marks, node.box.centre, "note"))
            yield r"\end{scope}"

    def connector(self, line: Connector) -> Iterator[str]:
        more = []
        if line.arrow:
            more.append(f"-{self.styles.head(line.arrow)}")
        elif line.dots:
            more.append("{0}-{0}".format(self.styles.dot(line.dots)))
        options = [self.styles.shape(line.kind, "edge", line.paint, *more)]
        if line.radius and not line.curved:
            options.append(f"rounded corners={number(line.radius)}bp")
        start = _end(line.source, line.route[0])
        yield from _statement(rf"\draw[{', '.join(options)}] {start} {' '.join(_route(line))};")
        if line.labels:
            yield rf"\begin{{scope}}[shift={{{start}}}]"
            yield from _indented(self.parts(line.labels, line.route[0][:2], "note"))
            yield r"\end{scope}"

    def mark(self, mark: Mark, origin: Point, kind: str) -> Iterator[str]:
        if isinstance(mark, Label):
            text = mark.lines[-1]
            options = [self.styles.text(mark, kind), f"anchor={_ANCHORS[text.anchor]}"]
            options += [f"rotate={number(-text.angle)}"] if text.angle else []
            options += [f"align={_ALIGNS[text.anchor]}"] if mark.lines[1:] else []
            options.append(f"room={number(mark.width + _SLACK)}")
            yield rf"\node[{', '.join(options)}] at {_at((text.x, text.y), origin)} {{{self.words(mark)}}};"
        elif isinstance(mark, Image):
            yield from self.bitmap(mark, origin)
        else:
            style = self.styles.shape(kind, "area" if mark.paint.fill else "line", mark.paint)
            if isinstance(mark, Rect) and mark.radius:
                style += f", rounded corners={number(mark.radius)}bp"
            yield from _statement(rf"\path[{style}] {_outline(mark, origin)};")

    def words(self, label: Label) -> str:
        return r"\\".join(self.line(text) for text in label.lines)

    def line(self, text: Text) -> str:
        source = []
        for run in runs(text.text):
            if not isinstance(run, str):
                source.append(f"${run.tex}$")
                continue
            for at, part in enumerate(_RIGHT_TO_LEFT.split(one_line(run))):
                source.append(
                    self.letters(part, text) if at % 2 else escaped(part, partial(self.letters, like=text))
                )
        return "".join(source)

    def letters(self, run: str, like: Text) -> str:
        """What pdflatex cannot set. No engine is asked for letters that have to be joined or ordered."""
        from ..resvg_writer import cannot_set
        from .tikz_pixels import stencil

        self.styles.need("letters")
        foreign = beyond(run)
        self.missing.update(cannot_set(foreign, self.scene.font))
        width, drawing = stencil(run, like, self.scene.font)
        code = _NO_LETTER if "\ufffd" in run or any(map(needs_shaping, run)) else ord(foreign[-1])
        return rf"\netfigletters{{{code:X}}}{{{escaped(run)}}}{{{number(width)}}}{{{drawing}}}"

    def bitmap(self, image: Image, origin: Point) -> Iterator[str]:
        from .tikz_pixels import bitmap

        self.styles.need("bitmap")
        form, data = bitmap(image, self.scene.background or "#ffffff")
        place = _at((image.x, image.y + image.height), origin)
        yield rf"\netfigbitmap{{{place}}}{{{number(image.width)}}}{{{number(image.height)}}}{{{form}}}{{%"
        yield from (*data, "}")


def _outline(shape: Shape, origin: Point) -> str:
    if isinstance(shape, Circle):
        return f"{_at((shape.x, shape.y), origin)} circle[radius={number(shape.radius)}]"
    if isinstance(shape, Rect):
        return f"{_at((shape.x, shape.y), origin)} rectangle +{_at((shape.width, shape.height))}"
    return _steps(shape, origin)


def _steps(path: Path, origin: Point, sign: str = "") -> str:
    steps = []
    for letter, *numbers in path.commands:
        points = [sign + _at(point, origin) for point in zip(numbers[::2], numbers[1::2])]
        form = {"M": "{}", "L": "-- {}", "C": ".. controls {} and {} .. {}", "Z": "-- cycle"}[letter]
        steps.append(form.format(*points))
    return " ".join(steps)


def _end(node: Node, at: Bend) -> str:
    """By the side of the node that is nearest."""
    if node.kind == "joint":
        return f"({node.name})"
    box, (x, y) = node.box, node.box.centre
    sides = {side: (x + dx * box.width / 2, y + dy * box.height / 2) for side, (dx, dy) in _SIDES.items()}
    side = min(
        sides, key=lambda side: abs((at[1] - sides[side][1]) if _SIDES[side][1] else at[0] - sides[side][0])
    )
    shift = _at(at, sides[side])
    return f"({node.name}.{side})" if shift == "(0,0)" else f"([shift={{{shift}}}]{node.name}.{side})"


def _route(line: Connector) -> Iterator[str]:
    """Bends are measured from the source. The last one is left to TikZ, so that it stays square."""
    route, target = line.route, _end(line.target, line.route[-1])
    if line.square and len(route) > 2:
        yield from (f"-- ++{_at(b, a)}" for a, b in pairwise(route[:-2]))
        yield f"{'|-' if abs(route[-1].y - route[-2].y) < NEAR else '-|'} {target}"
        return
    for index, bend in enumerate(route[1:], 1):
        if bend.control:
            continue
        curve = route[index - 1].control
        start = route[index - (3 if curve else 1)]
        end = target if index == len(route) - 1 else f"++{_at(bend, start)}"
        if curve:
            yield f".. controls +{_at(route[index - 2], start)} and +{_at(route[index - 1], bend)} .. {end}"
        else:
            yield f"-- {end}"
