"""A Scene as SVG with plain attributes, so that viewers without CSS show the same picture."""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .formulas import Formula, has_math, plain, plain_json
from .lettering import Borrowed, formula_path, letters_by_style, placed_runs, subset_for
from .names import Names, title_of
from .scene import Circle, Image, Item, Layered, Paint, Path, Rect, Scene, Text, texts_in
from .spare_font import embedded_spare
from .text import FONTS, css_families, formula_width
from .textures import TEXTURES, hatch

FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_INKSCAPE = "http://www.inkscape.org/namespaces/inkscape"
_KEY = "\0"
"""Stands for the figure's own ending in ids, until that is known. No escaped text holds it."""
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\n": "&#10;", "\r": "&#13;"})


def escape(text: str) -> str:
    """Text as element content. Characters that XML forbids become the replacement character.

    Formulas are spelt in ordinary characters.
    """
    return FORBIDDEN.sub("\ufffd", plain(text)).translate(_ENTITIES)


def one_line(text: str) -> str:
    """A label as it is drawn."""
    return re.sub("[\t\n\r]", " ", FORBIDDEN.sub("\ufffd", text))


def _number(value: float) -> str:
    text = f"{value:.2f}".rstrip("0").rstrip(".")
    return "0" if text == "-0" else text


def _tag(name: str, attributes: dict[str, str | float | None], end: str = "/>") -> str:
    pairs = (
        (key, escape(value).replace('"', "&quot;") if isinstance(value, str) else _number(value))
        for key, value in attributes.items()
        if value is not None
    )
    return f"<{name}" + "".join(f' {key}="{value}"' for key, value in pairs) + end


def _painted(shape: Path | Rect | Circle, fill: str | None, stroke: str | None) -> str:
    paint = shape.paint
    style: dict[str, str | float | None] = {"fill": fill or "none"}
    if stroke:
        dash = " ".join(map(_number, paint.dash)) or None
        style |= {"stroke": stroke, "stroke-width": paint.width, "stroke-dasharray": dash}
    style["opacity"] = _opacity(paint)
    if isinstance(shape, Circle):
        return _tag("circle", {"cx": shape.x, "cy": shape.y, "r": shape.radius} | style)
    if isinstance(shape, Rect):
        # SVG would clamp the two radii apart, which makes the corners elliptic.
        radius = min(shape.radius, shape.width / 2, shape.height / 2) or None
        return _tag("rect", _box(shape) | {"rx": radius} | style)
    steps = (letter + " ".join(map(_number, numbers)) for letter, *numbers in shape.commands)
    return _tag("path", {"d": "".join(steps)} | style)


def _box(item: Rect | Image) -> dict[str, str | float | None]:
    return {"x": item.x, "y": item.y, "width": item.width, "height": item.height}


def _opacity(paint: Paint) -> float | None:
    return paint.opacity if paint.opacity < 1 else None


def _shape(shape: Path | Rect | Circle) -> Iterator[str]:
    paint = shape.paint
    if paint.texture is None:
        yield _painted(shape, paint.fill, paint.stroke)
        return
    if paint.fill:
        yield _painted(shape, paint.fill, None)
    texture = TEXTURES[paint.texture % len(TEXTURES)]
    strokes = "".join(
        f"M{_number(x0)} {_number(y0)}l{_number(x1 - x0)} {_number(y1 - y0)}"
        for x0, y0, x1, y1 in hatch(shape, texture)
    )
    if strokes:
        ink = {"fill": "none", "stroke": paint.texture_color}
        yield _tag("path", {"d": strokes, **ink, "stroke-width": texture.width, "opacity": _opacity(paint)})
    if paint.stroke:
        yield _painted(shape, None, paint.stroke)


def _text(text: Text, more: dict[str, str | float | None] | None = None) -> str:
    line = one_line(text.text)
    turn = f"rotate({_number(text.angle)} {_number(text.x)} {_number(text.y)})"
    attributes: dict[str, str | float | None] = {
        "x": text.x,
        "y": text.y,
        "font-family": text.families if isinstance(text, Borrowed) else None,
        "font-size": text.size,
        "fill": text.color,
        "text-anchor": None if text.anchor == "start" else text.anchor,
        "font-weight": "bold" if text.bold else None,
        "font-style": "italic" if text.italic else None,
        "transform": turn if text.angle else None,
        "xml:space": "preserve" if "  " in f" {line} " else None,
    }
    return _tag("text", attributes | (more or {}), f">{escape(line)}</text>")


def _group(attributes: dict[str, str | float | None], title: str, names: Names) -> str:
    """Inkscape lists a group by its label, and other editors by its id."""
    return _tag("g", attributes | {"inkscape:label": title}, f' id="{names.new(title)}_{_KEY}">')


