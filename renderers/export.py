"""A Scene or a Chart as the bytes of a file. A converter loads only when its format is asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .chart import Chart
from .formats import ALL_FORMATS, EDITABLE_FORMATS, FORMATS, TABLE_FORMATS
from .lettering import needs_shaping, outlined, pieces, with_texts
from .picture import Picture
from .scene import Item, Scene, Text, texts_in
from .svg import one_line, to_svg
from .tables.model import TypesetTable
from .text import FONTS, family_name

DPI = 300
MAX_PNG_SIDE = 32767
"""In pixels: the most that cairo can draw."""

CONVERTED = ("pdf", "png", "eps")
"""The formats that native libraries write."""

FAULT_HINT = "this is a fault of netfig's or of its converter; another format may work"
_FONT_HINT = "install Arial or the Liberation fonts (on Debian and Ubuntu: apt install fonts-liberation)"


class ExportError(Exception):
    """A format that cannot be written here."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.message, self.hint = message, hint


def render(picture: Picture, format: str, *, warn: Callable[[str], None] | None = None) -> bytes:
    """`warn` is told where the file will not look like the SVG. Every failure is an ExportError."""
    try:
        return _render(picture, format, warn)
    except (ExportError, KeyboardInterrupt, SystemExit, Warning):
        raise
    except BaseException as problem:  # A panic in a library that is written in Rust is no Exception.
        from .fonts.face import FontError

        if isinstance(problem, FontError):
            raise ExportError(problem.message, problem.hint) from None
        cause = f"{type(problem).__name__}: {problem}".partition("\n")[0]
        raise ExportError(f"the figure cannot be written as {format}: {cause}", FAULT_HINT) from problem


def _render(picture: Picture, format: str, warn: Callable[[str], None] | None) -> bytes:
    if format in TABLE_FORMATS:
        return _table(picture, format, warn)
    if isinstance(picture, TypesetTable):
        picture = picture.scene()
    formats = (*FORMATS, "vl.json") if isinstance(picture, Chart) else FORMATS
    if format not in formats:
        why = ": only a single chart is Vega-Lite, not a diagram or panels" if format in ALL_FORMATS else ""
        message = f"'{format}' is not a format for this figure{why}"
        raise ExportError(message, f"use one of {', '.join(formats)}")
    if isinstance(picture, Chart):
        return _chart(picture, format, warn)
    scene = picture
    if format == "svg":
        return to_svg(scene).encode()
    if format == "html":
        from .page import to_html

        return to_html(scene).encode()
    if format in EDITABLE_FORMATS:
        return _editable(scene, format, warn or (lambda message: None))
    if format == "png" and max(scene.width, scene.height) * DPI / 72 > MAX_PNG_SIDE:
        size = f"{scene.width / 72:.0f} × {scene.height / 72:.0f} in"
        raise ExportError(f"a figure of {size} is too large for a PNG", "write SVG or PDF, or set `width`")
    return _convert(scene, format, warn or (lambda message: None))


def _table(picture: Picture, format: str, warn: Callable[[str], None] | None) -> bytes:
    from .tables.export import write_table

    if not isinstance(picture, TypesetTable):
        raise ExportError(
            f"'{format}' is not a format for this figure: only a table has it, "
            "such as layer_table or tabulate",
            f"use one of {', '.join(FORMATS)}, or pick the spec's table with --view",
        )
    return write_table(picture, format, warn or (lambda message: None)).encode()


def _chart(chart: Chart, format: str, warn: Callable[[str], None] | None) -> bytes:
    from . import vega, vega_page

    if format == "vl.json":
        return vega.to_file(chart.spec).encode()
    scene = scene_of(chart)
    if format == "html":
        return vega_page.to_html(replace(chart, drawing=scene)).encode()
    return render(scene, format, warn=warn)


def scene_of(picture: Picture) -> Scene:
    """Raises ExportError."""
    if isinstance(picture, Scene):
        return picture
    from .vega import VegaError

    try:
        return picture.scene()
    except VegaError as problem:
        raise ExportError(f"Vega-Lite cannot draw this chart: {problem}") from None


def _editable(scene: Scene, format: str, warn: Callable[[str], None]) -> bytes:
    from .editable.limits import TooLarge
    from .editable.writers import write

    try:
        return write(scene, format, warn)
    except TooLarge as problem:
        raise ExportError(f"this figure is too large for '{format}': {problem}", "write PDF or SVG") from None


def _convert(scene: Scene, format: str, warn: Callable[[str], None]) -> bytes:
    from . import cairo_writer, resvg_writer

    font = scene.font
    scene = replace(scene, items=with_texts(scene.items, lambda text: pieces(text, font)))
    if font not in FONTS and format == "eps":
        scene = _outlined(scene)
    characters = sorted(set("".join(one_line(each.text) for each in texts_in(scene.items))) - {" "})
    family = family_name(font)
    # Cairo finds only installed fonts.
    has_cairo = scene.font in FONTS and cairo_writer.available()
    has_font = has_cairo and (not characters or cairo_writer.has_font(scene.font))
    beyond = cairo_writer.cannot_set(characters, scene.font) if has_cairo else characters
    if format == "eps":
        if not has_cairo:
            raise ExportError(
                "EPS needs the cairo library, which is not installed",
                "write PDF, or install cairo (apt install libcairo2, or brew install cairo)",
            )
        if not has_font:
            warn(f"the font {family} is missing, so text in the EPS may not fit; {_FONT_HINT}")
        if beyond:
            warn(f"EPS is set in {family} alone, which cannot show {_listed(beyond)}; write PDF instead")
    if format == "eps" or (has_font and not beyond):
        return cairo_writer.convert(scene, format, DPI)
    if missing := resvg_writer.cannot_set(beyond, scene.font):
        warn(
            f"neither {family} nor any other installed font has {_listed(missing)}, so the {format.upper()} "
            f"shows a box there; install {_suggested(missing)}"
        )
    return resvg_writer.convert(scene, format, DPI)


def _outlined(scene: Scene) -> Scene:
    """With outlines for the text that its font has. The rest is left to the font that stands in."""
    from .fonts.family import family

    found = family(scene.font)

    def change(text: Text) -> list[Item]:
        line, names = one_line(text.text), found.face(text.bold, text.italic).names
        has_all = all(c in names and not needs_shaping(c) for c in line.replace(" ", ""))
        return [outlined(replace(text, text=line), scene.font) if has_all else text]

    return replace(scene, items=with_texts(scene.items, change), font=found.generic)


def _listed(characters: list[str]) -> str:
    named = ", ".join(f"'{c}' (U+{ord(c):04X})" for c in characters[:3])
    return named + (f" and {len(characters) - 3} more" if len(characters) > 3 else "")


def _suggested(characters: list[str]) -> str:
    import unicodedata

    fonts = set()
    for character in characters:
        script = unicodedata.name(character, "").partition(" ")[0]
        if script in ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH"):
            fonts.add("Noto Sans CJK")
        elif script in ("DOUBLE-STRUCK", "MATHEMATICAL", "SCRIPT") or unicodedata.category(character) == "Sm":
            fonts.add("Noto Sans Math")
        elif unicodedata.category(character) == "So" and unicodedata.east_asian_width(character) == "W":
            fonts.add("Noto Color Emoji")
        else:
            fonts.add("the Noto font for that script")
    return " and ".join(sorted(fonts))
