"""Runs Vega-Lite, through vl-convert and with no network."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from .scene import Scene
from .text import FONTS

VERSION = "6.4"
SCHEMA = "https://vega.github.io/schema/vega-lite/v6.json"


class VegaError(Exception):
    """Vega's own words for why it cannot draw a spec."""


def draw(spec: Mapping[str, Any]) -> Scene:
    """As a Scene, a chart gets every writer, font check and panel that a diagram has."""
    import vl_convert

    from .vega_scene import to_scene

    try:
        svg = vl_convert.vegalite_to_svg(to_json(spec), vl_version=VERSION, allowed_base_urls=[])
    except ValueError as problem:
        lines = [line.strip() for line in str(problem).splitlines()]
        cause = next((line for line in lines[1:] if line), lines[0])
        raise VegaError(re.sub(r"^\w*Error: ", "", cause)) from None
    family = spec.get("config", {}).get("font")
    return replace(to_scene(svg), font=next((name for name in FONTS if FONTS[name] == family), "sans"))


def to_json(spec: Mapping[str, Any]) -> str:
    return json.dumps(spec, allow_nan=False, separators=(",", ":"))


def to_file(spec: Mapping[str, Any]) -> str:
    """For people to read and edit: indented, with the data last and a row to a line."""
    rows = spec.get("data", {}).get("values")
    if not isinstance(rows, list):
        return json.dumps(spec, indent=2, allow_nan=False) + "\n"
    rest = {key: value for key, value in spec.items() if key != "data"}
    data = {key: value for key, value in spec["data"].items() if key != "values"}
    head = json.dumps({**rest, "data": {**data, "values": []}}, indent=2, allow_nan=False)
    before, _, after = head.rpartition("[]")
    lines = ",\n".join(f"      {json.dumps(row, allow_nan=False)}" for row in rows)
    return f"{before}[\n{lines}\n    ]{after}\n"


@cache
def libraries() -> str:
    """A script that defines `vega` and `vegaLite`, in the versions that draw the static files."""
    import vl_convert

    return vl_convert.javascript_bundle("window.vega = vega; window.vegaLite = vegaLite;", VERSION)