def _formula(formula: Formula, at: Text, font: str, names: Names | None) -> Iterator[str]:
    """Its outline, and over that its plain spelling, unseen, to be searched, selected and read aloud."""
    yield _group({"class": "formula"}, f"formula {at.text}", names) if names else '<g class="formula">'
    yield from _shape(formula_path(formula, at, font))
    width = at.size * formula_width(formula, font)
    yield _text(at, {"opacity": 0, "textLength": max(width, 0.0), "lengthAdjust": "spacingAndGlyphs"})
    yield "</g>"


def _line(text: Text, font: str, names: Names | None) -> Iterator[str]:
    if not has_math(text.text):
        yield _text(text)
        return
    for at, formula in placed_runs(replace(text, text=one_line(text.text)), font):
        yield from _formula(formula, at, font, names) if formula else [_text(at)]


def _layered(group: Layered, font: str, names: Names | None) -> Iterator[str]:
    move = f"translate({_number(group.x)} {_number(group.y)})" if group.x or group.y else None
    attributes: dict[str, str | float | None] = {"class": group.role or None, "transform": move}
    for key, value in group.data.items():
        attributes["data-" + re.sub(r"[^a-z0-9_.-]+", "-", key.lower())] = str(value)
    yield _group(attributes, title_of(group), names) if names else _tag("g", attributes, ">")
    if group.tooltip:
        yield f"<title>{escape(group.tooltip)}</title>"
    yield from _elements(group.items, font, names)
    yield "</g>"


def _elements(items: tuple[Item, ...], font: str, names: Names | None = None) -> Iterator[str]:
    for item in items:
        if isinstance(item, Layered):
            yield from _layered(item, font, names)
        elif isinstance(item, Text):
            yield from _line(item, font, names)
        elif isinstance(item, Image):
            yield _tag("image", _box(item) | {"xlink:href": item.uri})
        else:
            yield from _shape(item)


def fragment(items: tuple[Item, ...], font: str = "sans") -> str:
    """Items as SVG elements, for a page that adds them to a figure."""
    return "".join(_elements(items, font))


def _embedded(scene: Scene, more: Iterable[Text]) -> tuple[str, list[str]]:
    """The families to ask for, and the element that carries a font which a machine may lack."""
    texts = [*texts_in(scene.items), *more]
    if scene.font in FONTS:
        if not texts:
            return FONTS[scene.font], []
        families, css = embedded_spare(scene.font, letters_by_style(texts))
        return families, [f"<style>{css}</style>"]
    used = subset_for(texts, scene.font)
    return css_families(scene.font, used.name), [f"<style>{used.css()}</style>"]


def to_svg(scene: Scene, *, families: str | None = None, more: Iterable[Text] = ()) -> str:
    """One user unit is one point.

    `families` is for a converter that has the font already. `more` is text that a script may add.
    """
    families, style = (families, []) if families else _embedded(scene, more)
    body = [*style, *_elements(scene.items, scene.font, Names())]
    if scene.background:
        body.insert(0, _tag("rect", {"width": scene.width, "height": scene.height, "fill": scene.background}))
    if scene.facts:
        facts = json.dumps(plain_json(dict(scene.facts)), sort_keys=True, separators=(",", ":"))
        body.insert(0, f"<metadata>{escape(facts)}</metadata>")
    # Ids come from the content, so that the figures of one web page do not share them.
    content = "\n".join([escape(scene.title), escape(scene.description), *body])
    ending = f"{zlib.crc32(content.encode()):08x}"
    key = f"netfig-{ending}"
    words = {"title": scene.title, "desc": scene.description}
    head = [f'<{tag} id="{key}-{tag}">{escape(text)}</{tag}>' for tag, text in words.items() if text]
    width, height = _number(scene.width), _number(scene.height)
    root: dict[str, str | float | None] = {
        "xmlns": "http://www.w3.org/2000/svg",
        "xmlns:xlink": "http://www.w3.org/1999/xlink" if "<image " in content else None,
        "xmlns:inkscape": _INKSCAPE if _KEY in content else None,
        "width": f"{width}pt",
        "height": f"{height}pt",
        "viewBox": f"0 0 {width} {height}",
        "role": "img",
        "aria-labelledby": f"{key}-title" if scene.title else None,
        "aria-describedby": f"{key}-desc" if scene.description else None,
        "font-family": families,
        # Hinted text would be wider or narrower than it was measured. Browsers take the keyword in
        # any case. CairoSVG knows only "geometricPrecision", and garbles letters under it in cairo 1.16.
        "text-rendering": "geometricprecision",
        "stroke-linejoin": "round",
        "stroke-linecap": "round",
    }
    return "\n".join([_tag("svg", root, ">"), *head, *body, "</svg>\n"]).replace(_KEY, ending)
