"""Runs Vega-Lite, through vl-convert and with no network."""

from __future__ import annotations

import json
import os
import re
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any

from .formulas import plain
from .scene import Item, Scene
from .text import FONTS, font_of
from .vega_text import StandIns, with_texts_changed

VERSION = "6.4"
SCHEMA = "https://vega.github.io/schema/vega-lite/v6.json"
_ROWS = "\0rows"
_listening = threading.Lock()


class VegaError(Exception):
    """Vega's own words for why it cannot draw a spec."""


def draw(spec: Mapping[str, Any], inlays: Mapping[str, tuple[Item, ...]] | None = None) -> Scene:
    """As a Scene, a chart gets every writer, font check and panel that a diagram has.

    `inlays` are the items to put in place of images, by their addresses.
    """
    import vl_convert

    from .vega_scene import to_scene

    font = font_in(spec)
    stand_ins = StandIns(spec, font)
    harmless = stand_ins.spec
    if font not in FONTS:
        from .fonts.embedding import Subset

        used = Subset(font, stand_ins.characters, [(True, False), (False, True)])
        used.register()
        harmless = {**harmless, "config": {**harmless["config"], "font": used.name}}
    try:
        with _logged_errors() as errors:
            svg = vl_convert.vegalite_to_svg(to_json(harmless), vl_version=VERSION, allowed_base_urls=[])
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as problem:  # A panic in vl-convert is no Exception.
        lines = [line.strip() for line in str(problem).splitlines()] or [type(problem).__name__]
        cause = next((line for line in lines[1:] if line), lines[0])
        raise VegaError(re.sub(r"^\w*Error: ", "", stand_ins.restored(cause))) from None
    if errors:
        raise VegaError(stand_ins.restored(errors[0]))
    return replace(to_scene(stand_ins.restored(svg), inlays or {}), font=font)


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """An error in Vega's flow of data is only printed, and what was drawn until then comes back."""
    errors: list[str] = []
    with _listening, tempfile.TemporaryFile() as log:
        try:
            usual = os.dup(2)
        except OSError:  # A program with no console.
            usual = os.open(os.devnull, os.O_WRONLY)
        os.dup2(log.fileno(), 2)
        try:
            yield errors
        finally:
            os.dup2(usual, 2)
            os.close(usual)
            log.seek(0)
            printed = log.read()
            errors += re.findall(
                r"^ERROR (?:\w*Error: )?(.*)", printed.decode(errors="replace"), re.MULTILINE
            )
            if printed and not errors:
                os.write(2, printed)


def font_in(spec: Mapping[str, Any]) -> str:
    return font_of(spec.get("config", {}).get("font", FONTS["sans"]))


def to_json(spec: Mapping[str, Any]) -> str:
    return json.dumps(spec, allow_nan=False, separators=(",", ":"))


def to_file(spec: Mapping[str, Any]) -> str:
    """For people to read and edit: indented, with the data last and a row to a line. Formulas are plain."""
    spec = with_texts_changed(dict(spec), plain)
    tables = [spec.get("data", {}).get("values"), *spec.get("datasets", {}).values()]
    shell = {key: value for key, value in spec.items() if key not in ("data", "datasets")}
    if "data" in spec:
        shell["data"] = {**spec["data"], "values": _ROWS} if isinstance(tables[0], list) else spec["data"]
    if "datasets" in spec:
        shell["datasets"] = dict.fromkeys(spec["datasets"], _ROWS)
    tables = [rows for rows in tables if isinstance(rows, list)]
    first, *rest = json.dumps(shell, indent=2, allow_nan=False).rsplit(json.dumps(_ROWS), len(tables))
    lines = (",\n".join(f"      {json.dumps(row, allow_nan=False)}" for row in rows) for rows in tables)
    return first + "".join(f"[\n{rows}\n    ]{after}" for rows, after in zip(lines, rest)) + "\n"


@cache
def libraries() -> str:
    """A script that defines `vegaEmbed`, with the versions that draw the static files.

    The bundle's own `vega` and `vegaLite` are null.
    """
    import vl_convert

    return vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;", VERSION)
